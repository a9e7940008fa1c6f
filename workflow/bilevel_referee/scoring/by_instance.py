"""The tables of the runs' answers: the table by instance, and each solver's false answers.

The first is as papers on evolutionary algorithms print it: a summary over the seeds. There a run's
answer is the claim that it names, or else its lowest kept point. A run that has no answer, or
whose named answer is not kept, counts as a failure with an infinite error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.scoring.benchmark import Instance
from bilevel_referee.scoring.effort import main_effort
from bilevel_referee.scoring.gaps import Gaps
from bilevel_referee.scoring.inference import originals, quartiles, rank_sum
from bilevel_referee.scoring.results import Results, Row
from bilevel_referee.scoring.verdicts import Points

SUMMARISED = ("F_error", "f_error", "n_ul", "n_ll")
_SUMMARIES = [f"{name}_{figure}" for name in SUMMARISED for figure in ("median", "iqr")]
INSTANCES = (
    *("strategy", "instance", "solver", "runs", "failures", *_SUMMARIES),
    *("tau", "success_rate", "effort", "ert", "versus", "p", "mark", "beats_optimum", "reference"),
    *("unchecked", "copies"),
)
ANSWERS = ("strategy", "solver", "answers", "false_answers", "by_a_hair", "stand_at", "unchecked")


@dataclass(frozen=True)
class _Answers:
    """Each run's answer, in arrays by solver, instance and seed.

    F_error, f_error: |F − F*| and |f − f*| at the answer.
    rounding: How far rounding may have moved the answer's F.
    beating: The number of the run's kept claims that are below the known optimum.
    fails: 1 where the run names an answer that does not τ-solve, whatever its other points do.
    """

    F_error: Array
    f_error: Array
    rounding: Array
    beating: Array
    fails: Array


def instance_rows(results: Results) -> Iterator[Row]:
    """The rows of instances.csv, for each strategy and for `none`. Success is at the least τ."""
    benchmark, spent = results.benchmark, results.spent
    effort, tau, seeds = main_effort(results.efforts), min(results.tau), len(benchmark.seeds)
    cells = list(product(enumerate(benchmark.instances), enumerate(benchmark.solvers)))
    distinct = {
        (s, i): _distinct_seeds(results, solver, instance.name)
        for (i, instance), (s, solver) in cells
    }
    for strategy in results.kept:
        answers = _answers(results, strategy, tau)
        summarised = answers.F_error, answers.f_error, spent.n_ul, spent.n_ll
        summaries = np.concatenate(list(map(_summary, summarised)), axis=-1)
        counts = results.counts[strategy][list(results.tau).index(tau)]
        N = np.where(answers.fails, np.inf, benchmark.effort(counts, effort))
        successes = np.isfinite(N).sum(axis=2)
        total = np.where(np.isfinite(N), N, benchmark.effort(spent, effort)).sum(axis=2)
        for (i, instance), (s, solver) in cells:
            p, mark = _test(answers, s, i, distinct[s, i], distinct[0, i]) if s else (None, "")
            figures = (None if math.isnan(x) else x for x in summaries[s, i].tolist())
            yield {
                "strategy": strategy,
                "instance": instance.name,
                "solver": solver,
                "runs": seeds,
                "failures": int(np.isinf(answers.F_error[s, i]).sum()),
                **dict(zip(_SUMMARIES, figures)),
                "tau": tau,
                "success_rate": int(successes[s, i]) / seeds,
                "effort": effort,
                "ert": float(total[s, i] / successes[s, i]) if successes[s, i] else math.inf,
                "versus": benchmark.solvers[0] if s else "",
                "p": p,
                "mark": mark,
                "beats_optimum": int(answers.beating[s, i].sum()),
                "reference": benchmark.reference,
                "unchecked": int(results.unchecked[strategy][s, i]),
                "copies": seeds - len(distinct[s, i]),
            }


def _distinct_seeds(results: Results, solver: str, instance: str) -> list[int]:
    runs = [[(solver, instance, seed)] for seed in results.benchmark.seeds]
    return sorted(set(originals(results.landmarks, runs)))


def _answers(results: Results, strategy: str, tau: float) -> _Answers:
    full = results.benchmark.full
    found = _Answers(full(np.inf), full(np.inf), rounding=full(0), beating=full(0), fails=full(0))
    for case in results.cases[strategy]:
        for solver, points in case.runs.items():
            index, row = case.index(solver), points.returned()
            if row is not None:
                found.F_error[index] = abs(case.best.errors(points)[row])
                found.f_error[index] = abs(points.f[row] - case.best.f)
                found.rounding[index] = points.F_rounding[row]
            if not np.isnan(points.answer[0]):
                found.fails[index] = row is None or not case.reached(points, tau)[row]
    for number, run in enumerate(results.benchmark.runs()):
        if (optimum := results.instances[run[1]].optimum) and (
            kept := results.kept[strategy].get(run)
        ):
            at_most = (kept.F + kept.F_margin).tolist()
            found.beating.flat[number] = sum(map(optimum.is_beaten_by, at_most))
    # If an instance's f* is unknown, blank all its errors in f, or only failures would be left.
    found.f_error[:, np.isnan(found.f_error).any(axis=(0, 2))] = np.nan
    return found


def _summary(values: Array) -> Array:
    """The median and the interquartile range. The range is inf if the upper quartile is inf."""
    low, median, high = quartiles(values)
    return np.stack((median, high - np.where(np.isinf(high), 0, low)), axis=-1)


def _test(
    answers: _Answers, solver: int, instance: int, own_seeds: list[int], control_seeds: list[int]
) -> tuple[float | None, str]:
    """Test a solver's errors in F against the first solver's: the two-sided p, and the mark.

    Copies of a run only make a gap look surer. So a gap must also show among the distinct runs,
    whose seeds are given.
    """
    pair = [solver, 0], instance
    own, control = _places(answers.F_error[pair], answers.rounding[pair])
    p, mark = rank_sum(own, control)
    if mark in ("better", "worse"):
        p, among_distinct = rank_sum(own[own_seeds], control[control_seeds])
        mark = among_distinct if among_distinct in (mark, "") else "tie"
    return p, mark


def _places(errors: Array, rounding: Array) -> Array:
    """Each error's place in rising order, from 0. Errors that differ by rounding share a place."""
    order = np.argsort(errors, axis=None)
    rising, slack = errors.ravel()[order], rounding.ravel()[order]
    apart = rising[1:] > rising[:-1] + np.minimum(slack[1:], slack[:-1])
    return np.append(0.0, apart).cumsum()[np.argsort(order)].reshape(errors.shape)


def answer_rows(results: Results) -> Iterator[Row]:
    """The rows of answers.csv, under the main strategy. With no referee there are none."""
    if results.main_strategy == "none":
        return
    for solver, answers in results.final_answers.items():
        false = [(answer, instance) for answer, instance in answers if answer.revoked]
        hairs = [(answer, instance) for answer, instance in false if answer.by_a_hair]
        yield {
            "strategy": results.main_strategy,
            "solver": solver,
            "answers": len(answers),
            "false_answers": len(false),
            "by_a_hair": len(hairs),
            "stand_at": _stand_at(hairs),
            "unchecked": sum(int(answer.unchecked) for answer, _ in answers),
        }


def _stand_at(hairs: list[tuple[Points, Instance]]) -> float | None:
    """The eps_obj at which these answers would stand. None if there are none, or if a gap is
    unknown, as in a data frame with no column f.
    """
    gaps = Gaps()
    for answer, instance in hairs:
        if not (gap := float(answer.f - answer.f_admitted)) > 0:
            return None
        gaps.add(gap, is_a_hair=True, scale=instance.eps_obj_scale)
    return gaps.enough
