"""The responses of one method on one problem, each solved at most once."""

import hashlib
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bilevel_referee.cache.store import Store
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.snapshot import check_unchanged
from bilevel_referee.harness.shared_counts import SolveCounts
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.replay import Replayer
from bilevel_referee.methods.response import Response
from bilevel_referee.plugins.isolation import Crash, Worker
from bilevel_referee.problems.problem import Point, Problem

# The order of a record's fields is part of the cache's format.
_STORED = ("y", "f", "violation", "evaluations", "seconds", "seeded", "bound", "note")


def identity(method: Method, slack: tuple[float, ...], fingerprint: str = "") -> str:
    """All that a response depends on, besides the problem and the request.

    With a `fingerprint`, it is that of an earlier revision of the method.
    """
    return digest(fingerprint or method.fingerprint, method.lower_per_variable, slack)


def replaced_records(
    cache: Path, problem: Problem, method: Method, slack: tuple[float, ...]
) -> Iterator[str]:
    """Why the cache's records are not used, if it has only those of earlier revisions."""
    folder = cache / problem.fingerprint
    for fingerprint, reason in method.replaced_fingerprints().items():
        earlier = folder / identity(method, slack, fingerprint)
        if earlier.exists() and not (folder / identity(method, slack)).exists():
            yield reason


def request_key(x: Point, start: Point) -> str:
    """repr gives the exact bits of a float."""
    return hashlib.blake2b(repr((x, start)).encode(), digest_size=12).hexdigest()


def _checked(solve: Replayer, x: Point, start: Point, seed: int) -> Response:
    """Without the check, a response from an edited file would be stored under the planned key."""
    response = solve(x, start, seed)
    check_unchanged(quickly=True)
    return response


class Responder:
    """With no `cache` folder it remembers in memory only.

    With a time limit it solves in another process. A failed solve is remembered but never stored,
    so a later job tries it again.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        slack: tuple[float, ...],
        cache: Path | None = None,
        time_limit: float | None = None,
        counts: SolveCounts | None = None,
    ) -> None:
        self.method = method
        self.identity = identity(method, slack)
        self.failures: list[tuple[Point, Response]] = []
        self._counts = counts or SolveCounts()
        self._known: dict[str, Response] = {}
        self._store = cache and Store(cache / problem.fingerprint / self.identity)
        solve = partial(_checked, Replayer(problem, method, slack))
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
                self._counts.reused += 1
                response = self._known[key] = Response(tuple(record[0]), *record[1:])
                return key, response
        response = self._solve(x, start, seed)
        key = keys[response.seeded]
        self._known[key] = response
        self._counts.fresh += 1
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
        """Start the process that solves, if it has one. The first solve does this by itself."""
        if self._worker:
            self.method.load()  # Before the fork, so that imports do not count against the limit.
            self._worker.start()

    def close(self) -> None:
        if self._worker:
            self._worker.close()
