"""Print the tables of docs/field.md and draw its figure, from the results of `make field`.

Run it in the checkout. The figure is the data profile averaged over τ, whose area is the score.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bilevel_referee.figures import canvas
from bilevel_referee.figures.style import styles_and_notes
from bilevel_referee.scoring.study_record import read_record

STUDIES = Path("results/studies")
TITLES = {"none": "No Referee", "complete": "Complete Referee", "repaired": "Repaired Referee"}
CONTROLS = ("random-search", "never-solves")
# In budget units. At 2 + 3 variables, that is 1,200 evaluations.
SMALL_BUDGET = 100


def read(name: str, study: str = "field") -> pd.DataFrame:
    return pd.read_csv(STUDIES / study / f"{name}.csv")


def percent_solved(strategy: str, solver: str, units: np.ndarray) -> np.ndarray:
    """Within each of these numbers of budget units, as the mean over τ."""
    own = read("curves").query("profile == 'data' and strategy == @strategy and solver == @solver")
    shares = [
        steps["y"].to_numpy()[np.searchsorted(steps["x"], units, side="right") - 1]
        for _, steps in own.groupby("tau")
    ]
    return 100 * np.mean(shares, axis=0)


def scores(study: str) -> pd.DataFrame:
    """By solver, the best under `repaired` first."""
    ranking = read("ranking", study).query("tau == 'all'")
    table = ranking.pivot_table("score", "solver", "strategy")[list(TITLES)]
    table = table.join(ranking.query("strategy == 'repaired'").set_index("solver")[["low", "high"]])
    answers = read("answers", study).set_index("solver")[["false_answers", "answers"]]
    return table.join(answers).sort_values("repaired", ascending=False)


def league() -> pd.DataFrame:
    table = scores("field")
    ends = np.array([SMALL_BUDGET, np.inf])
    table[["small", "whole"]] = [percent_solved("repaired", name, ends) for name in table.index]
    pairs = read("comparisons").query("tau == 'all' and strategy == 'repaired'")
    for control in CONTROLS:
        leaders = pairs.query("solver == @control or versus == @control")["leader"]
        table[f"beats {control}"] = table.index.isin(set(leaders) - {control})
    return table.join(read("runs").groupby("solver")[["n_ul", "n_ll"]].median())


def draw(path: Path) -> None:
    folder = STUDIES / "field"
    styles, _ = styles_and_notes(folder, read_record(folder / "study.json"))
    styles |= {name: replace(styles[name], colour="999999") for name in CONTROLS}
    styles = {name: styles[name] for name in scores("field").index}
    units = np.geomspace(1, 1e5, 1000)
    with canvas.styled():
        figure, (row,) = canvas.grid(1, 3, canvas.solver_keys(styles.values()), size=(2.2, 2.3))
        for axes, (strategy, title) in zip(row, TITLES.items()):
            for index, (name, style) in enumerate(styles.items()):
                line = canvas.line_style(style) | {"markevery": (300 + 25 * index, 250)}
                axes.plot(units, percent_solved(strategy, name, units), **line)
            axes.set(xscale="log", xlim=(1, 9e4), ylim=(-2, 102), yticks=range(0, 101, 25))
            axes.minorticks_off()
            is_first = axes is row[0]
            axes.tick_params(labelleft=is_first)
            x_label = "Evaluations at both levels,\nin groups of $(n_x + 1)(n_y + 1)$"
            canvas.name_axes(axes, title, x_label, "Solved (%), mean over $\\tau$" * is_first)
        figure.savefig(path, dpi=150)


if __name__ == "__main__":
    tables = {name: scores(name) for name in ("field-noisy", "field-integer")}
    for (parameter, strategy), sweep in read("sensitivity").groupby(["parameter", "strategy"]):
        tables[f"{strategy}, against {parameter}"] = sweep.pivot_table("score", "solver", "value")
    for title, table in ({"field": league()} | tables).items():
        print(f"{title}\n{table.round(3).to_string()}\n")
    draw(Path("docs/field.png"))
