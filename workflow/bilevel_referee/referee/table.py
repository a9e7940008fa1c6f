"""Verdicts as rows of a table, the same on the command line, in Python and in the results."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

from bilevel_referee.referee.challenge import Verdict
from bilevel_referee.referee.history import Claim
from bilevel_referee.referee.referees import Outcome

_EVIDENCE = [field.name for field in fields(Verdict) if field.name != "name"]
COLUMNS = ("row", "verdict", "kept", "n_ul", "n_ll", "F", "f", "x", "y", *_EVIDENCE)
RUN = ("solver", "instance", "seed")
STUDY_COLUMNS = ("strategy", *RUN, *COLUMNS)


def verdict_rows(claims: Sequence[Claim], outcome: Outcome) -> Iterator[list[object]]:
    """A row of COLUMNS for each of `claims`, which need not be in the history."""
    history = set(outcome.history)
    for claim in claims:
        row = claim.row
        if claim in history:
            verdict = outcome.verdict(claim)
        else:
            verdict = Verdict("unclaimed" if claim.feasible else "infeasible")
        head = [claim.number, verdict.name, claim in outcome.kept, row.n_ul, row.n_ll]
        evidence = [getattr(verdict, name) for name in _EVIDENCE]
        yield [*head, claim.F, claim.f, row.x, row.y, *evidence]
