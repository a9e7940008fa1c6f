"""Every profile of a study as step curves, and the rows of `curves.csv` that hold them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import groupby
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.scoring import solved
from bilevel_referee.scoring.kept_points import Results
from bilevel_referee.scoring.kinds import PROFILES, REGRET, kinds_for
from bilevel_referee.scoring.reference import FIRST_KEPT, NOMINAL
from bilevel_referee.scoring.steps import Steps

_STEP_COLUMNS = [field.name for field in fields(Steps)]
COLUMNS = (
    *("profile", "strategy", "effort", "tau", "solver", *_STEP_COLUMNS),
    *("reference", "start_value", "unchecked"),
)


@dataclass(frozen=True)
class Curve:
    """One solver's line in one plot. `tau` is None for accuracy and regret, which have no τ.

    `effort` is empty for accuracy. `unchecked` counts the claims that no referee could check.
    """

    profile: str
    strategy: str
    effort: str
    tau: float | None
    solver: str
    steps: Steps
    reference: str
    start_value: str = FIRST_KEPT
    unchecked: int = 0

    def rows(self) -> Iterator[list[object]]:
        name = self.profile, self.strategy, self.effort, self.tau, self.solver
        for step in zip(*(getattr(self.steps, column).tolist() for column in _STEP_COLUMNS)):
            yield [*name, *step, self.reference, self.start_value, self.unchecked]


def curves_from_rows(rows: Iterable[Mapping[str, Any]]) -> list[Curve]:
    """The inverse of `Curve.rows`, for a table or a data frame's records."""

    def name(row: Mapping[str, Any]) -> tuple[str, str, str, float | None, str]:
        profile = row["profile"]
        tau = float(row["tau"]) if profile != REGRET and PROFILES[profile].of_effort else None
        effort = "" if tau is None and profile != REGRET else row["effort"]
        return profile, row["strategy"], effort, tau, row["solver"]

    found = []
    for key, group in groupby(rows, name):
        own = list(group)
        steps = Steps(*np.array([[float(row[c]) for c in _STEP_COLUMNS] for row in own]).T)
        rules = own[0].get("reference", "per-seed"), own[0].get("start_value", FIRST_KEPT)
        found.append(Curve(*key, steps, *rules, int(own[0].get("unchecked", 0))))
    return found


def curve_of(
    results: Results, name: tuple[str, str, str, float | None], solver: int, steps: Steps
) -> Curve:
    """`name` is its profile, strategy, effort and τ."""
    benchmark = results.benchmark
    rules = benchmark.reference, NOMINAL if benchmark.is_nominal else FIRST_KEPT
    unchecked = int(results.unchecked[name[1]][solver].sum())
    return Curve(*name, benchmark.solvers[solver], steps, *rules, unchecked)


def profile_curves(results: Results, strategy: str) -> Iterator[Curve]:
    benchmark = results.benchmark

    def curves(values: Array, effort: str, tau: float | None) -> Iterator[Curve]:
        for name, kind in kinds_for(len(benchmark.solvers)).items():
            if kind.of_effort == bool(effort):
                for solver, steps in enumerate(kind.steps(benchmark, values, effort)):
                    yield curve_of(results, (name, strategy, effort, tau), solver, steps)

    for tau, counts in zip(results.tau, results.counts[strategy]):
        for effort in results.efforts:
            yield from curves(solved.effort_of(benchmark, counts, effort), effort, tau)
    yield from curves(solved.digits(benchmark, results.cases[strategy]), "", None)
