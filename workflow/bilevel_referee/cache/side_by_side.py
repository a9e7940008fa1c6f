"""Evaluate the points that are expected on several cores, before they are asked for in turn.

Whoever asks then finds the value at hand, as in a replay from the store. So no count and no log
depends on the cores. Each core has its own process of the black box, in its own private folder.

A scratch file outside that folder would let one evaluation read another's point, and both would
then give the same values. Such *twins* are evaluated again alone, and so is a known point that
goes with the first *wave*. Nothing is stored until a wave has passed that trial.
"""

import select
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, combinations
from typing import NamedTuple, Self

from bilevel_referee.cache.observations import Observations, Sample
from bilevel_referee.cache.spot_checks import is_other_value
from bilevel_referee.errors import BlackBoxError, JobError
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import Answer, AnyLevel
from bilevel_referee.problems.problem import Point
from bilevel_referee.usercode import relay
from bilevel_referee.usercode.isolation import Child
from bilevel_referee.usercode.team import Team


class _Point(NamedTuple):
    level: AnyLevel
    x: Point
    y: Point


class _Made(NamedTuple):
    """An evaluation, with its key in the store and the time at which it ended."""

    key: str
    point: _Point
    answer: Answer
    end: float

    def overlaps(self, other: "_Made") -> bool:
        began, other_began = (each.end - each.answer.seconds for each in (self, other))
        return began < other.end and other_began < self.end

    def is_twin_of(self, other: "_Made") -> bool:
        numbers = self.answer.numbers
        is_same = bool(numbers) and numbers == other.answer.numbers and self.point != other.point
        return is_same and self.overlaps(other)


def mixed_up(box: BlackBox) -> BlackBoxError:
    return BlackBoxError(
        f"the stored values of the black box {box.name} come from evaluations that shared a "
        "scratch file, so one may have read another's point. Give that file a relative path, and "
        "the black box a new `version`"
    )


class SideBySide:
    """Those of one task. Points are the black box's `arguments`, and keys are the store's.

    `look_up` and `store` use the store. `alone` evaluates a point that had a value once more.
    seconds_saved: The time by which its evaluations have overlapped.
    """

    def __init__(
        self,
        box: BlackBox,
        cores: int,
        observations: Observations,
        look_up: Callable[[str], Answer | None],
        store: Callable[[str, Answer], None],
        alone: Callable[[AnyLevel, Sample], Answer],
    ) -> None:
        self._box, self._observations = box, observations
        self._look_up, self._store, self._alone = look_up, store, alone
        self._cores = 1 if observations.has("disturbed") else cores
        # A copy has no processes yet, so each worker starts its own.
        self._team = Team[tuple[str, _Point]](partial(_evaluate, replace(box)))
        self._queue: dict[str, _Point] = {}
        self._arrived: dict[str, Answer] = {}
        self._trusted: set[AnyLevel] = set()
        self._latest = deque[_Made](maxlen=2 * cores)
        self._twins = 0
        self.seconds_saved = self._busy_until = 0.0

    @property
    def is_open(self) -> bool:
        """Noise that no seed explains would hide a disturbed value."""
        return self._cores > 1 and not self._observations.noisy

    def add(self, key: str, level: AnyLevel, x: Point, y: Point) -> bool:
        """Expect a point, if that is of any use. Say whether its value is still to come."""
        is_of_use = self.is_open and self._observations.is_costly_at(level) is not False
        if is_of_use and not (self.has(key) or self._look_up(key)):
            self._queue[key] = _Point(level, x, y)
        return self.has(key) and key not in self._arrived

    def has(self, key: str) -> bool:
        return key in self._queue or key in self._arrived or self._is_under_way(key)

    def _is_under_way(self, key: str) -> bool:
        return any(key == own for own, _ in self._team.busy.values())

    def take(self, key: str) -> Answer | None:
        """Wait for its answer. With None, the caller must evaluate it."""
        if key in self._queue and not self._observations.is_costly_at(self._queue[key].level):
            del self._queue[key]  # Its level is cheap, or this evaluation is to show that.
        while self.has(key) and key not in self._arrived:
            self.advance(first=key)
        return self._arrived.pop(key, None)

    def advance(self, others: Sequence[Child] = (), first: str = "") -> list[Child]:
        """Give each idle core a point, and wait for one, or for the `others`. Give those ready."""
        arrived, queued = len(self._arrived), len(self._queue)
        self._fill(first)
        was_dropped = len(self._queue) < queued and not self._team.busy
        has_news = was_dropped or len(self._arrived) > arrived
        awaited = [*self._team.busy, *others]
        ready = select.select(awaited, [], [], None if awaited and not has_news else 0)[0]
        for worker in ready:
            if worker in self._team.busy:
                self._arrive(self._hear(worker))
        return [worker for worker in ready if worker in others]

    def _fill(self, first: str) -> None:
        while len(self._team.busy) < self._cores and (key := self._next(first)):
            if self._queue[key].level in self._trusted:
                self._begin(key, self._queue.pop(key))
            else:
                self._try_a_wave(key)
                return

    def _next(self, first: str = "", level: AnyLevel | None = None) -> str:
        """The key of a queued point whose level is known to be costly, if there is one."""
        if not self.is_open:
            self._queue.clear()
        is_costly = {own: self._observations.is_costly_at(own) for own in self._box.levels}
        while True:
            keys = chain([first] if first in self._queue else [], self._queue)
            levels = ((key, self._queue[key].level) for key in keys)
            key = next((k for k, own in levels if is_costly[own] and level in (None, own)), "")
            if not (key and (stored := self._look_up(key))):
                return key
            del self._queue[key]  # A job beside this one has made it.
            self._arrived[key] = stored

    def _begin(self, key: str, point: _Point) -> None:
        self._team.begin((key, point), point, relay.cutoff)

    def _hear(self, worker: Child) -> _Made:
        heard = self._team.hear(worker)
        assert heard
        made = _Made(*heard[0], *heard[1])
        began = made.end - made.answer.seconds
        self.seconds_saved += max(0.0, min(made.end, self._busy_until) - began)
        self._busy_until = max(self._busy_until, made.end)
        return made

    def _arrive(self, made: _Made) -> None:
        """The 1st, 2nd, 4th, … twins are checked, since a flat function has many that are true."""
        if made.point.level not in self._trusted:
            return  # An error has cut its wave short.
        twin = next(filter(made.is_twin_of, self._latest), None)
        self._latest.append(made)
        self._keep(made)
        self._twins += bool(twin)
        if twin and self._twins.bit_count() == 1 and any(map(self._was_disturbed, (twin, made))):
            self._give_up(made.point.level)

    def _keep(self, made: _Made) -> None:
        """A crash is not stored until it has been tested for an outage."""
        self._arrived[made.key] = made.answer
        if not made.answer.crash:
            self._store(made.key, made.answer)

    def _try_a_wave(self, key: str) -> None:
        """The known point starts first, since a later evaluation would overwrite its file."""
        self.pause()
        level = self._queue[key].level if key in self._queue else None
        if not (level and (samples := self._observations.samples_to_check(level))):
            self.stop()
            return
        self._begin("", _Point(level, samples[0].x, samples[0].y))
        while key and len(self._team.busy) < self._cores:
            self._begin(key, self._queue.pop(key))
            key = self._next(level=level)
        known, *new = wave = [self._hear(worker) for worker in list(self._team.busy)]
        twins = next((pair for pair in combinations(wave, 2) if pair[0].is_twin_of(pair[1])), ())
        is_changed = is_other_value(known.answer, Answer(samples[0].numbers, 0))
        if any(map(self._was_disturbed, [known] * is_changed + list(twins))):
            self._give_up(level)
        elif is_changed:  # It crashed, or is noisy. The checks that come in turn will tell which.
            self.stop()
        else:
            for made in new:
                self._keep(made)
            if any(map(known.overlaps, new)):
                self._trusted.add(level)
                self._observations.add("passed-wave", level)

    def _was_disturbed(self, made: _Made) -> bool:
        """Whether the point has one value when it is alone, and had another."""
        if made.answer.crash:
            return False
        level, x, y = made.point
        again = partial(self._alone, level, Sample(x, y, made.answer.numbers, 0))
        alone = again()
        return is_other_value(made.answer, alone) and not is_other_value(alone, again())

    def _give_up(self, level: AnyLevel) -> None:
        """Go on one at a time, unless values may have been stored that were disturbed too."""
        self._observations.add("disturbed")
        self.stop()
        if self._observations.has("passed-wave", level):
            self._observations.add("side-by-side")
            raise mixed_up(self._box)

    def pause(self) -> None:
        """Wait for the evaluations that are under way, and start no more for now."""
        while self._team.busy:
            self._arrive(self._hear(select.select(list(self._team.busy), [], [])[0][0]))

    def do_with_one_fewer(self) -> None:
        """After a crash that did not repeat alone. The black box may have too few licences."""
        self._cores = max(1, self._cores - 1)
        self._end_workers()

    def stop(self) -> None:
        """From now on, every point is evaluated in turn."""
        self._cores = 1
        self._queue.clear()
        self._end_workers()

    def _end_workers(self) -> None:
        """Each ends its own black box first, which frees all that it holds."""
        self.pause()
        for _ in list(self._team.idle):
            self._team.begin(("", _Point("lower", (), ())), None, relay.cutoff)
        for worker in list(self._team.busy):
            self._team.hear(worker)
        self._team.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """After an error too, the evaluations under way are worth the wait. Not after Ctrl-C."""
        try:
            if kind is None:
                self.stop()
            elif issubclass(kind, Exception):
                while self._team.busy:
                    with suppress(JobError):
                        self.pause()
        finally:
            self._team.close()


def _evaluate(box: BlackBox, point: _Point | None, cutoff: float) -> tuple[Answer, float] | None:
    """In a worker: the answer and the time at which it came. With no point, the black box ends."""
    if point is None:
        box.close()
        return None
    relay.cutoff = cutoff
    return box.processes[point.level].answer(*point), time.monotonic()
