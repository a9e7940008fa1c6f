"""The names that each setting takes. The command line reads them, so this needs no NumPy."""

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.referee.strategies import STRATEGIES

CHOICES = {
    "strategy": tuple(STRATEGIES),
    "witness": ("lower-level", "both-levels"),
    "history": ("standing", "incumbents", "all"),
    "start": ("nominal", "claimed", "same"),
    "combine": ("joint", "intersection"),
}


def check_choice(name: str, value: str) -> None:
    if value not in CHOICES[name]:
        raise InputError(f"unknown {name} '{value}'; {nearest(value, CHOICES[name])}")
