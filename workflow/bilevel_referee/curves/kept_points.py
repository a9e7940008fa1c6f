"""The points that each strategy keeps, read from verdicts. Every table is made from these."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from bilevel_referee.curves import solved
from bilevel_referee.curves.reference import Case, cases_of
from bilevel_referee.curves.scored_runs import Benchmark, Counts, Kept, Points, RunKey, run_of
from bilevel_referee.problems.rounding import RELATIVE_ROUNDING
from bilevel_referee.referee.strategies import strictest

Rows = Iterable[list[object]]
_NOT_CLAIMS = ("infeasible", "unclaimed", "empty")


@dataclass(frozen=True)
class Results:
    """A study's kept points and settings: all that its tables are made from.

    strategies: The strategies that the study asks for.
    kept: The kept points, by strategy. The strategy `none` is always among them.
    histories: Every run's claims, with their verdicts under the strictest strategy.
    spent: The evaluations that each run had made when it ended.
    marks: Each solver's cell in the column `effort_marks`.
    """

    benchmark: Benchmark
    strategies: Sequence[str]
    efforts: Sequence[str]
    tau: Sequence[float]
    kept: Mapping[str, Kept]
    histories: Kept
    spent: Counts
    marks: Mapping[str, str] = field(default_factory=dict)

    @property
    def strictest(self) -> str:
        return strictest(self.strategies)

    @cached_property
    def cases(self) -> dict[str, list[Case]]:
        return {name: list(cases_of(self.benchmark, kept)) for name, kept in self.kept.items()}

    @cached_property
    def counts(self) -> dict[str, list[Counts]]:
        """By strategy and τ, the evaluations that each run had made when it τ-solved."""
        return {
            name: solved.counts_to_solve(self.benchmark, cases, self.tau)
            for name, cases in self.cases.items()
        }


def read_verdicts(
    rows: Iterable[Mapping[str, Any]], strategies: Sequence[str]
) -> tuple[dict[str, Kept], Kept]:
    """The `kept` and the `histories` of Results, from rows of verdicts with text in their cells."""

    # A large study has millions of rows, so each run's numbers go into one flat array.
    def by_run() -> dict[RunKey, "array[float]"]:
        return defaultdict(lambda: array("d"))

    kept, claims, last = {name: by_run() for name in strategies}, by_run(), strictest(strategies)
    for row in rows:
        is_claim = row["strategy"] == last and row.get("verdict") not in _NOT_CLAIMS
        is_kept = row["kept"] == "true"
        if is_kept or is_claim:
            run, numbers = run_of(row), _columns(row)
            if is_kept:
                kept[row["strategy"]][run].extend(numbers)
            if is_claim:
                claims[run].extend(numbers)
    histories = _points(claims)
    return {"none": histories} | {name: _points(own) for name, own in kept.items()}, histories


def _points(numbers: Mapping[RunKey, "array[float]"]) -> Kept:
    width = len(fields(Points))
    return {run: Points(*np.reshape(own, (-1, width)).T) for run, own in numbers.items()}


def _columns(row: Mapping[str, Any]) -> tuple[float, ...]:
    """A claim's values for the fields of Points. A user's frame may have only F and the counts."""
    F = float(row["F"])
    rounding = float(row.get("F_rounding") or RELATIVE_ROUNDING * abs(F))
    f, f_admitted = float(row.get("f") or math.nan), float(row.get("f_admitted") or math.inf)
    shielded = row.get("shielded") == "true"
    answer = row["answer"] == "true" if row.get("answer") else math.nan
    return float(row["n_ul"]), float(row["n_ll"]), F, rounding, f, f_admitted, shielded, answer
