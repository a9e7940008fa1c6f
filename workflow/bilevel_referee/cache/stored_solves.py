"""The stored solves of one method on one problem: their keys, and their records."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from bilevel_referee.cache.store import Store
from bilevel_referee.files.fingerprint import digest, versions
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response
from bilevel_referee.migrations.unmarked_solves import seems_stuck
from bilevel_referee.points import as_point
from bilevel_referee.problems.noise import Draws
from bilevel_referee.problems.problem import Point, Problem
from bilevel_referee.revisions import CANDIDATES

# The order of a record's fields is part of the cache's format. A record may end early, and None
# marks a place that is not used.
_STORED = (
    *("y", "f", "violation", "evaluations", "seconds", "seeded", "bound", "note"),
    *("aborted", "crashed", "accident", "stuck", None, "off_lattice"),
)
_WITH_FAILURE = (*_STORED, "failure", "trace")


class Request(NamedTuple):
    """One solve, by the arguments of `respond`. Only a nested solver sets the last three."""

    x: Point
    start: Point
    seed: int = 0
    accuracy: float | None = None
    limit: float = math.inf
    draws: Draws | None = None

    def cache_keys(self) -> tuple[str, str]:
        """That of a response which every seed shares, and that of one which is `seeded`."""
        stated = filter(None, (self.accuracy, self.draws and astuple(self.draws)))
        exact = repr((self.x, self.start, *stated))  # repr gives every bit of a float.
        key = hashlib.blake2b(exact.encode(), digest_size=12).hexdigest()
        return key, f"{key}/{self.seed}"


def identity(problem: Problem, method: Method, slack: Point) -> str:
    """All that a response depends on, besides the problem's values and the request."""
    own = digest(method.fingerprint, method.budget_key(problem), slack)
    return digest(own, CANDIDATES, versions("cmaes")) if problem.stochastic else own


class StoredSolves:
    """With no `cache` folder nothing is stored.

    A solve that failed is never stored, so a later job tries it again. One with an accident is,
    since its crashes are the model's own, but with `retry` it is not used. The folder
    `shared_failures` takes both kinds to the other jobs on the same challenge, so that those do not
    make them once more.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        slack: Point,
        cache: Path | None,
        retry: bool,
        shared_failures: Path | None,
    ) -> None:
        self._problem, self._method, self._slack, self._retry = problem, method, slack, retry
        self.identity = identity(problem, method, slack)
        self._store = Store(cache / problem.fingerprint / self.identity) if cache else None
        self._failures = Store(shared_failures / self.identity) if shared_failures else None

    def get(self, request: Request) -> Response | None:
        if shared := self._find(self._failures, request):
            return shared
        response = self._find(self._store, request) or self._latest_attempt(request)
        return None if response and response.accident and self._retry else response

    def add(self, request: Request, response: Response) -> None:
        key = request.cache_keys()[response.seeded]
        if self._store and not response.failure:
            # Records have no order, so the number of an attempt is part of its key.
            attempt = f"+{len(self._attempts(request, '+')) + 1}" if response.accident else ""
            self._store.add(key + attempt, _record(response, _STORED))
        if self._failures and (response.failure or response.accident):
            self._failures.add(key, _record(response, _WITH_FAILURE))

    def _latest_attempt(self, request: Request) -> Response | None:
        """The crashes of one marked "!" may have come from an outage. Under "+" that was tested."""
        tested = self._attempts(request, "+")
        usable = tested or [each for each in self._attempts(request, "!") if not each.crashed]
        return usable[-1] if usable else None

    def _attempts(self, request: Request, mark: str) -> list[Response]:
        """The stored solves that had an accident, in order."""
        found = (self._find(self._store, request, f"{mark}{number}") for number in count(1))
        return list(filter(None, takewhile(bool, found)))

    def _find(self, store: Store | None, request: Request, attempt: str = "") -> Response | None:
        if not store:
            return None
        records = (store.get(key + attempt) for key in request.cache_keys())
        if not (record := next(filter(None, records), None)):
            return None
        fields: dict[str, Any] = {name: value for name, value in zip(_WITH_FAILURE, record) if name}
        response = Response(**fields | {"y": as_point(record[0])})
        if fields.get("stuck") is None:
            solve = self._problem, self._method, self._slack, request.x, request.start
            return replace(response, stuck=seems_stuck(*solve, response))
        return response


def _record(response: Response, names: Sequence[str | None]) -> list[object]:
    return [name and getattr(response, name) for name in names]
