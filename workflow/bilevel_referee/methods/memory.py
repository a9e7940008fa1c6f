"""What a solve or a run remembers of its evaluations, so that a repeated point is free."""

from collections import deque
from collections.abc import Hashable, Mapping
from typing import Any

from bilevel_referee.points import MANY

# The bytes for the first evaluations of long points, and again for the latest.
_ROOM = 4_000_000


class _LongMemory(dict[Any, Any]):
    """Of the evaluations between its first and its latest, it keeps only the hash of the key."""

    def __init__(self, room: int) -> None:
        self._room, self._latest = room, deque[Hashable]()
        self.forgotten: set[int] = set()

    def __setitem__(self, key: Hashable, value: Any) -> None:
        dict.__setitem__(self, key, value)
        if len(self) > self._room:
            self._latest.append(key)
            if len(self._latest) > self._room:
                self.forgotten.add(hash(oldest := self._latest.popleft()))
                self.pop(oldest, None)

    def clear(self) -> None:
        super().clear()
        self._latest.clear()
        self.forgotten.clear()


def room_for(variables: int, constraints: int) -> int:
    """How many evaluations of a long point fit."""
    return max(16, _ROOM // (8 * variables + 32 * constraints))


def new_memory(variables: int, constraints: int) -> dict[Any, Any]:
    return _LongMemory(room_for(variables, constraints)) if variables > MANY else {}


def is_forgotten(memory: Mapping[Any, Any], key: Hashable) -> bool:
    """Whether it has been counted, and must be evaluated again. If costly, it is stored."""
    forgotten = getattr(memory, "forgotten", ())
    return bool(forgotten) and hash(key) in forgotten
