"""Challenge the claims on one instance under every strategy, so that each point is solved once.

The output has this instance's part of each of TABLES. Each row starts with its table and its study.
"""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from bilevel_referee.files.tables import write_table
from bilevel_referee.pipeline.specs import ChallengeSpec, Comparison, NamedRun, RunSpec
from bilevel_referee.pipeline.steps.refereeing import (
    COST,
    Cost,
    evaluated,
    load_run,
    own_solves,
    refereeing,
    rivals,
    start_of_study,
    targets_in,
)
from bilevel_referee.referee import accidents, start_value, table
from bilevel_referee.referee.challenge import SolveKey
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.diagnostics import run_warnings
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.standard import Standard
from bilevel_referee.referee.strategies import Targets, main_strategy, repairs
from bilevel_referee.referee.verdict import outside_history
from bilevel_referee.scoring.decisive import Entrant
from bilevel_referee.solvers.marks import joined
from bilevel_referee.solvers.run import Run

_STATE = ("status", "failure", "warnings")
_COUNTS = ("rows", "infeasible", "claims", "n_ul", "n_ll")
_LIMITS = ("budget_upper", "budget_lower", "time_limit")
_CAVEATS = ("effort_marks", "crashed", "crashed_in_refereeing", "accident")
TABLES = {
    "verdicts": table.STUDY_COLUMNS,
    "runs": (*table.RUN, *_STATE, *_COUNTS, "log", "counted_by", *_LIMITS, *_CAVEATS),
    "cost": ("strategy", *COST),
    "start-values": start_value.COLUMNS,
    "tolerances": Standard._fields,
}


def challenge(spec: ChallengeSpec) -> None:
    def rows() -> Iterator[list[object]]:
        with refereeing(spec) as referees:
            for comparison in spec.comparisons:
                yield from _rows(referees, comparison)

    write_table(Path(spec.output), ("table", "study"), rows())


class _Loaded(NamedTuple):
    """A run with its record, its warnings, and our values at its rows."""

    named: NamedRun
    run: Run
    warnings: list[str]
    entrant: Entrant


def _rows(referees: Referees, comparison: Comparison) -> Iterator[list[object]]:
    problem, settings, study = referees.problem, comparison.settings, comparison.name
    costs = {strategy: Cost() for strategy in comparison.strategies}
    from_runs: set[SolveKey] = set()
    start = cache(partial(start_of_study, referees, comparison))
    for group in rivals(comparison):
        loaded = [_load(referees, comparison, named, from_runs) for named in group]
        entrants = [each.entrant for each in loaded]
        for each, targets in zip(loaded, targets_in(comparison, entrants, start)):
            yield from _rows_of_run(study, each, targets, costs)
    if settings.referees:
        yield ["tolerances", *study, *Panel(referees, settings).standard()]
    if found := start():
        yield ["start-values", *study, problem.name, *astuple(found)]
    for strategy, cost in costs.items():
        yield ["cost", *study, strategy, *cost.row(from_runs)]


def _load(
    referees: Referees, comparison: Comparison, named: NamedRun, from_runs: set[SolveKey]
) -> _Loaded:
    """The solves that the run made itself are added to `from_runs`."""
    problem, panel = referees.problem, Panel(referees, comparison.settings, named.seed)
    run, rows = load_run(named, problem)
    from_runs.update(own_solves(named, run, rows, problem))
    claims = evaluated(panel, named, rows)
    solver = named.source.solver if isinstance(named.source, RunSpec) else None
    eps_obj = panel.tolerance.eps_obj
    warnings = list(run_warnings(run, claims, problem, eps_obj, solver, named.noise))
    panel.check_declarations(claims)
    return _Loaded(named, run, warnings, Entrant(named.solver, named.seed, panel, claims))


def _rows_of_run(
    study: tuple[str, ...], loaded: _Loaded, targets: Targets, costs: dict[str, Cost]
) -> Iterator[list[object]]:
    """Its verdicts under each strategy, whose cost they are added to, and its row of runs.csv."""
    named, run, warnings, (solver, seed, panel, claims) = loaded
    key, lengths, row_of = (solver, panel.problem.name, seed), {}, table.StudyRows(panel.problem)
    for strategy, cost in costs.items():
        verdicts = judge(panel, claims, strategy, targets=targets)
        cost.add(verdicts)
        lengths[strategy] = len(verdicts)
        if repairs(strategy):
            # An infeasible row that the solver names as its answer is no claim, but a miss.
            verdicts += [outside_history(c) for c in claims if c.new_answer and not c.feasible]
        for verdict in sorted(verdicts, key=lambda verdict: verdict.claim.number):
            yield ["verdicts", *study, strategy, *key, *row_of(verdict)]
    cells = _run_cells(named, run, panel, claims, lengths[main_strategy(lengths)])
    yield ["runs", *study, *key, run.status, run.failure, " | ".join(warnings), *cells]


def _run_cells(
    named: NamedRun, run: Run, panel: Panel, rows: Sequence[Claim], claims: int
) -> list[object]:
    """A row of runs.csv, from its _COUNTS on."""
    counts = len(rows), sum(not row.feasible for row in rows), claims, *astuple(run.spent)
    budget = astuple(run.budget) if run.budget else (None, None)
    accident = accidents.total(panel.accidents.values())
    caveats = (
        joined(run.effort_marks),
        run.crashed,
        accident.crashed,
        run.accident or accident.cause,
    )
    return [*counts, named.source.log, run.counted_by, *budget, run.time_limit, *caveats]
