"""How the scores move with eps_obj and with λ. Both are arithmetic on stored verdicts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from bilevel_referee.profiles import scores, solved
from bilevel_referee.profiles.effort import Array
from bilevel_referee.profiles.solved import Field, RunKey

COLUMNS = ("parameter", "value", "strategy", "effort", "solver", "score", "rank", "flip")
EPS_OBJ = [float(f"1e{power}") for power in range(-12, -1)]
LAMBDAS = [float(f"{digit}e{power}") for power in range(-2, 4) for digit in (1, 3)] + [1e4]

Sweep = Iterable[tuple[float, Array]]


def against_eps_obj(
    field: Field, heard: Mapping[RunKey, Array], spent: Array, effort: str, taus: Sequence[float]
) -> Sweep:
    """Under the Complete Referee. `heard` has (n_ul, n_ll, F, f, f_admitted) for every claim."""
    for eps_obj in EPS_OBJ:
        kept = {run: rows[~(rows[:, 4] < rows[:, 3] - eps_obj)] for run, rows in heard.items()}
        counts = solved.counts_to_solve(field, kept, taus)
        yield eps_obj, scores.mean_scores(field, counts, spent, effort).mean(axis=1)


def against_lambda(field: Field, counts: Sequence[Array], spent: Array, effort: str) -> Sweep:
    """With one λ for all instances."""
    for value in LAMBDAS:
        priced = replace(field, instances=[replace(i, lambda_=value) for i in field.instances])
        yield value, scores.mean_scores(priced, counts, spent, effort).mean(axis=1)


def sweep_rows(
    field: Field, parameter: str, strategy: str, effort: str, sweep: Sweep
) -> Iterator[list[object]]:
    """`flip` is true where the ranking differs from that at the value before."""
    before = None
    for value, means in sweep:
        ranks = scores.ranks(means)
        flip = before is not None and ranks != before
        before = ranks
        for solver, score, rank in zip(field.solvers, means.tolist(), ranks):
            yield [parameter, value, strategy, effort, solver, score, rank, flip]
