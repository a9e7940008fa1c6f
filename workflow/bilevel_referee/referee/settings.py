"""The settings of a refereeing procedure."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self

from bilevel_referee.defaults import OURS, Rules, rules
from bilevel_referee.errors import InputError
from bilevel_referee.methods.lookup import check_fit
from bilevel_referee.methods.method import Method
from bilevel_referee.problems.problem import Level, Problem
from bilevel_referee.problems.seeds import ALPHA, REPLICATIONS
from bilevel_referee.problems.tolerance import EpsFeas, check_tolerance, slack_for
from bilevel_referee.referee.choices import check_choice
from bilevel_referee.referee.searches import SEARCH, Auto, Referee, Search, searches_of


@dataclass(frozen=True)
class RefereeSettings:
    """A panel of referees and how it judges. docs/method.md defines each setting."""

    referees: tuple[Referee, ...]
    start: str = "nominal"
    combine: str = "joint"
    eps_obj: float | None = OURS.eps_obj
    eps_feas: EpsFeas | None = OURS.eps_feas
    witness: str = OURS.witness
    history: str = OURS.history
    replications: int = REPLICATIONS
    alpha: float = ALPHA
    preset: str | None = None

    @classmethod
    def under(cls, preset: str | None, referees: Iterable[Referee], **stated: Any) -> Self:
        """A setting that is left out, or is None, has the preset's value."""
        names = "eps_obj", "eps_feas", "witness", "history"
        defaults = {name: getattr(rules(preset), name) for name in names}
        given = {name: value for name, value in stated.items() if value is not None}
        return cls(tuple(referees), **defaults | given, preset=preset)

    def __post_init__(self) -> None:
        if self.eps_obj is not None:
            check_tolerance("eps_obj", self.eps_obj)
        for name in ("start", "combine", "witness", "history"):
            check_choice(name, getattr(self, name))
        if not (2 <= self.replications <= 1e6 and self.replications % 1 == 0):
            raise InputError(
                f"replications must be a whole number from 2 to 1e6, found {self.replications}"
            )
        object.__setattr__(self, "replications", int(self.replications))  # YAML's 1e3 is a float.
        if not 1e-12 <= self.alpha <= 0.5:
            raise InputError(f"alpha must be from 1e-12 to 0.5, found {self.alpha}")

    @property
    def rules(self) -> Rules:
        return rules(self.preset)

    @property
    def methods(self) -> list[Method]:
        """All that may serve, on any problem."""
        own = (each.methods if isinstance(each, Auto) else [each] for each in self.referees)
        return list(chain.from_iterable(own))

    def describe(self) -> dict[str, Any]:
        referees = dict(zip(self.referee_names(), (each.describe() for each in self.referees)))
        return {**vars(self), "referees": referees, "keeps_unchecked": self.rules.keeps_unchecked}

    def check_fit(self, problem: Problem) -> None:
        slack_for(self.eps_feas, problem)
        if self.referees and problem.stochastic and not SEARCH.fits(problem.n_y):
            raise InputError(
                f"{problem.name} is stochastic and has {problem.n_y:,} lower variables, too many "
                "for a referee's search under noise (docs/limits.md). Take f over all the data"
            )
        for referee in self._named(problem).values():
            if isinstance(referee, Method):
                check_fit(referee, problem)
            elif not referee.searches(problem):
                raise InputError(
                    f"auto has no referee for {problem.name}, a black box with {problem.n_y:,} "
                    "lower variables that are whole or have constraints. Name one of your own"
                )

    def _named(self, problem: Problem) -> dict[str, Referee]:
        """`exact` judges a problem that has a solver of its own alone, and leaves the rest to the
        others. With no others it stays, so that `check_fit` refuses it.
        """
        named = dict(zip(self.referee_names(), self.referees))
        exact = {name for name, own in named.items() if isinstance(own, Method) and own.is_exact}
        fitting = {n: own for n, own in named.items() if (n in exact) == problem.has_own_solver}
        return fitting or named

    def by_referee(self, problem: Problem) -> list[list[Search]]:
        """For each referee of this problem, all the searches that it may make for one claim."""
        return [searches_of(name, own, problem) for name, own in self._named(problem).items()]

    def searches(self, problem: Problem) -> list[Search]:
        return [search for own in self.by_referee(problem) for search in own]

    def panel(self, problem: Problem) -> dict[str, Method]:
        """The methods that search from the start that the settings give, by name."""
        return {s.name: s.method for s in self.searches(problem) if not s.needs_claim}

    def budget(self, problem: Problem) -> int:
        """The most lower evaluations for one claim."""
        searches = self.searches(problem)
        tests = self.replications * len(searches) if problem.stochastic else 0
        return sum(s.method.most_as_referee(problem) for s in searches if not s.is_brief) + tests

    def draws(self, problem: Problem, level: Level) -> int:
        """The evaluations behind one value at this level."""
        return self.replications if level in problem.seeded else 1

    def referee_names(self) -> list[str]:
        """Referees with one name and different options are told apart by a number."""
        names = list(map(str, self.referees))
        return [
            f"{name} ({names[: index + 1].count(name)})" if names.count(name) > 1 else name
            for index, name in enumerate(names)
        ]
