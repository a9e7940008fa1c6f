"""Arranged curves as pgfplots source."""

from collections.abc import Iterable, Mapping, Sequence

from bilevel_referee.figures.catalogue import PlotKind
from bilevel_referee.figures.layout import Plot, has_band, y_ticks
from bilevel_referee.figures.style import SolverStyle, band_opacity
from bilevel_referee.figures.tex import escape, tex_file

_PACKAGES = r"""\usepackage{pgfplots}
% \pgfplotsset{compat=1.17} \usepgfplotslibrary{groupplots}"""


def source(
    plots: Sequence[Sequence[Plot]],
    styles: Mapping[str, SolverStyle],
    kind: PlotKind,
    notes: Sequence[str],
) -> str:
    rows, columns = len(plots), len(plots[0])
    gap = "2.4cm" if any(row[0].title for row in plots[1:]) else "3mm"
    # The labels of the y axis take about 20 mm, and 5 mm go between two plots.
    width = rf"\dimexpr(\linewidth-19mm)/{max(columns, 2)}-5mm\relax"
    keys = [f"{s.label} needs less" if kind.pairwise else s.label for s in styles.values()]
    legend_columns = _legend_columns([*keys, kind.band] if has_band(plots) else keys)
    lines = [
        r"\begin{tikzpicture}[font=\scriptsize]",
        *(
            rf"\definecolor{{solver{style.colour}}}{{HTML}}{{{style.colour}}}"
            for style in styles.values()
        ),
        rf"\begin{{groupplot}}[group style={{group size={columns} by {rows}, horizontal sep=5mm,"
        rf" vertical sep={gap}}},",
        rf"  scale only axis, width={width}, height=2.9cm, xlabel style={{text width={width}}},",
        r"  grid=major, grid style={black!10}, title style={align=center},",
        r"  label style={align=center}, legend style={draw=none}, legend cell align=left,",
        rf"  legend columns={legend_columns}]",
    ]
    for row in plots:
        for plot in row:
            first = plot is plots[0][0]
            legend = ", legend style={at={(0,1.4)}, anchor=south west}" if first else ""
            lines.append(rf"\nextgroupplot[{_axis_options(plot, kind)}{legend}]")
            lines += _ratio_plots(plot, styles) if kind.pairwise else _step_plots(plot, styles)
            if first:
                lines += [rf"\addlegendentry{{{{{escape(key)}}}}}" for key in keys]
            if first and has_band(plots):
                lines.append(rf"\addlegendimage{{area legend, {_band('black', len(styles))}}}")
                lines.append(rf"\addlegendentry{{{kind.band}}}")
    lines.append(r"\end{groupplot}")
    place = r"[below, align=center, text width=0.9\linewidth] at (current bounding box.south)"
    lines.append(rf"\node{place} {{{escape(' '.join(notes))}}};")
    return tex_file(_PACKAGES, "\n".join([*lines, r"\end{tikzpicture}", ""]))


def _legend_columns(keys: Sequence[str]) -> int:
    """As many as fit in 100 mm, where the sample of a line takes 9 mm and a letter 1.5."""
    return max(1, min(3, int(100 / (9 + 1.5 * max(map(len, keys))))))


def _axis_options(plot: Plot, kind: PlotKind) -> str:
    texts = {"title": plot.title, "xlabel": plot.x_label, "ylabel": plot.y_label}
    options = [
        f"{key}={{{text}}}".replace("%", r"\%").replace("\n", r"\\") for key, text in texts.items()
    ]
    if kind.y_powers:
        ticks = y_ticks(kind)
        options += ["ymode=log", f"ytick={{{','.join(f'{tick:g}' for tick in ticks)}}}"]
        options.append(f"yticklabels={{{','.join(ticks.values())}}}")
    for axis, (low, high), label in (
        ("x", plot.x_range, plot.x_label),
        ("y", plot.y_range, plot.y_label),
    ):
        options += [f"{axis}min={low:.6g}", f"{axis}max={high:.6g}"]
        if not label:
            options.append(f"{axis}ticklabels={{}}")
    if plot.base:
        options.append(f"xmode=log, log basis x={plot.base}")
    return ", ".join(options)


def _coordinates(x: Iterable[float], y: Iterable[float]) -> str:
    pairs = [f"({a:.6g},{b:.5g})" for a, b in zip(x, y)]
    rows = (" ".join(pairs[first : first + 6]) for first in range(0, len(pairs), 6))
    return "coordinates {\n  " + "\n  ".join(rows) + "}"


def _band(colour: str, count: int) -> str:
    return f"draw={colour}!70, very thin, fill={colour}, fill opacity={band_opacity(count):.3f}"


def _step_plots(plot: Plot, styles: Mapping[str, SolverStyle]) -> Iterable[str]:
    for solver, steps in plot.lines.items():
        style = styles[solver]
        x, y = steps.x, steps.y
        if steps.has_band:
            # Along the upper edge and back along the lower one, corner by corner.
            across = x.repeat(2)[1:]
            top, bottom = (edge.repeat(2)[:-1] for edge in (steps.high, steps.low))
            outline = _coordinates([*across, *across[::-1]], [*top, *bottom[::-1]])
            band = _band(f"solver{style.colour}", len(styles))
            yield rf"\addplot[{band}, forget plot] {outline};"
        dashes = " ".join(f"{('on', 'off')[i % 2]} {size}pt" for i, size in enumerate(style.dashes))
        options = (
            f"const plot, solver{style.colour}, line width=0.9pt, "
            f"{f'dash pattern={dashes}' if dashes else 'solid'}, "
            f"mark={style.tex_marker}, mark size=1.5pt, mark repeat={len(x) // 4 + 1}, "
            "mark options={solid, thin}"
        )
        yield rf"\addplot[{options}] {_coordinates(x, y)};"


def _ratio_plots(plot: Plot, styles: Mapping[str, SolverStyle]) -> Iterable[str]:
    (steps,) = plot.lines.values()
    sides = steps.y.clip(max=0), steps.y.clip(min=0)
    for style, side, shade in zip(styles.values(), sides, (60, 20)):
        options = (
            f"const plot, area legend, solver{style.colour}, fill=solver{style.colour}!{shade}"
        )
        yield rf"\addplot[{options}] {_coordinates(steps.x, side)} \closedcycle;"
