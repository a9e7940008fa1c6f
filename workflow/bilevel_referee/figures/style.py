"""How a solver looks in every figure: a colour, a dash and a marker, so that grey print works."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bilevel_referee.files.tables import read_table
from bilevel_referee.referee.strategies import main_strategy
from bilevel_referee.scoring.reference import REFERENCES, START_VALUES
from bilevel_referee.scoring.study_record import StudyRecord
from bilevel_referee.solvers.marks import footnotes, signs, split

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
    """`marks` say how the solver's effort was counted. `label` ends with their signs."""

    label: str
    colour: str
    dashes: tuple[float, ...]
    marker: str
    tex_marker: str
    marks: tuple[str, ...] = ()

    @property
    def signs(self) -> str:
        return signs(self.marks)


def solver_style(label: str, index: int, marks: Sequence[str] = ()) -> SolverStyle:
    """The three lists have coprime lengths, so a style comes again only after 210 solvers."""
    marker, tex_marker = _MARKERS[index % len(_MARKERS)]
    colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
    return SolverStyle(label + signs(marks), colour, dashes, marker, tex_marker, tuple(marks))


def band_opacity(count: int) -> float:
    """Bands stay pale where all `count` overlap. Each is told apart by its thin edge."""
    return 0.12 / count


def styles_and_notes(folder: Path, record: StudyRecord) -> tuple[dict[str, SolverStyle], list[str]]:
    """Each solver's style in a scored study, and the footnotes for its figures and tables."""
    ranking = list(read_table(folder / "ranking.csv"))
    marks = {row["solver"]: split(row["effort_marks"]) for row in ranking}
    styles = {s.name: solver_style(s.label, s.style, marks[s.name]) for s in record.solvers}
    notes = footnotes_of(styles.values(), record.reference, record.start_value)
    if record.rules["keeps_unchecked"] and any(int(row["unchecked"]) for row in ranking):
        notes.append("Unchecked claims are kept.")
    return styles, notes + record.notes_on_noise


def footnotes_of(styles: Iterable[SolverStyle], reference: str, start_value: str) -> list[str]:
    """What F* and F⁰ are, and what the solvers' signs mean."""
    marks = footnotes(mark for style in styles for mark in style.marks)
    return [REFERENCES[reference], *filter(None, [START_VALUES[start_value]]), *marks]


def unchecked_note(
    rows: Iterable[tuple[str, str, int]], styles: Mapping[str, SolverStyle]
) -> list[str]:
    """A footnote, if any claim is unchecked. A row is a strategy, a solver and its count."""
    counts = {(strategy, solver): count for strategy, solver, count in rows}
    main = main_strategy(strategy for strategy, _ in counts)
    own = [f"{s.label} {counts.get((main, name), 0):,}" for name, s in styles.items()]
    text = f"Claims that are unchecked, since no referee could check them: {', '.join(own)}."
    return [text] if any(counts.values()) else []
