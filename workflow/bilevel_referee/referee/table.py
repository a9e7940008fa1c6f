"""Verdicts as rows of a table, the same on the command line, in Python and in the results."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter

from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.rounding import rounding_of_F
from bilevel_referee.referee.verdict import Verdict

# A new column goes at the end, since a user's program may count them.
COLUMNS = (
    *("row", "verdict", "kept", "n_ul", "n_ll", "F", "f", "x", "y"),
    *("referee", "witness", "f_witness", "gap", "f_admitted", "shielded"),
    *("lower_bound", "proven_gap", "note", "beats_optimum", "F_rounding", "answer"),
    *("f_rounding", "new_answer", "F_repaired", "F_response"),
    *("F_seen", "F_margin", "gap_low", "gap_high", "eps_obj", "by_a_hair"),
)
RUN = ("solver", "instance", "seed")
STUDY_COLUMNS = ("strategy", *RUN, *COLUMNS)
# With more than so many entries, the points in these columns are given only once.
_LONGEST_REPEATED, _ONCE = 200, ("y", "witness")


def verdict_row(problem: Problem, verdict: Verdict) -> list[object]:
    claim, row = verdict.claim, verdict.claim.row
    F = claim.F if verdict.F_repaired is None else verdict.F_repaired
    margin = claim.F_margin if verdict.F_margin is None else verdict.F_margin
    is_beaten = problem.optimum is not None and problem.optimum.is_beaten_by(F + (margin or 0))
    cells = {
        "row": claim.number,
        "verdict": verdict.name,
        **{name: getattr(row, name) for name in ("n_ul", "n_ll", "x", "y", "F_seen")},
        **{name: getattr(claim, name) for name in ("F", "f", "answer", "new_answer")},
        "beats_optimum": verdict.kept and is_beaten,
        "F_rounding": _F_rounding(problem, verdict),
        "F_margin": margin,
    }
    return [cells[name] if name in cells else getattr(verdict, name) for name in COLUMNS]


class StudyRows:
    """The rows of one run in a study, which must not repeat a long point under each strategy.

    The log has y. With formulas it is given once all the same, so that a pack can be checked.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._has_formulas = problem, isinstance(problem, FormulaProblem)
        self._given: dict[tuple[int, str], object] = {}

    def __call__(self, verdict: Verdict) -> list[object]:
        cells = verdict_row(self._problem, verdict)
        for name in _ONCE if self._problem.n_y > _LONGEST_REPEATED else ():
            key, point = (verdict.claim.number, name), cells[index := COLUMNS.index(name)]
            is_in_log = point == verdict.claim.row.y and not self._has_formulas
            if is_in_log or self._given.get(key) == point:
                cells[index] = None
            elif point:
                self._given[key] = point
        return cells


def with_points(rows: Iterable[dict[str, str]]) -> Iterator[dict[str, str]]:
    """The rows of a study's table, with the points that `StudyRows` gave earlier filled in."""
    for _, own in groupby(rows, itemgetter(*RUN)):
        given: dict[tuple[str, str], str] = {}
        for row in own:
            for name in _ONCE if row["f_witness"] else _ONCE[:1]:
                key = row["row"], name
                row[name] = given[key] = row[name] or given.get(key, "")
            yield row


def _F_rounding(problem: Problem, verdict: Verdict) -> float | None:
    """That of the F which is scored."""
    if verdict.name in ("unclaimed", "infeasible"):
        return None
    row, worth = verdict.claim.row, verdict.F_repaired
    if verdict.name == "revoked" and verdict.kept and worth is not None:
        return rounding_of_F(problem, row.x, verdict.witness or row.y, worth)
    return rounding_of_F(problem, row.x, row.y, verdict.claim.F)


def row_of_an_empty_log() -> list[object]:
    """It keeps the run in a table of verdicts, where that is the only record of the runs."""
    cells = {"row": 0, "verdict": "empty", "n_ul": 0, "n_ll": 0, "F": math.nan, "f": math.nan}
    cells |= dict.fromkeys(("kept", "shielded", "beats_optimum", "new_answer", "by_a_hair"), False)
    cells |= {"referee": "", "note": ""}
    return [cells.get(name) for name in COLUMNS]
