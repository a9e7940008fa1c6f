"""One level as a method is given it: what to minimise, and the arguments that it may name."""

import inspect
import math
import operator
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Harness, NoisyHarness, OnBest, Slope
from bilevel_referee.methods.differences import LOWER_STEP, UPPER_STEP, differences
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.integers import Integer
from bilevel_referee.problems.problem import Crashed, Evaluator, Point, Problem, Values

POSITIONAL = ("evaluate", "start", "budget", "rng")
_NAMES = ("bounds", "box", "integer", "x", "accuracy", "set_accuracy", "gradient", "report_bound")

SetAccuracy = Callable[[float | None], None]


def _no_level_below(accuracy: float | None) -> None:
    """At the lower level there is no solve whose accuracy could be set."""


@dataclass(frozen=True)
class Subproblem:
    """What one solve minimises: the problem's lower level at `x`, or else its upper level.

    accuracy: What the upper method has set for this lower-level solve, if anything.
    set_accuracy: Sets that of the lower-level solves to come.
    is_noisy: Whether a point that is asked for again is a new draw.
    slack: How far each constraint of the lower level may be above 0.
    slope: The problem's gradient at this x, if the method may have it.
    """

    problem: Problem
    x: Point | None = None
    accuracy: float | None = None
    set_accuracy: SetAccuracy = _no_level_below
    is_noisy: bool = False
    slack: Point = ()
    slope: Slope | None = None

    @property
    def integer(self) -> Integer:
        """Which of its variables must be whole. It is empty if none must."""
        return self.problem.integer.get("x" if self.x is None else "y", ())

    @property
    def has_constraints(self) -> bool:
        """The upper level always has one, for the response's violation of g."""
        return self.x is None or self.problem.n_constraints("lower") > 0

    def harness(
        self,
        function: Callable[[Point], Values],
        start: Point,
        budget: int,
        seen: dict[Point, Values] | None = None,
        limit: float = math.inf,
        on_best: OnBest | None = None,
    ) -> Harness:
        """The kind that suits this level. The arguments are those of a Harness."""
        kind = NoisyHarness if self.is_noisy else Harness
        return kind(function, start, budget, seen, limit, on_best, self.integer)

    def argument(self, name: str, harness: Harness) -> Any:
        """An array is a new one each time, since a method may write to it."""
        if name == "x":
            return None if self.x is None else np.array(self.x)
        if name in ("bounds", "box") and self.x is not None:
            return self.problem.y_ranges[name].copy()
        if name in ("bounds", "box", "integer"):
            return np.array(getattr(self.problem, f"{'x' if self.x is None else 'y'}_{name}"))
        if name == "gradient":
            return self._gradient(harness)
        return harness.report_bound if name == "report_bound" else getattr(self, name)

    def _gradient(self, harness: Harness) -> Callable[[Any], Array]:
        if self.slope:
            return partial(harness.gradient, self.slope, self.problem.gradient_cost or 0)
        bounds = self.argument("bounds", harness)
        step = UPPER_STEP if self.x is None else LOWER_STEP
        return partial(differences, harness.evaluate, harness.expect, bounds, step)


def lower_function(
    lower: Evaluator, x: Point, slack: tuple[float, ...], crashes: list[str] | None = None
) -> Callable[[Point], Values]:
    """y ↦ (f, g − slack) at this x. The cause of each crash is added to `crashes`."""

    def relaxed(y: Point) -> Values:
        f, g = values = lower(x, y)
        if crashes is not None and isinstance(values, Crashed):
            crashes.append(values.cause)
        return f, tuple(map(operator.sub, g, slack)) if has_slack else g

    has_slack = any(slack)
    return relaxed if has_slack or crashes is not None else partial(lower, x)


@dataclass(frozen=True)
class LowerLevel:
    """The lower level at one x, for the built-in methods that read formulas.

    It is: minimise f(x, y) with g(x, y) ≤ slack. `evaluate` returns g − slack as the
    constraints. `charge(n)` counts other work, such as derivatives, as n evaluations.
    `on_best` is as for a Harness. A method that searches without `evaluate` tells it of its points,
    so that they outlast its time limit.
    `fixed` has the variables that Ipopt must leave as they are, when it polishes a whole point.
    """

    problem: FormulaProblem
    x: Point
    slack: tuple[float, ...]
    charge: Callable[[int], None]
    on_best: OnBest | None = None
    fixed: Integer = ()

    @cached_property
    def relaxed(self) -> Callable[[Point], Values]:
        """y ↦ (f, g − slack), uncounted."""
        return lower_function(self.problem.lower, self.x, self.slack)


def asked_for(function: Callable[..., Any], options: Collection[str]) -> list[str]:
    """Those that it names after its first four arguments, with no default and in no option.

    Any other use of these names, such as `x` for the start, is the function's own.
    """
    try:
        signature = inspect.signature(function)
        taken = {*signature.bind_partial(*POSITIONAL).arguments, *options}
        names = [
            name
            for name, each in signature.parameters.items()
            if name in _NAMES and name not in taken and each.default is each.empty
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        ]
        if names:  # A decorator may supply them itself, and then takes none.
            outer = inspect.signature(function, follow_wrapped=False)
            outer.bind_partial(*POSITIONAL, **dict.fromkeys(names))
    except (TypeError, ValueError):  # A compiled function may not say what it takes.
        return []
    return names
