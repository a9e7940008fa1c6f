"""How the scores change with eps_obj and with λ, and the number of false answers with eps_obj.

Nothing is solved again: all of this follows from the stored verdicts.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.referee.strategies import challenges_all, repairs
from bilevel_referee.scoring import scores
from bilevel_referee.scoring.benchmark import Benchmark, Counts, Instance
from bilevel_referee.scoring.effort import EFFORTS, main_effort
from bilevel_referee.scoring.reference import cases_of
from bilevel_referee.scoring.results import Results, Row
from bilevel_referee.scoring.verdicts import Points

COLUMNS = (
    *("parameter", "value", "strategy", "effort", "solver", "score", "rank", "flip"),
    *("answers", "false_answers", "unchecked"),
)
EPS_OBJ = [float(f"1e{power}") for power in range(-12, -1)]
LAMBDAS = [float(f"{digit}e{power}") for power in range(-2, 4) for digit in (1, 3)] + [1e4]

# For each value of a parameter: the value, the benchmark, and by τ the counts at which runs solve.
Sweep = Iterable[tuple[float, Benchmark, Sequence[Counts]]]


def sensitivity_rows(results: Results) -> Iterator[Row]:
    """The rows of sensitivity.csv. λ is varied under the main strategy.

    eps_obj is varied under `complete` and `repaired`, which alone have a response for every claim.
    """
    main, effort = results.main_strategy, main_effort(results.efforts)
    if challenges_all(main):
        yield from _rows(results, "eps_obj", "complete", effort, _complete_at_each(results))
    if repairs(main):
        yield from _rows(results, "eps_obj", main, effort, _repaired_at_each(results))
    effort = effort if EFFORTS[effort].uses_lambda else "scaled"
    yield from _rows(results, "lambda", main, effort, _against_lambda(results))


def _tolerances(results: Results) -> list[float]:
    """A study with a larger eps_obj than these, as under noise, must see both sides of its own.

    None is below the gap of a claim that no search has met, since its verdict is not known there.
    """
    own = results.eps_obj
    values = [*EPS_OBJ, own, float(f"{10 * own:.12g}")] if own > EPS_OBJ[-1] else EPS_OBJ
    gaps = (
        points.unsearched_gap.max() / results.instances[run[1]].eps_obj_scale
        for run, points in results.claims.histories.items()
    )
    least = max(gaps, default=0)
    return [value for value in values if value >= least] or [float(f"{2 * least:.1g}")]


def _complete_at_each(results: Results) -> Sweep:
    benchmark = results.benchmark
    for eps_obj in _tolerances(results):
        kept = {
            run: own.where(~(_is_false(eps_obj, own, results.instances[run[1]]) | own.dropped))
            for run, own in results.claims.histories.items()
        }
        cases = cases_of(benchmark, kept)
        yield eps_obj, benchmark, scores.counts_to_solve(benchmark, cases, results.tau)


def _repaired_at_each(results: Results) -> Sweep:
    """A black box has been asked for the worth of its revoked claims only. So below the study's
    own eps_obj, a value is left out if it needs another claim's.
    """
    benchmark = results.benchmark
    for eps_obj in _tolerances(results):
        kept = results.repaired(results.main_strategy, partial(_is_false, eps_obj))
        if not any(np.isnan(own.F).any() for own in kept.values()):
            cases = cases_of(benchmark, kept, are_repaired=True)
            yield eps_obj, benchmark, scores.counts_to_solve(benchmark, cases, results.tau)


def _is_false(eps_obj: float, points: Points, instance: Instance) -> NDArray[np.bool]:
    return points.false_at(eps_obj * instance.eps_obj_scale)


def _against_lambda(results: Results) -> Sweep:
    """Give all instances the same λ, for each value of LAMBDAS in turn."""
    for value in LAMBDAS:
        instances = [replace(each, lambda_=value) for each in results.benchmark.instances]
        benchmark = replace(results.benchmark, instances=instances)
        yield value, benchmark, results.counts[results.main_strategy]


def _rows(
    results: Results, parameter: str, strategy: str, effort: str, sweep: Sweep
) -> Iterator[Row]:
    """A row for each value and solver. `flip` says that the ranks differ from the last value's.

    If the parameter is eps_obj, the false answers are counted at each value.
    """
    before = None
    unchecked = results.unchecked[results.main_strategy].sum(axis=1).tolist()
    for value, benchmark, counts in sweep:
        means = scores.run_scores(benchmark, counts, effort).mean(axis=(1, 2))
        late = scores.past_horizon(benchmark, counts, effort).sum(axis=(1, 2))
        ranks = scores.ranks(means, late)
        flip = before is not None and ranks != before
        before = ranks
        for s, solver in enumerate(benchmark.solvers):
            answers, false = None, None
            if parameter == "eps_obj":
                answers = len(own := results.final_answers[solver])
                false = sum(bool(_is_false(value, answer, instance)) for answer, instance in own)
            yield {
                "parameter": parameter,
                "value": value,
                "strategy": strategy,
                "effort": effort,
                "solver": solver,
                "score": means[s].item(),
                "rank": ranks[s],
                "flip": flip,
                "answers": answers,
                "false_answers": false,
                "unchecked": unchecked[s],
            }
