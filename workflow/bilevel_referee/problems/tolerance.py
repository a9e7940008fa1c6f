"""The feasibility tolerance eps_feas, as an entry for each constraint of a problem."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.problems.problem import Problem, Values

EpsFeas = float | Sequence[float] | Mapping[str, float | Sequence[float]]


@dataclass(frozen=True)
class Slack:
    G: tuple[float, ...]
    g: tuple[float, ...]


def slack_for(eps_feas: EpsFeas | None, problem: Problem) -> Slack:
    """From one number, a list for G and then g, or a mapping with either for `G` and for `g`."""
    eps_feas = 0.0 if eps_feas is None else eps_feas
    n_G, n_g = problem.n_constraints("upper"), problem.n_constraints("lower")
    sizes = f"{problem.name} has {n_G} constraints in G and {n_g} in g"
    if not isinstance(eps_feas, Mapping):
        both = _entries(eps_feas, n_G + n_g, sizes)
        return Slack(both[:n_G], both[n_G:])
    for key in eps_feas.keys() - {"G", "g"}:
        raise InputError(f"eps_feas has no key '{key}'; {nearest(key, 'Gg')}")
    return Slack(
        _entries(eps_feas.get("G", 0), n_G, sizes), _entries(eps_feas.get("g", 0), n_g, sizes)
    )


def check_tolerance(name: str, value: float) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"{name} must be a finite number of at least 0, found {value}")
    return float(value) + 0.0  # This makes -0.0 equal to 0.0 in fingerprints too.


def within(values: Values, slack: tuple[float, ...]) -> bool:
    """Whether an evaluation succeeded and meets its constraints."""
    objective, constraints = values
    return (
        math.isfinite(objective)
        and all(map(operator.le, constraints, slack))
        and -math.inf not in constraints
    )


def _entries(value: float | Sequence[float], count: int, sizes: str) -> tuple[float, ...]:
    if not isinstance(value, Iterable):
        return (check_tolerance("eps_feas", value),) * count
    if len(value) != count:
        raise InputError(f"eps_feas has {len(value)} entries where {count} are needed: {sizes}")
    return tuple(check_tolerance("eps_feas", entry) for entry in value)
