"""The targets that the strategy `decisive` needs before its challenges are over.

F⁰ and F* follow from each run's lowest and first kept claims. So those are challenged first, and
the targets are then worked out by the code that later scores the study.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bilevel_referee.defaults import rules
from bilevel_referee.errors import InputError
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.rounding import rounding_of_F
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.start_value import StartValue, nominal_start
from bilevel_referee.referee.strategies import DECISIVE, UNKNOWN_TARGETS, Targets
from bilevel_referee.scoring.benchmark import Benchmark, Instance
from bilevel_referee.scoring.reference import (
    FIRST_KEPT,
    Case,
    cases_of,
    reference_for,
    start_value_for,
)
from bilevel_referee.scoring.scores import DEFAULT_TAU, checked_tau, counts_to_solve
from bilevel_referee.scoring.verdicts import Kept, points_at
from bilevel_referee.solvers.run import Budget


class Scoring(NamedTuple):
    """The settings of a study that its targets depend on."""

    tau: tuple[float, ...]
    reference: str
    start_value: str

    @property
    def needs_rivals(self) -> bool:
        """Whether one run's targets depend on the other runs."""
        return self.reference != "known" or self.start_value == FIRST_KEPT

    @property
    def claims_if_all_stand(self) -> int:
        """The most that it then challenges in a run: the answer, the lowest, and one a target."""
        return 2 + len(self.first_targets().meets) + len(self.tau)

    def first_targets(self) -> Targets:
        """Those of the challenges that settle F* and F⁰. The first kept claim meets any target."""
        meets = [lambda claim: True] if self.start_value == FIRST_KEPT else []
        return Targets(meets, is_counted=lambda claim: False)


def scoring_of(
    problem: Problem,
    preset: str | None,
    tau: Sequence[float] = DEFAULT_TAU,
    reference: str | None = None,
    start_value: str | None = None,
) -> Scoring:
    """For one log. A setting that is None has the value that a study of this problem would."""
    reference = reference_for(
        rules(preset).reference if reference is None else reference, [problem]
    )
    return Scoring(tuple(checked_tau(tau)), reference, start_value_for(start_value, preset))


class Entrant(NamedTuple):
    """A run on one instance: its solver's name, its seed, its panel, and the rows of its log."""

    solver: str
    seed: int
    panel: Panel
    rows: Sequence[Claim]


def targets_of(
    runs: Sequence[Entrant], scoring: Scoring, start: StartValue | None
) -> Iterator[Targets]:
    """For each of these runs, which must be all on the instance if the scoring `needs_rivals`.

    `start` is the instance's F⁰ under `start_value: nominal`.
    """
    problem, first = runs[0].panel.problem, scoring.first_targets()
    kept = {}
    for solver, seed, panel, rows in runs:
        own = [v.claim for v in judge(panel, rows, DECISIVE, targets=first) if v.kept]
        roundings = [_rounding(problem, claim) for claim in own]
        kept[solver, problem.name, seed] = points_at([claim.F for claim in own], roundings)
    solvers, _, seeds = (list(dict.fromkeys(names)) for names in zip(*kept))
    instance = Instance.of(problem, 1.0, start)
    benchmark = Benchmark(solvers, [instance], seeds, scoring.reference, Budget())
    cases = {seeds[case.seed]: case for case in cases_of(benchmark, kept)}
    for run in runs:
        taus = scoring.tau if run.seed in cases else ()
        meets = [partial(_meets, problem, cases[run.seed], tau) for tau in taus]
        yield Targets([*first.meets, *meets], partial(_beats_optimum, problem))


def targets_alone(
    scoring: Scoring, referees: Referees, panel: Panel, rows: Sequence[Claim]
) -> Targets:
    """For a log that is refereed apart from its rivals. Those could put a target anywhere."""
    if scoring.needs_rivals:
        return UNKNOWN_TARGETS
    start = nominal_start(referees, panel.settings)
    return next(targets_of([Entrant("", 0, panel, rows)], scoring, start))


def _rounding(problem: Problem, claim: Claim) -> float:
    return rounding_of_F(problem, claim.row.x, claim.row.y, claim.F)


def _meets(problem: Problem, case: Case, tau: float, claim: Claim) -> bool:
    """A claim's own rounding is slow to work out, and matters only next to the target."""
    is_near = case.meets(claim.F, math.inf, tau)
    return bool(is_near and case.meets(claim.F, _rounding(problem, claim), tau))


def _beats_optimum(problem: Problem, claim: Claim) -> bool:
    optimum = problem.optimum
    return optimum is not None and optimum.is_beaten_by(claim.F + (claim.F_margin or 0))


def check_decided(benchmark: Benchmark, kept: Kept, undecided: Kept, tau: Sequence[float]) -> None:
    """Refuse verdicts that were made for other targets: an unchallenged claim could then count."""

    def outcome(points: Kept) -> Iterable[list[float]]:
        """For each run: its lowest F, and the counts at which it τ-solves."""
        counts = counts_to_solve(benchmark, cases_of(benchmark, points), tau)
        columns = [each.ravel() for own in counts for each in (own.n_ul, own.n_ll)]
        lowest = [points[run].F.min() if run in points else np.inf for run in benchmark.runs()]
        table = np.column_stack([np.array(lowest), *columns])
        rows: list[list[float]] = np.where(np.isnan(table), np.inf, table).tolist()
        return rows

    for (solver, instance, seed), sure, possible in zip(
        benchmark.runs(), outcome(kept), outcome(undecided)
    ):
        if sure != possible:
            raise InputError(
                f"the strategy decisive left a claim unchallenged that could decide the score of "
                f"{solver} on {instance} with the seed {seed}, so its verdicts were made for other "
                "targets. Give referee_log the same tau, reference, start_value and referees as "
                "here, and a log that keeps to the budget"
            )
