"""How the scores move with eps_obj and with λ. Both are arithmetic on stored verdicts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from bilevel_referee.profiles import scores, solved
from bilevel_referee.profiles.effort import Array
from bilevel_referee.profiles.solved import Benchmark, Counts, Points, RunKey

COLUMNS = ("parameter", "value", "strategy", "effort", "solver", "score", "rank", "flip")
EPS_OBJ = [float(f"1e{power}") for power in range(-12, -1)]
LAMBDAS = [float(f"{digit}e{power}") for power in range(-2, 4) for digit in (1, 3)] + [1e4]

# Each value of a parameter, with the solvers' scores at it.
Sweep = Iterable[tuple[float, Array]]


@dataclass(frozen=True)
class Challenged(Points):
    """All of a run's claims. `f_admitted` is the least f of a witness, or inf if there is none."""

    f: Array
    f_admitted: Array

    def kept(self, eps_obj: float) -> Points:
        stands = ~(self.f_admitted < self.f - eps_obj)
        return Points(self.n_ul[stands], self.n_ll[stands], self.F[stands])


def against_eps_obj(
    benchmark: Benchmark,
    challenged: Mapping[RunKey, Challenged],
    spent: Counts,
    effort: str,
    taus: Sequence[float],
) -> Sweep:
    """Under the Complete Referee, which has a response for every claim."""
    for eps_obj in EPS_OBJ:
        kept = {run: claims.kept(eps_obj) for run, claims in challenged.items()}
        counts = solved.counts_to_solve(benchmark, kept, taus)
        yield eps_obj, scores.mean_scores(benchmark, counts, spent, effort).mean(axis=1)


def against_lambda(
    benchmark: Benchmark, counts: Sequence[Counts], spent: Counts, effort: str
) -> Sweep:
    """With one λ for all instances."""
    for value in LAMBDAS:
        with_value = replace(
            benchmark, instances=[replace(i, lambda_=value) for i in benchmark.instances]
        )
        yield value, scores.mean_scores(with_value, counts, spent, effort).mean(axis=1)


def sweep_rows(
    benchmark: Benchmark, parameter: str, strategy: str, effort: str, sweep: Sweep
) -> Iterator[list[object]]:
    """`flip` is true where the ranking differs from that at the value before."""
    before = None
    for value, means in sweep:
        ranks = scores.ranks(means)
        flip = before is not None and ranks != before
        before = ranks
        for solver, score, rank in zip(benchmark.solvers, means.tolist(), ranks):
            yield [parameter, value, strategy, effort, solver, score, rank, flip]
