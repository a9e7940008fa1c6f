"""The effort N, and the budget unit that data profiles divide it by (section 3.3 of the paper)."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bilevel_referee.arrays import Array


@dataclass(frozen=True)
class Effort:
    """One way to count effort: `of(n_ul, n_ll, λ)` is N, and `unit` one budget unit.

    `unit` takes what a value with its gradient costs at each level, such as n_x + 1 and n_y + 1.
    `formula` titles a plot and `axis` labels its x axis. Both may hold TeX between `$`.
    """

    of: Callable[[Array, Array, Array], Array]
    unit: Callable[[int, int], int]
    formula: str
    axis: str
    uses_lambda: bool = False


EFFORTS = {
    "upper": Effort(
        lambda n_ul, n_ll, _: n_ul,
        lambda upper, lower: upper,
        r"$N = N_\mathrm{UL}$",
        "Groups of $n_x+1$\nUL evaluations",
    ),
    "lower": Effort(
        lambda n_ul, n_ll, _: n_ll,
        lambda upper, lower: lower,
        r"$N = N_\mathrm{LL}$",
        "Groups of $n_y+1$\nLL evaluations",
    ),
    "scaled": Effort(
        lambda n_ul, n_ll, ratio: ratio * n_ul + n_ll,
        operator.mul,
        r"$N = \lambda N_\mathrm{UL} + N_\mathrm{LL}$",
        "Groups of $(n_x+1)(n_y+1)$\nLL-equivalent evaluations",
        uses_lambda=True,
    ),
    "scaled-upper": Effort(
        lambda n_ul, n_ll, ratio: n_ul + n_ll / ratio,
        operator.mul,
        r"$N = N_\mathrm{UL} + N_\mathrm{LL}/\lambda$",
        "Groups of $(n_x+1)(n_y+1)$\nUL-equivalent evaluations",
        uses_lambda=True,
    ),
}


def main_effort(efforts: Sequence[str]) -> str:
    """The effort of the headline ranking: the first that counts both levels, or else the first."""
    return next((name for name in efforts if EFFORTS[name].uses_lambda), efforts[0])
