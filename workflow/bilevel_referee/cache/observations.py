"""What jobs have observed of a black box, kept beside its evaluations for the next to use."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bilevel_referee.cache.store import Store
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.points import MANY, as_point
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import AnyLevel
from bilevel_referee.problems.problem import LEVELS, Point
from bilevel_referee.problems.rounding import largest_sizes

# Beyond this many at a level, a sample is kept only if it tells more than the others.
_SAMPLES = 8


def evaluations_folder(cache: Path, box: BlackBox) -> Path:
    return cache / "evaluations" / box.function


class Sample(NamedTuple):
    """An evaluation that is kept with its point, so that a later job can make it again."""

    x: Point
    y: Point
    numbers: tuple[float, ...]
    seconds: float


class Observations:
    """With no `cache` folder they last as long as this object.

    noisy: The levels whose values have been seen to change from call to call.
    """

    def __init__(self, box: BlackBox, cache: Path | None) -> None:
        self._box = box
        self._store = Store(cache and evaluations_folder(cache, box) / "findings")
        self.samples: dict[AnyLevel, list[Sample]] = {level: [] for level in box.levels}
        # Each observation that is no sample, as its kind and its subject.
        self._facts: set[tuple[str, str]] = set()
        for key, value in self._store.items():
            kind, _, subject = key.partition("/")
            if kind in self.samples:
                x, y, numbers, seconds = value
                sample = Sample(as_point(x), as_point(y), as_point(numbers), seconds)
                self.samples[kind].append(sample)
            else:
                self._facts.add((kind, subject))
        self.noisy = {level for level in box.levels if self.has("noisy", level)}

    def has(self, kind: str, subject: str = "") -> bool:
        return (kind, subject) in self._facts

    def add(self, kind: str, subject: str = "") -> None:
        if not self.has(kind, subject):
            self._facts.add((kind, subject))
            self._store.add(f"{kind}/{subject}", "")

    def add_noisy(self, level: AnyLevel) -> None:
        self.noisy.add(level)
        self.add("noisy", level)

    def offer_sample(self, level: AnyLevel, sample: Sample) -> None:
        x, y, known = sample.x, sample.y, self.samples[level]
        is_wanted = (
            len(known) < _SAMPLES
            or self._variety(sample) > max(map(self._variety, known))
            or sample.seconds > 10 * max(self._box.costly_seconds, *(s.seconds for s in known))
        )
        if is_wanted and not any((x, y) == each[:2] for each in known):
            known.append(sample)
            self._store.add(f"{level}/{digest(x, y)}", sample)

    def samples_to_check(self, level: AnyLevel) -> list[Sample]:
        """The one that tells most, and then the rest in a new order for each job."""
        samples = [each for each in self.samples[level] if self.can_be_repeated(each)]
        samples.sort(key=self._variety, reverse=True)
        return samples[:1] + random.SystemRandom().sample(samples[1:], max(0, len(samples) - 1))

    def can_be_repeated(self, sample: Sample) -> bool:
        """An entry with other bounds, or with a longer time limit, may have made it."""
        box = self._box
        return box.may_be_called(sample.x, sample.y) and sample.seconds < box.time_limit

    def sizes(self, level: AnyLevel) -> list[float]:
        """The largest finite size of each output among the samples. A gradient has one size."""
        sizes = largest_sizes(each.numbers for each in self.samples[level])
        return [max(sizes, default=0.0)] * len(sizes) if level == "gradient" else sizes

    def _variety(self, sample: Sample) -> int:
        """At a point such as (0, 0), a change of a coefficient may leave no trace."""
        return len({abs(value) for value in (*sample.x, *sample.y[:MANY])} - {0, 1})

    def seconds(self, level: AnyLevel) -> float | None:
        """The mean time of an evaluation, if any is known."""
        samples = self.samples[level]
        return sum(each.seconds for each in samples) / len(samples) if samples else None

    def is_costly_at(self, level: AnyLevel) -> bool | None:
        """None until that level has been timed."""
        seconds = self.seconds(level)
        return None if seconds is None else seconds >= self._box.costly_seconds

    @property
    def has_samples(self) -> bool:
        """Whether both levels have been timed."""
        return all(self.samples[level] for level in LEVELS)

    @property
    def is_costly(self) -> bool | None:
        """None while too little is known."""
        if any(map(self.is_costly_at, self.samples)):
            return True
        return False if self.has_samples else None

    def notes(self) -> Iterator[str]:
        """What costs time, but changes no verdict."""
        if self.has("disturbed"):
            yield (
                f"the black box {self._box.name} gave other values side by side than alone, so a "
                "job now makes one evaluation at a time. It may use a scratch file by an absolute "
                "path. Give that a relative one, or run with --cores 1"
            )
        if self.has("outside") and not self._box.strict_bounds:
            yield (
                f"the black box {self._box.name} crashed at points outside its bounds, which are "
                "infeasible in any case. With `strict_bounds: true` it is not called there"
            )
