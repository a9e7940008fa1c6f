"""A study's results as all its tables need them, from the workflow's files or from Python."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bilevel_referee.problems.rounding import RELATIVE_ROUNDING
from bilevel_referee.profiles import solved
from bilevel_referee.profiles.benchmark import Benchmark, Counts, Kept, Points, by_run, run_of
from bilevel_referee.profiles.reference import Case, cases_of
from bilevel_referee.referee.strategies import strictest

Rows = Iterable[list[object]]
_NOT_CLAIMS = ("infeasible", "unclaimed", "empty")


@dataclass(frozen=True)
class Results:
    """All that the tables are made from.

    strategies: The study's.
    kept: The points by strategy. It has `none` even if the study does not.
    histories: All the claims, with their verdicts under the strictest strategy.
    spent: Each run's counts at its end.
    marks: Each solver's `effort_marks`.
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
        """By strategy and τ, the counts at which each run solves."""
        return {
            name: solved.counts_to_solve(self.benchmark, cases, self.tau)
            for name, cases in self.cases.items()
        }


def read_verdicts(
    rows: Iterable[Mapping[str, Any]], strategies: Sequence[str], ties: bool = True
) -> tuple[dict[str, Kept], Kept]:
    """The `kept` and the `histories` of Results, from verdicts with their cells as in a file.

    Without `ties`, values of F are compared exactly, as release 1 did.
    """
    kept, claims, last = defaultdict(list), [], strictest(strategies)
    for row in rows:
        is_kept = row["kept"] == "true"
        is_claim = row["strategy"] == last and row.get("verdict") not in _NOT_CLAIMS
        if is_kept or is_claim:
            entry = run_of(row), _columns(row, ties)
            if is_kept:
                kept[row["strategy"]].append(entry)
            if is_claim:
                claims.append(entry)
    histories = by_run(claims, Points)
    by_strategy = {name: by_run(kept.pop(name, []), Points) for name in strategies}
    return {"none": histories, **by_strategy}, histories


def _columns(row: Mapping[str, Any], ties: bool) -> tuple[float, ...]:
    """Those of Points. Release 1's verdicts lack some."""
    F = float(row["F"])
    rounding = float(row.get("F_rounding") or RELATIVE_ROUNDING * abs(F)) if ties else 0.0
    f, f_admitted = float(row.get("f") or math.nan), float(row.get("f_admitted") or math.inf)
    shielded = row.get("shielded") == "true"
    return float(row["n_ul"]), float(row["n_ll"]), F, rounding, f, f_admitted, shielded
