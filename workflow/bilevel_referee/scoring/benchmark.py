"""What is scored: a run for each solver, instance and seed.

A value for every run, such as its effort, is held in an array indexed by solver, instance and seed.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.solve_budget import with_slope
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.referee.start_value import StartValue
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.solvers.run import Budget

if TYPE_CHECKING:
    from bilevel_referee.problems.problem import Problem
    from bilevel_referee.scoring.study_record import InstanceRecord

RunKey = tuple[str, str, int]  # Solver, instance and seed.


@dataclass(frozen=True)
class Counts:
    """The evaluations that each run had made at some moment, such as when it τ-solved.

    They are NaN for a run that never reaches that moment.
    """

    n_ul: Array
    n_ll: Array


@dataclass(frozen=True)
class Instance:
    """`start` is its F⁰ under `start_value: nominal`."""

    name: str
    n_x: int
    n_y: int
    lambda_: float = 1.0
    optimum: Optimum | None = None
    eps_obj_scale: float = 1.0
    start: StartValue | None = None
    gradient_cost: int | None = None

    @classmethod
    def of(
        cls, problem: "Problem | InstanceRecord", lambda_: float, start: StartValue | None
    ) -> Self:
        judging = problem.optimum, problem.eps_obj_scale, start, problem.gradient_cost
        return cls(problem.name, problem.n_x, problem.n_y, lambda_, *judging)

    def unit(self, effort: str) -> int:
        """One budget unit."""
        return EFFORTS[effort].unit(self.n_x + 1, with_slope(self))


@dataclass(frozen=True)
class Benchmark:
    """The runs that are compared. `reference` says what F* is, and `budget` sets the horizon."""

    solvers: Sequence[str]
    instances: Sequence[Instance]
    seeds: Sequence[int]
    reference: str
    budget: Budget

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.solvers), len(self.instances), len(self.seeds)

    @property
    def is_nominal(self) -> bool:
        return any(instance.start for instance in self.instances)

    def runs(self) -> Iterator[RunKey]:
        """Every run, in the order that `ravel` gives to an array by solver, instance and seed."""
        return product(self.solvers, [instance.name for instance in self.instances], self.seeds)

    def full(self, value: float) -> Array:
        return np.full(self.shape, value, dtype=float)

    def counts(self, of_run: Callable[[RunKey], Sequence[float]]) -> Counts:
        """The counts of every run, from a function that gives one run's n_ul and n_ll."""
        table = np.array(list(map(of_run, self.runs())), dtype=float).reshape(*self.shape, 2)
        return Counts(table[..., 0], table[..., 1])

    def effort(self, counts: Counts, effort: str) -> Array:
        """The effort N of every run, and inf where its counts are NaN."""
        lambdas = np.array([instance.lambda_ for instance in self.instances])[:, None]
        N = EFFORTS[effort].of(counts.n_ul, counts.n_ll, lambdas)
        return np.where(np.isnan(N), np.inf, N)

    def in_units(self, counts: Counts, effort: str) -> Array:
        """The effort of every run, in its instance's budget units."""
        units = [instance.unit(effort) for instance in self.instances]
        divided: Array = self.effort(counts, effort) / np.array(units, dtype=float)[:, None]
        return divided


def run_of(row: Mapping[str, Any]) -> RunKey:
    return row["solver"], row["instance"], int(row["seed"])
