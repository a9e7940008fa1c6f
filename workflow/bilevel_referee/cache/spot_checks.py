"""See that a black box stays one function, by evaluating a few points again past the store.

A value that differs is either noise, which is noted, or a change, which stops the job.
"""

import math
from collections.abc import Callable, Sequence
from itertools import chain, repeat

from bilevel_referee.cache.observations import Observations, Sample
from bilevel_referee.errors import BlackBoxError
from bilevel_referee.problems.black_box import BlackBox, output_name
from bilevel_referee.problems.black_box_process import Answer, AnyLevel
from bilevel_referee.usercode.snapshot import check_unchanged

# Two values that agree this closely may differ only in the order of a sum.
_LAST_BITS = 1e-14
# Values that differ by less than this share still count as one function's.
_SLIGHT = 1e-9
# Two draws of noise may be this many times closer than two others.
_SPREAD = 1000
# The samples that a task evaluates again. The lower level decides the verdicts.
_CHECKED = {"upper": 1, "lower": 2, "gradient": 1, "convexity": 1}
# The calls that must all agree before a new value is put down to a change, and not to noise.
_CALLS_IF_COSTLY, _CALLS_IF_CHEAP = 5, 30
# The further calls that measure the noise at a point.
_REPEATS = 5


class SpotChecks:
    """Those of one task at one level. `again` evaluates a point that had a value."""

    def __init__(
        self,
        box: BlackBox,
        level: AnyLevel,
        observations: Observations,
        again: Callable[[Sample], Answer],
    ) -> None:
        self._box, self._level, self._observations, self._again = box, level, observations, again
        self.has_checked = False
        self._offered = 0
        self._recheck_in_new_process = False

    def check_samples(self) -> None:
        """Evaluate a few of the samples that earlier tasks kept. Only the first call does so."""
        if not self.has_checked:
            self.has_checked = True
            for sample in self._observations.samples_to_check(self._level)[: _CHECKED[self._level]]:
                self.compare(sample)

    def offer(self, sample: Sample, is_wanted: bool) -> None:
        """Keep the 1st, 2nd, 4th, … new evaluation as a sample, and any that `is_wanted`."""
        self._offered += 1
        is_first = not self._observations.samples[self._level]
        is_due = is_first or is_wanted or self._offered.bit_count() == 1
        if is_due and math.isfinite(sum(sample.x + sample.y) + sample.numbers[0]):
            if is_first:
                self._check_first(sample)
            check_unchanged(quickly=True)
            self._observations.offer_sample(self._level, sample)

    def _check_first(self, sample: Sample) -> None:
        """With no samples from another process, start a new one and evaluate the point there.

        Its first call shows data that the black box drew at its import. Its second shows noise
        from a generator that the import seeded, whose first draw is the same in every process.
        """
        if (process := self._box.processes[self._level]).imports_code:
            self._recheck_in_new_process = True
            process.close()
            self.compare(sample)
        self.compare(sample)

    def recheck(self, sample: Sample) -> None:
        if self._recheck_in_new_process:
            # At a first point such as 0, data drawn at the import may have had no effect.
            self._recheck_in_new_process = False
            self._box.processes[self._level].close()
        self.compare(sample)

    def compare(self, sample: Sample, now: Answer | None = None) -> None:
        """Evaluate a sample again, unless its value `now` is given and agrees."""
        sizes = self._observations.sizes(self._level)
        if now and not now.crash and not _gap(sample.numbers, now.numbers, sizes):
            return
        now = self._again(sample)
        if not (gap := _gap(sample.numbers, now.numbers, sizes)):
            return
        share, index = gap
        if share > _SLIGHT:
            check_unchanged()  # An edit to a file that we know of has its own message.
            if not self._varies(sample, now, index):
                raise BlackBoxError(self._changed(sample, now, index))
        self._observations.add_noisy(self._level)

    def spread(self, sample: Sample) -> tuple[float, ...]:
        """The range of each output over a few calls."""
        draws = [sample.numbers, *(self._again(sample).numbers for _ in range(_REPEATS))]
        if len(set(map(repr, draws))) > 1:
            self._observations.add_noisy(self._level)
        return tuple(max(_distance(a, b) for a in own for b in own) for own in zip(*draws))

    def _varies(self, sample: Sample, first: Answer, index: int) -> bool:
        """Whether that output changes from call to call by enough to explain its change."""
        is_costly, now = first.seconds >= self._box.costly_seconds, first.numbers[index]
        change = _distance(sample.numbers[index], now)
        calls = range((_CALLS_IF_COSTLY if is_costly else _CALLS_IF_CHEAP) - 1)
        others = (self._again(sample).numbers[index] for _ in calls)
        return any(_distance(now, other) >= change / _SPREAD for other in others)

    def _changed(self, sample: Sample, now: Answer, index: int) -> str:
        box, name = self._box, output_name(self._level, index)
        return (
            f"the black box {box.name} is not the function that it was: at "
            f"{box.place(sample.x, sample.y)} it gave {name} = {sample.numbers[index]:.12g}, and "
            f"now gives {now.numbers[index]:.12g}. The work stops, so that old values are not "
            "mixed with new. The likely causes:\n"
            "  A data file, a program or a setting has changed unseen: list files in `depends`, "
            "or give the black box a new `version`.\n"
            "  It draws unseeded random data as it starts: seed that.\n"
            "  Jobs share a scratch file, by an absolute path or under `workdir: shared`.\n"
            "  It is noisy: make it `stochastic`, or fix its seed.\n"
            "  It relies on an earlier call, as when F reads what f left: make each call stand "
            "alone."
        )


def is_other_value(first: Answer, second: Answer) -> bool:
    gap = _gap(first.numbers, second.numbers)
    return bool(first.crash) != bool(second.crash) or (gap is not None and gap[0] > _SLIGHT)


def _distance(a: float, b: float) -> float:
    if math.isfinite(a - b):
        return abs(a - b)
    return 0.0 if repr(a) == repr(b) else math.inf


def _gap(
    first: Sequence[float], second: Sequence[float], sizes: Sequence[float] = ()
) -> tuple[float, int] | None:
    """The largest share by which two evaluations differ beyond rounding, and the index of that.

    An output that is near 0 may be a sum of terms that are as large as its usual size.
    """
    gaps = []
    for index, (a, b, size) in enumerate(zip(first, second, chain(sizes, repeat(0.0)))):
        if (distance := _distance(a, b)) == math.inf:
            gaps.append((distance, index))
        elif distance > _LAST_BITS * max(abs(a), size):
            gaps.append((distance / max(abs(a), abs(b)), index))
    return max(gaps, default=None)
