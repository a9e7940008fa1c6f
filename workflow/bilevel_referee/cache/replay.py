"""Skip a method's own work when it would only repeat a solve that never met g.

Until they meet g, some of our methods choose their points by the constraints alone. So if g has the
same values at another x, they go through the very same points. That is common where g has
equalities, which a direct search never meets exactly. Each point is still evaluated and counted,
and the response is the same to the last bit.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.methods.counting import OnBest
from bilevel_referee.methods.merit import LARGEST_OBJECTIVE
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response, respond
from bilevel_referee.methods.subproblem import lower_function
from bilevel_referee.points import MANY
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point, Problem, Values


@dataclass(frozen=True)
class _Solve:
    """A solve that never met g, with each point that it evaluated."""

    start: Point
    seed: int
    response: Response
    values: dict[Point, Values]


class Replayer:
    """Gives what `respond` gives, for one method on one problem."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        slack: tuple[float, ...],
        on_best: OnBest | None = None,
    ) -> None:
        self._problem, self._method, self._slack = problem, method, slack
        self._on_best = on_best
        # A replay that fails has wasted its evaluations, which a black box cannot afford. Long
        # points are not all remembered.
        is_small = isinstance(problem, FormulaProblem) and problem.n_y <= MANY
        builtin = method.builtin if is_small else None
        self._can_replay = builtin is not None and builtin.constraints_first
        self._last: _Solve | None = None

    def __call__(self, request: Request, seen: dict[Point, Values] | None = None) -> Response:
        x, start, seed, *_ = request
        arguments = {**request._asdict(), "slack": self._slack, "on_best": self._on_best}
        solve = partial(respond, self._problem, self._method, **arguments)
        if not self._can_replay or request != Request(x, start, seed):
            return solve(seen=seen)
        last = self._last
        if last and (repr(last.start), last.seed) == (repr(start), seed):  # repr tells 0 from −0.
            response = _replay(last, lower_function(self._problem.lower, x, self._slack))
            if response:
                return response
        values: dict[Point, Values] = {}
        response = solve(seen=values)
        if values and not response.feasible and not response.failure:
            bounded = all(abs(f) < LARGEST_OBJECTIVE for f, _ in values.values())
            self._last = _Solve(start, seed, response, values) if bounded else None
        return response


def _replay(solve: _Solve, function: Callable[[Point], Values]) -> Response | None:
    began = time.perf_counter()
    for y, (_, constraints) in solve.values.items():
        f, g = function(y)
        if g != constraints or not abs(f) < LARGEST_OBJECTIVE:
            return None
    f, _ = function(solve.response.y)
    return replace(solve.response, f=f, seconds=time.perf_counter() - began)
