"""Check what a black box says of its lower level, `grad_f` and `strong_convexity`, against f."""

import math

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.errors import BlackBoxError
from bilevel_referee.points import as_point, shown
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.means import single_f
from bilevel_referee.problems.problem import Point, Problem
from bilevel_referee.problems.ranges import near
from bilevel_referee.problems.rounding import RELATIVE_ROUNDING
from bilevel_referee.referee.precision import coarseness

_DIRECTIONS = 3
# The steps of central differences, as shares of the variables' lengths. The first that agrees with
# the gradient ends the check, and the others are for an f that is rough, or steep, or has kinks.
_STEPS = 1e-4, 1e-5, 1e-6, 1e-7, 1e-3, 1e-2
# A slope may be off by this share of the usual one, as it is in single precision.
_AGREEMENT = 1e-5
# The share of those lengths by which a point lies `beside` another.
_ASIDE = 0.1


def beside(problem: Problem, y: Point) -> Point:
    """A seeded point near y and well within the bounds. At y itself a wrong term may be 0."""
    lengths, (low, high) = _lengths(problem, y), problem.y_ranges["bounds"].T
    offsets = _ASIDE * lengths * np.random.RandomState(0).uniform(-1, 1, len(y))
    centre = np.clip(y, low + 2 * _ASIDE * lengths, high - 2 * _ASIDE * lengths)
    return as_point(np.where(problem.y_integer, y, centre + offsets))


def _lengths(problem: Problem, y: Point) -> Array:
    """For each variable, that against which a step is small. A whole variable has 0."""
    lengths = np.minimum(np.ptp(problem.y_ranges["box"], axis=1), np.maximum(1, np.abs(y)))
    return np.where(problem.y_integer, 0, lengths)


def check_mu(box: BlackBox, x: Point) -> None:
    if not 0 < (mu := box.convexity(x)) < math.inf:
        raise BlackBoxError(
            f"the strong_convexity of the problem {box.name} must give a positive number, but at "
            f"x = {shown(x)} it {'fails' if math.isnan(mu) else f'gives {mu:g}'}"
        )


def check_gradient(problem: Problem, x: Point, y: Point) -> None:
    """Raise if, near this point, f has another slope along a few seeded directions."""
    if not (isinstance(problem, BlackBox) and problem.gradient_cost):
        return
    if x == problem.x_within_bounds(problem.x0):  # A round x may hide a wrong factor.
        x = problem.x_within_bounds(near(x, problem.x_box))
    y, rng = beside(problem, y), np.random.RandomState(1)
    if not math.isfinite(f := single_f(problem, x, y)):
        return
    place = f"at x = {shown(x)}, y = {shown(y)}"
    gradient = problem.gradient(x, y, crashes=(crashes := list[str]()))
    if not np.isfinite(gradient).all():
        cause = crashes[0] if crashes else "it has NaN or an infinity"
        raise BlackBoxError(f"the grad_f of the problem {problem.name} fails {place}: {cause}")
    lengths = _lengths(problem, y)
    usual = float(np.linalg.norm(gradient * lengths))
    noise = max(RELATIVE_ROUNDING * abs(f), coarseness(problem, x, y)[1])
    for _ in range(_DIRECTIONS):
        direction = lengths * rng.uniform(-1, 1, len(y))
        stated = float(gradient @ direction)
        if (found := _other_slope(problem, x, y, direction, stated, usual, noise)) is not None:
            raise BlackBoxError(
                f"the grad_f of the problem {problem.name} is not the gradient of f in y: {place}, "
                f"it gives a slope of {stated:.6g} along one direction, where f has {found:.6g}. "
                "Look for a missing term or factor, as of a penalty or a mean"
            )


def _other_slope(
    box: BlackBox, x: Point, y: Point, direction: Array, stated: float, usual: float, noise: float
) -> float | None:
    """The slope of f, if no difference gives the `stated` one, and three agree on another."""
    found = {}
    for step in _STEPS:
        ahead, behind = (single_f(box, x, as_point(y + way * step * direction)) for way in (1, -1))
        slope, doubt = (ahead - behind) / (2 * step), noise / step
        if math.inf > abs(slope - stated) > _AGREEMENT * usual + doubt:
            found[step] = slope
        elif doubt <= _AGREEMENT * usual and math.isfinite(slope):
            return None
    # Noise or curvature would give each step an error of another size.
    slopes = [found[step] for step in sorted(found)]
    for three in zip(slopes, slopes[1:], slopes[2:]):
        if np.ptp(three) <= abs(three[1] - stated) / 10:
            return three[1]
    return None
