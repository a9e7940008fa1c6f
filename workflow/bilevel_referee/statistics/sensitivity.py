"""How the scores change with eps_obj and with λ, and the number of false answers with eps_obj.

Nothing is solved again: all of this follows from the stored verdicts.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from bilevel_referee.curves import solved
from bilevel_referee.curves.effort import EFFORTS, main_effort
from bilevel_referee.curves.kept_points import Results, Rows
from bilevel_referee.curves.reference import cases_of
from bilevel_referee.curves.scored_runs import Benchmark, Counts, Points
from bilevel_referee.statistics import scores

COLUMNS = (
    *("parameter", "value", "strategy", "effort", "solver", "score", "rank", "flip"),
    *("answers", "false_answers"),
)
EPS_OBJ = [float(f"1e{power}") for power in range(-12, -1)]
LAMBDAS = [float(f"{digit}e{power}") for power in range(-2, 4) for digit in (1, 3)] + [1e4]

# For each value of a parameter: the value, the benchmark, and by τ the counts at which runs solve.
Sweep = Iterable[tuple[float, Benchmark, Sequence[Counts]]]


def sensitivity_rows(results: Results) -> Rows:
    """The rows of sensitivity.csv, under the strictest strategy.

    eps_obj is varied only under `complete`, since no other strategy has a response for every claim.
    """
    strategy, effort = results.strictest, main_effort(results.efforts)
    if strategy == "complete":
        yield from _rows("eps_obj", strategy, effort, _against_eps_obj(results), _answers(results))
    effort = effort if EFFORTS[effort].uses_lambda else "scaled"
    yield from _rows("lambda", strategy, effort, _against_lambda(results), {})


def _answers(results: Results) -> dict[str, list[Points]]:
    """By solver, the answer of each run that has one, whether or not a referee revoked it."""
    answers: dict[str, list[Points]] = {solver: [] for solver in results.benchmark.solvers}
    for (solver, _, _), claims in results.histories.items():
        if (row := claims.returned()) is not None:
            answers[solver].append(claims.where(row))
    return answers


def _against_eps_obj(results: Results) -> Sweep:
    benchmark = results.benchmark
    for eps_obj in EPS_OBJ:
        kept = {run: own.where(~own.false_at(eps_obj)) for run, own in results.histories.items()}
        cases = cases_of(benchmark, kept)
        yield eps_obj, benchmark, solved.counts_to_solve(benchmark, cases, results.tau)


def _against_lambda(results: Results) -> Sweep:
    """Give all instances the same λ, for each value of LAMBDAS in turn."""
    for value in LAMBDAS:
        instances = [replace(each, lambda_=value) for each in results.benchmark.instances]
        benchmark = replace(results.benchmark, instances=instances)
        yield value, benchmark, results.counts[results.strictest]


def _rows(
    parameter: str, strategy: str, effort: str, sweep: Sweep, answers: Mapping[str, list[Points]]
) -> Rows:
    """A row for each value and solver. `flip` says that the ranks differ from the last value's.

    If the parameter is eps_obj, the false ones among `answers` are counted at each value. For λ,
    `answers` is empty.
    """
    before = None
    for value, benchmark, counts in sweep:
        means = scores.run_scores(benchmark, counts, effort).mean(axis=(1, 2))
        late = scores.past_horizon(benchmark, counts, effort).sum(axis=(1, 2))
        ranks = scores.ranks(means, late)
        flip = before is not None and ranks != before
        before = ranks
        for solver, score, rank in zip(benchmark.solvers, means.tolist(), ranks):
            false = [bool(answer.false_at(value)) for answer in answers.get(solver, ())]
            counted = (len(false), sum(false)) if answers else (None, None)
            yield [parameter, value, strategy, effort, solver, score, rank, flip, *counted]
