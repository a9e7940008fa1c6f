"""How a solver looks in every figure: a colour, a dash and a marker, so that grey print works."""

from collections.abc import Iterable
from dataclasses import dataclass

from bilevel_referee.profiles.record import SolverRecord

# The colour-blind-safe palette of Okabe and Ito, without its yellow.
_COLOURS = ("D55E00", "0072B2", "000000", "009E73", "CC79A7", "E69F00", "56B4E9")
_DASHES = ((4, 1.5), (1, 1.2), (), (5, 1.2, 1, 1.2), (2.5, 2.5))
# Each marker by its name in Matplotlib and in pgfplots.
_MARKERS = (
    ("s", "square"),
    ("^", "triangle"),
    ("o", "o"),
    ("D", "diamond"),
    ("*", "star"),
    ("p", "pentagon"),
)


@dataclass(frozen=True)
class SolverStyle:
    label: str
    colour: str
    dashes: tuple[float, ...]
    marker: str
    tex_marker: str


def solver_style(label: str, index: int) -> SolverStyle:
    """The three lists have coprime lengths, so a style comes again only after 210 solvers."""
    marker, tex_marker = _MARKERS[index % len(_MARKERS)]
    colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
    return SolverStyle(label, colour, dashes, marker, tex_marker)


def styles_of(solvers: Iterable[SolverRecord]) -> dict[str, SolverStyle]:
    return {solver.name: solver_style(solver.label, solver.style) for solver in solvers}
