"""Runs that we know by the solver's own log, held to the budget and to what we know they spent."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bilevel_referee.logs.row import Log, Row
from bilevel_referee.solvers.marks import NOT_COUNTED, OVER_BUDGET
from bilevel_referee.solvers.request_log import RequestLog
from bilevel_referee.solvers.run import Evaluations, Run, last_counts


def run_of_log(
    log: Log, budget: Evaluations | None = None, cut: bool = False, known: Run | None = None
) -> tuple[Run, list[Row]]:
    """A run that was made elsewhere, and its rows: with `cut`, only those within the budget.

    `known` is its record there, if there is one.
    """
    run = known or _marked_if_uncounted(Run(Evaluations(0, 0), "solver"), log.rows)
    run = replace(run, budget=budget, warnings=run.warnings + log.warnings, source=log.source)
    if cut and budget and (run.spent.upper > budget.upper or run.spent.lower > budget.lower):
        # The counts of the last row within the budget then take the place of the record's.
        run = replace(run, spent=Evaluations(0, 0))
    return _against_budget(run, _charged(log.rows), cut)


def run_of_program(run: Run, log: Log, requests: RequestLog) -> tuple[Run, list[Row]]:
    """The same for a program that we ran, whose `run` has our own counts.

    No row's counts stay below what we know that it had spent by then.
    """
    rows, warnings = log.rows, log.warnings
    least = requests.least_counts(rows)
    for number, (row, known) in enumerate(zip(rows, least), 1):
        if row.n_ul < known.upper or row.n_ll < known.lower:
            warnings += (
                f"row {number} of its log has n_ul = {row.n_ul} and n_ll = {row.n_ll}, but we had "
                f"served it {known.upper} upper and {known.lower} lower evaluations. "
                "Our counts are used wherever they are higher",
            )
            rows = _raised(rows, least)
            break
    run = replace(run, counted_by="solver", warnings=run.warnings + warnings, marks=())
    return _against_budget(_marked_if_uncounted(run, rows), _charged(rows), cut=True)


def _marked_if_uncounted(run: Run, rows: Sequence[Row]) -> Run:
    failed_at_its_start = run.failure and not last_counts(rows).upper
    if not rows or rows[-1].n_ll or run.spent.lower or failed_at_its_start:
        return run
    return replace(run, marks=(*run.marks, NOT_COUNTED))


def _points_so_far(rows: Sequence[Row]) -> Iterator[int]:
    points = set()
    for row in rows:
        points.add((row.x, row.y))
        yield len(points)


def _charged(rows: list[Row]) -> list[Row]:
    """Each point costs an upper evaluation. One is let pass, since a log may begin with x0."""
    points = list(_points_so_far(rows))
    if all(count <= row.n_ul + 1 for row, count in zip(rows, points)):
        return rows
    return _raised(rows, [Evaluations(count, 0) for count in points])


def _raised(rows: Sequence[Row], least: Sequence[Evaluations]) -> list[Row]:
    raised, n_ul, n_ll = [], 0, 0
    for row, known in zip(rows, least):
        n_ul, n_ll = max(n_ul, row.n_ul, known.upper), max(n_ll, row.n_ll, known.lower)
        raised.append(replace(row, n_ul=n_ul, n_ll=n_ll))
    return raised


def _against_budget(run: Run, rows: list[Row], cut: bool) -> tuple[Run, list[Row]]:
    if budget := run.budget:
        kept = [row for row in rows if row.n_ul <= budget.upper and row.n_ll <= budget.lower]
        if len(kept) < len(rows):
            warning = (
                f"{len(rows) - len(kept)} of {len(rows)} rows are past the budget of "
                f"{budget.upper} upper and {budget.lower} lower evaluations, and "
            )
            warning += "are left out" if cut else "count, by `over_budget: keep`"
            if cut and any(row.answer for row in rows[len(kept) :]):
                warning += ", with its answer"
            run = replace(run, warnings=(*run.warnings, warning), marks=(*run.marks, OVER_BUDGET))
            rows = kept if cut else rows
    logged = last_counts(rows)
    spent = Evaluations(max(logged.upper, run.spent.upper), max(logged.lower, run.spent.lower))
    return replace(run, spent=spent), rows
