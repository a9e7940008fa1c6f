"""Score each panel's verdicts on one instance against SCIP's.

A claim is false if SCIP revokes it, and true if SCIP certifies it. Otherwise it is open.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bilevel_referee.errors import kind_of
from bilevel_referee.files.tables import write_table
from bilevel_referee.pipeline.specs import ChallengeSpec
from bilevel_referee.pipeline.steps.refereeing import (
    COST,
    Cost,
    evaluated,
    load_run,
    own_solves,
    refereeing,
)
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.referee.challenge import SolveKey
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.digits import as_written
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.strategies import best_first, returned
from bilevel_referee.referee.verdict import Verdict

_COUNTS = (
    *("claims", "certified", "false", "missed", "true_dropped", "unchecked"),
    *("runs", "false_endings"),
)
_ROW = "instance", "solver", "seed", "row"
_PUBLISHED = "instance", "published_F", "status"
TABLES = {
    "audit": ("panel", "start", "strategy", *_COUNTS, *COST),
    "conflicts": (*_ROW, "x", "y", "f", "lower_bound", "referee", "witness", "gap"),
    "published": (*_PUBLISHED, "F", "x", "y", "proven_gap", "F_at_witness", "confirmed"),
    "uncertified": ("instance", "note", "claims"),
}


def audit_instance(spec: ChallengeSpec) -> None:
    """The comparisons in `spec` are all of the same runs, and the first is SCIP's."""
    with refereeing(spec) as referees:
        rows = list(_rows(referees, spec))
    write_table(Path(spec.output), ("table",), rows)


def _rows(referees: Referees, spec: ChallengeSpec) -> Iterator[list[object]]:
    problem = spec.problem
    assert isinstance(problem, FormulaProblem)
    settings, runs = spec.comparisons[0].settings, spec.comparisons[0].runs
    costs: dict[tuple[str, ...], Cost] = defaultdict(Cost)
    counts: dict[tuple[str, ...], list[tuple[int, ...]]] = defaultdict(list)
    from_runs: set[SolveKey] = set()
    certified: dict[Claim, Verdict] = {}
    notes: dict[str, int] = defaultdict(int)
    examples: dict[str, str] = {}
    for run in runs:
        record, rows = load_run(run, problem)
        from_runs.update(own_solves(run, record, rows, problem))
        scip = Panel(referees, settings, run.seed)
        truth = judge(scip, evaluated(scip, run, rows), "complete")
        history = [verdict.claim for verdict in truth]
        true = {verdict.claim: verdict for verdict in truth if verdict.name == "certified"}
        certified |= true
        for verdict in truth:
            if verdict.name not in ("certified", "revoked"):
                # Notes that differ only in their numbers count under the first of them.
                notes[examples.setdefault(kind_of(verdict.note), verdict.note)] += 1
        conflicts = {}
        for comparison in spec.comparisons:
            for strategy in comparison.strategies:
                # Every panel judges the claims that SCIP did, whichever of them it lets stand.
                own = comparison.settings
                own = replace(own, history="all") if own.history == "standing" else own
                verdicts = judge(Panel(referees, own, run.seed), history, strategy)
                costs[*comparison.name, strategy].add(verdicts)
                counts[*comparison.name, strategy].append(_count(verdicts, truth))
                for found in verdicts:
                    if found.claim in true and (found.name == "revoked" or found.shielded):
                        conflicts[found.claim] = found
        for claim, found in conflicts.items():
            where = problem.name, run.solver, run.seed, claim.number, claim.row.x, claim.row.y
            evidence = claim.f, true[claim].lower_bound, found.referee, found.witness, found.gap
            yield ["conflicts", *where, *evidence]
    for key, cost in costs.items():
        yield ["audit", *key, *np.sum(counts[key], axis=0).tolist(), *cost.row(from_runs)]
    yield from (["uncertified", problem.name, note, count] for note, count in notes.items())
    yield from _beats_published(problem, certified, referees.feasibility(settings.eps_feas))


def _count(verdicts: Sequence[Verdict], truth: Sequence[Verdict]) -> tuple[int, ...]:
    """The _COUNTS of one run. It has a false ending if the answer that it keeps is false."""
    true = {verdict.claim for verdict in truth if verdict.name == "certified"}
    false = {verdict.claim for verdict in truth if verdict.name == "revoked"}
    kept = {verdict.claim for verdict in verdicts if verdict.kept}
    unchecked = sum(verdict.name == "inconclusive" for verdict in verdicts)
    errors = len(false & kept), len(true - kept), unchecked
    endings = int(bool(truth)), int(returned(list(kept)) in false)
    return len(truth), len(true), len(false), *errors, *endings


def _beats_published(
    problem: FormulaProblem, certified: dict[Claim, Verdict], feasibility: Feasibility
) -> Iterator[list[object]]:
    """A claim may be certified and still gain F from its eps_obj of slack.

    So it is `confirmed` only if SCIP's own response at that x beats the published value too.
    """
    published = problem.published.F
    if published is None:
        return
    # One unit in the last place printed, and a value such as 17 is taken to have two decimals.
    place = min(-2, int(as_written(published).as_tuple().exponent))
    limit = published - max(10.0**place, 1e-6)
    rows: list[list[object]] = []
    for claim in best_first([claim for claim in certified if limit > claim.F]):
        verdict = certified[claim]
        exact = None
        if verdict.witness:
            values = problem.upper(claim.row.x, verdict.witness)
            if not feasibility.excess("upper", claim.row.x, verdict.witness, values):
                exact = values[0]
        found = claim.F, claim.row.x, claim.row.y, verdict.proven_gap, exact
        confirmed = exact is not None and exact < limit
        rows.append(
            ["published", problem.name, published, problem.published.status, *found, confirmed]
        )
    yield from sorted(rows, key=lambda row: not row[-1])[:1]
