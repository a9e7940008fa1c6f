"""Verdicts as rows of a table, the same on the command line, in Python and in the results."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields

from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.rounding import rounding_of_F
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.judge import Outcome
from bilevel_referee.referee.verdict import Verdict

_LATER = ("name", "f_rounding", "gap_low", "gap_high", "eps_obj", "by_a_hair")
_EVIDENCE = [field.name for field in fields(Verdict) if field.name not in _LATER]
_CLAIM = ("n_ul", "n_ll", "F", "f", "x", "y")
# A new column goes at the end, since a user's program may count them.
COLUMNS = (
    *("row", "verdict", "kept", *_CLAIM, *_EVIDENCE, "beats_optimum", "F_rounding", "answer"),
    *("f_rounding", "new_answer", "F_repaired", "F_response"),
    *("F_seen", "F_margin", "gap_low", "gap_high", "eps_obj", "by_a_hair"),
)
RUN = ("solver", "instance", "seed")
STUDY_COLUMNS = ("strategy", *RUN, *COLUMNS)


def verdict_rows(
    problem: Problem, claims: Sequence[Claim], outcome: Outcome
) -> Iterator[list[object]]:
    """A row of COLUMNS for each of `claims`, which need not be in the history."""
    history = set(outcome.history)
    for claim in claims:
        row, kept = claim.row, claim in outcome.kept
        worth = outcome.worth.get(claim)
        F = claim.F if worth is None else worth
        if claim in history:
            verdict = outcome.verdict(claim)
            is_repaired = kept and verdict.name == "revoked"
            scored = (verdict.witness or row.y, F) if is_repaired else (row.y, claim.F)
            rounding = rounding_of_F(problem, row.x, *scored)
        else:
            name = "unclaimed" if claim.feasible else "infeasible"
            verdict, rounding = Verdict(name, note=claim.note), None
        head = [claim.number, verdict.name, kept, row.n_ul, row.n_ll, claim.F, claim.f]
        evidence = [getattr(verdict, name) for name in _EVIDENCE]
        margin, optimum = outcome.F_margin.get(claim, claim.F_margin), problem.optimum
        beats = kept and optimum is not None and optimum.is_beaten_by(F + (margin or 0))
        repair = verdict.f_rounding, claim.new_answer, worth, outcome.F_response.get(claim)
        last = row.F_seen, margin, verdict.gap_low, verdict.gap_high, verdict.eps_obj
        flags = beats, rounding, claim.answer
        yield [*head, row.x, row.y, *evidence, *flags, *repair, *last, verdict.by_a_hair]


def row_of_an_empty_log() -> list[object]:
    """It keeps the run in a table of verdicts, where that is the only record of the runs."""
    cells = {"row": 0, "verdict": "empty", "n_ul": 0, "n_ll": 0, "F": math.nan, "f": math.nan}
    cells |= {"kept": False, "beats_optimum": False, "new_answer": False} | asdict(Verdict("empty"))
    return [cells.get(name) for name in COLUMNS]
