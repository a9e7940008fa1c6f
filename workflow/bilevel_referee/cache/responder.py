"""The responses of one method on one problem, each solved at most once."""

import hashlib
import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bilevel_referee.basics.fingerprint import digest
from bilevel_referee.basics.isolation import Crash, Worker
from bilevel_referee.cache.store import Store
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response, respond
from bilevel_referee.problems.problem import Point, Problem

# The order of a record's fields is part of the cache's format.
_STORED = ("y", "f", "violation", "evaluations", "seconds", "seeded", "bound", "note")


@dataclass
class Tally:
    """Distinct solves: those done now, and those found in the cache."""

    fresh: int = 0
    reused: int = 0


def identity(method: Method, slack: tuple[float, ...]) -> str:
    """All that a response depends on, besides the problem and the request."""
    return digest(method.fingerprint, method.lower_per_variable, slack)


def request_key(x: Point, start: Point) -> str:
    """repr gives the exact bits of a float."""
    return hashlib.blake2b(repr((x, start)).encode(), digest_size=12).hexdigest()


class Responder:
    """With no `cache` folder it remembers in memory only. With a time limit it solves apart.

    A failed solve is remembered but never stored, so a later job tries it again.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        slack: tuple[float, ...],
        cache: Path | None = None,
        time_limit: float | None = None,
        tally: Tally | None = None,
    ) -> None:
        self.method = method
        self.identity = identity(method, slack)
        self.failures: list[tuple[Point, Response]] = []
        self._tally = tally or Tally()
        self._known: dict[str, Response] = {}
        self._store = cache and Store(cache / problem.fingerprint / self.identity)
        solve = partial(respond, problem, method, slack=slack)
        self._worker = None if time_limit is None else Worker(solve, time_limit)
        self._solver = self._worker or solve

    def __call__(self, x: Point, start: Point, seed: int) -> tuple[str, Response]:
        """The response, and its key. The key has the seed only if the method made use of it."""
        unseeded = request_key(x, start)
        keys = unseeded, f"{unseeded}/{seed}"
        for key in keys:
            if key in self._known:
                return key, self._known[key]
        for key in keys:
            if self._store and (record := self._store.get(key)):
                self._tally.reused += 1
                response = self._known[key] = Response(tuple(record[0]), *record[1:])
                return key, response
        response = self._solve(x, start, seed)
        key = keys[response.seeded]
        self._known[key] = response
        self._tally.fresh += 1
        if response.failure:
            self.failures.append((x, response))
        elif self._store:
            self._store.add(key, [getattr(response, name) for name in _STORED])
        return key, response

    def _solve(self, x: Point, start: Point, seed: int) -> Response:
        self.open()
        try:
            return self._solver(x, start, seed)
        except Crash as crash:
            return Response(
                start, math.inf, math.inf, 0, 0.0, True, failure=crash.cause, trace=crash.trace
            )

    def open(self) -> None:
        """Start the process that solves apart. The first solve does this by itself."""
        if self._worker:
            self.method.load()  # Before the fork, so that imports do not count against the limit.
            self._worker.start()

    def close(self) -> None:
        if self._worker:
            self._worker.close()
