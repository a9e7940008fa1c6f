"""Which figures a study has. The workflow reads this, so it imports no plotting library."""

from bilevel_referee.scoring.kinds import PLOTS, PROFILES, REGRET, kinds_for

FORMATS = ("pdf", "svg", "png")
SENSITIVITY = "sensitivity"
# The kind of curve that each figure shows, by the figure's file name.
CURVE_FIGURES = {**{f"{kind}-profiles": kind for kind in PROFILES}, REGRET: REGRET}
CAPTIONS = {
    **{figure: PLOTS[kind].caption for figure, kind in CURVE_FIGURES.items()},
    SENSITIVITY: "Each solver's score against the cost ratio λ and, where every claim is "
    "challenged, the share of its answers that are false and its score against eps_obj. A grey bar "
    "at the foot marks where the order of the scores changes, which may be by chance.",
}


def figure_names(solver_count: int) -> list[str]:
    return [*(f"{kind}-profiles" for kind in kinds_for(solver_count)), REGRET, SENSITIVITY]


def figure_files(name: str) -> list[str]:
    """A figure of curves also comes as pgfplots source."""
    suffixes = [*FORMATS, "tex"] if name in CURVE_FIGURES else FORMATS
    return [f"{name}.{suffix}" for suffix in suffixes]
