"""Pay for each costly evaluation once, and see that a black box stays one function.

All of a task's evaluations go through one object, in the task's own process. It sits below the
counting, so a stored value counts as effort like any other.
"""

import fcntl
import hashlib
import math
import struct
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, repeat
from pathlib import Path

from bilevel_referee.cache.findings import Findings, Sample, evaluations_folder
from bilevel_referee.cache.outages import Outage, OutageGuard
from bilevel_referee.cache.seed_check import check_seed
from bilevel_referee.cache.shortcut import Shortcut
from bilevel_referee.cache.store import Store
from bilevel_referee.errors import BlackBoxError, JobError, listed
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.writing import storing
from bilevel_referee.problems.black_box import BlackBox, output_name
from bilevel_referee.problems.black_box_process import Answer
from bilevel_referee.problems.problem import LEVELS, Level, Point, Problem
from bilevel_referee.usercode.relay import Owned, relayed
from bilevel_referee.usercode.scratch import ScratchFiles
from bilevel_referee.usercode.snapshot import check_unchanged

# Two values that agree this closely may differ only in the order of a sum.
_LAST_BITS = 1e-14
# Values that differ by less than this share still count as one function's.
_SLIGHT = 1e-9
# Two draws of noise may be this many times closer than two others.
_SPREAD = 1000
# The samples that a task evaluates again. The lower level decides the verdicts.
_CHECKED = {"upper": 1, "lower": 2}
# The calls that must all agree before a new value is put down to a change, and not to noise.
_CALLS_IF_COSTLY, _CALLS_IF_CHEAP = 5, 30
# The further calls that measure the noise at a point.
_REPEATS = 5
# An evaluation that takes this many seconds is worth the wait until it is on the disk.
_WORTH_A_SYNC = 1.0
# No busy machine makes a cheap evaluation take this long.
_SLOW = 0.1


@dataclass(frozen=True)
class Keeping:
    """Where and how a task keeps evaluations.

    cache: With None, nothing outlives the task.
    handover: A folder for what must not be stored, but holds for the other jobs on this challenge:
        the crashes that are the model's own.
    side_by_side: Whether other jobs may work in the black box's folder at the same time.
    is_shard: A shard makes no verdict, so it checks the black box only if it has to call it.
    """

    cache: Path | None = None
    handover: Path | None = None
    side_by_side: bool = False
    is_shard: bool = False


class CheckedEvaluations(Owned):
    """`on_request` is called after each evaluation, stored or not.

    requests: Their number at each level.
    seconds: The time that they took, now or when they were stored.
    """

    def __init__(self, box: BlackBox, keeping: Keeping) -> None:
        super().__init__()
        self.findings = Findings(box, keeping.cache)
        self.requests, self.seconds = Counter[Level](), 0.0
        self.on_request: Callable[[], object] = lambda: None
        self.error: JobError | None = None
        self._box, self._keeping, self._processes = box, keeping, box.processes
        self._store = Store(keeping.cache and evaluations_folder(keeping.cache, box))
        self._crashes = Store(keeping.handover and keeping.handover / "evaluations")
        unseen = (level for level in LEVELS if keeping.cache and not self.findings.samples[level])
        self._scratch = {level: ScratchFiles(box.folders) for level in unseen}
        self._outages = {level: OutageGuard(box, level, self._afresh) for level in LEVELS}
        for level, samples in self.findings.samples.items():
            self._outages[level].note(filter(self.findings.can_be_repeated, samples))
        self._has_turn = False
        self._begun: set[Level] = set()
        self._first_to_sample: set[Level] = set()
        self._has_rechecked = False
        self._calls, self._was_costly = Counter[Level](), bool(self.findings.is_costly)
        self._costly_seconds = box.costly_seconds
        # The shortcut looks nothing up, so it would pay again for a rare, slow evaluation.
        self._shortcuts = {
            level: Shortcut(box, level, self.owner, level not in self.findings.texts("slow"))
            for level in LEVELS
        }

    def answer(self, level: Level, x: Point, y: Point) -> Answer:
        """From the store if it is there."""
        shortcut = self._shortcuts[level]
        made = shortcut.answer(x, y)
        if made and made.seconds < self._costly_seconds and not made.crash:
            return made
        answer, may_bypass = self._in_task(level, x, y, made)
        if may_bypass:
            shortcut.note(x, y, answer)
        return answer

    @relayed
    def _in_task(
        self, level: Level, x: Point, y: Point, made: Answer | None
    ) -> tuple[Answer, bool]:
        """The answer, and whether a shortcut is safe. `made` is one that came by a shortcut."""
        if self.error:
            raise self.error
        try:
            answer = self._answer(level, x, y, made)
        except JobError as error:
            self.error = error  # A user's method may catch it, and must not be able to go on.
            raise
        self.requests[level] += 1
        self.seconds += answer.seconds
        self.on_request()
        return answer, not self._takes_turns(level)

    @relayed
    def confirm(self, x: Point, y: Point, f: float) -> None:
        """Check the f of a stored response, which may be older than any sample."""
        now = self._answer("lower", x, y)
        if now.crash or _gap((f,), now.numbers, self.findings.sizes("lower")):
            self._compare("lower", Sample(x, y, (f,), 0.0))

    @relayed
    def recheck(self, x: Point, y: Point) -> None:
        """Evaluate a point again past the store, which would hide noise.

        Unlike the other methods, this takes x and y in the problem's variables. A costly black box
        is asked this only once in a task.
        """
        is_first, self._has_rechecked = not self._has_rechecked, True
        for level in LEVELS if is_first or not self._was_costly else ():
            point = self._box.arguments(level, x, y)
            if not (earlier := self._answer(level, *point)).crash:
                if is_first and level in self._first_to_sample:
                    self._restart(level)  # Its first point may have hidden what it drew.
                self._compare(level, Sample(*point, earlier.numbers, 0.0))

    @relayed
    def spread(self, level: Level, x: Point, y: Point) -> tuple[float, ...]:
        """The range of each output over a few calls past the store, in the problem's variables.

        It is empty if there is no value there. So it is for a costly black box in which the checks
        of the samples, which go past the store too, have found no noise.
        """
        point = self._box.arguments(level, x, y)
        if not self._box.may_be_called(*point):
            return ()
        if level not in self._begun and not self._keeping.is_shard:
            self._answer(level, *point)
        if self.findings.is_costly and level not in self.findings.noisy:
            return ()
        if (first := self._answer(level, *point)).crash:
            return ()
        known = Sample(*point, first.numbers, first.seconds)
        draws = [
            first.numbers,
            *(self._outages[level].again(known).numbers for _ in range(_REPEATS)),
        ]
        if len(set(map(repr, draws))) > 1:
            self.findings.add_noisy(level)
        return tuple(max(_distance(a, b) for a in own for b in own) for own in zip(*draws))

    @relayed
    def is_noisy(self) -> bool:
        """Whether any job has seen it give two values at one point."""
        return bool(self.findings.noisy)

    def check_seed(self) -> None:
        """Before a stochastic black box is first used, see that it does not ignore its seed."""

        def ask(level: Level, x: Point, y: Point) -> Answer:
            return self._outages[level].answer(x, y)

        is_due = self._box.seeded and not self.findings.texts("takes-seed")
        if is_due and check_seed(self._box, ask):
            self.findings.add("takes-seed")

    def _answer(self, level: Level, x: Point, y: Point, made: Answer | None = None) -> Answer:
        """Until some job has seen whether a level uses scratch files, one job at a time looks."""
        if level in self._scratch:
            with self._turn(level):
                self.findings.read()
                if not self.findings.samples[level]:
                    return self._stored_or_new(level, x, y, made)
                del self._scratch[level]
        return self._stored_or_new(level, x, y, made)

    def _stored_or_new(self, level: Level, x: Point, y: Point, made: Answer | None) -> Answer:
        point = struct.pack(f"<{len(x) + len(y)}d", *x, *y)
        key = f"{level[0]}{len(x)}:{hashlib.blake2b(point, digest_size=12).hexdigest()}"
        stored = self._stored(key)
        if level not in self._begun and not (stored and self._keeping.is_shard):
            self._begun.add(level)
            for sample in self.findings.samples_to_check(level)[: _CHECKED[level]]:
                self._compare(level, sample)
        if stored:
            if not stored.crash and stored.seconds < self._box.time_limit:
                self._outages[level].note([Sample(x, y, stored.numbers, stored.seconds)])
            return stored
        answer = self._outages[level].answer(x, y, made)
        if answer.crash and self._box.is_outside(x, y):
            self.findings.add("outside")
        try:
            self._sample(level, x, y, answer)
        except Outage:  # It began after this value, which has been paid for.
            self._keep(level, key, answer)
            raise
        self._keep(level, key, answer)
        return answer

    def _stored(self, key: str) -> Answer | None:
        for store in (self._store, self._crashes):
            if self._was_costly and key not in store:
                store.refresh()  # A job beside this one may have made it since.
            if record := store.get(key):
                numbers, seconds, *crash = record
                return Answer(tuple(numbers), seconds, "".join(crash), is_stored=True)
        return None

    def _keep(self, level: Level, key: str, answer: Answer) -> None:
        if answer.seconds < self._costly_seconds:
            return
        self._was_costly = True
        check_unchanged(quickly=True)
        if answer.seconds >= _SLOW and self._calls[level] > 1:  # The first may import a library.
            self.findings.add("slow", level, level)
        record = answer.numbers, float(f"{answer.seconds:.3g}")
        if answer.crash:
            self._crashes.add(key, (*record, answer.crash))
        else:
            self._store.add(key, record, sync=answer.seconds >= _WORTH_A_SYNC)

    def _afresh(self, level: Level, x: Point, y: Point) -> Answer:
        """Call the black box. Until a level has samples, its folder is watched too."""
        scratch, process = self._scratch.get(level), self._processes[level]
        with self._turn(level):
            if not scratch or scratch.is_done:
                return process.answer(level, x, y)
            with scratch.watching():
                answer = process.answer(level, x, y)
            if answer.crash:  # It may have ended before it wrote anything.
                self._scratch[level] = ScratchFiles(self._box.folders)
            for path in scratch.found:
                self.findings.add_scratch(path)
            return answer

    def _takes_turns(self, level: Level) -> bool:
        """Whether another job could overwrite a scratch file of this level's."""
        may_write = level in self._scratch and not self._box.is_private
        return self._keeping.side_by_side and bool(may_write or self.findings.scratch)

    @contextmanager
    def _turn(self, level: Level) -> Iterator[None]:
        if self._has_turn or not (self._keeping.cache and self._takes_turns(level)):
            yield
            return
        path = self._keeping.cache / "evaluations" / f"{digest(str(self._box.folders[0]))}.lock"
        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX)
            except OSError:
                if self.findings.scratch:
                    raise BlackBoxError(_raced(self._box, self.findings)) from None
            self._has_turn = True
            try:
                yield
            finally:
                self._has_turn = False
                with suppress(OSError):  # Closing would not end it: forks have the file open too.
                    fcntl.flock(file, fcntl.LOCK_UN)

    def _sample(self, level: Level, x: Point, y: Point, answer: Answer) -> None:
        """Keep a few of the evaluations as samples, more rarely as the task goes on."""
        if answer.crash:
            return
        self._calls[level] += 1
        calls, known = self._calls[level], self.findings.samples[level]
        is_first_costly = answer.seconds >= self._costly_seconds and not self._was_costly
        is_due = calls.bit_count() == 1 or not known or is_first_costly
        if is_due and math.isfinite(sum(x + y) + answer.numbers[0]):
            if not known:
                self._first_to_sample.add(level)
                self._restart(level)
                self._compare(level, Sample(x, y, answer.numbers, answer.seconds))
            check_unchanged(quickly=True)
            self.findings.offer_sample(level, x, y, answer)

    def _restart(self, level: Level) -> None:
        """With no other job's samples, only a new process can show data drawn at its import."""
        if not self._processes[level].keeps_program:
            self._processes[level].close()

    def _compare(self, level: Level, sample: Sample) -> None:
        """Evaluate a sample again, and stop if the function has changed."""
        now = self._outages[level].again(sample)
        if not (gap := _gap(sample.numbers, now.numbers, self.findings.sizes(level))):
            return
        share, index = gap
        if share > _SLIGHT:
            check_unchanged()  # An edit to a file that we watch has its own message.
            if not self._varies(level, sample, now, index):
                name, old, new = (
                    output_name(level, index),
                    sample.numbers[index],
                    now.numbers[index],
                )
                raise BlackBoxError(_changed(self._box, name, sample, old, new))
        self.findings.add_noisy(level)

    def _varies(self, level: Level, sample: Sample, first: Answer, index: int) -> bool:
        """Whether that output changes from call to call by enough to explain its change."""
        is_costly, now = first.seconds >= self._costly_seconds, first.numbers[index]
        change = _distance(sample.numbers[index], now)
        calls = range((_CALLS_IF_COSTLY if is_costly else _CALLS_IF_CHEAP) - 1)
        others = (self._outages[level].again(sample).numbers[index] for _ in calls)
        return any(_distance(now, other) >= change / _SPREAD for other in others)


@contextmanager
def evaluating(
    problem: Problem, keeping: Keeping
) -> Iterator[tuple[Problem, CheckedEvaluations | None]]:
    """The problem for a task to use. Formulas are used as they are."""
    if not isinstance(problem, BlackBox):
        yield problem, None
        return
    if keeping.cache:
        with storing(folder := evaluations_folder(keeping.cache, problem)):
            folder.mkdir(parents=True, exist_ok=True)
        problem.remember_sizes()
    else:
        problem = replace(problem)  # With processes of its own, since the caller's may be in use.
    evaluations = CheckedEvaluations(problem, keeping)
    if evaluations.findings.texts("side-by-side"):  # An earlier release let its jobs race.
        raise BlackBoxError(_raced(problem, evaluations.findings))
    try:
        evaluations.check_seed()
        yield replace(problem, guard=evaluations), evaluations
    finally:
        problem.close()
    if evaluations.error:
        raise evaluations.error


def stored_seconds(cache: Path, box: BlackBox) -> float:
    """The time that its stored evaluations took."""
    return float(sum(record[1] for _, record in Store(evaluations_folder(cache, box)).items()))


def is_other_value(first: Answer, second: Answer) -> bool:
    gap = _gap(first.numbers, second.numbers)
    return bool(first.crash) != bool(second.crash) or (gap is not None and gap[0] > _SLIGHT)


def _distance(a: float, b: float) -> float:
    return abs(a - b) if math.isfinite(a - b) else 0.0 if repr(a) == repr(b) else math.inf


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


def _raced(box: BlackBox, findings: Findings) -> str:
    return (
        f"the black box {box.name} writes {listed(findings.scratch)} in the shared folder, where "
        "jobs side by side have not taken turns or cannot, so one may read another's point. "
        f"{findings.cure_for_scratch}"
    )


def _changed(box: BlackBox, name: str, sample: Sample, old: float, new: float) -> str:
    return (
        f"the black box {box.name} is not the function that it was: at "
        f"{box.place(sample.x, sample.y)} it gave {name} = {old:.12g}, and now gives {new:.12g}. "
        "The job stops, so that old values are not mixed with new. The likely causes:\n"
        "  A data file, a program or a setting has changed unseen: list files in `depends`, or "
        "give the black box a new `version`.\n"
        "  It draws unseeded random data as it starts: seed that.\n"
        "  Jobs share a scratch file that we cannot see: set `workdir: private`.\n"
        "  It is noisy: make it `stochastic`, or fix its seed.\n"
        "  It relies on an earlier call, as when F reads what f left: make each call stand alone."
    )
