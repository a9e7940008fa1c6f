"""Runs that we know by the solver's own log: check its counts, also against the budget."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bilevel_referee.logs.row import Log, Row
from bilevel_referee.solvers.marks import IMPLAUSIBLE, NOT_COUNTED, OVER_BUDGET
from bilevel_referee.solvers.run import Evaluations, Run, last_counts
from bilevel_referee.solvers.served import Served

_PER_ROW = "Counts must be cumulative, or a study or `referee` must be told `counts: per-row`"


def run_of_log(
    log: Log, budget: Evaluations | None = None, cut: bool = False, known: Run | None = None
) -> tuple[Run, list[Row]]:
    """A run that was made elsewhere, and its rows: with `cut`, only those within the budget.

    `known` is its record there, if there is one.
    """
    run = known or Run(Evaluations(0, 0), "solver")
    run = replace(run, budget=budget, warnings=run.warnings + log.warnings)
    if cut and budget and (run.spent.upper > budget.upper or run.spent.lower > budget.lower):
        run = replace(run, spent=Evaluations(0, 0))  # It ends at the last row that is left.
    return _against_budget(_flagged(run, IMPLAUSIBLE, *_implausible(log.rows)), log.rows, cut)


def run_of_program(run: Run, log: Log, served: Served) -> tuple[Run, list[Row]]:
    """The same for a program that we ran, whose `run` has our own counts.

    No row's counts stay below what we know that it had spent by then.
    """
    rows = log.rows
    run = replace(run, counted_by="solver", warnings=run.warnings + log.warnings, marks=())
    run = _flagged(run, IMPLAUSIBLE, *_implausible(rows))
    least = served.least_counts(rows)
    for number, (row, known) in enumerate(zip(rows, least), 1):
        if row.n_ul < known.upper or row.n_ll < known.lower:
            warning = (
                f"row {number} of its log has n_ul = {row.n_ul} and n_ll = {row.n_ll}, but we had "
                f"served it {known.upper} upper and {known.lower} lower evaluations. "
                "Our counts are used wherever they are higher"
            )
            run, rows = _flagged(run, IMPLAUSIBLE, warning), _raised(rows, least)
            break
    if _has_free_claims(rows):
        rows = _raised(rows, [Evaluations(count, 0) for count in _points_so_far(rows)])
        run = _flagged(run, IMPLAUSIBLE, "each point in its log is charged an upper evaluation")
    return _against_budget(run, rows, cut=True)


def _implausible(rows: Sequence[Row]) -> Iterator[str]:
    """Why these counts cannot be right."""
    if not rows:
        return
    first, last = rows[0], rows[-1]
    moved = any(row.x != first.x for row in rows)
    if moved and (first.n_ul, first.n_ll) == (last.n_ul, last.n_ll):
        counts = f"n_ul = {last.n_ul} and n_ll = {last.n_ll}"
        yield f"every row has {counts}, though x changes. {_PER_ROW}"
    elif _has_free_claims(rows):
        yield (
            "it has more points than upper evaluations, though each point takes one. "
            "n_ul must be cumulative, and count every evaluation of F"
        )
    elif moved and first.n_ll == last.n_ll > 0:
        yield f"every row has n_ll = {last.n_ll}, though x changes. {_PER_ROW}"
    if last.n_ul > last.n_ll > 0:
        yield (
            f"n_ul ends at {last.n_ul}, above n_ll at {last.n_ll}: the columns are probably "
            "swapped. Check their names"
        )


def _points_so_far(rows: Sequence[Row]) -> Iterator[int]:
    points = set()
    for row in rows:
        points.add((row.x, row.y))
        yield len(points)


def _has_free_claims(rows: Sequence[Row]) -> bool:
    """One is let pass, since a log may begin with the start, before any evaluation."""
    return any(count > row.n_ul + 1 for row, count in zip(rows, _points_so_far(rows)))


def _raised(rows: Sequence[Row], least: Sequence[Evaluations]) -> list[Row]:
    raised, n_ul, n_ll = [], 0, 0
    for row, known in zip(rows, least):
        n_ul, n_ll = max(n_ul, row.n_ul, known.upper), max(n_ll, row.n_ll, known.lower)
        raised.append(replace(row, n_ul=n_ul, n_ll=n_ll))
    return raised


def _against_budget(run: Run, rows: list[Row], cut: bool) -> tuple[Run, list[Row]]:
    if rows and not (rows[-1].n_ll or run.spent.lower):
        warning = "n_ll is 0 in every row, so that effort is not counted. Log the evaluations of f"
        run = _flagged(run, NOT_COUNTED, warning)
    if budget := run.budget:
        kept = [row for row in rows if row.n_ul <= budget.upper and row.n_ll <= budget.lower]
        if len(kept) < len(rows):
            warning = (
                f"{len(rows) - len(kept)} of {len(rows)} rows are past the budget of "
                f"{budget.upper} upper and {budget.lower} lower evaluations, and "
            )
            warning += "are left out" if cut else "still count. `over_budget: cut` leaves them out"
            if cut and any(row.answer for row in rows[len(kept) :]):
                warning += ", with its answer"
            run, rows = _flagged(run, OVER_BUDGET, warning), kept if cut else rows
    logged = last_counts(rows)
    spent = Evaluations(max(logged.upper, run.spent.upper), max(logged.lower, run.spent.lower))
    return replace(run, spent=spent), rows


def _flagged(run: Run, mark: str, *warnings: str) -> Run:
    """With the mark, if there is a warning."""
    marks = tuple(dict.fromkeys((*run.marks, mark))) if warnings else run.marks
    return replace(run, warnings=run.warnings + warnings, marks=marks)
