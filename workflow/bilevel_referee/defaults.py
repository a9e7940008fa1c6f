"""The value of each setting that a user leaves out, in a study, in `referee` and in Python."""

from dataclasses import dataclass

from bilevel_referee.errors import InputError, nearest


@dataclass(frozen=True)
class Rules:
    """docs/method.md defines each setting.

    panel: A key of PANELS.
    eps_obj, eps_feas: With None they follow the problem.
    reference: With None it is `known` if every instance has an optimum, and else `pooled`.
    keeps_unchecked: Whether a claim that no referee could check is scored as if it stood.
    allows_for_digits: Whether a printed point stands for any that it may have been rounded from.
    """

    panel: str
    eps_obj: float | None
    eps_feas: float | None
    witness: str
    history: str
    reference: str | None
    start_value: str
    over_budget: str
    keeps_unchecked: bool
    allows_for_digits: bool


OURS = Rules(
    panel="auto",
    eps_obj=None,
    eps_feas=None,
    witness="lower-level",
    history="standing",
    reference=None,
    start_value="nominal",
    over_budget="cut",
    keeps_unchecked=False,
    allows_for_digits=True,
)
PAPER = Rules(
    panel="internal",
    eps_obj=1e-9,
    eps_feas=0.0,
    witness="both-levels",
    history="incumbents",
    reference="per-seed",
    start_value="first-kept",
    over_budget="keep",
    keeps_unchecked=True,
    allows_for_digits=False,
)
PRESETS = {"paper": PAPER}
# The panels that need no definition.
PANELS = {"auto": ("auto",), "internal": ("cs", "mads", "mads-quad")}
# What every summary under `preset: paper` says once.
PAPER_CAVEAT = (
    "The paper's rules (preset: paper) can keep false claims, and those may set F* and the ranking."
)


def rules(preset: str | None) -> Rules:
    if preset and preset not in PRESETS:
        raise InputError(f"unknown preset '{preset}'; {nearest(preset, PRESETS)}")
    return PRESETS[preset] if preset else OURS
