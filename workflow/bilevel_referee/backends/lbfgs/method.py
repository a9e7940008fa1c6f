"""`lbfgs`, as a solver's method and as a referee."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.lbfgs.descent import Iterate, Landscape, descend
from bilevel_referee.backends.lbfgs.proof import SUM_ROUNDING, Proof
from bilevel_referee.methods.counting import BudgetSpent, Ending, Evaluate
from bilevel_referee.methods.response import SEVERAL_WELLS
from bilevel_referee.methods.subproblem import Subproblem
from bilevel_referee.methods.unit_box import widened_to
from bilevel_referee.points import shown

# The share of `gap` within which a referee finds the bottom. Until it has a witness it goes on to
# the second share, since the first steps along a flat valley gain very little.
_FINE, _FINEST = 1e-3, 1e-6
# A descent from another start is in the claim's well once only this share of its way is left.
_SAME_WELL = 0.05
# Other starts lie up to so many times the size of y from the claim.
_REACH = 2
# The further random starts, on a level that has shown several wells.
_IF_WELLS = 2
# The latest points of a descent, which a declared μ is checked against, and their most entries.
_KEPT, _KEPT_BY_A_CHECK, _NUMBERS_KEPT = 8, 150, 1_500_000

_UNFINISHED = "its budget ran out before it reached the bottom. Raise the referee's budget"
_BLOCKED = "it keeps only to bounds, and ended outside another constraint"
_KINK = "it stopped where f still slopes, as at a kink. It needs a smooth f"


def lbfgs(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    box: Array,
    gradient: Callable[[Any], Array],
    report_bound: Callable[[float], None],
    level: Subproblem,
    tol: float | None,
    gap: float | None = None,
    steps: float = math.inf,
    role: Literal["search", "descent", "elsewhere", "check"] = "search",
) -> Ending:
    """It stops when the gradient's norm is at most `tol`, or else when only rounding is left.

    The other options are a referee's.
    gap: The least gap in f that matters. With it, a bound is reported if f is strongly convex.
    steps: It stops after so many.
    role: A `descent` starts at a claim. So does the search `elsewhere`, for a deeper well than the
        one at whose bottom the claim lies. A `check` only tries the declared strong convexity.
    """
    if role in ("descent", "elsewhere"):
        bounds = widened_to(start, bounds)
    land = Landscape(evaluate, gradient, start, bounds, box)

    def is_accurate(point: Iterate) -> bool:
        return tol is not None and math.sqrt((slope := land.free_slope(point)).dot(slope)) <= tol

    with np.errstate(all="ignore"):
        if role == "elsewhere":
            y0 = np.array(level.problem.y0)
            return Ending(note=_look_elsewhere(land, start, y0, box, rng, gap or 0))
        if not (first := land.at(land.within(start))):
            return Ending(note="the evaluation at its start fails", aborted=True)
        if gap is None:
            is_feasible = descend(land, first, is_accurate).is_feasible
            return Ending() if is_feasible else Ending(note=_BLOCKED, aborted=True)
        kept = min(_KEPT_BY_A_CHECK, _NUMBERS_KEPT // len(start)) if role == "check" else _KEPT
        proof = _proof(land, level, gap, kept)
        # A check goes on past a proof, which a false μ would give too soon.
        sought = 0 if role == "check" else gap
        note = _challenge(land, first, sought, steps, proof, is_accurate, role == "descent")
        if proof:
            proof.check_descent()
            with suppress(BudgetSpent):
                proof.check_bound()
                if role == "check":
                    proof.check_flattest()
            report_bound(proof.bound)
    return Ending(note=note, aborted=bool(note))


def _proof(land: Landscape, level: Subproblem, gap: float, kept: int) -> Proof | None:
    problem, x = level.problem, level.x
    if x is None or level.slope is None or not 0 < (mu := problem.convexity(x)) < math.inf:
        return None
    declaration = f"the problem {problem.name} has a strong_convexity of {mu:.3g} at x = {shown(x)}"
    return Proof(land, mu, gap, declaration, kept)


def _challenge(
    land: Landscape,
    first: Iterate,
    gap: float,
    steps: float,
    proof: Proof | None,
    is_accurate: Callable[[Iterate], bool],
    is_from_claim: bool,
) -> str:
    """A referee's descent. It gives the reason, if to find no witness then says nothing."""
    taken = -1

    def is_proved(point: Iterate) -> bool:
        return proof is not None and point.f - proof.bound <= _FINE * gap

    def is_done(point: Iterate) -> bool:
        nonlocal taken
        taken += 1
        if proof:
            proof.take_in(point)
        return taken >= steps or is_proved(point) or is_accurate(point)

    def least_gain(gained: float) -> float:
        if is_from_claim and gained > 2 * gap:  # It has a witness.
            return _FINE * gap
        return 0 if proof else _FINEST * gap

    try:
        last = descend(land, first, is_done, least_gain)
        if taken >= steps:
            return ""
        if not last.is_feasible:
            return _BLOCKED
        if proof and last.f - proof.bound <= gap:
            return ""
        return _KINK if land.gain_in_sight(last) > gap / 2 + SUM_ROUNDING * abs(last.f) else ""
    except BudgetSpent:
        return "" if proof and first.f - proof.bound <= gap else _UNFINISHED


def _look_elsewhere(
    land: Landscape, claim: Array, y0: Array, box: Array, rng: np.random.Generator, gap: float
) -> str:
    """Go down from y0, from the far side of the middle, and from more starts if there are wells."""
    f_claim = land.evaluate(claim)[0]

    def ends_higher(start: Array) -> bool:
        near = _SAME_WELL * abs(start - claim).max()

        def is_back(point: Iterate) -> bool:
            return bool(abs(point.y - claim).max() <= near) and point.f >= f_claim - gap

        if not (near and (first := land.at(start))):
            return False
        last = descend(land, first, is_back, lambda gained: _FINE * gap)
        return last.f > f_claim + gap and not is_back(last)

    def away(signs: Array) -> Array:
        reach = _REACH * (max(abs(claim).max(), abs(claim - y0).max()) or land.unit)
        start: Array = claim + reach * rng.uniform(0.6, 1, len(claim)) * signs
        return land.within(start.clip(*box.T))

    middle = np.nan_to_num((land.low + land.high) / 2, nan=0, posinf=0, neginf=0)
    starts = land.within(y0), away(np.where(claim > middle, -1.0, 1.0))
    if not any(list(map(ends_higher, starts))):
        return ""
    for _ in range(_IF_WELLS):
        ends_higher(away(rng.choice([-1.0, 1.0], len(claim))))
    return SEVERAL_WELLS
