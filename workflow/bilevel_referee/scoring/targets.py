"""The F⁰ and F* that set each run's target, any doubt of them, and the degenerate instances."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bilevel_referee.referee.start_value import least_penalty
from bilevel_referee.referee.strategies import DECISIVE
from bilevel_referee.scoring.reference import FIRST_KEPT, Case, cases_of
from bilevel_referee.scoring.results import Results, Row

TARGETS = ("strategy", "instance", "seed", "F_first", "F_best", "rule", "doubt")
DEGENERATE = ("strategy", "instance", "reason", "seeds", "F_first", "F_best")
# Why an instance says little about the solvers.
REASONS = {
    "nothing kept": "no run kept a point",
    "flat": "F⁰ is no higher than F*",
    "dwarfs": "F⁰ dwarfs all other values, as a penalty for a failure would",
    "false": "F* comes from a false claim, kept because the better response breaks G",
    "below optimum": "F* is below the known optimum, so it is false or a record",
    "runs off": "F runs off towards −∞",
}
# An instance has the reason `runs off` if F* < −_RUNS_OFF · max(1, |F⁰|).
_RUNS_OFF = 1e9
# The referee has shrunk F⁰ − F* if it is this many times smaller than with the unrefereed F⁰.
_SHRUNK = 100


def target_rows(results: Results) -> Iterator[Row]:
    """The rows of targets.csv, for each instance and seed on which some run kept a point."""
    benchmark, tau = results.benchmark, min(results.tau)
    unrefereed = {(case.instance, case.seed): case.first for case in results.cases["none"]}
    for strategy in results.strategies:
        for case in _cases(results, strategy):
            instance = benchmark.instances[case.instance]
            yield {
                "strategy": strategy,
                "instance": instance.name,
                "seed": benchmark.seeds[case.seed],
                **_values(case),
                "rule": instance.start.rule if instance.start else FIRST_KEPT,
                "doubt": _doubt(case, unrefereed.get((case.instance, case.seed), case.first), tau),
            }


def _cases(results: Results, strategy: str) -> Iterable[Case]:
    """The few points that `decisive` keeps lie far apart, and F⁰ would seem to dwarf them."""
    if strategy == DECISIVE:
        return cases_of(results.benchmark, results.claims.undecided)
    return results.cases[strategy]


def _doubt(case: Case, unrefereed_first: float, tau: float) -> str:
    if _dwarfs_all_else(case):
        return "dwarfs"
    if unrefereed_first > case.first and unrefereed_first - case.best.F >= _SHRUNK * case.span:
        return "shrunk"
    # Under noise, the target may be nearer to F* than the margin of the best claim's F.
    bests = ((own.F.min(), own.F_margin[own.F.argmin()]) for own in case.runs.values())
    _, margin = min(bests, default=(0, 0))
    return "noisy" if margin > tau * case.span else ""


def _dwarfs_all_else(case: Case) -> bool:
    """Whether F⁰ looks like a penalty for a failure, so that any ordinary value of F solves."""
    values = np.concatenate([[case.first, case.best.F], *(run.F for run in case.runs.values())])
    return bool(least_penalty(values[values <= case.first].tolist()) <= case.first)


def degenerate_rows(results: Results) -> Iterator[Row]:
    """A row for each reason why an instance is degenerate, with F⁰ and F* of one such seed.

    An instance is degenerate if at least half its seeds have a reason under the main strategy.
    They need not have the same reason.
    """
    benchmark = results.benchmark
    by_instance: dict[int, list[Case]] = defaultdict(list)
    for case in _cases(results, results.main_strategy):
        by_instance[case.instance].append(case)
    for index, instance in enumerate(benchmark.instances):
        cases = by_instance[index]
        by_reason: dict[str, list[Case | None]] = defaultdict(list)
        by_reason["nothing kept"] += [None] * (len(benchmark.seeds) - len(cases))
        for case in cases:
            rivals = cases if benchmark.reference == "pooled" else [case]
            if reason := _reason(case, rivals, results):
                by_reason[reason].append(case)
        if 2 * sum(map(len, by_reason.values())) >= len(benchmark.seeds):
            for reason, own in by_reason.items():
                if own:
                    yield {
                        "strategy": results.main_strategy,
                        "instance": instance.name,
                        "reason": reason,
                        "seeds": len(own),
                        **_values(own[0]),
                    }


def _values(case: Case | None) -> Row:
    """F⁰ and F*, unless nothing was kept. Adding 0 turns −0 into 0."""
    if case is None:
        return {"F_first": None, "F_best": None}
    return {"F_first": float(case.first) + 0.0, "F_best": float(case.best.F) + 0.0}


def _reason(case: Case, rivals: Sequence[Case], results: Results) -> str:
    """The key of REASONS that holds for this case, or an empty text if none does.

    `rivals` are the cases whose runs could have set its F*. A false F* counts only if it puts the
    least τ's target out of reach of the true claims.
    """
    best, tau = case.best, min(results.tau)
    optimum = results.benchmark.instances[case.instance].optimum
    # A nominal F⁰ at the optimum is only as exact as the referee's response.
    is_at_optimum = results.benchmark.is_nominal and optimum and optimum.is_near(case.first)
    if not case.span or is_at_optimum:
        return "flat"
    if _dwarfs_all_else(case):
        return "dwarfs"
    if results.benchmark.reference == "known":
        return ""
    if -_RUNS_OFF * max(1, abs(case.first)) > best.F:
        return "runs off"
    runs = [points for rival in rivals for points in rival.runs.values()]
    reaching = [points.shielded[case.reached(points, tau)] for points in runs]
    if any(map(len, reaching)) and all(own.all() for own in reaching):
        return "false"
    if optimum and optimum.is_beaten_by(best.F) and tau * case.span < optimum.F - best.F:
        return "below optimum"
    return ""
