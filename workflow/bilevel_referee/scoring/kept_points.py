"""The points that each strategy keeps, read from verdicts. Every table is made from these."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.problems.rounding import RELATIVE_ROUNDING
from bilevel_referee.referee.strategies import main_strategy, repairs
from bilevel_referee.scoring import solved
from bilevel_referee.scoring.reference import Case, cases_of
from bilevel_referee.scoring.scored_runs import (
    Benchmark,
    Counts,
    Instance,
    Kept,
    Points,
    RunKey,
    run_of,
)

Rows = Iterable[list[object]]
_NOT_CLAIMS = ("infeasible", "unclaimed", "empty")


@dataclass(frozen=True)
class Verdicts:
    """The numbers in a table of verdicts.

    kept: By strategy, the kept points, and `none` is always there. Under `repaired` they are each
        run's answers in turn, as claimed, those that are worth nothing too.
    histories: Every run's claims, with their verdicts under the main strategy.
    unchecked: By strategy, each run's number of claims that no referee could check.
    """

    kept: Mapping[str, Kept]
    histories: Kept
    unchecked: Mapping[str, Counter[RunKey]]


@dataclass(frozen=True)
class Results:
    """A study's verdicts and settings: all that its tables are made from.

    strategies: The strategies that the study asks for.
    spent: The evaluations that each run had made when it ended.
    marks: Each solver's cell in the column `effort_marks`.
    eps_obj: The study's own, or 0 if it states none.
    """

    benchmark: Benchmark
    strategies: Sequence[str]
    efforts: Sequence[str]
    tau: Sequence[float]
    verdicts: Verdicts
    spent: Counts
    marks: Mapping[str, str] = field(default_factory=dict)
    eps_obj: float = 0.0

    @property
    def main_strategy(self) -> str:
        return main_strategy(self.strategies)

    @property
    def is_refereed(self) -> bool:
        return self.main_strategy != "none"

    @property
    def histories(self) -> Kept:
        return self.verdicts.histories

    @cached_property
    def kept(self) -> dict[str, Kept]:
        """By strategy, the points that are scored."""
        return {
            name: self.repaired(own, lambda points, _: points.revoked == 1)
            if repairs(name)
            else own
            for name, own in self.verdicts.kept.items()
        }

    def repaired(self, answers: Kept, is_false: Callable[[Points, Instance], Any]) -> Kept:
        instances = {instance.name: instance for instance in self.benchmark.instances}
        solves = {name: self.benchmark.budget.for_solve(i.n_y) for name, i in instances.items()}
        return {
            run: points.repaired(is_false(points, instances[run[1]]), solves[run[1]])
            for run, points in answers.items()
        }

    @cached_property
    def cases(self) -> dict[str, list[Case]]:
        benchmark = self.benchmark
        return {s: list(cases_of(benchmark, own, repairs(s))) for s, own in self.kept.items()}

    @cached_property
    def counts(self) -> dict[str, list[Counts]]:
        """By strategy and τ, the evaluations that each run had made when it τ-solved."""
        return {
            name: solved.counts_to_solve(self.benchmark, cases, self.tau)
            for name, cases in self.cases.items()
        }

    @cached_property
    def unchecked(self) -> dict[str, NDArray[np.int64]]:
        """By strategy, the number of unchecked claims by solver and instance."""
        runs, shape = list(self.benchmark.runs()), self.benchmark.shape
        counts = {name: self.verdicts.unchecked.get(name, Counter()) for name in self.kept}
        return {s: np.reshape([own[r] for r in runs], shape).sum(2) for s, own in counts.items()}


def read_verdicts(rows: Iterable[Mapping[str, Any]], strategies: Sequence[str]) -> Verdicts:
    """From rows with text in their cells."""

    # A large study has millions of rows, so each run's numbers go into one flat array.
    def by_run() -> dict[RunKey, "array[float]"]:
        return defaultdict(lambda: array("d"))

    kept, claims = {name: by_run() for name in strategies}, by_run()
    unchecked: dict[str, Counter[RunKey]] = defaultdict(Counter)
    main = main_strategy(strategies or ["none"])
    for row in rows:
        strategy, verdict = row["strategy"], row.get("verdict")
        is_claim = strategy == main and verdict not in _NOT_CLAIMS
        is_scored = row["new_answer" if repairs(strategy) else "kept"] == "true"
        if is_scored or is_claim:
            run, numbers = run_of(row), _columns(row)
            if is_scored:
                kept[strategy][run].extend(numbers)
            if is_claim:
                claims[run].extend(numbers)
        if verdict == "inconclusive":
            unchecked[strategy][run_of(row)] += 1
    histories = _points(claims)
    by_strategy = {"none": histories} | {name: _points(own) for name, own in kept.items()}
    return Verdicts(by_strategy, histories, unchecked)


def _points(numbers: Mapping[RunKey, "array[float]"]) -> Kept:
    width = len(fields(Points))
    return {run: Points(*np.reshape(own, (-1, width)).T) for run, own in numbers.items()}


def _columns(row: Mapping[str, Any]) -> tuple[float, ...]:
    """A claim's values for the fields of Points. A user's frame may have only F and the counts."""
    verdict = row.get("verdict")
    F = math.inf if verdict == "infeasible" else float(row["F"])
    rounding = float(row.get("F_rounding") or RELATIVE_ROUNDING * abs(F))
    f, f_admitted = float(row.get("f") or math.nan), float(row.get("f_admitted") or math.inf)
    shielded = row.get("shielded") == "true"
    answer = row["answer"] == "true" if row.get("answer") else math.nan
    F_response = row.get("F_repaired" if verdict == "revoked" else "F_response") or math.nan
    return (
        *(float(row["n_ul"]), float(row["n_ll"]), F, rounding, f, f_admitted, shielded, answer),
        *(float(row.get("f_rounding") or 0), verdict == "revoked", verdict == "inconclusive"),
        *(verdict == "inconclusive" and row["kept"] != "true", row.get("by_a_hair") == "true"),
        *(float(F_response), float(row.get("F_margin") or 0)),
    )
