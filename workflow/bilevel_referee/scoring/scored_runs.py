"""What is scored: a run for each solver, instance and seed, and the points that each one kept.

A value for every run, such as its effort, is held in an array indexed by solver, instance and seed.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.referee.start_value import StartValue
from bilevel_referee.referee.strategies import answer_index, lasting
from bilevel_referee.solvers.run import Budget

RunKey = tuple[str, str, int]  # Solver, instance and seed.


@dataclass(frozen=True)
class Points:
    """Some of a run's claims, in the order of its log. Each field is a column of verdicts.csv.

    f_admitted: The least f among the responses that the witness rule allows, or inf if none.
    shielded: 1 for a shielded claim, and otherwise 0.
    answer: 1 for the claim that the run names as its answer, and 0 for the others. It is NaN
        throughout a run that names none.
    revoked, unchecked: 1 for a claim whose verdict is `revoked`, or `inconclusive`.
    dropped: 1 for an unchecked claim that earns nothing.
    by_a_hair: 1 for a claim that is revoked only so.
    F_response: Under `repaired`, what the claim is worth if it is false. NaN if that is not known.
    F_margin: On a stochastic problem, how far the true mean may lie from the F that is scored.
    """

    n_ul: Array
    n_ll: Array
    F: Array
    F_rounding: Array
    f: Array
    f_admitted: Array
    shielded: Array
    answer: Array
    f_rounding: Array
    revoked: Array
    unchecked: Array
    dropped: Array
    by_a_hair: Array
    F_response: Array
    F_margin: Array

    def returned(self) -> int | None:
        """The index of the run's answer, or None if the answer is not among these claims."""
        return answer_index(zip(self.F.tolist(), (self.answer == 0).tolist()))

    def false_at(self, eps_obj: float) -> NDArray[np.bool]:
        """Whether each claim would be revoked under this eps_obj."""
        return self.f_admitted < self.f - np.maximum(eps_obj, self.f_rounding)

    def where(self, chosen: Any) -> "Points":
        return Points(*(column[chosen] for column in vars(self).values()))

    def repaired(self, false: NDArray[np.bool], solve: int) -> "Points":
        """A run's answers at their worth. One that is `false` pays for a `solve` and for F."""
        return replace(
            self,
            n_ul=self.n_ul + false,
            n_ll=self.n_ll + solve * false,
            F=np.where(self.dropped, np.inf, np.where(false, self.F_response, self.F)),
            f=np.where(false, self.f_admitted, self.f),
        )

    def lasting(self) -> "Points":
        """Repaired answers, each at the worth of the worst from it on."""
        worst = lasting(self.F.tolist())
        is_last = np.arange(len(worst)) == len(worst) - 1
        held = replace(self.where(worst), n_ul=self.n_ul, n_ll=self.n_ll, answer=1.0 * is_last)
        return held.where(np.isfinite(held.F))


Kept = Mapping[RunKey, Points]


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


def run_of(row: Mapping[str, Any]) -> RunKey:
    return row["solver"], row["instance"], int(row["seed"])
