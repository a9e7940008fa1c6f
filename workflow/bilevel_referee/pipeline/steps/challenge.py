"""Challenge the claims on one instance under every strategy, so that each point is solved once.

The output has this instance's part of each of TABLES. Each row starts with its table and its study.
"""

from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

from bilevel_referee.files.tables import write_table
from bilevel_referee.pipeline.specs import ChallengeSpec, Comparison, RunSpec
from bilevel_referee.pipeline.steps.refereeing import (
    COST,
    Cost,
    evaluated,
    load_run,
    own_solves,
    refereeing,
)
from bilevel_referee.referee import accidents, start_value, table
from bilevel_referee.referee.diagnostics import run_warnings
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Referees, SolveKey
from bilevel_referee.referee.standard import Standard
from bilevel_referee.referee.strategies import main_strategy, repairs
from bilevel_referee.solvers.marks import joined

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


def _rows(referees: Referees, comparison: Comparison) -> Iterator[list[object]]:
    problem, settings, study = referees.problem, comparison.settings, comparison.name
    costs = {strategy: Cost() for strategy in comparison.strategies}
    from_runs: set[SolveKey] = set()
    for named in comparison.runs:
        run, rows = load_run(named, problem)
        from_runs.update(own_solves(named, run, rows, problem))
        claims = evaluated(referees, named, rows, settings)
        solver = named.source.solver if isinstance(named.source, RunSpec) else None
        eps_obj = referees.tolerance(settings).eps_obj
        warnings = list(run_warnings(run, claims, problem, eps_obj, solver, named.noise))
        key = named.solver, problem.name, named.seed
        met, lengths = accidents.at_claims(claims), {}
        for strategy, cost in costs.items():
            outcome = judge(referees, claims, settings, strategy, named.seed)
            cost.add(outcome)
            met |= outcome.accidents
            lengths[strategy] = len(outcome.history)
            # An infeasible row that the solver names as its answer is no claim, but it is a miss.
            misses = [c for c in claims if c.new_answer and not c.feasible] * repairs(strategy)
            shown = sorted([*outcome.history, *misses], key=lambda claim: claim.number)
            for row in table.verdict_rows(problem, shown, outcome):
                yield ["verdicts", *study, strategy, *key, *row]
        accident = accidents.total(met.values())
        marks = joined(run.effort_marks)
        caveats = marks, run.crashed, accident.crashed, run.accident or accident.cause
        infeasible = sum(not claim.feasible for claim in claims)
        counts = len(claims), infeasible, lengths[main_strategy(lengths)], *astuple(run.spent)
        budget = (run.budget.upper, run.budget.lower) if run.budget else (None, None)
        origin = named.source.log, run.counted_by
        rest = *counts, *origin, *budget, run.time_limit, *caveats
        yield ["runs", *study, *key, run.status, run.failure, " | ".join(warnings), *rest]
    if settings.referees:
        yield ["tolerances", *study, *referees.standard(settings)]
    if comparison.needs_start_value:
        found = start_value.nominal_start(referees, settings)
        yield ["start-values", *study, problem.name, *astuple(found)]
    for strategy, cost in costs.items():
        yield ["cost", *study, strategy, *cost.row(from_runs)]
