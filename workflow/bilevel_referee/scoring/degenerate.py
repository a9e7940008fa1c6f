"""Instances that say little about the solvers, under the study's main strategy."""

from collections import defaultdict
from collections.abc import Sequence

from bilevel_referee.scoring.kept_points import Results, Rows
from bilevel_referee.scoring.reference import Case
from bilevel_referee.scoring.targets import dwarfs_all_else

COLUMNS = ("strategy", "instance", "reason", "seeds", "F_first", "F_best")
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


def degenerate_rows(results: Results) -> Rows:
    """A row for each reason why an instance is degenerate, with F⁰ and F* of one such seed.

    An instance is degenerate if at least half its seeds have a reason, not always the same.
    """
    benchmark = results.benchmark
    by_instance: dict[int, list[Case]] = defaultdict(list)
    for case in results.cases[results.main_strategy]:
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
                    yield [results.main_strategy, instance.name, reason, len(own), *_values(own[0])]


def _values(case: Case | None) -> tuple[float | None, float | None]:
    """F⁰ and F*, unless nothing was kept. Adding 0 turns −0 into 0."""
    return (float(case.first) + 0.0, float(case.best.F) + 0.0) if case else (None, None)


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
    if dwarfs_all_else(case):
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
