"""Pay for each costly evaluation of a black box once: count it, look it up, ask for it.

All of a task's evaluations go through one EvaluationCache, in the task's own process. Solvers'
budgets are counted above it, so a stored value counts as effort like any other.
"""

import hashlib
import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from bilevel_referee.cache.observations import Observations, Sample, evaluations_folder
from bilevel_referee.cache.outages import Outage, OutageCheck
from bilevel_referee.cache.seed_check import check_seed
from bilevel_referee.cache.shortcut import Shortcut
from bilevel_referee.cache.side_by_side import SideBySide, mixed_up
from bilevel_referee.cache.spot_checks import SpotChecks
from bilevel_referee.cache.store import Store
from bilevel_referee.errors import JobError
from bilevel_referee.files.writing import storing
from bilevel_referee.points import as_point
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import Answer, AnyLevel
from bilevel_referee.problems.problem import LEVELS, Level, Point, Problem
from bilevel_referee.usercode.isolation import call_isolated
from bilevel_referee.usercode.reads import record_reads
from bilevel_referee.usercode.relay import Owned, Request, relayed
from bilevel_referee.usercode.snapshot import check_unchanged, keep_to

# An evaluation that takes this many seconds is worth the wait until it is on the disk.
_WORTH_A_SYNC = 1.0


class EvaluationCache(Owned):
    """`evaluating` describes the arguments. Points are the black box's `arguments`, unless said.

    requests: The number of evaluations at each level, stored or not.
    side_by_side: Makes those that are expected.
    on_request: It is called after each.
    """

    def __init__(
        self,
        box: BlackBox,
        cache: Path | None,
        shard_failures: Path | None,
        is_shard: bool,
        cores: int,
    ) -> None:
        super().__init__()
        self.observations = Observations(box, cache)
        self.requests, self._seconds = Counter[AnyLevel](), 0.0
        self.on_request: Callable[[], object] = lambda: None
        self.error: JobError | None = None
        self._box, self._is_shard = box, is_shard
        # By the first letter of a key. Gradients are large, so they are read only when needed.
        values, gradients = _stores(cache, box)
        self._values = {
            level[0]: gradients if level == "gradient" else values for level in box.levels
        }
        self._crashes = Store(shard_failures and shard_failures / "evaluations")
        self.cores = cores
        self.side_by_side = side = SideBySide(
            box, cores, self.observations, self._look_up, self._store, self._alone
        )
        self._outages = {
            level: OutageCheck(box, level, self.observations, side.pause) for level in box.levels
        }
        self._checks = {
            level: SpotChecks(box, level, self.observations, self._outages[level].again)
            for level in box.levels
        }
        self._has_rechecked = False
        self._was_costly = bool(self.observations.is_costly)
        self._shortcuts = {level: Shortcut(box, level, self._count) for level in box.levels}

    @property
    def seconds(self) -> float:
        """The time that the requests took, now or when they were stored."""
        return max(0.0, self._seconds - self.side_by_side.seconds_saved)

    def expect(self, level: AnyLevel, points: Iterable[tuple[Point, Point]]) -> None:
        if not self._shortcuts[level].is_cheap:
            self._expect(level, list(points))

    @relayed
    def _expect(self, level: AnyLevel, points: list[tuple[Point, Point]]) -> None:
        for x, y in points:
            self.side_by_side.add(_key(level, x, y), level, x, y)

    def must_wait(self, request: Request) -> bool:
        """Whether this relayed call needs an evaluation that is, from now on, made side by side."""
        _, name, arguments = request
        if name != self._count.__name__ or not self.observations.is_costly_at(arguments[0]):
            return False
        return self.side_by_side.add(_key(*arguments), *arguments)

    def answer(self, level: AnyLevel, x: Point, y: Point) -> Answer:
        return self._shortcuts[level].answer(x, y)

    @relayed
    def _count(self, level: AnyLevel, x: Point, y: Point) -> Answer:
        if self.error:
            raise self.error
        try:
            answer = self._stored_or_new(level, x, y)
        except JobError as error:
            self.error = error  # A user's method may catch it, and must not be able to go on.
            raise
        self.requests[level] += 1
        self._seconds += answer.seconds
        self.on_request()
        return answer

    def _stored_or_new(self, level: AnyLevel, x: Point, y: Point) -> Answer:
        key = _key(level, x, y)
        stored = None if self.side_by_side.has(key) else self._look_up(key)
        if not (stored and self._is_shard):
            self._checks[level].check_samples()
        if not stored:
            fetched = self.side_by_side.take(key)
            if not (fetched and fetched.is_stored):
                return self._ask(level, x, y, key, fetched)
            stored = fetched
        if not stored.crash and stored.seconds < self._box.time_limit:
            self._outages[level].note(Sample(x, y, stored.numbers, stored.seconds))
        return stored

    def _look_up(self, key: str) -> Answer | None:
        for store in (self._values[key[0]], self._crashes):
            if self._was_costly and key not in store:
                store.refresh()  # A job beside this one may have made it since.
            if record := store.get(key):
                numbers, seconds, *crash = record
                return Answer(as_point(numbers), seconds, "".join(crash), is_stored=True)
        return None

    def _ask(self, level: AnyLevel, x: Point, y: Point, key: str, fetched: Answer | None) -> Answer:
        """An answer that was `fetched` side by side is checked like any other."""
        answer = self._outages[level].answer(x, y, fetched)
        if fetched and fetched.crash and not answer.crash:
            self.side_by_side.do_with_one_fewer()
        if answer.crash and self._box.is_outside(x, y):
            self.observations.add("outside")
        is_costly = answer.seconds >= self._box.costly_seconds
        try:
            if not answer.crash:
                sample = Sample(x, y, answer.numbers, answer.seconds)
                self._checks[level].offer(sample, is_wanted=is_costly and not self._was_costly)
        except Outage:  # It began after this value, which has been paid for.
            self._store(key, answer)
            raise
        self._store(key, answer)
        return answer

    def _alone(self, level: AnyLevel, sample: Sample) -> Answer:
        return self._outages[level].again(sample)

    def _store(self, key: str, answer: Answer) -> None:
        if answer.seconds < self._box.costly_seconds or key in self._values[key[0]]:
            return
        self._was_costly = True
        check_unchanged(quickly=True)
        record = answer.numbers, float(f"{answer.seconds:.3g}")
        if answer.crash:
            self._crashes.add(key, (*record, answer.crash))
        else:
            self._values[key[0]].add(key, record, sync=answer.seconds >= _WORTH_A_SYNC)

    def check_samples(self) -> None:
        for checks in self._checks.values():
            checks.check_samples()

    def check_seed(self) -> None:
        """Before a stochastic black box is first used, see that it does not ignore its seed."""

        def ask(level: AnyLevel, x: Point, y: Point) -> Answer:
            return self._outages[level].answer(x, y)

        is_due = self._box.seeded and not self.observations.has("takes-seed")
        if is_due and check_seed(self._box, ask):
            self.observations.add("takes-seed")

    @relayed
    def confirm(self, x: Point, y: Point, f: float) -> None:
        """Check the f of a stored response, which may be older than any sample."""
        self._checks["lower"].compare(
            Sample(x, y, (f,), 0.0), now=self._stored_or_new("lower", x, y)
        )

    @relayed
    def recheck(self, x: Point, y: Point) -> None:
        """Evaluate a point, in the problem's variables, past the store, which would hide noise.

        A costly black box is asked this only once in a task.
        """
        is_first, self._has_rechecked = not self._has_rechecked, True
        for level in LEVELS if is_first or not self._was_costly else ():
            point = self._box.arguments(level, x, y)
            if not (earlier := self._stored_or_new(level, *point)).crash:
                self._checks[level].recheck(Sample(*point, earlier.numbers, 0.0))

    @relayed
    def spread(self, level: Level, x: Point, y: Point) -> tuple[float, ...]:
        """The range of each output over a few calls at a point in the problem's variables.

        It is empty if there is no value there. So it is for a costly black box in which the spot
        checks have found no noise.
        """
        point = self._box.arguments(level, x, y)
        if not self._box.may_be_called(*point):
            return ()
        if not (self._checks[level].has_checked or self._is_shard):
            self._stored_or_new(level, *point)
        if self.observations.is_costly and level not in self.observations.noisy:
            return ()
        if (first := self._stored_or_new(level, *point)).crash:
            return ()
        return self._checks[level].spread(Sample(*point, first.numbers, first.seconds))

    @relayed
    def is_noisy(self) -> bool:
        """Whether any job has seen the black box give two values at one point."""
        return bool(self.observations.noisy)


def _stores(cache: Path | None, box: BlackBox) -> tuple[Store, Store]:
    """Those of its values and of its gradients."""
    folder = cache and evaluations_folder(cache, box)
    return Store(folder), Store(folder and folder / "gradients")


def _key(level: AnyLevel, x: Point, y: Point) -> str:
    point = bytes(array("d", x)) + bytes(array("d", y))
    return f"{level[0]}{len(x)}:{hashlib.blake2b(point, digest_size=12).hexdigest()}"


@contextmanager
def evaluating(
    problem: Problem,
    cache: Path | None = None,
    shard_failures: Path | None = None,
    is_shard: bool = False,
    cores: int = 1,
) -> Iterator[tuple[Problem, EvaluationCache | None]]:
    """The problem for a task to use, and its cache. Formulas are used as they are, and have none.

    cache: The folder of the store. With None, nothing outlives the task.
    shard_failures: A folder for the crashes that are the model's own. They must not be stored for
        good, but hold for the other jobs on the same challenge.
    is_shard: A shard makes no verdict, so it checks the black box only if it has to call it.
    cores: How many evaluations may be under way at a time.
    """
    if not isinstance(problem, BlackBox):
        yield problem, None
        return
    if cache:
        with storing(folder := evaluations_folder(cache, problem)):
            folder.mkdir(parents=True, exist_ok=True)
        problem.remember_sizes()
    else:
        problem = replace(problem)  # With processes of its own, since the caller's may be in use.
    evaluations = EvaluationCache(problem, cache, shard_failures, is_shard, cores)
    if evaluations.observations.has("side-by-side"):
        raise mixed_up(problem)
    try:
        with evaluations.side_by_side:
            evaluations.check_seed()
            yield replace(problem, evaluations=evaluations), evaluations
    finally:
        problem.close()
    if evaluations.error:
        raise evaluations.error


def check_stored_values(problems: Iterable[Problem], cache: Path) -> list[str]:
    """Evaluate a few stored points of each black box again, and raise if a value has changed.

    It gives a note for each that cannot be evaluated here and now, as on a cluster's login node.
    """
    boxes = {each.function: each for each in problems if isinstance(each, BlackBox)}
    notes = []
    for box in boxes.values():
        if any(Observations(box, cache).samples.values()):
            try:
                call_isolated(partial(_check_stored_values, box, cache), math.inf)
            except Outage as outage:
                cause = outage.args[0].partition("\n")[0]
                notes.append(f"no stored value was checked, since {cause}")
    return notes


def _check_stored_values(box: BlackBox, cache: Path) -> None:
    record_reads()
    keep_to(box.files)
    # A copy has processes of its own, and does not call those of the process that forked us.
    with evaluating(replace(box), cache) as (_, evaluations):
        assert evaluations
        evaluations.check_samples()


def stored_seconds(cache: Path, box: BlackBox) -> float:
    """The time that its stored evaluations took."""
    return float(sum(record[1] for store in _stores(cache, box) for _, record in store.items()))
