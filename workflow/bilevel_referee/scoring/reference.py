"""F⁰ and F*: the two values between which a run's progress is measured."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.defaults import rules
from bilevel_referee.errors import InputError, listed, nearest
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.rounding import RELATIVE_ROUNDING
from bilevel_referee.problems.starts import unperturbed_name
from bilevel_referee.scoring.benchmark import Benchmark, Instance
from bilevel_referee.scoring.verdicts import Kept, Points

# The choices of F*, each with the line that says so under a figure.
REFERENCES = {
    "per-seed": "F* is the best kept F of that seed (reference: per-seed).",
    "pooled": "F* is the best kept F of all seeds (reference: pooled).",
    "known": "F* is the known or best known optimum (reference: known).",
}
# The same for F⁰. The paper's choice has no line.
FIRST_KEPT, NOMINAL = "first-kept", "nominal"
START_VALUES = {FIRST_KEPT: "", NOMINAL: "F⁰ is the instance's own (start_value: nominal)."}


def reference_for(reference: str | None, problems: Sequence[Problem]) -> str:
    """The stated reference, which must fit these problems. With none, the best that fits."""
    if reference is None:
        return "known" if all(problem.optimum for problem in problems) else "pooled"
    if reference not in REFERENCES:
        raise InputError(f"unknown reference '{reference}'; {nearest(reference, REFERENCES)}")
    lacking = list(dict.fromkeys(unperturbed_name(p.name) for p in problems if not p.optimum))
    if reference == "known" and lacking:
        raise InputError(
            f"the reference 'known' needs an optimum for every problem, and there is none for "
            f"{listed(lacking, 10)}. State `optimum` in the problem, leave the "
            "problem out (as the sets `paper-known` and `all-known` do), or choose the reference "
            "'pooled'"
        )
    return reference


def start_value_for(start_value: str | None, preset: str | None) -> str:
    """The stated one, or else the preset's."""
    name = rules(preset).start_value if start_value is None else start_value
    if name not in START_VALUES:
        raise InputError(f"unknown start_value '{name}'; {nearest(name, START_VALUES)}")
    return name


@dataclass(frozen=True)
class Best:
    """F*, and f at the point that gives F*. `f` is NaN if it is not known.

    rounding: How far rounding may have moved the lowest kept F.
    """

    F: float
    f: float
    rounding: float

    def errors(self, points: Points) -> Array:
        """F − F* for each point, or 0 where the two differ only by rounding.

        The smaller of the two roundings counts, so that no run gains a tie by making its own F
        inexact.
        """
        errors = points.F - self.F
        return np.where(np.abs(errors) <= np.minimum(points.F_rounding, self.rounding), 0, errors)


@dataclass(frozen=True)
class Case:
    """One instance with one seed, on which some run kept a point.

    instance, seed: Their indices in the benchmark.
    runs: The points that each run is credited with, if it has any, by the solver's index.
    first: F⁰.
    span: F⁰ − F*, or 0 if the two tie or if F⁰ is below a known optimum.
    """

    instance: int
    seed: int
    runs: dict[int, Points]
    first: float
    best: Best
    span: float

    def index(self, solver: int) -> tuple[int, int, int]:
        return solver, self.instance, self.seed

    def reached(self, points: Points, tau: float | Array) -> NDArray[np.bool]:
        """Whether each point has F ≤ F* + τ(F⁰ − F*), up to rounding. A column of τ gives rows."""
        return self.meets(points.F, points.F_rounding, tau)

    def meets(
        self, F: float | Array, F_rounding: float | Array, tau: float | Array
    ) -> NDArray[np.bool]:
        rounding = np.fmax(0, np.minimum(F_rounding, self.best.rounding))
        return np.asarray(F - (self.best.F + tau * self.span) <= rounding)


def cases_of(benchmark: Benchmark, kept: Kept, are_repaired: bool = False) -> Iterator[Case]:
    """Each case with its F⁰ and F*. With `are_repaired`, `kept` has each run's answers in turn."""
    for i, instance in enumerate(benchmark.instances):
        by_seed: dict[int, dict[int, Points]] = {}
        for k, seed in enumerate(benchmark.seeds):
            for s, solver in enumerate(benchmark.solvers):
                if (own := kept.get((solver, instance.name, seed))) and np.isfinite(own.F).any():
                    by_seed.setdefault(k, {})[s] = own
        bests = {k: _lowest(runs.values()) for k, runs in by_seed.items()}
        if benchmark.reference == "pooled" and bests:
            bests = dict.fromkeys(bests, min(bests.values(), key=lambda best: best.F))
        elif benchmark.reference == "known":
            bests = {k: _known(instance, best) for k, best in bests.items()}
        for k, runs in by_seed.items():
            best = bests[k]
            first, rounding = _start_value(instance, runs.values(), best)
            span = first - best.F if first - best.F > min(rounding, best.rounding) else 0.0
            if are_repaired:
                runs = {s: held for s, own in runs.items() if len((held := own.lasting()).F)}
            yield Case(i, k, runs, first, best, span)


def _start_value(instance: Instance, runs: Iterable[Points], best: Best) -> tuple[float, float]:
    """F⁰ and its rounding. The paper's is the largest first F of that seed, under any reference."""
    if not instance.start:
        firsts = ((own, np.isfinite(own.F).argmax()) for own in runs)
        points, row = max(firsts, key=lambda pair: pair[0].F[pair[1]])
        return points.F[row], points.F_rounding[row]
    if instance.start.F is None:
        return best.F + max(1.0, abs(best.F)), 0.0
    return instance.start.F, instance.start.F_rounding or 0.0


def _known(instance: Instance, lowest: Best) -> Best:
    """F* as the known optimum. If F⁰ is nominal too, no run may move a target, even by rounding."""
    known, rounding = instance.optimum, lowest.rounding
    assert known is not None
    if instance.start:
        rounding = RELATIVE_ROUNDING * abs(known.F) + (instance.start.F_rounding or 0)
    return Best(known.F, np.nan if known.f is None else known.f, rounding)


def _lowest(runs: Iterable[Points]) -> Best:
    points = min(runs, key=lambda points: points.F.min())
    row = points.F.argmin()
    return Best(points.F[row], points.f[row], points.F_rounding[row])
