"""The searches that a referee makes for one claim, and those that `auto` chooses."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.methods.installed import find_ipopt
from bilevel_referee.methods.lookup import MethodSpec, find_method
from bilevel_referee.methods.method import Method
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Problem

SEARCH = Method("global", lower_per_variable=300)
DESCENT = replace(SEARCH, is_descent=True)
EXACT, SCIP, IPOPT = map(Method, ("exact", "scip", "ipopt"))


class Search(NamedTuple):
    """One solve of the lower level. A method that `is_descent` starts at the claim.

    is_warm: It starts at the solution for x0 instead, and only where that may be one of many wells.
    when: It is made `always`, or if the search before it fell `short` of the claim, or if all
        before it have left the claim `open`.
    """

    name: str
    method: Method
    when: Literal["always", "short", "open"] = "always"
    is_warm: bool = False


@dataclass(frozen=True)
class Auto:
    """The strongest referees that fit each problem. The budget is that of its `global`."""

    lower_per_variable: int = SEARCH.lower_per_variable

    def __str__(self) -> str:
        return "auto"

    @property
    def methods(self) -> list[Method]:
        """All that it may choose."""
        own = (replace(m, lower_per_variable=self.lower_per_variable) for m in (SEARCH, DESCENT))
        return [*own, EXACT, SCIP, *([IPOPT] if find_ipopt() else [])]

    def describe(self) -> dict[str, Any]:
        fingerprint = digest([method.fingerprint for method in self.methods])
        settings = {"options": {}, "lower_per_variable": self.lower_per_variable}
        return {"method": "auto", **settings, "fingerprint": fingerprint}

    def searches(self, problem: Problem) -> list[Search]:
        search, descent, exact, scip, *ipopt = self.methods
        if problem.has_own_solver:
            later = Search("global", search, "open"), Search("descent", descent, "open")
            return [Search("exact", exact), *later]
        searches = [Search("global", search), Search("descent", descent)]
        if not (problem.stochastic or any(problem.y_integer)):
            # The deepest well seldom changes with x, so this finds it for a tenth of a search.
            brief = replace(descent, options={"to_the_bottom": False})
            searches.append(Search("descent", brief, is_warm=True))
        if isinstance(problem, FormulaProblem):
            # A search by values seldom meets an equality, or finds the best of many whole points.
            is_hard = any(problem.y_integer) or Feasibility(problem, None).equalities("lower")
            searches.append(Search("scip", scip, "always" if is_hard else "open"))
            if not any(problem.y_integer):
                searches += [Search("ipopt", method, "open") for method in ipopt]
        return searches


Referee = Method | Auto


def find_referee(spec: MethodSpec, folder: Path = Path(), lower_per_variable: int = 100) -> Referee:
    """As `find_method`, but it may be `auto`, which has no budget but its own."""
    if spec == "auto":
        return Auto()
    if isinstance(spec, str) or callable(spec) or spec.get("method") != "auto":
        return find_method(spec, folder, lower_per_variable)
    for key in spec.keys() - {"method", "lower_per_variable"}:
        raise InputError(f"auto takes no '{key}', but only a 'lower_per_variable'")
    search = find_method({**spec, "method": "global"}, folder, SEARCH.lower_per_variable)
    return Auto(search.lower_per_variable)


def searches_of(name: str, referee: Referee, problem: Problem) -> list[Search]:
    if isinstance(referee, Auto):
        return referee.searches(problem)
    second = referee.descent()
    return [Search(name, referee), *([Search(name, second, "short")] if second else [])]
