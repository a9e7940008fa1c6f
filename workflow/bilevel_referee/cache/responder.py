"""The responses of one method on one problem, each solved at most once."""

import math
from pathlib import Path

from bilevel_referee.cache.replay import Replayer
from bilevel_referee.cache.stored_solves import Request, StoredSolves
from bilevel_referee.methods.memory import new_memory
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response
from bilevel_referee.methods.shared_counts import BestSoFar, SolveCounts
from bilevel_referee.methods.subproblem import Subproblem, lower_function
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Point, Problem, Values
from bilevel_referee.usercode.isolation import Crash, Worker
from bilevel_referee.usercode.snapshot import check_unchanged


class Responder:
    """It looks in memory, then in the cache, and then solves.

    time_limit: With one it solves in another process, which may then hang or die.
    cache, retry, shared_failures: As for StoredSolves.
    ahead: Responses that were solved side by side, and that have not been asked for yet.
    failures: Each response whose solve failed, after its x.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        slack: Point,
        cache: Path | None = None,
        time_limit: float | None = None,
        counts: SolveCounts | None = None,
        retry: bool = False,
        shared_failures: Path | None = None,
    ) -> None:
        self._problem, self.method, self._slack = problem, method, slack
        self._stored = StoredSolves(problem, method, slack, cache, retry, shared_failures)
        self.identity = self._stored.identity
        self.failures: list[tuple[Point, Response]] = []
        self.ahead: dict[Request, Response] = {}
        self._counts = counts or SolveCounts()
        self._known: dict[str, Response] = new_memory(problem.n_y, 0) if cache else {}
        self._unconfirmed = problem.evaluations if isinstance(problem, BlackBox) else None
        self._best = None if time_limit is None else BestSoFar(problem.n_y)
        self._respond = Replayer(problem, method, slack, self._best.note if self._best else None)
        self._worker: Worker[Response] | None = None
        if time_limit is not None:
            workplaces = [method.file.workplace] if method.file else []
            # A user's file is imported in its private folder, before the limit begins.
            prepare = method.load if method.file else None
            self._worker = Worker(self._solve_here, time_limit, workplaces, prepare=prepare)

    def __call__(
        self, request: Request, seen: dict[Point, Values] | None = None
    ) -> tuple[str, Response]:
        """The response's key, and the response.

        A fresh solve by a user's method, in this process, fills `seen` as `respond` does. One
        that is cut short is not kept, and a stored one may be longer than the request's limit.
        """
        keys = request.cache_keys()
        for key in keys:
            if key in self._known:
                return key, self._known[key]
        if response := self._stored.get(request):
            self._counts.reused += 1
            self._confirm(request, response)
        else:
            response = self._solve(request, seen)
            if response.cut_short:
                return keys[0], response
            self._counts.fresh += 1
            self._stored.add(request, response)
        if response.failure:
            self.failures.append((request.x, response))
        self._known[keys[response.seeded]] = response
        return keys[response.seeded], response

    def at_hand(self, request: Request) -> Response | None:
        """Its response, if that needs no solve. This counts nothing."""
        known = (self._known.get(key) for key in request.cache_keys())
        return (
            next(filter(None, known), None) or self._stored.get(request) or self.ahead.get(request)
        )

    def _confirm(self, request: Request, response: Response) -> None:
        """See that a black box still gives the f of a stored response."""
        is_exact = not (request.draws or self._problem.stochastic)
        if self._unconfirmed and is_exact and math.isfinite(response.f):
            self._unconfirmed.confirm(*self._problem.unshifted(request.x, response.y), response.f)
            self._unconfirmed = None  # One is enough, since each may cost an evaluation.

    def _solve(self, request: Request, seen: dict[Point, Values] | None) -> Response:
        if (response := self.ahead.pop(request, None)) and seen is None:
            return response
        self.open()
        if self._best:
            self._best.note(request.start, 0)
        try:
            return (self._worker or self._solve_here)(request, seen)
        except Crash as crash:
            return self._salvaged(request, crash)

    def _solve_here(self, request: Request, seen: dict[Point, Values] | None) -> Response:
        response = self._respond(request, seen)
        # A response from an edited file must not be stored under the planned key.
        check_unchanged(quickly=True)
        return response

    def _salvaged(self, request: Request, crash: Crash) -> Response:
        """Only the best point is taken from a process that was killed. Its values are our own."""
        y, evaluations = self._best.read() if self._best else (request.start, 0)
        function = lower_function(self._problem.lower, request.x, self._slack)
        harness = Subproblem(self._problem, request.x).harness(function, request.start, 1)
        if evaluations:
            harness.evaluate(y)
        return Response(
            y=harness.best,
            f=harness.objective,
            violation=harness.violation,
            evaluations=evaluations,
            seconds=0.0,
            seeded=True,
            failure=crash.cause,
            trace=crash.trace,
        )

    def open(self) -> None:
        """Start the process that solves, if it has one. The first solve does this by itself."""
        if self._worker:
            if not self.method.file:  # Before the fork, so that it is no part of the limit.
                self.method.load()
            self._worker.start()

    def close(self) -> None:
        if self._worker:
            self._worker.close()
