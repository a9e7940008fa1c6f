"""Verdicts as one typed table, and a run's claims as arrays."""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.errors import InputError
from bilevel_referee.problems.rounding import RELATIVE_ROUNDING
from bilevel_referee.referee.searches import BY_GRADIENT
from bilevel_referee.referee.strategies import (
    DECISIVE,
    answer_index,
    lasting,
    main_strategy,
    repairs,
)
from bilevel_referee.scoring.benchmark import RunKey

# The columns of verdicts.csv that are scored or plotted. A flag is 1 or 0. An empty cell or a
# missing column gives "" among the names, and NaN among the flags and the numbers.
NAMES = ("strategy", "solver", "instance", "verdict", "referee")
FLAGS = ("kept", "shielded", "answer", "new_answer", "by_a_hair")
NUMBERS = (
    *("row", "n_ul", "n_ll", "F", "f", "f_admitted", "F_rounding", "f_rounding"),
    *("F_repaired", "F_response", "F_margin", "F_seen", "proven_gap"),
)
COLUMNS = np.dtype(
    [(name, object) for name in ("seed", *NAMES)]  # In Python, a seed may have any size.
    + [(name, float) for name in FLAGS + NUMBERS]
)
# A structured array with those columns, in which each run's rows are in the order of its log.
Verdicts = NDArray[np.void]

_FLAG_VALUES = {"true": 1.0, "false": 0.0, "": math.nan}


def read_verdicts(rows: Iterable[Mapping[str, str]]) -> Verdicts:
    """From rows of a verdicts.csv. They may be many, so each name is held only once."""
    typed = (
        (
            int(row["seed"]),
            *[sys.intern(row.get(name, "")) for name in NAMES],
            *[_FLAG_VALUES[row.get(name, "")] for name in FLAGS],
            *[float(row.get(name) or math.nan) for name in NUMBERS],
        )
        for row in rows
    )
    return np.fromiter(typed, COLUMNS)


def read_by_instance(rows: Iterable[Mapping[str, str]]) -> Iterator[Verdicts]:
    """One instance at a time, since a large study's whole table would take gigabytes."""
    seen = set()
    for instance, own in groupby(rows, itemgetter("instance")):
        if instance in seen:
            raise InputError(f"verdicts.csv: the rows of {instance} are not together")
        seen.add(instance)
        yield read_verdicts(own)


def is_claim(verdicts: Verdicts) -> NDArray[np.bool]:
    return ~np.isin(verdicts["verdict"], ("infeasible", "unclaimed", "empty"))


def rows_by_run(verdicts: Verdicts) -> dict[RunKey, list[int]]:
    indices = defaultdict(list)
    for index, run in enumerate(zip(verdicts["solver"], verdicts["instance"], verdicts["seed"])):
        indices[run].append(index)
    return indices


@dataclass(frozen=True)
class Points:
    """Some of a run's claims, in the order of its log. The fields are as in verdicts.csv.

    f_admitted: The least f among the responses that the witness rule allows, or inf if none.
    answer: 1 for the claim that the run names as its answer, and 0 for the others. It is NaN
        throughout a run that names none.
    revoked, unchecked: Whether the verdict is `revoked`, or `inconclusive`.
    dropped: Whether it is unchecked, and earns nothing.
    F_response: Under `repaired`, what the claim is worth if it is false. NaN if that is not known.
    F_margin: On a stochastic problem, how far the true mean may lie from the F that is scored.
    F_seen: The F that the solver saw, which is F itself unless there was noise.
    unsearched_gap: The gap that it may have, if its gradient certified it, with no search.
    """

    n_ul: Array
    n_ll: Array
    F: Array
    F_rounding: Array
    f: Array
    f_admitted: Array
    shielded: NDArray[np.bool]
    answer: Array
    f_rounding: Array
    revoked: NDArray[np.bool]
    unchecked: NDArray[np.bool]
    dropped: NDArray[np.bool]
    by_a_hair: NDArray[np.bool]
    F_response: Array
    F_margin: Array
    F_seen: Array
    unsearched_gap: Array

    def returned(self) -> int | None:
        """The index of the run's answer, or None if the answer is not among these claims."""
        return answer_index(zip(self.F.tolist(), (self.answer == 0).tolist()))

    def false_at(self, eps_obj: float) -> NDArray[np.bool]:
        """Whether each claim would be revoked under this eps_obj."""
        return self.f_admitted < self.f - np.maximum(eps_obj, self.f_rounding)

    def landmarks(self) -> "Points":
        """Of a history: the claims that lower F as the solver saw it, and the lowest that stands.

        Which other rows are claims turns on verdicts that `decisive` does not have.
        """
        chosen = self.F_seen < np.append(np.inf, np.minimum.accumulate(self.F_seen)[:-1])
        chosen[np.where(self.revoked | self.dropped, np.inf, self.F).argmin()] = True
        return self.where(chosen)

    def where(self, chosen: Any) -> "Points":
        return Points(*(column[chosen] for column in vars(self).values()))

    def repaired(self, false: NDArray[np.bool], solve: int) -> "Points":
        """A run's answers at their worth. A false one pays for F, and `solve` lower evaluations."""
        return replace(
            self,
            n_ul=self.n_ul + false,
            n_ll=self.n_ll + solve * false,
            F=np.where(self.dropped, np.inf, np.where(false, self.F_response, self.F)),
            f=np.where(false, self.f_admitted, self.f),
        )

    def lasting(self) -> "Points":
        """Repaired answers, each at the worth of the worst from it on."""
        worst = lasting(self.F.tolist())
        is_last = np.arange(len(worst)) == len(worst) - 1
        held = replace(self.where(worst), n_ul=self.n_ul, n_ll=self.n_ll, answer=1.0 * is_last)
        return held.where(np.isfinite(held.F))


Kept = Mapping[RunKey, Points]


@dataclass(frozen=True)
class ScoredClaims:
    """What scoring keeps of the verdicts.

    histories: Every run's claims, with their verdicts under the main strategy.
    scored: By strategy, the kept points. Under `repaired` they are each run's answers in turn, as
        claimed, with those that are worth nothing.
    unchecked: By strategy, each run's number of claims that no referee could check.
    undecided: Under `decisive`, the kept points together with those that it left unchallenged.
    """

    histories: dict[RunKey, Points]
    scored: dict[str, dict[RunKey, Points]]
    unchecked: dict[str, Counter[RunKey]]
    undecided: dict[RunKey, Points]


def scored_claims(parts: Iterable[Verdicts], strategies: Sequence[str]) -> ScoredClaims:
    """From verdicts in any number of parts. Each run must be within one of them."""
    claims = ScoredClaims({}, {name: {} for name in strategies}, defaultdict(Counter), {})
    for part in parts:
        for strategy in strategies:
            rows = part[part["strategy"] == strategy]
            if strategy == main_strategy(strategies):
                claims.histories.update(_points_by_run(rows[is_claim(rows)]))
            is_scored = rows["new_answer" if repairs(strategy) else "kept"] == 1
            claims.scored[strategy].update(_points_by_run(rows[is_scored]))
            if strategy == DECISIVE:
                is_open = is_scored | (rows["verdict"] == "unchallenged")
                claims.undecided.update(_points_by_run(rows[is_open]))
            for run, own in rows_by_run(rows[rows["verdict"] == "inconclusive"]).items():
                claims.unchecked[strategy][run] = len(own)
    return claims


def _points_by_run(verdicts: Verdicts) -> Kept:
    points = _points(verdicts)
    return {run: points.where(np.array(own)) for run, own in rows_by_run(verdicts).items()}


def points_at(F: Sequence[float], F_rounding: Sequence[float]) -> Points:
    """Kept points of which no more is known."""
    rows = np.full(len(F), np.nan, COLUMNS)
    rows["F"], rows["F_rounding"] = F, F_rounding
    return _points(rows)


def _points(rows: Verdicts) -> Points:
    """A data frame that a user has made may have no more than F, the counts and `kept`."""

    def filled(column: str, default: float | Array) -> Array:
        return np.where(np.isnan(rows[column]), default, rows[column])

    F: Array = np.where(rows["verdict"] == "infeasible", np.inf, rows["F"])
    revoked, unchecked = rows["verdict"] == "revoked", rows["verdict"] == "inconclusive"
    is_unsearched = (rows["verdict"] == "certified") & (rows["referee"] == BY_GRADIENT)
    return Points(
        n_ul=rows["n_ul"],
        n_ll=rows["n_ll"],
        F=F,
        F_rounding=filled("F_rounding", RELATIVE_ROUNDING * abs(F)),
        f=rows["f"],
        f_admitted=filled("f_admitted", np.inf),
        shielded=rows["shielded"] == 1,
        answer=rows["answer"],
        f_rounding=filled("f_rounding", 0),
        revoked=revoked,
        unchecked=unchecked,
        dropped=unchecked & (rows["kept"] != 1),
        by_a_hair=rows["by_a_hair"] == 1,
        F_response=np.where(revoked, rows["F_repaired"], rows["F_response"]),
        F_margin=filled("F_margin", 0),
        F_seen=filled("F_seen", F),
        unsearched_gap=np.where(is_unsearched, filled("proven_gap", 0), 0),
    )
