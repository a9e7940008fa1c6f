"""Profiles as pgfplots source, and the ranking and cost tables as LaTeX."""

from collections.abc import Iterable, Mapping, Sequence

from bilevel_referee.figures.layout import Plot
from bilevel_referee.figures.style import SolverStyle, footnotes_of
from bilevel_referee.profiles.kinds import ProfileKind
from bilevel_referee.referee.strategies import STRATEGIES

_ESCAPES = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\textquotedbl{}",
        "'": r"\textquotesingle{}",
        "`": r"\textasciigrave{}",
        "\n": " ",
        **{"†": r"\dag{}", "‡": r"\ddag{}", "§": r"\S{}", "¶": r"\P{}"},
    }
)
_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
    "tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split()))
_PREAMBLE = r"% In the preamble: \usepackage[T1]{fontenc}"


def escape(text: str) -> str:
    """Users' words as text. pdfLaTeX reads accents from UTF-8, but not Greek."""
    signs = text.translate(_ESCAPES)
    return "".join(rf"$\{_GREEK[sign]}$" if sign in _GREEK else sign for sign in signs)


def pgfplots(
    plots: Sequence[Sequence[Plot]], styles: Mapping[str, SolverStyle], kind: ProfileKind
) -> str:
    rows, columns = len(plots), len(plots[0])
    gap = "2.4cm" if any(row[0].title for row in plots[1:]) else "3mm"
    lines = [
        _PREAMBLE + r" \usepackage{pgfplots}",
        r"% \pgfplotsset{compat=1.17} \usepgfplotslibrary{groupplots}",
        r"\begin{tikzpicture}[font=\scriptsize]",
        *(
            rf"\definecolor{{solver{style.colour}}}{{HTML}}{{{style.colour}}}"
            for style in styles.values()
        ),
        rf"\begin{{groupplot}}[group style={{group size={columns} by {rows}, horizontal sep=3mm,"
        rf" vertical sep={gap}}},",
        rf"  scale only axis, width={0.8 / max(columns, 2):.3f}\linewidth, height=2.9cm,",
        r"  grid=major, grid style={black!10}, title style={align=center},",
        r"  label style={align=center}, legend columns=4, legend style={draw=none},",
        r"  legend cell align=left]",
    ]
    for row in plots:
        for plot in row:
            first = plot is plots[0][0]
            legend = ", legend style={at={(0,1.4)}, anchor=south west}" if first else ""
            lines.append(rf"\nextgroupplot[{_axis_options(plot)}{legend}]")
            lines += _ratio_plots(plot, styles) if kind.pairwise else _step_plots(plot, styles)
            if first:
                suffix = " needs less" * kind.pairwise
                lines += [
                    rf"\addlegendentry{{{{{escape(k.label)}{suffix}}}}}" for k in styles.values()
                ]
    lines.append(r"\end{groupplot}")
    if notes := footnotes_of(styles.values()):
        place = r"[below, align=center, text width=0.9\linewidth] at (current bounding box.south)"
        lines.append(rf"\node{place} {{{escape(' '.join(notes))}}};")
    return "\n".join([*lines, r"\end{tikzpicture}", ""])


def _axis_options(plot: Plot) -> str:
    texts = {"title": plot.title, "xlabel": plot.x_label, "ylabel": plot.y_label}
    options = [
        f"{key}={{{text}}}".replace("%", r"\%").replace("\n", r"\\") for key, text in texts.items()
    ]
    for axis, (low, high), label in (
        ("x", plot.x_range, plot.x_label),
        ("y", plot.y_range, plot.y_label),
    ):
        options += [f"{axis}min={low:.6g}", f"{axis}max={high:.6g}"]
        options += [] if label else [f"{axis}ticklabels={{}}"]
    return ", ".join(options + [f"xmode=log, log basis x={plot.base}"] * bool(plot.base))


def _coordinates(x: Iterable[float], y: Iterable[float]) -> str:
    pairs = [f"({a:.6g},{b:.5g})" for a, b in zip(x, y)]
    rows = (" ".join(pairs[first : first + 6]) for first in range(0, len(pairs), 6))
    return "coordinates {\n  " + "\n  ".join(rows) + "}"


def _step_plots(plot: Plot, styles: Mapping[str, SolverStyle]) -> Iterable[str]:
    for solver, steps in plot.lines.items():
        style = styles[solver]
        x, y = steps.x, steps.y
        if steps.has_band:
            # Along the upper edge and back along the lower one, corner by corner.
            across = x.repeat(2)[1:]
            top, bottom = (edge.repeat(2)[:-1] for edge in (steps.high, steps.low))
            outline = _coordinates([*across, *across[::-1]], [*top, *bottom[::-1]])
            fill = f"draw=none, fill=solver{style.colour}, fill opacity=0.15, forget plot"
            yield rf"\addplot[{fill}] {outline};"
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


def ranking_table(rows: Iterable[Mapping[str, str]], styles: Mapping[str, SolverStyle]) -> str:
    """From the rows of ranking.csv for all τ together."""
    head = ["Strategy", "Effort", "Rank", "Solver", "Score", r"95\% interval", r"Solved (\%)"]
    body = [
        [
            STRATEGIES[row["strategy"]].title,
            row["effort"],
            row["rank"],
            escape(styles[row["solver"]].label),
            f"{float(row['score']):.3f}",
            f"{float(row['low']):.3f}--{float(row['high']):.3f}",
            f"{100 * float(row['solved']):.1f}",
        ]
        for row in rows
        if row["tau"] == "all"
    ]
    return _tabular("llrlrrr", head, body, footnotes_of(styles.values()))


def cost_table(rows: Iterable[Mapping[str, str]]) -> str:
    counts = ("challenged", "revoked", "solves", "evaluations")
    body = [
        [
            STRATEGIES[row["strategy"]].title,
            *(row[c] for c in counts),
            f"{float(row['seconds']):.2f}",
        ]
        for row in rows
    ]
    return _tabular("lrrrrr", ["Strategy", *map(str.title, counts), "Seconds"], body)


def _tabular(
    alignment: str, head: list[str], body: list[list[str]], notes: Sequence[str] = ()
) -> str:
    lines = [
        _PREAMBLE + r" \usepackage{booktabs}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
    ]
    for cells in (head, *body):
        lines.append(" & ".join(cells) + r" \\" + r" \midrule" * (cells is head))
    lines.append(r"\bottomrule")
    lines += (rf"\multicolumn{{{len(head)}}}{{l}}{{\footnotesize {escape(n)}}} \\" for n in notes)
    return "\n".join([*lines, r"\end{tabular}", ""])
