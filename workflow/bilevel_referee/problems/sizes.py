"""For families that are written out at any size: the sizes in a name, and parts of formulas."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bilevel_referee.errors import InputError

# What may follow a problem's name, such as `-p3-q3`.
SIZES = r"(?:-[a-z][0-9]{1,9})*"


def sizes_in(
    name: str, defaults: Mapping[str, int], least: Mapping[str, int], most: int
) -> dict[str, int]:
    """The sizes that a name such as `SMD3-p3-q2` states, or else the defaults, by letter."""
    head, *parts = name.split("-")
    sizes = dict(defaults)
    for part in parts:
        letter, size = part[0], int(part[1:])
        if letter not in sizes:
            raise InputError(f"{name}: the dimensions of {head} are {', '.join(sizes)}")
        if not least[letter] <= size <= most:
            raise InputError(f"{name}: {letter} must be from {least[letter]} to {most}")
        sizes[letter] = size
    return sizes


def variables(letter: str, count: int) -> list[str]:
    return [f"{letter}{index}" for index in range(1, count + 1)]


def bounds_and_start(letter: str, ranges: Sequence[Sequence[float]]) -> dict[str, Any]:
    """For a family with no starting point. This one is at neither the centre nor the optimum."""
    start = [low + 0.7 * (high - low) for low, high in ranges]
    return {f"{letter}_bounds": [list(pair) for pair in ranges], f"{letter}0": start}


def total(terms: Iterable[str]) -> str:
    return f"({' + '.join(terms) or 0})"


def squares(terms: Iterable[str]) -> str:
    return total(f"({term})^2" for term in terms)
