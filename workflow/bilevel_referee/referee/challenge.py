"""Definition 3: what the referees' responses say about one claim. This is only arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass

from bilevel_referee.methods.response import Response

# Where a response stands in the cache: the identity of its method, and the key of its request.
SolveKey = tuple[str, str]


@dataclass(frozen=True, slots=True)
class Challenge:
    """One referee's response at a claim's x, against the claim's f.

    admitted: False if the witness rule asks the response to meet G, and it does not.
    G_crash: The cause, if the evaluation of G there crashed. It is then not admitted either.
    from_claim: The search began at the claim, and so has got as far.
    is_descent: It was only a local search from there.
    is_brief: It stopped after a few steps, so it can revoke or certify, but upholds nothing.
    follows_failure: It is a descent after a search that failed.
    rounding: The gap that says nothing of the claim, since it may come from rounding in f or
        from the log's digits.
    f_range: On a stochastic problem, the claim's f less the two ends of the gap's interval.
    """

    referee: str
    response: Response
    f_claim: float
    eps_obj: float
    solve: SolveKey = "", ""
    admitted: bool = True
    G_crash: str = ""
    from_claim: bool = False
    is_descent: bool = False
    is_brief: bool = False
    follows_failure: bool = False
    rounding: float = 0.0
    f_range: tuple[float, float] | None = None

    @property
    def f_at_least(self) -> float:
        return self.f_range[0] if self.f_range else self.response.f

    @property
    def f_at_most(self) -> float:
        return self.f_range[1] if self.f_range else self.response.f

    @property
    def tolerance(self) -> float:
        return max(self.eps_obj, self.rounding)


def decide(challenges: Sequence[Challenge]) -> str:
    """The verdict on the claim that these challenge."""
    if any(map(revokes, challenges)):
        return "revoked"
    if is_proved(challenges):
        return "certified"
    if any(map(upholds, challenges)):
        return "upheld"
    return "inconclusive"


def is_below(f: float, other: float, tolerance: float) -> bool:
    return f < other - tolerance


def beats(challenge: Challenge) -> bool:
    """Whether the response meets g, and f(x, response) < f(x, y) − eps_obj."""
    is_better = is_below(challenge.f_at_most, challenge.f_claim, challenge.tolerance)
    return challenge.response.feasible and is_better


def revokes(challenge: Challenge) -> bool:
    """Definition 3. Even a referee that failed can revoke, with a point that it found before."""
    return challenge.admitted and beats(challenge)


def upholds(challenge: Challenge) -> bool:
    """Whether the search was such that to find no witness says something."""
    response = challenge.response
    is_sound = response.feasible and response.can_uphold and not challenge.follows_failure
    return is_sound and not (challenge.is_brief or falls_short(challenge))


def falls_short(challenge: Challenge) -> bool:
    """Whether the search did not get as far as the claim."""
    is_worse = is_below(challenge.f_claim, challenge.f_at_least, challenge.tolerance)
    return is_worse and not challenge.from_claim


def is_reached(challenges: Sequence[Challenge]) -> bool:
    """Whether some search upholds the claim, other than a descent from the claim itself."""
    return any(upholds(each) for each in challenges if not each.is_descent)


def certifies(challenge: Challenge) -> bool:
    """Whether the referee has a sound lower bound on f, within eps_obj of the claim."""
    bound, is_sound = challenge.response.bound, not challenge.response.note
    if bound is None or not is_sound:
        return False
    return not is_below(bound, challenge.f_claim, challenge.eps_obj)


def is_proved(challenges: Sequence[Challenge]) -> bool:
    """Whether a bound certifies the claim, and no point that meets g shows it to be wrong."""
    certifying = list(filter(certifies, challenges))
    found = [each.response.f for each in challenges if each.response.feasible]
    is_wrong = any(_is_refuted(each, min([each.f_claim, *found])) for each in certifying)
    return bool(certifying) and not is_wrong and not any(map(beats, challenges))


def _is_refuted(challenge: Challenge, f: float) -> bool:
    """Whether this f, of a point that meets g, lies below the referee's bound."""
    bound = challenge.response.bound
    return bound is not None and is_below(f, bound, challenge.eps_obj)
