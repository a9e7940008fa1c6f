"""The eps_obj of one instance, measured so that it scales with f and no run can move it."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response
from bilevel_referee.points import MANY, as_point, some_of
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.means import single_f
from bilevel_referee.problems.problem import Point, Problem, moved
from bilevel_referee.problems.ranges import Ranges
from bilevel_referee.problems.rounding import rounding_of_f
from bilevel_referee.referee.precision import resolution
from bilevel_referee.referee.searches import DESCENT, EXACT, LBFGS, SEARCH, suits_lbfgs

# A problem's own tolerance is this share of what f changes by, in a step of that share of the box.
_SHARE, _STEP = 1e-4, 0.01
# No box counts as wider than this many times max(1, |y|), which is its width with no bounds.
_WIDEST = 20
# Where y stays below this, its own size takes the place of the 1 in max(1, |y|).
_SMALL = 0.1
# A problem that states an `eps_obj_scale` has this times its scale as its own tolerance.
_AT_SCALE_ONE = 1e-6
# A claim that is false by up to this many times the problem's own tolerance misses "by a hair".
_HAIR = 1000
# The tolerance is at least this many deviations of a simulation's own error, up to a hair.
_DEVIATIONS = 30
# With more variables a search is little more than a descent, and one x gives steps enough.
_MOST_SEARCHED = 30
# A search that finds its level convex ends within this share of its budget.
_IF_CONVEX = 0.75
# A change below this share of the usual one is only the inexactness of a solve.
_NEGLIGIBLE = 1e-7

# A method's response at an x, from a start.
Solve = Callable[[Method, Point, Point], Response]


@dataclass(frozen=True)
class Tolerance:
    """`eps_obj` is in the units of f, and `source` says where it comes from.

    own: The tolerance that suits the problem. It is None for a black box with a stated eps_obj,
        on which we spend no evaluations to learn it.
    resolution: The gap that a black box's own noise or few digits could explain.
    deepest_well: The solution at x0, if measuring found that on a level that may have other wells.
    """

    eps_obj: float
    source: str
    own: float | None = None
    resolution: float = 0.0
    deepest_well: Point = ()

    def is_a_hair(self, gap: float) -> bool:
        return self.own is not None and gap <= _HAIR * self.own

    def magnification(self, method: Method) -> float:
        """The power of two by which a built-in referee sees f multiplied.

        Libraries stop at fixed tolerances, which suit an f of ordinary size. SCIP proves a claim
        only to 2e-7, so it and Ipopt always get an f whose tolerance is about 1e-5.
        """
        if self.source == "stated" or not (self.own and method.builtin):
            return 1.0
        if method.is_exact or method.takes_gradient:  # Theirs suit any f.
            return 1.0
        if 1e-8 <= self.own <= 1e-2 and not method.builtin.with_ipopt:
            return 1.0
        return 2.0 ** min(round(math.log2(1e-5) - math.log2(self.own)), 1000)


def tolerance_of(problem: Problem, eps_obj: float | None, solve: Solve | None) -> Tolerance:
    """Without `solve` nothing is measured. A black box that is too imprecise for it is refused."""
    x, y, own, rough = problem.x0, problem.y0, None, 0.0
    well: Point = ()
    if problem.stated_scale:
        own, source = _AT_SCALE_ONE * problem.stated_scale, "eps_obj_scale"
    elif solve:
        method, x0 = _methods(problem)[0], problem.x_within_bounds(problem.x0)
        first = solve(method, x0, problem.y0)
        optima = list(_optima(problem, solve, x0, first))
        may_have_wells = first.evaluations > _IF_CONVEX * method.budget(problem)
        if method is SEARCH and may_have_wells and first.feasible and first.y == optima[0][1]:
            well = first.y
        (x, y), own, source = optima[0], _measured(problem, optima), "measured"
        if isinstance(problem, BlackBox) and not problem.stochastic:
            rough = _DEVIATIONS * max(_roughness(problem, *optimum) for optimum in optima)
    if eps_obj is not None:
        stated = eps_obj * problem.eps_obj_scale
        return Tolerance(stated, "stated", own, resolution(problem, x, y, stated), well)
    assert own is not None
    # Noise is rough too, and must not pass by having raised the tolerance. So it is held to `own`.
    raised = max(own, min(rough, _HAIR * own))
    return Tolerance(raised, source, own, resolution(problem, x, y, own), well)


def most_to_measure(problem: Problem) -> int:
    """The lower evaluations that `tolerance_of` may take, where f is not flat."""
    first, later = (method.most_as_referee(problem) for method in _methods(problem))
    return first + 2 * later + 3 * (2 * min(problem.n_y, MANY) + 12)


def _methods(problem: Problem) -> tuple[Method, Method]:
    """That for the solution at x0, and that for the solutions near it."""
    if problem.has_own_solver:
        return EXACT, EXACT
    if problem.n_y <= _MOST_SEARCHED and not problem.is_strongly_convex:
        return SEARCH, DESCENT
    if suits_lbfgs(problem) and (problem.only_bounds("lower") or not DESCENT.fits(problem.n_y)):
        return LBFGS, LBFGS
    local = DESCENT if DESCENT.fits(problem.n_y) else Method("cs")
    return local, local


def _optima(
    problem: Problem, solve: Solve, x0: Point, first: Response
) -> Iterator[tuple[Point, Point]]:
    """The lower level's solution at x0, which is `first`, and at two seeded x a step away."""
    later = _methods(problem)[1]

    def solution(response: Response, start: Point) -> Point:
        """Where f has no least value, a search runs off to where its changes say nothing."""
        y, widths = response.y, np.ptp(problem.y_box, axis=1)
        return y if (np.abs(np.subtract(y, problem.y0)) <= 1e6 * (1 + widths)).all() else start

    yield x0, (y := solution(first, problem.y0))
    if problem.n_y > _MOST_SEARCHED:
        return
    rng = random.Random(0)  # Python keeps the stream of random() the same in every version.
    steps = _steps(x0, problem.x_box, problem.x_integer) * [0.5 + rng.random() for _ in x0]
    for sign in (1, -1):
        x = problem.x_within_bounds(tuple((x0 + sign * steps).tolist()))
        yield x, solution(solve(later, x, y), y)


def _steps(point: Point, box: Ranges, whole: Sequence[bool], unit: float = 1) -> Array:
    widths = np.minimum(np.ptp(box, axis=1), _WIDEST * np.maximum(unit, np.abs(point)))
    return np.where(whole, 1, _STEP * widths)


def _unit(problem: Problem, optima: Sequence[tuple[Point, Point]]) -> float:
    """The size that y is taken to have at least: 1, unless y0 and all the solutions are small.

    Solutions that differ from y0 only by rounding, or by their slack in g, show no size.
    """
    ys = np.array([y for _, y in optima])
    size = max(np.abs([problem.y0, *ys]).max(), _WIDEST / 4 * np.ptp(ys, axis=0).max())
    if not size < _SMALL:
        return 1.0
    for x, y in optima:
        (f, g), start = problem.draw("lower", x, y, 1), single_f(problem, x, problem.y0)
        is_feasible = math.isfinite(f) and max(g, default=0) <= 0
        if is_feasible and abs(start - f) > 1000 * rounding_of_f(problem, x, y, f):
            return float(size)
    return 1.0


def _measured(problem: Problem, optima: Sequence[tuple[Point, Point]]) -> float:
    """From the lower quartile of the changes in f. It is 0 only for an f that never changes."""
    # Where f is flat, as a step function is, we take longer steps, and then the x farthest away.
    far = [(problem.x_within_bounds(side), optima[0][1]) for side in zip(*problem.x_box)]
    unit = _unit(problem, optima)
    for points, length in product((optima, far), (1, 10, 100)):
        if changes := [each for x, y in points for each in _changes(problem, x, y, unit, length)]:
            usual = float(np.quantile(changes, 0.25, method="lower"))
            valley = max(_along_the_valley(problem, optima, unit), default=0)
            return _SHARE * (min(usual, valley) if valley > _NEGLIGIBLE * usual else usual)
    return 0.0


def _changes(problem: Problem, x: Point, y: Point, unit: float, length: int) -> Iterator[float]:
    """For a step each way along `some_of` the variables. A whole step counts as 100 small ones.

    They start a little beside y. At y itself, a product with an entry that is 0 but for rounding
    would give a change that is only rounding too.
    """
    steps = _steps(y, problem.y_box, problem.y_integer, unit)
    lows, highs = np.array(problem.y_bounds).T
    aside = np.where(problem.y_integer, 0, np.where(y + steps > highs, -_STEP, _STEP) * steps)
    y = tuple((y + aside).clip(lows, highs).tolist())
    if not math.isfinite(f := single_f(problem, x, y)):
        return
    rounding = rounding_of_f(problem, x, y, f)
    lengths = {index: length * float(steps[index]) for index in some_of(len(y))}
    moves = [
        (index, as_point(moved(y, index, end)))
        for index, step in lengths.items()
        for end in np.clip([y[index] + step, y[index] - step], lows[index], highs[index]).tolist()
        if abs(end - y[index]) > step / 4
    ]
    for (index, _), there in zip(moves, _values(problem, x, [point for _, point in moves])):
        if rounding < (change := abs(there - f)) < math.inf:
            yield change / length * (_STEP if problem.y_integer[index] else 1)


def _values(problem: Problem, x: Point, ys: Sequence[Point]) -> list[float]:
    problem.expect("lower", ((x, y, 1) for y in ys))
    return [single_f(problem, x, y) for y in ys]


def _along_the_valley(
    problem: Problem, optima: Sequence[tuple[Point, Point]], unit: float
) -> Iterator[float]:
    """What f loses at x0 by the solution for another x, for each step between the two.

    In a narrow valley that lies aslant, every variable's own step climbs a wall.
    """
    (x, y), *others = optima
    steps = _steps(y, problem.y_box, problem.y_integer, unit)
    for _, other in others:
        distance = np.abs(np.subtract(other, y)[steps > 0] / steps[steps > 0]).max(initial=0)
        if distance > 0.01:
            loss = abs(single_f(problem, x, other) - single_f(problem, x, y))
            if math.isfinite(loss):
                yield float(loss / distance**2)


def _roughness(problem: Problem, x: Point, y: Point) -> float:
    """The deviation of f from a smooth function, as an adaptive integrator leaves it.

    A search finds the dips of that error, and would beat the true solution by them. As in Moré and
    Wild's ECnoise, fourth differences on a short line cancel all else.
    """
    steps = _steps(y, problem.y_box, problem.y_integer)
    lows, highs = np.array(problem.y_bounds).T
    direction = np.where(problem.y_integer, 0, np.where(y + steps > highs, -steps, steps))
    line = (y + np.linspace(0.3, 0.31, 9)[:, None] * direction).clip(lows, highs)
    values = np.array(_values(problem, x, list(map(tuple, line.tolist()))))
    if not np.isfinite(values).all():
        return 0.0
    return float(np.median(np.abs(np.diff(values, 4))) / math.sqrt(70))
