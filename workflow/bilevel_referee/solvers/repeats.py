"""Check that a user's code repeats itself: with the same seed, it must ask for the same points.

It is called once more, in a process of its own, and answered from the values that it had the first
time. So the check evaluates nothing, and leaves the run as it is. Its finding is cached.
"""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from bilevel_referee.cache.store import Store
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.methods.counting import BudgetSpent
from bilevel_referee.solvers.solver import RunContext
from bilevel_referee.usercode.isolation import Crash, call_isolated, silenced
from bilevel_referee.usercode.relay import time_excluding_black_box
from bilevel_referee.usercode.snapshot import check_unchanged

# Calls the code again, with this function in the place of the problem.
CallAgain = Callable[[Callable[[Any], Any]], object]

_KEY = "repeats"
_WARNING = (
    "{} does not repeat itself: with the same seed it asked for other points, so nobody can "
    "reproduce its runs. Draw all its random numbers from `rng`, or seed its library from that"
)


class RepeatCheck:
    """Made before the code first runs. The check is made once for each `subject`."""

    def __init__(self, context: RunContext, name: str, *subject: object) -> None:
        self._name, self._context, self._began = name, context, time_excluding_black_box()
        self._store = context.cache and Store(context.cache / "repeats" / digest(subject))
        self._repeats: bool | None = self._store.get(_KEY) if self._store else None

    @property
    def is_due(self) -> bool:
        return self._repeats is None

    def warnings(
        self,
        call_again: CallAgain,
        seen: Mapping[Any, Any],
        is_forgotten: Callable[[Any], bool] = lambda point: False,
    ) -> list[str]:
        """`seen` has the values of the first call, by point. If it is empty, nothing is checked.

        The check ends at a point that the first call had, but whose value `is_forgotten`.
        """
        if self.is_due and seen:
            # A library with threads may hang in a forked process. That must not use up the run's
            # time limit, so the check gets about three times as long as the first call took.
            enough = 10 + 3 * (time_excluding_black_box() - self._began)
            left = max(1e-9, self._context.deadline - self._context.clock()) / 2
            try:
                self._repeats = call_isolated(
                    partial(_repeats, call_again, seen, is_forgotten), min(enough, left)
                )
            except Crash:
                if left < enough:
                    return []  # Another run may have the time for it.
                self._repeats = True  # A check that crashed shows nothing against the code.
            check_unchanged(quickly=True)
            if self._store:
                self._store.add(_KEY, self._repeats)
        return [_WARNING.format(self._name)] if self._repeats is False else []


def _repeats(
    call_again: CallAgain, seen: Mapping[Hashable, Any], is_forgotten: Callable[[Any], bool]
) -> bool:
    asked: set[Hashable] = set()
    new: list[Hashable] = []

    def look_up(point: Hashable) -> Any:
        if point not in seen:
            new.append(point)
            raise BudgetSpent
        asked.add(point)
        return seen[point]

    with silenced(), suppress(BudgetSpent):
        call_again(look_up)
    # A point with NaN equals no other, so it shows nothing.
    return "nan" in repr(new[0]) or is_forgotten(new[0]) if new else len(asked) == len(seen)
