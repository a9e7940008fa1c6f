"""The searches that a referee makes for one claim, and those that `auto` chooses."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.methods.installed import find_ipopt
from bilevel_referee.methods.lookup import BUDGET_KEYS, MethodSpec, checked_budget, find_method
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.solve_budget import PER_VARIABLE, described
from bilevel_referee.points import MANY
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Problem

SEARCH = Method("global", lower_per_variable=300)
DESCENT = replace(SEARCH, is_descent=True)
EXACT, SCIP, IPOPT, LBFGS, SLSQP = map(Method, ("exact", "scip", "ipopt", "lbfgs", "slsqp"))
# The name of the search that proves a claim from its gradient alone.
BY_GRADIENT = "gradient"
# `auto` gives `lbfgs` this many times a solver's default budget.
_SOLVES = 3
# The steps in which `decisive` looks for a witness, before it goes to the bottom.
_HASTY_STEPS = 5


class Search(NamedTuple):
    """One solve of the lower level. It starts at the claim if its method `is_descent`.

    when: It is made `always`, but for a claim that is certified. Or only if the search before it
        fell `short` of the claim, or if all before it have left the claim `open`, or `upheld`. One
        that is `hasty` is the beginning of a later one, for a challenge that ends at a witness.
    is_warm: It starts at the solution for x0 instead, and only where that may be one of many wells.
    at_claim: It is given the claim as its start, though it is no descent.
    """

    name: str
    method: Method
    when: Literal["always", "short", "open", "upheld", "hasty"] = "always"
    is_warm: bool = False
    at_claim: bool = False

    @property
    def needs_claim(self) -> bool:
        return self.at_claim or self.method.is_descent

    @property
    def is_brief(self) -> bool:
        """Whether it stops after a few steps, so that it upholds nothing."""
        return self.method.takes_gradient and "steps" in self.method.options


def suits_lbfgs(problem: Problem) -> bool:
    """Whether its lower level is continuous, with a gradient or with many variables in a box."""
    is_large = problem.n_y > MANY and problem.only_bounds("lower") and not problem.stochastic
    return bool(problem.gradient_cost or is_large) and "y" not in problem.integer


@dataclass(frozen=True)
class Auto:
    """The strongest referees that fit each problem. The budget is that of each search."""

    lower_per_variable: int | None = None
    lower_per_solve: int | None = None

    def __str__(self) -> str:
        return "auto"

    @property
    def methods(self) -> list[Method]:
        """All that it may choose."""
        own = map(self._with_budget, (SEARCH, DESCENT, LBFGS, SLSQP))
        return [*own, EXACT, SCIP, *([IPOPT] if find_ipopt() else [])]

    def _with_budget(self, method: Method) -> Method:
        per_variable = None if self.lower_per_solve else SEARCH.lower_per_variable
        per_variable = self.lower_per_variable or per_variable
        return replace(
            method, lower_per_variable=per_variable, lower_per_solve=self.lower_per_solve
        )

    def describe(self) -> dict[str, Any]:
        search = self._with_budget(SEARCH)
        fingerprint = digest([method.fingerprint for method in self.methods], self)
        budget = described(search.lower_per_variable, search.lower_per_solve)
        return {"method": "auto", "options": {}, **budget, "fingerprint": fingerprint}

    def searches(self, problem: Problem) -> list[Search]:
        search, descent, lbfgs, slsqp, exact, scip, *ipopt = self.methods
        if problem.has_own_solver:
            later = Search("global", search, "open"), Search("descent", descent, "open")
            return [Search("exact", exact), *later]
        has_formulas, is_whole = isinstance(problem, FormulaProblem), "y" in problem.integer
        searches = [Search("global", search), Search("descent", descent)]
        if not (problem.stochastic or is_whole):
            # The deepest well seldom changes with x, so this finds it for a tenth of a search.
            brief = replace(descent, options={"to_the_bottom": False})
            searches.append(Search("descent", brief, is_warm=True))
        if not search.fits(problem.n_y):
            is_of_use = not (has_formulas or is_whole or problem.only_bounds("lower"))
            searches = [Search("slsqp", slsqp)] if is_of_use and slsqp.fits(problem.n_y) else []
        if suits_lbfgs(problem):
            if problem.gradient_cost and self == Auto():
                budget = _SOLVES * LBFGS.budget(problem)
                lbfgs = replace(LBFGS, lower_per_solve=budget)
            searches = _with_lbfgs(problem, lbfgs, searches)
        if has_formulas:
            # A search by values seldom meets an equality, or finds the best of many whole points.
            is_hard = is_whole or Feasibility(problem, None).equalities("lower")
            searches.append(Search("scip", scip, "always" if is_hard or not searches else "open"))
            if not is_whole:
                searches += [Search("ipopt", m, "open") for m in ipopt if m.fits(problem.n_y)]
        return searches


def _with_lbfgs(problem: Problem, lbfgs: Method, by_values: list[Search]) -> list[Search]:
    """The searches `by_values` cost far more, so every claim meets them only where they can add."""

    def from_claim(**options: object) -> Method:
        return replace(lbfgs, options={**options, "role": "descent"}, is_descent=True)

    if problem.stochastic:  # Its searches follow one seed, and are then tested on others.
        return [*by_values, Search("lbfgs", lbfgs)]
    is_convex = problem.is_strongly_convex
    first = [
        *([Search(BY_GRADIENT, from_claim(steps=0))] if is_convex else []),
        Search("lbfgs", from_claim(steps=_HASTY_STEPS), "hasty"),
        Search("lbfgs", from_claim()),
    ]
    from_start = Search("lbfgs", lbfgs, "open")
    may_add = not is_convex and problem.n_y <= MANY
    if by_values and (may_add or not problem.only_bounds("lower")):
        return [*first, *by_values, from_start]
    elsewhere = replace(lbfgs, options={"role": "elsewhere"})
    others = [] if is_convex else [Search("other starts", elsewhere, "upheld", at_claim=True)]
    return [*first, *others, from_start, *(each._replace(when="open") for each in by_values)]


Referee = Method | Auto


def find_referee(
    spec: MethodSpec,
    folder: Path = Path(),
    lower_per_variable: int | None = None,
    lower_per_solve: int | None = None,
) -> Referee:
    """As `find_method`, but it may be `auto`, which has no budget but its own."""
    if spec == "auto":
        return Auto()
    if isinstance(spec, str) or callable(spec) or spec.get("method") != "auto":
        method = find_method(spec, folder, lower_per_variable, lower_per_solve)
        if method.builtin and not (method.takes_gradient or method.lower_per_solve):
            # A gradient does not help it, so its budget must grow with n_y all the same.
            return replace(method, lower_per_variable=method.lower_per_variable or PER_VARIABLE)
        return method
    for key in spec.keys() - {"method", *BUDGET_KEYS}:
        raise InputError(f"auto takes no '{key}', but only a budget: {' or '.join(BUDGET_KEYS)}")
    return Auto(*checked_budget(*map(spec.get, BUDGET_KEYS)))


def searches_of(name: str, referee: Referee, problem: Problem) -> list[Search]:
    if isinstance(referee, Auto):
        return referee.searches(problem)
    second = referee.descent()
    return [Search(name, referee), *([Search(name, second, "short")] if second else [])]
