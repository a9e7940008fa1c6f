"""Solve the lower level at a population of x side by side, before the upper method's turn comes."""

import math
import time
from collections import deque
from functools import cache

from bilevel_referee.cache.evaluations import EvaluationCache
from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Point, Problem
from bilevel_referee.usercode.relay import LimitExcludingBlackBox, Owned, relayed
from bilevel_referee.usercode.team import Team


class SolvesAhead(Owned):
    """Make it in the task's process, whose forks inherit no state of the upper method's.

    `time_limit` is the run's. It holds for each solve too, so that one that hangs is ended.
    """

    def __init__(self, problem: Problem, method: Method, slack: Point, time_limit: float) -> None:
        super().__init__()
        assert isinstance(problem, BlackBox) and isinstance(problem.evaluations, EvaluationCache)
        self._evaluations = problem.evaluations
        is_stated = not isinstance(time_limit, LimitExcludingBlackBox)
        self._deadline = time.monotonic() + time_limit if is_stated else math.inf
        limit = LimitExcludingBlackBox(time_limit)
        own_responder = cache(lambda: Responder(problem, method, slack, time_limit=limit))
        self._team = Team[Request](lambda request: own_responder()(request)[1])

    @relayed
    def responses(self, requests: list[Request]) -> dict[Request, Response]:
        """Those that are worth solving ahead. A solve that fails is left to fail in its turn."""
        evaluations, team = self._evaluations, self._team
        observed, side_by_side = evaluations.observations, evaluations.side_by_side
        if not (side_by_side.is_open and observed.is_costly):
            return {}
        # A cheap lower level is solved ahead only so that a costly F can go side by side.
        below = (level for level in observed.samples if level != "upper")
        most = evaluations.cores if any(map(observed.is_costly_at, below)) else 1
        waiting, found = deque(requests), {}
        while (waiting or team.busy) and time.monotonic() < self._deadline:
            while waiting and len(team.busy) < most:
                team.begin(waiting[0], waiting.popleft())
            team.answer(evaluations.must_wait)
            for worker in side_by_side.advance([w for w in team.busy if w not in team.asking]):
                if heard := team.hear(worker):
                    request, response = heard
                    if response.failure:
                        waiting.clear()
                    else:
                        found[request] = response
        if team.busy:
            team.close()
        return found

    def close(self) -> None:
        self._team.close()
