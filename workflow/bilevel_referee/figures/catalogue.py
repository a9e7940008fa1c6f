"""Which figures a study has. The workflow reads this, so it imports no plotting library."""

FORMATS = ("pdf", "svg", "png")
PROFILES = {
    "data-profiles": "data",
    "performance-profiles": "performance",
    "accuracy-profiles": "accuracy",
    "log-ratio-profiles": "log-ratio",
}
SENSITIVITY = "sensitivity"
CAPTIONS = {
    "data-profiles": "Data profiles: the share of instances that each solver τ-solves within a "
    "number of budget units.",
    "performance-profiles": "Performance profiles: the share of instances that each solver "
    "τ-solves within α times the least effort of any solver.",
    "accuracy-profiles": "Accuracy profiles: the share of instances on which each solver's best "
    "kept point has at least d correct digits, between F⁰ and F*.",
    "log-ratio-profiles": "Log-ratio profiles: log₂ of the first solver's effort over the "
    "second's, run by run. A bar that reaches the edge is a run that only one of them solves.",
    SENSITIVITY: "Each solver's score against the cost ratio λ and, under the Complete Referee, "
    "against eps_obj. Grey marks where the ranking flips.",
}


def figure_names(solver_count: int) -> list[str]:
    return [name for name in CAPTIONS if name != "log-ratio-profiles" or solver_count == 2]
