"""Which points of a history are challenged, and which are kept (section 3.1 of the paper).

`stands(claim)` challenges a claim, and is false if it is revoked or, by our rules, unchecked.
`decisive` and `repaired` are ours.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from bilevel_referee.referee.claim import Claim

Stands = Callable[[Claim], bool]
Keep = Callable[[Sequence[Claim], Stands], set[Claim]]


@dataclass(frozen=True)
class Targets:
    """What a study's scores ask of one run. With no arguments, any claim may matter.

    meets: For each target, whether a claim meets it.
    is_counted: Whether a table counts the claim if it stands, as it does those that beat the known
        optimum.
    """

    meets: Sequence[Callable[[Claim], bool]] = ()
    is_counted: Callable[[Claim], bool] = lambda claim: True


UNKNOWN_TARGETS = Targets()


def no_referee(history: Sequence[Claim], stands: Stands) -> set[Claim]:
    return set(history)


def end_point(history: Sequence[Claim], stands: Stands) -> set[Claim]:
    """Challenge the returned solution, and keep all or nothing.

    Points below a named answer are never kept: the solver gave them up, and nobody checks them.
    """
    solution = returned(history)
    if solution is None or not stands(solution):
        return set()
    return {claim for claim in history if claim.F >= solution.F}


def reverse(history: Sequence[Claim], stands: Stands) -> set[Claim]:
    """Challenge from the lowest F upward. Keep the first point that stands, and all beyond it.

    A named answer among those is challenged too, since the table by instance judges it.
    """
    ordered = best_first(history)
    for index, claim in enumerate(ordered):
        if stands(claim):
            return {claim, *(c for c in ordered[index + 1 :] if not c.answer or stands(c))}
    return set()


def complete(history: Sequence[Claim], stands: Stands) -> set[Claim]:
    return set(filter(stands, history))


def decisive(
    history: Sequence[Claim], stands: Stands, targets: Targets = UNKNOWN_TARGETS
) -> set[Claim]:
    """Challenge only the claims that decide Complete's scores, and keep those that stand.

    They are the answer, the lowest that stands, and for each target the first that stands and
    meets it.
    """

    def first_to_stand(claims: Iterable[Claim]) -> list[Claim]:
        return list(islice(filter(stands, claims), 1))

    kept = first_to_stand(filter(None, [returned(history)]))
    kept += first_to_stand(best_first(history))
    for meets in targets.meets:
        kept += first_to_stand(filter(meets, history))
    return {*kept, *filter(stands, filter(targets.is_counted, history))}


def repaired(F: float, stands: bool, F_at_response: float | None) -> float:
    """What a claim is worth, once Complete has challenged it.

    A revoked one is worth F at its x and the best response. An unchecked one has no such response.
    """
    return F if stands else math.inf if F_at_response is None else F_at_response


def lasting(worths: Sequence[float]) -> list[int]:
    """For each of a run's answers in turn, the index of the worst from that one on.

    `repaired` credits a run with no more than that, so a good x that it gives up earns nothing.
    """
    worst = list(range(len(worths)))
    for index in reversed(worst[:-1]):
        if worths[worst[index + 1]] > worths[index]:
            worst[index] = worst[index + 1]
    return worst


@dataclass(frozen=True)
class Strategy:
    """`title` names it in figures, and `keep(history, stands)` gives the points that it keeps.

    challenges: How many of a history's claims, for sharing out the work and forecasting it.
    repairs: Whether it also keeps the revoked claims, at their `repaired` worth.
    """

    title: str
    keep: Keep
    challenges: Literal["none", "one", "in turn", "all"]
    repairs: bool = False


# By their names in a configuration.
STRATEGIES = {
    "none": Strategy("No Referee", no_referee, "none"),
    "end-point": Strategy("End-Point Referee", end_point, "one"),
    "reverse": Strategy("Reverse Referee", reverse, "in turn"),
    "decisive": Strategy("Decisive Referee", decisive, "in turn"),
    "complete": Strategy("Complete Referee", complete, "all"),
    "repaired": Strategy("Repaired Referee", complete, "all", repairs=True),
}
DECISIVE = "decisive"
# The paper's, which a study has unless it lists others.
DEFAULT_STRATEGIES = ("none", "end-point", "reverse", "complete")


def main_strategy(names: Iterable[str]) -> str:
    """The one that a study is ranked by, which is the last in STRATEGIES and challenges the most.

    A name of the user's own, in a data frame, comes after ours.
    """
    order = {name: index for index, name in enumerate(STRATEGIES)}
    return max(names, key=lambda name: order.get(name, len(order)))


def challenges_all(name: str) -> bool:
    return name in STRATEGIES and STRATEGIES[name].challenges == "all"


def repairs(name: str) -> bool:
    return name in STRATEGIES and STRATEGIES[name].repairs


def intersection(keep: Keep, history: Sequence[Claim], panel: Sequence[Stands]) -> set[Claim]:
    """Equation (3): filter with each referee alone, and keep what all of them keep."""
    return set(history).intersection(*(keep(history, stands) for stands in panel))


def returned(claims: Sequence[Claim]) -> Claim | None:
    """The run's answer, if it is among these."""
    ordered = sorted(claims, key=lambda claim: claim.number)
    index = answer_index((claim.F, claim.answer is False) for claim in ordered)
    return None if index is None else ordered[index]


def answer_index(claims: Iterable[tuple[float, bool]]) -> int | None:
    """The claim that the solver names as its answer, or else the earliest of lowest F.

    Each is its F, and whether the solver names another. None if it names one that is not here.
    """
    possible = ((F, index) for index, (F, names_another) in enumerate(claims) if not names_another)
    return min(possible, default=(0, None))[1]


def best_first(history: Sequence[Claim]) -> list[Claim]:
    """The lowest F comes first, and the earliest on a tie."""
    return sorted(history, key=lambda claim: (claim.F, claim.number))
