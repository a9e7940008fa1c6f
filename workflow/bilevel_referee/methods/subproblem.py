"""What a method may ask to be told, by naming it as an argument: `bounds`, `box` and `x`."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.problems.problem import Point, Problem

POSITIONAL = ("evaluate", "start", "budget", "rng")
_NAMES = ("bounds", "box", "x")


@dataclass(frozen=True)
class Subproblem:
    """What one solve minimises: the problem's lower level at `x`, or else its upper level."""

    problem: Problem
    x: Point | None = None

    def argument(self, name: str) -> NDArray[np.float64] | None:
        """A new array each time, since a method may write to it."""
        if name == "x":
            return None if self.x is None else np.array(self.x)
        return np.array(getattr(self.problem, f"{'x' if self.x is None else 'y'}_{name}"))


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
