"""What is scored: a run for each solver, instance and seed, and the points that each one kept.

Results are arrays indexed by solver, instance and seed.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.referee.strategies import answer_index
from bilevel_referee.solvers.run import Budget

RunKey = tuple[str, str, int]  # Solver, instance and seed.


@dataclass(frozen=True)
class Points:
    """Some of a run's claims, in the order of its log, with these columns of their verdicts.

    `f_admitted` is inf where there is no witness. `shielded` is 1 or 0, and so is `answer`, which
    is NaN in a run that names none.
    """

    n_ul: Array
    n_ll: Array
    F: Array
    F_rounding: Array
    f: Array
    f_admitted: Array
    shielded: Array
    answer: Array

    def returned(self) -> int | None:
        """The index of the run's answer, if it is among these."""
        return answer_index(zip(self.F.tolist(), (self.answer == 0).tolist()))

    def false_at(self, eps_obj: float) -> NDArray[np.bool]:
        """Whether each has a witness at this tolerance."""
        return self.f_admitted < self.f - eps_obj

    def where(self, chosen: Any) -> "Points":
        return Points(*(column[chosen] for column in vars(self).values()))


Kept = Mapping[RunKey, Points]


@dataclass(frozen=True)
class Counts:
    """The evaluations of every run up to some point, and NaN for a run that never reaches it."""

    n_ul: Array
    n_ll: Array


@dataclass(frozen=True)
class Instance:
    name: str
    n_x: int
    n_y: int
    lambda_: float = 1.0
    optimum: Optimum | None = None


@dataclass(frozen=True)
class Benchmark:
    """`reference` says what F* is, and `budget` where the scores' horizon lies."""

    solvers: Sequence[str]
    instances: Sequence[Instance]
    seeds: Sequence[int]
    reference: str
    budget: Budget

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.solvers), len(self.instances), len(self.seeds)

    def runs(self) -> Iterator[RunKey]:
        """In the order of a flattened result."""
        return product(self.solvers, [instance.name for instance in self.instances], self.seeds)

    def full(self, value: float) -> Array:
        return np.full(self.shape, value, dtype=float)

    def counts(self, of_run: Callable[[RunKey], Sequence[float]]) -> Counts:
        """From a function that gives a run's n_ul and n_ll."""
        table = np.array(list(map(of_run, self.runs())), dtype=float).reshape(*self.shape, 2)
        return Counts(table[..., 0], table[..., 1])


def run_of(row: Mapping[str, Any]) -> RunKey:
    return row["solver"], row["instance"], int(row["seed"])
