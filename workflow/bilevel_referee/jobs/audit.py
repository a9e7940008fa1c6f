"""Score panels against SCIP: a job for each instance, and one that adds them up.

A claim is false if SCIP revokes it, and true if SCIP certifies it. Otherwise it is open.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import numpy as np

from bilevel_referee.basics.files import write_file
from bilevel_referee.basics.tables import Verbatim, uncell, write_table
from bilevel_referee.jobs.case import COST, Case, Cost, adjourn, own_solves, read_run
from bilevel_referee.jobs.common import CACHE, read_order
from bilevel_referee.jobs.gather import Totals, case_rows
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.tolerance import Slack, slack_for, within
from bilevel_referee.referee.challenge import Ruling, beats
from bilevel_referee.referee.court import Court, Outcome
from bilevel_referee.referee.history import Claim, evaluate_rows, history_of
from bilevel_referee.referee.strategies import best_first

_COUNTS = ("claims", "certified", "false", "missed", "true_dropped", "runs", "false_endings")
TABLES = {
    "audit": ("panel", "start", "strategy", *_COUNTS, *COST),
    "conflicts": (
        "instance",
        "solver",
        "seed",
        "row",
        "x",
        "y",
        "f",
        "lower_bound",
        "referee",
        "witness",
        "gap",
    ),
    "published": (
        "instance",
        "published_F",
        "status",
        "F",
        "x",
        "y",
        "proven_gap",
        "F_at_witness",
        "confirmed",
    ),
    "uncertified": ("instance", "note", "claims"),
}
OUTPUTS = ("audit.json", *(f"{name}.csv" for name in TABLES))


def audit_case(order: str, output: str) -> None:
    case: Case = read_order(order)
    with closing(Court(case.problem, CACHE, case.time_limit)) as court:
        rows = list(_audit(court, case))
    adjourn(court, Path(output))
    write_table(Path(output), ("table",), rows)


def audit(order: str, record: str, folder: str) -> None:
    write_file(Path(folder, "audit.json"), Path(record).read_bytes())
    _, cases = read_order(order)
    totals = Totals()
    tables: dict[str, list[list[str]]] = defaultdict(list)
    for name, *cells in case_rows(cases):
        if name == "audit":
            totals.add(map(uncell, cells[:3]), cells[3:])
        else:
            tables[name].append(cells)
    for name, columns in TABLES.items():
        rows = totals.rows() if name == "audit" else (map(Verbatim, row) for row in tables[name])
        write_table(Path(folder, f"{name}.csv"), columns, rows)


def _audit(court: Court, case: Case) -> Iterator[list[object]]:
    problem = case.problem
    assert isinstance(problem, FormulaProblem)
    ((entries, hearings),) = case.dockets
    rules = hearings[0].rules  # The truth comes first.
    slack = slack_for(rules.eps_feas, problem)
    costs: dict[tuple[str, ...], Cost] = defaultdict(Cost)
    counts: dict[tuple[str, ...], list[tuple[int, ...]]] = defaultdict(list)
    from_runs: set[tuple[str, str]] = set()
    certified: dict[Claim, Ruling] = {}
    notes: dict[str, int] = defaultdict(int)
    for entry in entries:
        run = read_run(entry, problem)
        from_runs.update(own_solves(entry, run))
        history = history_of(evaluate_rows(run.log.rows, problem, slack), rules.history)
        truth = court.hear(history, rules, "complete", entry.seed)
        true = {c: ruling for c, ruling in truth.rulings.items() if ruling.verdict == "certified"}
        certified |= true
        for ruling in truth.rulings.values():
            if ruling.verdict not in ("certified", "revoked"):
                notes[ruling.note or "the proven gap is above eps_obj"] += 1
        conflicts = {}
        for hearing in hearings:
            for strategy in hearing.strategies:
                outcome = court.hear(history, hearing.rules, strategy, entry.seed)
                costs[*hearing.name, strategy].add(outcome)
                counts[*hearing.name, strategy].append(_count(outcome, truth, set(true)))
                for claim in true:
                    found = outcome.ruling(claim)
                    if found.f_witness is not None and beats(
                        found.f_witness, claim.f, rules.eps_obj
                    ):
                        conflicts[claim] = found
        for claim, found in conflicts.items():
            where = problem.name, entry.solver, entry.seed, claim.number, claim.row.x, claim.row.y
            evidence = claim.f, true[claim].lower_bound, found.referee, found.witness, found.gap
            yield ["conflicts", *where, *evidence]
    for key, cost in costs.items():
        yield ["audit", *key, *np.sum(counts[key], axis=0).tolist(), *cost.row(from_runs)]
    yield from (["uncertified", problem.name, note, count] for note, count in notes.items())
    yield from _beats_published(problem, certified, slack)


def _count(outcome: Outcome, truth: Outcome, true: set[Claim]) -> tuple[int, ...]:
    """The _COUNTS of one run. It has a false ending if its best kept point is false."""
    false = set(truth.history) - truth.kept
    ending = best_first(list(outcome.kept))[:1]
    claims = len(truth.history), len(true), len(false)
    errors = len(false & outcome.kept), len(true - outcome.kept)
    return *claims, *errors, int(bool(truth.history)), len(false.intersection(ending))


def _beats_published(
    problem: FormulaProblem, certified: dict[Claim, Ruling], slack: Slack
) -> Iterator[list[object]]:
    """A claim may be certified and still gain F from its eps_obj of slack.

    So it is `confirmed` only if SCIP's own response at that x beats the published value too.
    """
    published = problem.published.F
    if published is None:
        return
    # One unit in the last place printed, and a value such as 17 is taken to have two decimals.
    place = min(-2, int(Decimal(repr(published)).normalize().as_tuple().exponent))
    limit = published - max(10.0**place, 1e-6)
    rows: list[list[object]] = []
    for claim in best_first([claim for claim in certified if limit > claim.F]):
        ruling = certified[claim]
        values = problem.upper(claim.row.x, ruling.witness) if ruling.witness else None
        exact = values[0] if values and within(values, slack.G) else None
        found = claim.F, claim.row.x, claim.row.y, ruling.proven_gap, exact
        confirmed = exact is not None and exact < limit
        rows.append(
            ["published", problem.name, published, problem.published.status, *found, confirmed]
        )
    yield from sorted(rows, key=lambda row: not row[-1])[:1]
