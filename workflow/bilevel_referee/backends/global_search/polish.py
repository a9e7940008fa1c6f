"""Go down one well with NLopt's SLSQP, on differences of the objective and the constraints."""

import math
from collections.abc import Sequence
from contextlib import suppress

import nlopt
import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.global_search.space import Space
from bilevel_referee.methods.step_inside import repair
from bilevel_referee.problems.problem import Point, Values, moved

# As shares of a variable's scale. An exact polish takes central differences.
_FORWARD_STEP, _CENTRAL_STEP = 1e-7, 1e-5
# A well is given up once this many of its latest gains would not reach the best point.
_PATIENCE = 3
# What SLSQP is told where an evaluation fails.
_LARGE = 1e30


class _Stop(Exception):
    """Ends SLSQP from within a callback."""


def polish(
    space: Space, start: Point, steps: Sequence[float], exact: bool = False, patient: bool = False
) -> Point:
    """`steps` has the length of a first step in each variable. Give the point where it ends.

    Unless it is `exact` or `patient`, it gives up a well that seems too shallow to beat the best.
    """
    known = -1
    while space.evaluate(start)[0] < math.inf and known < len(space.broken):
        descent = _Descent(space, start, steps, exact, exact or patient)
        known = len(space.broken)
        start = descent.run()
    return start


def polish_exactly(space: Space) -> None:
    """Take the best point as near to the bottom of a smooth well as rounding allows."""
    polish(space, space.best, [1e-3 * scale for scale in space.scales(space.best)], exact=True)


class _Descent:
    """One run of SLSQP. It ends early when a point breaks a constraint that none broke before.

    SLSQP starts from a unit Hessian. So its variables count in `steps`, and each function is
    scaled to a slope of 1, which keeps its first step within the well.
    """

    def __init__(
        self, space: Space, start: Point, steps: Sequence[float], exact: bool, patient: bool
    ) -> None:
        self._space, self._exact, self._patient = space, exact, patient
        self._frame = list(zip(start, steps, space.low, space.high))
        share = _CENTRAL_STEP if exact else _FORWARD_STEP
        self._differences = [share * scale for scale in space.scales(start)]
        # A polish has converged when a step is too short for the differences to guide it.
        self._shortest = [step * (1e-5 if exact else 3) for step in self._differences]
        self._at = self._asked = start  # Its latest iterate, and its latest trial.
        self._values = space.evaluate(start)
        self._first = self._values[0]
        self._gain = math.inf
        self._slopes = self._slopes_at(start)
        self._constraints = sorted(space.broken)
        self._rows = [0, *(index + 1 for index in self._constraints)]
        sizes = [math.hypot(*row) for row in (self._slopes[self._rows] * steps).tolist()]
        self._sizes = [size if 0 < size < math.inf else 1.0 for size in sizes]
        self._scaling = np.array(steps) / np.array(self._sizes)[:, None]
        self._scaled = self._slopes[self._rows] * self._scaling

    def run(self) -> Point:
        space, n, count = self._space, len(self._frame), len(self._constraints)
        solver = nlopt.opt(nlopt.LD_SLSQP, n)
        solver.set_min_objective(self._objective)
        if count:
            solver.add_inequality_mconstraint(self._constraint_values, np.zeros(count))
        solver.set_lower_bounds([(low - value) / step for value, step, low, _ in self._frame])
        solver.set_upper_bounds([(high - value) / step for value, step, _, high in self._frame])
        solver.set_maxeval(space.most_calls)
        # One polish that fails costs only its well. Those that follow start afresh.
        with suppress(_Stop, nlopt.RoundoffLimited, nlopt.runtime_error):
            solver.optimize(np.zeros(n))
        # SLSQP ends on a boundary, and as often just outside as inside.
        for end in dict.fromkeys((self._asked, self._at)):
            if space.evaluate(end)[0] < space.least and len(space.broken) == count:
                repair(self._evaluate_within, np.array(end), lambda point: self._slopes[1:])
        return self._at

    def _evaluate_within(self, point: Sequence[float]) -> Values:
        within = [min(max(v, low), high) for v, (_, _, low, high) in zip(point, self._frame)]
        return self._space.evaluate(within)

    def _objective(self, scaled: Array, gradient: Array) -> float:
        space = self._space
        point = tuple(
            [
                min(max(value + step * count, low), high)
                for count, (value, step, low, high) in zip(scaled.tolist(), self._frame)
            ]
        )
        if not abs(sum(point)) < 1e150:
            raise _Stop
        again, self._asked = point == self._asked, point
        objective, _ = self._values = space.evaluate(point)
        if len(space.broken) > len(self._constraints):
            raise _Stop
        if point != self._at:
            if all(abs(a - b) <= h for a, b, h in zip(point, self._at, self._shortest)):
                raise _Stop
            # SLSQP asks for a gradient at each first trial, but has no use for it if f rose.
            # Should it take the point after all, it asks again.
            rose = not again and objective >= space.barrier(self._at)
            if gradient.size and objective < math.inf and not rose:
                self._move_to(point)
        if gradient.size:
            if not math.isfinite(self._scaled.sum()):
                raise _Stop
            gradient[:] = self._scaled[0]
        return min((objective - self._first) / self._sizes[0], _LARGE)

    def _move_to(self, point: Point) -> None:
        space, (objective, constraints) = self._space, self._values
        gain = abs(space.evaluate(self._at)[0] - objective)
        recent, self._gain, self._at = max(gain, self._gain), gain, point
        if not self._patient and _PATIENCE * recent < objective - space.least:
            raise _Stop
        rounding = 1e-14 * abs(objective) if self._exact else 1e-10 * abs(objective - self._first)
        if recent <= rounding and max(constraints, default=0) < 1e-13:
            raise _Stop
        self._slopes = self._slopes_at(point)
        self._scaled = self._slopes[self._rows] * self._scaling

    def _constraint_values(self, result: Array, scaled: Array, jacobian: Array) -> None:
        # SLSQP asks for these straight after the objective, at the same point.
        values, sizes = self._values[1], self._sizes[1:]
        result[:] = [min(values[i] / size, _LARGE) for i, size in zip(self._constraints, sizes)]
        if jacobian.size:
            jacobian[:] = self._scaled[1:]

    def _slopes_at(self, point: Point) -> Array:
        """A row for the objective and for each constraint. A side where f fails is not used."""
        space, wanted = self._space, 2 if self._exact else 1
        here = space.evaluate(point)
        sides = []  # For each variable: its step, and the ends of it that are within its bounds.
        for value, step, low, high in zip(point, self._differences, space.low, space.high):
            step = max(step, 1e-11 * abs(value))
            sides.append((step, [v for v in (value + step, value - step) if low <= v <= high]))
        space.expect(moved(point, i, v) for i, (_, own) in enumerate(sides) for v in own[:wanted])
        changes = []
        for index, (value, (step, within)) in enumerate(zip(point, sides)):
            ends: list[tuple[float, Values]] = []
            for end in within:
                if len(ends) < wanted:
                    there = space.evaluate(moved(point, index, end))
                    if there[0] < math.inf:
                        ends.append((end, there))
            # With one side this is a forward difference, and with none it is 0.
            (a, (f_a, g_a)), (b, (f_b, g_b)), *_ = *ends, (value, here), (value + step, here)
            changes.append([(p - q) / (a - b) for p, q in zip((f_a, *g_a), (f_b, *g_b))])
        return np.array(changes).T
