"""Challenge a claim: make the searches that it calls for, and weigh each response."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from bilevel_referee.methods.response import SEVERAL_WELLS
from bilevel_referee.problems.problem import Point
from bilevel_referee.problems.tolerance import within
from bilevel_referee.referee.accidents import Accident
from bilevel_referee.referee.challenge import Challenge, beats, decide, is_proved, is_reached
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.digits import MOST_ALLOWED, Printing, least_gap
from bilevel_referee.referee.precision import check_witness
from bilevel_referee.referee.referees import Panel
from bilevel_referee.referee.searches import Search

_ONLY_OUTSIDE = "its better point breaks g more than the claim does"


def challenge_claim(
    panel: Panel,
    claim: Claim,
    searches: Sequence[Search],
    is_enough: Callable[[Challenge], bool] | None = None,
) -> list[Challenge]:
    """Make the searches of one referee. With `is_enough`, the first such challenge is the last.

    If they leave the claim unchecked, the cause may be the slack in g: the claim lies outside their
    constraints, or their responses outside the claim's. They are then made with the claim's slack.
    """
    slack = panel.feasibility.search_slack("lower")
    searches = [each for each in searches if panel.tolerance.deepest_well or not each.is_warm]
    searches = [each for each in searches if is_enough or each.when != "hasty"]
    descents: dict[int, Challenge] = {}
    for index, search in enumerate(searches):
        # A descent costs least, so it comes first. Only one that is made in any case may do so, or
        # the verdict could differ from that of all the searches.
        if is_enough and search.method.is_descent and search.when in ("always", "hasty"):
            descents[index] = _challenge(panel, claim, search, slack)
            if is_enough(descents[index]) or is_proved([descents[index]]):
                return [descents[index]]
    made = _in_turn(panel, claim, searches, slack, is_enough, descents)
    if decide(made) == "inconclusive":
        around = panel.feasibility.slack_around(claim.g)
        if around != slack:
            made += _in_turn(panel, claim, searches, around, is_enough, {})
    return made


def start_of(claim: Claim, start: str, y0: Point) -> Point:
    """Where a referee starts its search, under the setting `start`."""
    return {"nominal": y0, "claimed": claim.row.y, "same": claim.start}[start]


def _in_turn(
    panel: Panel,
    claim: Claim,
    searches: Sequence[Search],
    slack: Point,
    is_enough: Callable[[Challenge], bool] | None,
    known: Mapping[int, Challenge],
) -> list[Challenge]:
    """`known` has those that were made ahead of their turn, by the index of their search."""
    made: list[Challenge] = []
    for index, search in enumerate(searches):
        if _is_due(search, claim, made):
            challenge = known.get(index) or _challenge(panel, claim, search, slack)
            if challenge.is_descent and _last_search_failed(made):
                challenge = replace(challenge, follows_failure=True)
            made.append(challenge)
            if is_enough and is_enough(challenge):
                break
    return made


def _last_search_failed(made: Sequence[Challenge]) -> bool:
    """Of the latest that was no descent, if there is one."""
    return next((bool(c.response.failure) for c in reversed(made) if not c.is_descent), False)


def _is_due(search: Search, claim: Claim, made: Sequence[Challenge]) -> bool:
    if search.when in ("always", "hasty"):
        return not is_proved(made)
    if search.when == "upheld":
        return decide(made) == "upheld"
    if search.method.is_descent and made[-1].response.y == claim.row.y:
        return False  # The last search ended at the claim, with this very descent.
    if search.when == "short":
        # eps_obj plays no part, so that a new one needs no new solve.
        last = made[-1]
        return not ((_is_better(last) and last.admitted) or last.response.failure)
    has_wells = any(each.response.note == SEVERAL_WELLS for each in made)
    return decide(made) not in ("revoked", "certified") and (has_wells or not is_reached(made))


def _is_better(challenge: Challenge) -> bool:
    """Whether the response meets g and is below the claim, by however little."""
    return challenge.response.feasible and challenge.response.f < challenge.f_claim


def _challenge(panel: Panel, claim: Claim, search: Search, slack: Point) -> Challenge:
    x, y, method, eps_obj = claim.row.x, claim.row.y, search.method, panel.tolerance.eps_obj
    start = y if search.needs_claim else start_of(claim, panel.settings.start, panel.problem.y0)
    if search.is_warm:
        start = panel.tolerance.deepest_well
    if search.needs_claim and method.takes_gradient and not within((0, claim.g), slack):
        slack = panel.feasibility.slack_around(claim.g)  # Or it could not even begin.
    solve, response = panel.respond(method, x, start, slack)
    challenge = Challenge(
        search.name,
        response,
        claim.f,
        eps_obj,
        solve,
        from_claim=start == y,
        is_descent=method.is_descent,
        is_brief=search.is_brief,
    )
    if panel.replications:
        tests = sum(map(len, panel.searches))
        challenge = panel.replications.tested(challenge, x, y, slack, tests)
    else:
        challenge = _weighed(panel, claim, challenge, slack)
    response = challenge.response
    if response.accident:
        panel.note_accident(solve, Accident(response.crashed, response.accident))
    if beats(challenge):
        check_witness(panel.problem, x, response.y, response.f, claim.f - response.f, eps_obj)
    # G may be costly, and matters only at a response that is better than the claim.
    if panel.settings.witness == "both-levels" and _is_better(challenge):
        F, crash = panel.feasible_F(x, response.y)
        challenge = replace(challenge, admitted=math.isfinite(F), G_crash=crash)
    return challenge


def _weighed(panel: Panel, claim: Claim, challenge: Challenge, slack: Point) -> Challenge:
    """Give the response no credit for what it may owe to its slack, or to rounding."""
    if _is_better(challenge) and any(slack):
        challenge = _drawn_inside(panel, claim, challenge)
    x, response = claim.row.x, challenge.response
    if response.feasible and response.f != claim.f:
        at_claim = panel.rounding(x, claim.row.y, claim.f)
        rounding = max(at_claim, panel.rounding(x, response.y, response.f))
        challenge = replace(challenge, rounding=rounding)
    if claim.printing and beats(challenge):
        challenge = _allowing_for(claim.printing, panel, claim, challenge)
    return challenge


def _drawn_inside(panel: Panel, claim: Claim, challenge: Challenge) -> Challenge:
    """A response must not win by breaking g more than the claim does."""
    x, response = claim.row.x, challenge.response
    y = panel.feasibility.drawn_inside(x, response.y, claim.g)
    if y is None:
        response = replace(response, violation=math.inf, note=_ONLY_OUTSIDE)
    elif y != response.y:
        response = replace(response, y=y, f=panel.problem.lower(x, y)[0])
    return replace(challenge, response=response)


def _allowing_for(
    printing: Printing, panel: Panel, claim: Claim, challenge: Challenge
) -> Challenge:
    """Excuse a slight gap that the log's digits could explain, and refuse a wide one."""
    x, y, witness = claim.row.x, claim.row.y, challenge.response.y
    least = least_gap(panel.problem, panel.feasibility, x, y, witness, printing.errors(x + y))
    if least > challenge.tolerance:
        return challenge
    gap = claim.f - challenge.response.f
    if gap > MOST_ALLOWED * challenge.eps_obj:
        doubt = f"its gap of {gap:.2g} in f is the solver's, or comes from rounding"
        raise printing.refusal(claim.number, doubt)
    return replace(challenge, rounding=gap + challenge.eps_obj)
