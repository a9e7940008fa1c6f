"""What all Matplotlib figures share: the style, a grid of plots, a legend and exact files."""

import logging
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.lines import Line2D

from bilevel_referee.figures.style import SolverStyle
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.files.writing import replacing

# Without a date, equal figures give equal files.
METADATA: dict[str, dict[str, Any]] = {
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
    ".png": {},
}
# The width of a letter of a footnote, in inches.
_NOTE_LETTER = 0.055
# The room for the numbers on a y axis, in inches.
TICKS_WIDTH = 0.33


@contextmanager
def styled() -> Iterator[None]:
    """Our style on Matplotlib's defaults, whatever the user's own settings are."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    sheet = SHIPPED / "resources" / "profiles.mplstyle"
    with matplotlib.style.context(["default", str(sheet)]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # glyphs.py tells of these.
        yield


def drawable() -> set[str]:
    """The signs that the fonts of our style have. Those fonts come with Matplotlib."""
    with styled():
        fonts = (get_font(findfont(name)) for name in matplotlib.rcParams["font.family"])
        return {chr(code) for font in fonts for code in font.get_charmap()}


def line_style(style: SolverStyle) -> dict[str, Any]:
    return {
        "color": f"#{style.colour}",
        "linestyle": (0, style.dashes) if style.dashes else "-",
        "marker": style.marker,
        "markerfacecolor": "white",
    }


def solver_keys(styles: Iterable[SolverStyle]) -> list[tuple[Artist, str]]:
    return [(Line2D([], [], **line_style(style)), style.label) for style in styles]


def grid(
    rows: int,
    columns: int,
    keys: Sequence[tuple[Artist, str]],
    size: tuple[float, float] = (1.5, 1.3),
    gap: tuple[float, float] = (0.13, 0.13),
    title_lines: int = 1,
    ticks_width: float = TICKS_WIDTH,
) -> tuple[Figure, list[list[Axes]]]:
    """Plots of `size` inches under a legend. Margins are fixed: measuring them doubles the time."""
    left, right, bottom = 0.43 + ticks_width, 0.12, 0.64
    width = left + columns * size[0] + (columns - 1) * gap[0] + right
    key_width = 0.75 + 0.068 * max(len(label) for _, label in keys)
    extra = max(0.0, key_width - width)
    width, left, right = width + extra, left + extra / 2, right + extra / 2
    key_rows = math.ceil(len(keys) / max(1, int(width / key_width)))
    top = 0.2 + 0.2 * key_rows + 0.17 * title_lines
    height = top + rows * size[1] + (rows - 1) * gap[1] + bottom
    figure = Figure(figsize=(width, height))
    spacing = {
        "left": left / width,
        "right": 1 - right / width,
        "bottom": bottom / height,
        "top": 1 - top / height,
        "wspace": gap[0] / size[0],
        "hspace": gap[1] / size[1],
    }
    axes = figure.subplots(rows, columns, squeeze=False, gridspec_kw=spacing)
    legend = figure.legend(
        [key for key, _ in keys],
        ["-"] * len(keys),
        loc="upper center",
        ncols=math.ceil(len(keys) / key_rows),
        borderaxespad=0.2,
    )
    # Set afterwards, since a legend drops a label that starts with _ and reads $ as mathematics.
    for text, (_, label) in zip(legend.get_texts(), keys):
        text.set(text=label, parse_math=False)
    return figure, axes.tolist()


def name_axes(
    axes: Axes, title: str, x_label: str, y_label: str, ticks_width: float = TICKS_WIDTH
) -> None:
    """The labels go at fixed places, since to let Matplotlib measure the ticks is slow."""
    width, height = axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi
    axes.set_title(title, y=1, pad=5)
    axes.set_xlabel(x_label)
    axes.set_ylabel(y_label)
    axes.xaxis.set_label_coords(0.5, -0.22 / height)
    axes.yaxis.set_label_coords(-ticks_width / width, 0.5)


def add_footnotes(figure: Figure, notes: Sequence[str]) -> None:
    """Below the plots, in a strip that is added for them."""
    width, height = figure.get_size_inches()
    lines: list[str] = []
    for note in notes:
        if lines and _NOTE_LETTER * (len(lines[-1]) + len(note)) < width - 0.4:
            lines[-1] += f"   {note}"
        else:
            lines += textwrap.wrap(note, int((width - 0.2) / _NOTE_LETTER))
    if lines:
        strip = 0.05 + 0.14 * len(lines)
        figure.set_size_inches(width, height + strip)
        shrink = height / (height + strip)
        for axes in figure.axes:
            left, bottom, across, up = axes.get_position().bounds
            axes.set_position((left, 1 - (1 - bottom) * shrink, across, up * shrink))
        place: dict[str, Any] = {"ha": "center", "va": "bottom", "size": 7.5, "parse_math": False}
        figure.text(0.5, 0.05 / height, "\n".join(lines), **place)


def save(figure: Figure, stem: Path) -> None:
    """As PDF, SVG and PNG."""
    for suffix, metadata in METADATA.items():
        with replacing(stem.with_name(stem.name + suffix)) as draft:
            figure.savefig(draft, metadata=metadata)
