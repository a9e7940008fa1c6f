"""Tell a crash that is the model's own from an outage, as of a licence server.

A crash is the model's own only if it repeats while points that had a value still have one. If such
a point fails too, the fault is the machine's, and the job stops before anything is made of it.
"""

import math
from collections import deque
from collections.abc import Callable
from itertools import cycle

from bilevel_referee.cache.observations import Observations, Sample
from bilevel_referee.errors import BlackBoxError, kind_of
from bilevel_referee.problems.black_box import BlackBox, output_name
from bilevel_referee.problems.black_box_process import Answer, AnyLevel
from bilevel_referee.problems.problem import Point
from bilevel_referee.usercode import relay
from bilevel_referee.usercode.isolation import TIMED_OUT

# The calls after a crash: k is a known point, and c the one that crashed. Failures that come by
# chance pass the thorough test less than 1 time in 1,000, and no short cycle of them passes it.
_BRIEF, _THOROUGH = "kck", "kckkcckkkck"
# The thorough test is for the first few kinds of crash, for so many crashes after a sign that the
# machine is unsteady, and for one crash in every so many evaluations.
_KINDS, _AFTER_A_SIGN, _EVERY = 3, 8, 64
# With no known point, it is tried at its start, near it, and at this many points of its box.
_TRIES = 6


class Outage(BlackBoxError):
    """The black box fails where it should have a value."""


class OutageCheck:
    """For one level. It calls the black box past the store. Points are its `arguments`.

    `before_call` must end any evaluations that are under way, so that each of its own is alone.
    """

    def __init__(
        self,
        box: BlackBox,
        level: AnyLevel,
        observations: Observations,
        before_call: Callable[[], None],
    ) -> None:
        self._before_call = before_call
        self._box, self._level, self._process = box, level, box.processes[level]
        # A box may answer at once, with no licence, where a point is plainly bad. So the point of
        # least objective is asked for as well as the latest.
        self._latest, self._least = deque[Sample](maxlen=1), deque[Sample](maxlen=1)
        self._kinds: set[str] = set()
        self._thorough_tests_due = self._since_thorough = 0
        self._restarts = False
        for sample in filter(observations.can_be_repeated, observations.samples[level]):
            self.note(sample)

    def note(self, sample: Sample) -> None:
        """Take in a point that has a value."""
        if not self._latest or self._doubts(sample) <= self._doubts(self._latest[0]):
            self._latest.append(sample)
            if not (self._least and self._least[0].numbers[0] <= sample.numbers[0]):
                self._least.append(sample)

    def _doubts(self, sample: Sample) -> tuple[bool, bool]:
        """A point with no finite value, or that nearly met the time limit, shows little."""
        return not math.isfinite(sample.numbers[0]), 2 * sample.seconds > self._box.time_limit

    def answer(self, x: Point, y: Point, first: Answer | None = None) -> Answer:
        """Its value, or a crash that is the model's own. The `first` call may have been made."""
        answer = first or self._call(x, y)
        self._since_thorough += 1
        if answer.crash:
            with relay.without_cutoff() as was_cut_off:
                if not self._latest:
                    self._find_a_value(answer)
                # If a solver's time limit ended the call, to repeat it would overrun that limit.
                answer = self._tested(x, y, answer, "k" if was_cut_off else self._test_for(answer))
        if not answer.crash:
            self.note(Sample(x, y, answer.numbers, answer.seconds))
        return answer

    def again(self, known: Sample) -> Answer:
        """Evaluate a point that had a value.

        The first failure may come from what a crash has left in the black box's process. That is
        then started anew, and so it is after every later crash.
        """
        with relay.without_cutoff():
            answer = self._call(known.x, known.y)
            if answer.crash and not self._restarts:
                self._restarts, self._thorough_tests_due = True, _AFTER_A_SIGN
                self._process.close()
                answer = self._call(known.x, known.y)
        if answer.crash:
            raise Outage(
                f"the black box {self._box.name} has an outage: it gave {output_name(self._level)} "
                f"at {self._box.place(known.x, known.y)} before, and now fails there too: "
                f"{answer.crash}\nNo result was made from these failures. When it works again, "
                "run the same command: a study goes on from its stored evaluations"
            )
        return answer

    def _call(self, x: Point, y: Point) -> Answer:
        self._before_call()
        answer = self._process.answer(self._level, x, y)
        if answer.crash and self._restarts:
            self._process.close()
        return answer

    def _test_for(self, crashed: Answer) -> str:
        is_new = kind_of(crashed.crash) not in self._kinds and len(self._kinds) < _KINDS
        is_routine = self._since_thorough >= _EVERY and not crashed.crash.startswith(TIMED_OUT)
        if not (is_new or is_routine or self._thorough_tests_due):
            return _BRIEF
        self._thorough_tests_due, self._since_thorough = max(0, self._thorough_tests_due - 1), 0
        return _THOROUGH

    def _tested(self, x: Point, y: Point, crashed: Answer, test: str) -> Answer:
        known, restarted = cycle([*self._least, *self._latest]), self._restarts
        for step in test:
            if step == "k":
                self.again(next(known))
            elif not (answer := self._call(x, y)).crash:
                self._thorough_tests_due = _AFTER_A_SIGN
                return answer
        if self._restarts != restarted and test == _BRIEF:  # A known point failed once.
            return self._tested(x, y, crashed, _THOROUGH)
        self._kinds.add(kind_of(crashed.crash))
        return crashed

    def _find_a_value(self, crashed: Answer) -> None:
        box = self._box
        for point in dict.fromkeys([box.near_start(), (box.x0, box.y0), *box.scattered(_TRIES)]):
            x, y = box.arguments(self._level, *point)
            if box.may_be_called(x, y):
                self._process.close()
                if not (answer := self._call(x, y)).crash:
                    self.note(Sample(x, y, answer.numbers, answer.seconds))
                    return
        raise Outage(
            f"the black box {box.name} gave no {output_name(self._level)} at any point: "
            f"{crashed.crash}\nIt was tried at its start, near it and across its box, and no "
            "result was made. After an outage, run the same command again. Otherwise mend it, or "
            "give it a start (x0, y0) at which it works"
        )
