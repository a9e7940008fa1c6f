"""The responses of one method on one problem, each solved at most once."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import astuple
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from bilevel_referee.cache.store import Store
from bilevel_referee.files.fingerprint import digest, versions
from bilevel_referee.methods.counting import Harness, lower_function
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.replay import Replayer
from bilevel_referee.methods.response import NO_TERMS, Response, Terms
from bilevel_referee.methods.shared_counts import BestSoFar, SolveCounts
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Point, Problem, Values
from bilevel_referee.revisions import CANDIDATES
from bilevel_referee.usercode.isolation import Crash, Worker
from bilevel_referee.usercode.snapshot import check_unchanged

# The order of a record's fields is part of the cache's format. An older one may end early.
# None marks a place that is not used. A failure is only handed over to other jobs.
_STORED = (
    *("y", "f", "violation", "evaluations", "seconds", "seeded", "bound", "note"),
    *("aborted", "crashed", "accident", "stuck", None, "off_lattice"),
)
_HANDED = (*_STORED, "failure", "trace")


def identity(method: Method, slack: tuple[float, ...]) -> str:
    """All that a response depends on, besides the problem and the request."""
    return digest(method.fingerprint, method.lower_per_variable, slack)


def request_key(x: Point, start: Point, terms: Terms = NO_TERMS) -> str:
    """repr gives the exact bits of a float."""
    request = x, start, *filter(None, (terms.accuracy, terms.draws and astuple(terms.draws)))
    return hashlib.blake2b(repr(request).encode(), digest_size=12).hexdigest()


def _find(store: Store, keys: Iterable[str]) -> Response | None:
    records = filter(None, map(store.get, keys))
    for record in records:
        fields = {name: value for name, value in zip(_HANDED, record) if name}
        return Response(**fields | {"y": tuple(record[0])})
    return None


def _record(response: Response, names: Iterable[str | None]) -> list[object]:
    return [name and getattr(response, name) for name in names]


def _checked(solve: Replayer, *request: Any) -> Response:
    """Without the check, a response from an edited file would be stored under the planned key."""
    response = solve(*request)
    check_unchanged(quickly=True)
    return response


class Responder:
    """With no `cache` folder it remembers in memory only.

    With a time limit it solves in another process. A failed solve is remembered but never stored,
    so a later job tries it again. One with an accident is stored, since its crashes are the model's
    own (see outages.py), and is solved again only with `retry`. The folder `handover` takes both
    kinds to the other jobs on the same challenge, so that those do not make them once more.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        slack: tuple[float, ...],
        cache: Path | None = None,
        time_limit: float | None = None,
        counts: SolveCounts | None = None,
        retry: bool = False,
        handover: Path | None = None,
    ) -> None:
        self._problem, self._slack, self._retry = problem, slack, retry
        self.method = method
        self.identity = identity(method, slack)
        if problem.stochastic:
            self.identity = digest(self.identity, CANDIDATES, versions("cmaes"))
        self.failures: list[tuple[Point, Response]] = []
        self._counts = counts or SolveCounts()
        self._known: dict[str, Response] = {}
        self._store = cache and Store(cache / problem.fingerprint / self.identity)
        self._handover = handover and Store(handover / self.identity)
        self._guard = problem.guard if isinstance(problem, BlackBox) else None
        self._best = None if time_limit is None else BestSoFar(problem.n_y)
        on_best = self._best.note if self._best else None
        solve = partial(_checked, Replayer(problem, method, slack, on_best))
        self._worker = None if time_limit is None else Worker(solve, time_limit)
        self._solver = self._worker or solve

    def __call__(
        self,
        x: Point,
        start: Point,
        seed: int,
        seen: dict[Point, Values] | None = None,
        terms: Terms = NO_TERMS,
    ) -> tuple[str, Response]:
        """The response, and its key. The key has the seed only if that may have mattered.

        A fresh solve by a user's method, in this process, fills `seen` as `respond` does. One
        that is cut short is not kept, and a stored one may be longer than the terms' limit.
        """
        unseeded = request_key(x, start, terms)
        keys = unseeded, f"{unseeded}/{seed}"
        for key in keys:
            if key in self._known:
                return key, self._known[key]
        response, attempts = self._stored(keys)
        if handed := self._handover and _find(self._handover, keys):
            response = handed
        if response and (handed or not (self._retry and response.accident)):
            self._counts.reused += 1
            is_exact = not (terms.draws or self._problem.stochastic)
            if self._guard and is_exact and math.isfinite(response.f):
                self._guard.confirm(*self._problem.unshifted(x, response.y), response.f)
                self._guard = None  # One is enough, since each may cost an evaluation.
        else:
            response = self._solve(x, start, seed, seen, terms)
            if response.cut_short:
                return unseeded, response
            self._counts.fresh += 1
            if self._store and not response.failure:
                attempt = f"+{attempts + 1}" if response.accident else ""
                record = _record(response, _STORED)
                self._store.add(keys[response.seeded] + attempt, record)
            if self._handover and (response.failure or response.accident):
                self._handover.add(keys[response.seeded], _record(response, _HANDED))
        if response.failure:
            self.failures.append((x, response))
        self._known[keys[response.seeded]] = response
        return keys[response.seeded], response

    def _stored(self, keys: tuple[str, str]) -> tuple[Response | None, int]:
        """A response with no accident, or else the latest that had one, and how many did.

        Records have no order, so the number of such an attempt is part of its key. Earlier
        releases put it after "!", and their crashes may have come from an outage.
        """

        def find(attempt: str) -> Response | None:
            return _find(self._store, [key + attempt for key in keys]) if self._store else None

        def attempts(mark: str) -> list[Response]:
            found = (find(f"{mark}{number}") for number in count(1))
            return list(filter(None, takewhile(bool, found)))

        if sound := find(""):
            return sound, 0
        tested = attempts("+")
        usable = tested or [each for each in attempts("!") if not each.crashed]
        return (usable[-1] if usable else None), len(tested)

    def _solve(
        self, x: Point, start: Point, seed: int, seen: dict[Point, Values] | None, terms: Terms
    ) -> Response:
        self.open()
        if self._best:
            self._best.note(start, 0)
        try:
            return self._solver(x, start, seed, seen, terms)
        except Crash as crash:
            y, evaluations = self._best.read() if self._best else (start, 0)
            # Only the point is taken from a process that was killed. Its values are our own.
            function = lower_function(self._problem.lower, x, self._slack)
            best = Harness(function, start, 1, integer=self._problem.y_integer)
            if evaluations:
                best.evaluate(y)
            found = best.best, best.objective, best.violation, evaluations
            return Response(*found, 0.0, True, failure=crash.cause, trace=crash.trace)

    def open(self) -> None:
        """Start the process that solves, if it has one. The first solve does this by itself."""
        if self._worker:
            self.method.load()  # Before the fork, so that imports do not count against the limit.
            self._worker.start()

    def close(self) -> None:
        if self._worker:
            self._worker.close()
