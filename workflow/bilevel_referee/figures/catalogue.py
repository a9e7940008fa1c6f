"""Which figures a study has. The workflow reads this, so it imports no plotting library."""

from bilevel_referee.profiles.kinds import PROFILES, kinds_for

FORMATS = ("pdf", "svg", "png")
SENSITIVITY = "sensitivity"
# The kind of profile that each figure shows, by the figure's file name.
PROFILE_FIGURES = {f"{kind}-profiles": kind for kind in PROFILES}
CAPTIONS = {
    **{figure: PROFILES[kind].caption for figure, kind in PROFILE_FIGURES.items()},
    SENSITIVITY: "Each solver's score against the cost ratio λ and, under the Complete Referee, "
    "against eps_obj. Grey marks where the ranking flips.",
}


def figure_names(solver_count: int) -> list[str]:
    kinds = kinds_for(solver_count)
    return [*(figure for figure, kind in PROFILE_FIGURES.items() if kind in kinds), SENSITIVITY]


def figure_files(name: str) -> list[str]:
    """A profile also comes as pgfplots source."""
    suffixes = [*FORMATS, "tex"] if name in PROFILE_FIGURES else FORMATS
    return [f"{name}.{suffix}" for suffix in suffixes]
