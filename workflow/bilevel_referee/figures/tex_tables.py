"""A study's tables as LaTeX, which needs only booktabs."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from bilevel_referee.figures.layout import power
from bilevel_referee.figures.style import SolverStyle
from bilevel_referee.figures.tex import escape, tex_file
from bilevel_referee.referee.strategies import STRATEGIES
from bilevel_referee.scoring.by_instance import SUMMARISED
from bilevel_referee.scoring.inference import FEWEST_SEEDS

Row = Mapping[str, str]

_PACKAGES = r"\usepackage{booktabs}"
_MARKS = {"better": "$+$", "tie": r"$\approx$", "worse": "$-$", "": ""}
_UNCHECKED = "Claims that no referee could check are unchecked."
# A tabular cannot break across pages, so a long table comes in parts of about this many lines.
_PAGE_LINES = 44


def ranking_table(
    rows: Iterable[Row], styles: Mapping[str, SolverStyle], notes: Sequence[str]
) -> str:
    """From the rows of ranking.csv for all τ together."""
    head = ["Rank", "Solver", "Score", r"95\% interval", r"Solved (\%)"]
    body = []
    overall = [row for row in rows if row["tau"] == "all"]
    has_unchecked = any(int(row["unchecked"]) for row in overall)
    if has_unchecked:
        head.append("Unchecked")
        notes = [*notes, _UNCHECKED]
    for (strategy, effort), group in groupby(overall, lambda row: (row["strategy"], row["effort"])):
        body.append([rf"\emph{{{STRATEGIES[strategy].title}, {effort} effort}}"])
        for row in group:
            cells = [
                row["rank"],
                escape(styles[row["solver"]].label),
                f"{float(row['score']):.3f}",
                f"{float(row['low']):.3f}--{float(row['high']):.3f}",
                f"{100 * float(row['solved']):.1f}",
            ]
            if has_unchecked:
                cells.append("--" if strategy == "none" else row["unchecked"])
            body.append(cells)
    small = (rf"\footnotesize {escape(note)}" for note in notes)
    alignment = "@{}rl" + "r" * (len(head) - 2) + "@{}"
    return tex_file(_PACKAGES, _tabular(alignment, head, body, small))


def cost_table(rows: Iterable[Row]) -> str:
    counts = ("challenged", "revoked", "solves", "evaluations")
    body = [
        [
            STRATEGIES[row["strategy"]].title,
            *(row[c] for c in counts),
            f"{float(row['seconds']):.2f}",
        ]
        for row in rows
    ]
    head = ["Strategy", *map(str.title, counts), "Seconds"]
    return tex_file(_PACKAGES, _tabular("@{}lrrrrr@{}", head, body))


def instance_table(
    rows: Iterable[Row], styles: Mapping[str, SolverStyle], notes: Sequence[str]
) -> str:
    """From rows of instances.csv. Each strategy has its own table."""
    head = ["Solver", "$|F - F^*|$", "", "$|f - f^*|$", r"$N_\mathrm{UL}$", r"$N_\mathrm{LL}$"]
    head += [r"Solved (\%)", "ERT"]
    parts = []
    for strategy, group in groupby(rows, lambda row: row["strategy"]):
        own = list(group)
        blocks = [
            [[rf"\emph{{{escape(name)}}}"], *(_instance_cells(row, styles) for row in block)]
            for name, block in groupby(own, lambda row: row["instance"])
        ]
        step = max(1, _PAGE_LINES // len(blocks[0]))
        for first in range(0, len(blocks), step):
            title = STRATEGIES[strategy].title + (", continued" if first else "")
            body = [line for block in blocks[first : first + step] for line in block]
            last = first + step >= len(blocks)
            below = [*_instance_notes(own, styles), *map(escape, notes)] if last else []
            table = _tabular("@{}lr@{\\,}crrrrr@{}", head, body, below, title)
            parts.append(r"\par\noindent{\scriptsize\setlength{\tabcolsep}{4pt}%" + f"\n{table}}}")
    return tex_file(_PACKAGES, "\\par\\bigskip\n".join(parts) + "\\par\n")


def _instance_cells(row: Row, styles: Mapping[str, SolverStyle]) -> list[str]:
    def summary(name: str) -> str:
        if not row[f"{name}_median"]:
            return "--"
        median, iqr = (_number(row[f"{name}_{figure}"], name) for figure in ("median", "iqr"))
        return f"{median} ({iqr})" if int(row["runs"]) > 1 else median

    F_error, *others = map(summary, SUMMARISED)
    success = f"{100 * float(row['success_rate']):.0f}"
    label = r"\quad " + escape(styles[row["solver"]].label)
    return [label, F_error, _MARKS[row["mark"]], *others, success, _number(row["ert"], "ert")]


def _number(text: str, name: str) -> str:
    value = float(text)
    if math.isinf(value):
        return r"$\infty$"
    if not value or (value < 1e6 and not name.endswith("error")):
        return f"{value:.0f}"
    digits, exponent = f"{value:.1e}".split("e")
    return f"{digits}e{int(exponent)}".replace("-", "$-$")


def _instance_notes(rows: Sequence[Row], styles: Mapping[str, SolverStyle]) -> Iterator[str]:
    """As TeX. They end with each solver's wins, ties and losses."""
    first = rows[0]
    runs = f"Median (IQR) of {first['runs']} runs" if int(first["runs"]) > 1 else "One run each"
    yield rf"{runs}. A run that kept no point has the error $\infty$."
    yield rf"Solved: $F \leq F^* + \tau (F^0 - F^*)$, with $\tau = {power(float(first['tau']))}$."
    yield f"ERT: the expected running time to that, in {first['effort']} effort."
    unchecked: Counter[str] = Counter()
    for row in rows:
        unchecked[row["solver"]] += int(row["unchecked"])
    for name, count in (+unchecked).items():
        yield f"Claims of {escape(styles[name].label)} that are unchecked: {count}."
    if any(int(row["copies"]) for row in rows) and int(first["runs"]) >= FEWEST_SEEDS:
        yield "Runs that are copies of each other cannot make a solver better or worse."
    tallies = Counter((row["solver"], row["mark"]) for row in rows if row["mark"])
    if tallies:
        control = escape(styles[first["solver"]].label)
        yield (
            rf"$+$, $\approx$, $-$: $|F - F^*|$ is below, level with or above that of {control} "
            r"(rank-sum test at 5\%)."
        )
        for name in dict.fromkeys(solver for solver, _ in tallies):
            counts = "/".join(str(tallies[name, mark]) for mark in ("better", "tie", "worse"))
            yield f"Wins/ties/losses of {escape(styles[name].label)}: {counts}."


def _tabular(
    alignment: str,
    head: list[str],
    body: list[list[str]],
    notes: Iterable[str] = (),
    title: str = "",
) -> str:
    """A row of one cell spans all the columns, as do the title and the notes."""

    def line(cells: Sequence[str]) -> str:
        spanning = rf"\multicolumn{{{len(head)}}}{{@{{}}l@{{}}}}{{{cells[0]}}}"
        return (" & ".join(cells) if len(cells) > 1 else spanning) + r" \\"

    lines = [rf"\begin{{tabular}}{{{alignment}}}"]
    if title:
        lines.append(line([rf"\textbf{{{title}}}"]))
    lines += [r"\toprule", line(head) + r" \midrule", *map(line, body), r"\bottomrule"]
    lines += (line([note]) for note in notes)
    return "\n".join([*lines, r"\end{tabular}", ""])
