"""Make candidates exactly feasible, and keep the best one that SCIP certifies."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

import bilevel_referee as br
from bilevel_referee.arrays import Array
from bilevel_referee.problems.problem import Point, Problem
from candidates import better_response, split
from kkt import Kkt

# No response may beat a point's f by more than this times max(1, |f|).
TIE = 1e-12
# A point must lower F by this times max(1, |F|) to replace another.
GAIN = 1e-8
# For each set of candidates: the most x that SCIP gets, and the most points that it leaves open.
SOLVES = 40
UNSETTLED = 4


@dataclass(frozen=True)
class Certified:
    F: float
    f: float
    x: Point
    y: Point
    proven_gap: float


def judge(problem: Problem, x: Point, y: Point) -> pd.Series:
    """The verdict of the scip referee on one claim."""
    row = {f"{name}{i}": v for name, p in (("x", x), ("y", y)) for i, v in enumerate(p, 1)}
    log = pd.DataFrame([{**row, "n_ul": 1, "n_ll": 1}])
    verdicts = br.referee_log(
        log, problem, ["scip"], eps_obj=1e-6, witness="lower-level", preset="paper"
    )
    return verdicts.iloc[0]


class Best:
    """`point` is the best certified one so far."""

    def __init__(self, kkt: Kkt) -> None:
        self.point: Certified | None = None
        self._kkt, self._problem = kkt, kkt.problem
        self._seen: set[tuple[Point, Point]] = set()
        self._queue: list[tuple[float, Point, Point]] = []

    def consider(self, candidates: Iterable[Array]) -> None:
        """Try them from the lowest F upward. A response that beats one becomes a candidate."""
        self._queue = []
        for z in candidates:
            self._add(z)
        solved: set[Point] = set()
        unsettled = 0
        while self._queue and unsettled < UNSETTLED:
            _, x, y = heapq.heappop(self._queue)
            if not self._improves(x, y) or (len(solved) >= SOLVES and x not in solved):
                continue
            if rival := better_response(self._problem, np.r_[x, y], TIE):
                self._add(np.r_[x, rival])
                continue
            verdict, f = judge(self._problem, x, y), self._problem.f(x, y)
            solved.add(x)
            if verdict.witness and verdict.gap > TIE * max(1, abs(f)):
                self._add(np.r_[x, verdict.witness])
            elif verdict.verdict == "certified":
                # Adding 0 turns -0.0 into 0.0.
                F, gap = self._problem.F(x, y) + 0.0, float(verdict.proven_gap) + 0.0
                self.point = Certified(F, f + 0.0, x, y, gap)
            else:
                unsettled += 1

    def why_none(self) -> str:
        """What SCIP says of the feasible candidate that has the lowest f."""
        if not self._seen:
            return "no response that meets G and g was found"
        verdict = judge(self._problem, *min(self._seen, key=lambda p: (self._problem.f(*p), p)))
        return "no point was certified" + (f" ({verdict.note})" if verdict.note else "")

    def _improves(self, x: Point, y: Point) -> bool:
        best = self.point
        return not best or self._problem.F(x, y) < best.F - GAIN * max(1, abs(best.F))

    def _add(self, z: Array) -> None:
        """Queue z, and the simple fractions beside it, which come first if they are as good."""
        kkt, problem = self._kkt, self._problem
        if not np.isfinite(z).all() or not self._improves(*split(problem, z)):
            return
        z = kkt.sharpened(z)
        simple = _simple(z)
        for bonus, start in ((4 * GAIN, simple), (2 * GAIN, kkt.sharpened(simple)), (0, z)):
            near = _neighbours(kkt, start)
            found = next((each for each in near if _is_feasible(problem, each)), None)
            if found is None or (pair := split(problem, found)) in self._seen:
                continue
            self._seen.add(pair)
            # The step into the constraints must not have taken y away from its optimum.
            if np.allclose(kkt.sharpened(found), found, rtol=1e-9, atol=1e-9):
                F = problem.F(*pair)
                heapq.heappush(self._queue, (F - bonus * max(1, abs(F)), *pair))


def _is_feasible(problem: Problem, z: Array) -> bool:
    levels = problem.upper(*split(problem, z)), problem.lower(*split(problem, z))
    return all(math.isfinite(value) and all(c <= 0 for c in rest) for value, rest in levels)


def _simple(z: Array) -> Array:
    """Ties and constraints with no interior often hold only at a point such as 0 or 1/3."""
    fractions = np.array([float(Fraction(entry).limit_denominator(30)) for entry in z])
    distance = np.abs(fractions - z)
    return fractions if distance.max() < 1e-4 else np.where(distance < 1e-7, fractions, z)


def _neighbours(kkt: Kkt, z: Array) -> Iterator[Array]:
    """z, and then points ever further inside the constraints that it just meets or just breaks.

    An equality has no inside, so each is also rounded to binary grids, on which sums are exact.
    """
    yield z
    rows = np.r_[kkt.G, kkt.g]
    for depth in (0, 1e-16, 1e-15, 1e-14, 1e-13, 1e-12):
        w = np.r_[z, np.zeros(len(kkt.g))]
        values, slopes = kkt.values(w)[rows], kkt.slopes(w)[rows, : kkt.n_z]
        if not (np.isfinite(slopes).all() and values.max(initial=0) < 1e-5):
            return
        size = np.abs(slopes) @ np.maximum(np.abs(z), 1)
        near = values > -1e-11 * size - 10 * values.max(initial=0)
        z = z - np.linalg.lstsq(slopes[near], (values + depth * size)[near], rcond=1e-10)[0]
        yield z
        for bits in range(52, 38, -1):
            yield np.round(z * 2.0**bits) / 2.0**bits + 0.0
