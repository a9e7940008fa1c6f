"""Pay for each costly evaluation once, and see that a black box stays one function.

All of a task's evaluations go through one object, in the task's own process. It sits below the
counting, so a stored value counts as effort like any other.
"""

import hashlib
import math
import struct
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from bilevel_referee.cache.findings import Findings, Sample, evaluations_folder
from bilevel_referee.cache.seed_check import check_seed
from bilevel_referee.cache.shortcut import Shortcut
from bilevel_referee.cache.store import Store
from bilevel_referee.edits.scratch import ScratchFiles
from bilevel_referee.edits.snapshot import check_unchanged
from bilevel_referee.errors import BlackBoxError, JobError
from bilevel_referee.files.writing import storing
from bilevel_referee.plugins.relay import Owned, relayed
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import Answer
from bilevel_referee.problems.problem import LEVELS, Level, Point, Problem

# Two values that agree this closely may differ only in the order of a sum.
_LAST_BITS = 1e-14
# Values that differ by less than this share get a warning, but still count as one function's.
_SLIGHT = 1e-9
# Two draws of noise may be this many times closer than two others.
_SPREAD = 1000
# The samples that a task evaluates again. The lower level decides the verdicts.
_CHECKED = {"upper": 1, "lower": 2}
# The calls that must all agree before a new value is put down to a change, and not to noise.
_CALLS_IF_COSTLY, _CALLS_IF_CHEAP = 5, 30
# An evaluation that takes this many seconds is worth the wait until it is on the disk.
_WORTH_A_SYNC = 1.0
# No busy machine makes a cheap evaluation take this long.
_SLOW = 0.1


@dataclass(frozen=True)
class Keeping:
    """Where and how a task keeps evaluations.

    cache: With None, nothing outlives the task.
    handover: A folder for what must not be stored, but holds for the other jobs on this challenge:
        crashes, and noisy values.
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
        self._handover = keeping.handover and Store(keeping.handover / "evaluations")
        unseen = (level for level in LEVELS if keeping.cache and not self.findings.samples[level])
        self._scratch = {level: ScratchFiles(box.folders) for level in unseen}
        self._unchecked = {level: self.findings.samples_to_check(level) for level in LEVELS}
        self._checks_left = _CHECKED.copy()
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
        answer = self._in_task(level, x, y, made)
        shortcut.note(x, y, answer)
        return answer

    @relayed
    def _in_task(self, level: Level, x: Point, y: Point, made: Answer | None) -> Answer:
        """`made` is an answer that came by the shortcut, and may be worth storing."""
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
        return answer

    @relayed
    def confirm(self, x: Point, y: Point, f: float) -> None:
        """Check the f of a stored response, which may be older than any sample."""
        now = self._answer("lower", x, y)
        if not now.crash and _gap((f,), now.numbers):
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
        """The range of each output over a few calls past the store, in the problem's variables."""
        point = self._box.arguments(level, x, y)
        draws = [self._answer(level, *point).numbers, self._afresh(level, *point).numbers]
        if repr(draws[0]) != repr(draws[1]):
            draws += [self._afresh(level, *point).numbers for _ in range(4)]
        return tuple(max(own) - min(own) for own in zip(*draws))

    @relayed
    def warnings(self) -> list[str]:
        return list(self.findings.warnings())

    def check_seed(self) -> None:
        """Before a stochastic black box is first used, see that it does not ignore its seed."""
        if self._box.seeded and not self.findings.texts("takes-seed"):
            doubt = check_seed(self._box, self._afresh)
            if doubt:
                self.findings.add("doubt", doubt, "seed")
            if doubt is not None:
                self.findings.add("takes-seed")

    def _answer(self, level: Level, x: Point, y: Point, made: Answer | None = None) -> Answer:
        point = struct.pack(f"<{len(x) + len(y)}d", *x, *y)
        key = f"{level[0]}{len(x)}:{hashlib.blake2b(point, digest_size=12).hexdigest()}"
        stored = self._stored(level, key)
        if level not in self._begun and not (stored and self._keeping.is_shard):
            self._begun.add(level)
            self._check(level)
            stored = stored and self._stored(level, key)  # The check may have found noise.
        if stored:
            return stored
        answer = made or self._afresh(level, x, y)
        if answer.doubt:
            self.findings.add("doubt", answer.doubt)
        elif answer.crash and self._box.is_outside(x, y):
            self.findings.add("outside")
        if not answer.crash:
            self._check(level)  # Only if its samples crashed before, as in an outage.
            self._sample(level, x, y, answer)
        if answer.seconds >= self._costly_seconds:
            self._keep(level, key, answer)
        return answer

    def _stored(self, level: Level, key: str) -> Answer | None:
        for store in (None if level in self.findings.noisy else self._store, self._handover):
            if store and self._was_costly and key not in store:
                store.refresh()  # A job beside this one may have made it since.
            if record := store and store.get(key):
                numbers, seconds, *crash = record
                return Answer(tuple(numbers), seconds, "".join(crash), is_stored=True)
        return None

    def _keep(self, level: Level, key: str, answer: Answer) -> None:
        self._was_costly = True
        check_unchanged(quickly=True)
        if answer.seconds >= _SLOW and self._calls[level] > 1:  # The first may import a library.
            self.findings.add("slow", level, level)
        record = answer.numbers, float(f"{answer.seconds:.3g}")
        if not (answer.crash or level in self.findings.noisy):
            self._store.add(key, record, sync=answer.seconds >= _WORTH_A_SYNC)
        elif self._handover:
            self._handover.add(key, (*record, answer.crash))

    def _afresh(self, level: Level, x: Point, y: Point) -> Answer:
        """Call the black box. Until a level has samples, its folder is watched too."""
        scratch = self._scratch.get(level)
        if scratch and not scratch.is_done:
            with scratch.watching():
                answer = self._processes[level].answer(level, x, y)
            for path in scratch.found:
                self.findings.add_scratch(path)
        else:
            answer = self._processes[level].answer(level, x, y)
        if self._keeping.side_by_side and self.findings.scratch:
            self.findings.add("side-by-side")
        return answer

    def _check(self, level: Level) -> None:
        """Evaluate samples of earlier jobs again. One that crashes is left for another."""
        waiting = self._unchecked[level]
        while waiting and self._checks_left[level] and level not in self.findings.noisy:
            if not self._compare(level, waiting.pop(0)):
                return
            self._checks_left[level] -= 1

    def _sample(self, level: Level, x: Point, y: Point, answer: Answer) -> None:
        """Keep a few of the evaluations as samples, more rarely as the task goes on."""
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

    def _compare(self, level: Level, sample: Sample) -> bool:
        """Evaluate a sample again, and stop if the function has changed. False if that crashed."""
        x, y, before, _ = sample
        now = self._afresh(level, x, y)
        if now.crash or not (gap := _gap(before, now.numbers)):
            return not now.crash
        share, index = gap
        name = ("FG" if level == "upper" else "fg")[index > 0]
        old, new = before[index], now.numbers[index]
        if share > _SLIGHT:
            check_unchanged()  # An edit to a file that we watch has its own message.
            if not (level in self.findings.noisy or self._varies(level, sample, now, share)):
                raise BlackBoxError(_changed(self._box, name, sample, old, new))
            self.findings.add_noisy(level)
        self.findings.add("two-values", f"{name} at one point, {old:.15g} and {new:.15g}")
        return True

    def _varies(self, level: Level, sample: Sample, first: Answer, share: float) -> bool:
        """Whether it changes from call to call by enough to explain a gap of that share."""
        is_costly = first.seconds >= self._costly_seconds
        for _ in range((_CALLS_IF_COSTLY if is_costly else _CALLS_IF_CHEAP) - 1):
            again = self._afresh(level, sample.x, sample.y)
            gap = _gap(first.numbers, again.numbers)
            if (gap and gap[0] > min(share, 1) / _SPREAD) or self.findings.texts("side-by-side"):
                return True
        return False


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


def _gap(first: Sequence[float], second: Sequence[float]) -> tuple[float, int] | None:
    """The largest share by which two evaluations differ beyond rounding, and the index of that."""
    gaps = [
        (abs(a - b) / max(abs(a), abs(b)) if math.isfinite(a - b) else math.inf, index)
        for index, (a, b) in enumerate(zip(first, second))
        if repr(a) != repr(b) and not abs(a - b) <= _LAST_BITS * min(max(abs(a), 1), 1e300)
    ]
    return max(gaps, default=None)


def _changed(box: BlackBox, name: str, sample: Sample, old: float, new: float) -> str:
    return (
        f"the black box {box.name} is not the function that it was: at "
        f"{box.place(sample.x, sample.y)} it gave {name} = {old:.12g}, and now gives {new:.12g}. "
        "The job stops, so that old values are not mixed with new. The likely causes:\n"
        "  A data file, a program or a setting has changed unseen: list files in `depends`, or "
        "give the black box a new `version`.\n"
        "  It draws unseeded random data as it starts: seed that.\n"
        "  Jobs share a scratch file: set `workdir: private`.\n"
        "  It is noisy: make it `stochastic`, or fix its seed.\n"
        "  It relies on an earlier call, as when F reads what f left: make each call stand alone."
    )
