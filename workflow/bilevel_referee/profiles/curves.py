"""Every profile of a study as step curves, and the rows of `curves.csv` that hold them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import groupby
from typing import Any

import numpy as np

from bilevel_referee.profiles import solved
from bilevel_referee.profiles.effort import Array
from bilevel_referee.profiles.kinds import PROFILES, kinds_for
from bilevel_referee.profiles.solved import Benchmark, Kept
from bilevel_referee.profiles.steps import Steps

_STEP_COLUMNS = [field.name for field in fields(Steps)]
COLUMNS = ("profile", "strategy", "effort", "tau", "solver", *_STEP_COLUMNS)


@dataclass(frozen=True)
class Curve:
    """One solver's line in one plot. A profile that is not of effort has no `effort` or `tau`."""

    profile: str
    strategy: str
    effort: str
    tau: float | None
    solver: str
    steps: Steps

    def rows(self) -> Iterator[list[object]]:
        for step in zip(*(getattr(self.steps, name).tolist() for name in _STEP_COLUMNS)):
            yield [self.profile, self.strategy, self.effort, self.tau, self.solver, *step]


def curves_from_rows(rows: Iterable[Mapping[str, Any]]) -> list[Curve]:
    """The inverse of `Curve.rows`, for a table or a data frame's records."""

    def name(row: Mapping[str, Any]) -> tuple[str, str, str, float | None, str]:
        tau = float(row["tau"]) if PROFILES[row["profile"]].of_effort else None
        effort = "" if tau is None else row["effort"]
        return row["profile"], row["strategy"], effort, tau, row["solver"]

    return [
        Curve(*key, Steps(*np.array([[float(row[c]) for c in _STEP_COLUMNS] for row in own]).T))
        for key, own in groupby(rows, name)
    ]


def profile_curves(
    benchmark: Benchmark, strategy: str, kept: Kept, efforts: Sequence[str], taus: Sequence[float]
) -> Iterator[Curve]:
    def curves(values: Array, effort: str, tau: float | None) -> Iterator[Curve]:
        for name, kind in kinds_for(len(benchmark.solvers)).items():
            if kind.of_effort == bool(effort):
                for solver, steps in zip(benchmark.solvers, kind.steps(benchmark, values, effort)):
                    yield Curve(name, strategy, effort, tau, solver, steps)

    for tau, counts in zip(taus, solved.counts_to_solve(benchmark, kept, taus)):
        for effort in efforts:
            yield from curves(solved.effort_of(benchmark, counts, effort), effort, tau)
    yield from curves(solved.digits(benchmark, kept), "", None)
