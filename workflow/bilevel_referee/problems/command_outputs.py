"""`outputs`: what a command prints, in the words of NOMAD's BB_OUTPUT_TYPE."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from bilevel_referee.errors import InputError, located, nearest
from bilevel_referee.problems.problem import LEVELS, Level

# Each is a constraint that must be ≤ 0. They differ only in how NOMAD's own search treats it.
_CONSTRAINTS = "PB", "EB", "CSTR", "PEB", "F"
_IGNORED = "EXTRA_O", "NOTHING", "-", "BBO_UNDEFINED", "CNT_EVAL", "STAT_AVG", "STAT_SUM"
_WORDS = "OBJ", *_CONSTRAINTS, *_IGNORED

Words = str | Sequence[str]


class Outputs(NamedTuple):
    """How many numbers one level prints, and the indices of its objective and its constraints."""

    printed: int
    taken: tuple[int, ...]

    @classmethod
    def plain(cls, n_constraints: int) -> Self:
        """The objective and then the constraints."""
        return cls(1 + n_constraints, tuple(range(1 + n_constraints)))

    @property
    def n_constraints(self) -> int:
        return len(self.taken) - 1


def read_outputs(stated: Words | Mapping[str, Words]) -> dict[Level, Outputs]:
    """From the words of each level, or from one list for both."""
    found = {}
    for level in LEVELS:
        with located(f"outputs.{level}" if isinstance(stated, Mapping) else "outputs"):
            found[level] = _read(stated[level] if isinstance(stated, Mapping) else stated)
    return found


def _read(stated: Words) -> Outputs:
    text = stated if isinstance(stated, str) else " ".join(stated)
    words = text.upper().replace(",", " ").split()
    for word in words:
        if word not in _WORDS:
            raise InputError(f"'{word}' is no kind of output that we know; {nearest(word, _WORDS)}")
    if words.count("OBJ") != 1:
        raise InputError(
            f"has OBJ {words.count('OBJ')} times, but a level has one objective. Write EXTRA_O for "
            "a number that is to be ignored"
        )
    constraints = (index for index, word in enumerate(words) if word in _CONSTRAINTS)
    return Outputs(len(words), (words.index("OBJ"), *constraints))
