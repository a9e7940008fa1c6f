"""A lower bound on f, from SCIP's solves of scaled models.

One solve of each piece is enough if its box is finite and its values are moderate. Otherwise the
boxes are cut down to where f can be below the best value known, and are split, until intervals
rule them out or SCIP can be trusted on them.
"""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from bilevel_referee.backends.scip.boxes import FAR, Ranges, box_of, contract, halves, variables_of
from bilevel_referee.backends.scip.forms import Box, Piece, combine, variable
from bilevel_referee.backends.scip.implied import weighted_sums
from bilevel_referee.backends.scip.intervals import magnitude
from bilevel_referee.backends.scip.model import solve
from bilevel_referee.backends.scip.points import confirmed_value, near_value
from bilevel_referee.backends.scip.quadratic import complete_squares
from bilevel_referee.backends.scip.scaling import NO_BOX, SPREAD, Scaled, scale
from bilevel_referee.methods.counting import Ending
from bilevel_referee.methods.subproblem import LowerLevel
from bilevel_referee.problems.integers import whole_ranges
from bilevel_referee.problems.problem import Point

INFEASIBLE = "infeasible lower level"
_RAN_OFF = "the lower level seems unbounded: f still falls where y passes 1e20"
# A gap between the bound and the best value that is not worth closing.
_CLOSED = 2e-7
# The effort after the first solve of each piece.
_MOST_BOXES = 64
_MOST_SOLVES = 12
# The node limit on a model that is too coarse to close the gap, and mainly gives a point.
_FEW_NODES = 100


def is_below(value: float, bound: float) -> bool:
    """By more than SCIP's tolerances and rounding explain."""
    return value + 1e-7 + 1e-14 * abs(value) < bound


@dataclass(frozen=True, order=True)
class _Region:
    """A box of a piece. `doubt` is why SCIP may not give it a good bound."""

    bound: float
    piece: Piece = field(compare=False)
    box: Box = field(compare=False)
    depth: int = field(default=0, compare=False)
    doubt: str = field(default="", compare=False)


class _Stopped(Exception):
    """SCIP reached a limit or failed."""

    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class Prover:
    """`point` is the best point so far, and `value` is f there. It may break g by a hair."""

    def __init__(
        self, lower_level: LowerLevel, pieces: Sequence[Piece], options: Mapping[str, Any]
    ) -> None:
        self.point: Point | None = None
        self.value = math.inf
        self._lower_level = lower_level
        self._integer = lower_level.problem.y_integer
        self._pieces = pieces
        self._options = options
        self._seconds_left = options["limits/time"]
        self._solves = 0
        self._boxless = False
        # All points outside these regions are infeasible, or have f above `_floor`.
        self._regions: list[_Region] = []
        self._floor = math.inf
        self._from_scip: list[_Region] = []
        self._as_squares = cache(complete_squares)

    def solve_pieces(self) -> Ending | None:
        """Solve each piece once. Says why, if SCIP stopped short."""
        stops = []
        found = [(piece, self._contract(piece, piece.box)) for piece in self._pieces]
        for piece, ranges in found:
            if ranges is None and any(other for _, other in found):
                continue
            if any(low > high for low, high in piece.box):
                continue
            # Constraints that only rounding lets a point meet leave no ranges, but SCIP finds it.
            box = box_of(ranges, len(piece.box)) if ranges else piece.box
            region = _Region(-math.inf, piece, box)
            try:
                region = self._solve(region, _scale(piece, box, ranges or {}))
            except _Stopped as stop:
                stops.append(stop.ending)
                region = self._from_scip[-1]
            self._boxless |= region.doubt == NO_BOX
            heapq.heappush(self._regions, region)
        return self._ending(stops) if stops else None

    def close_gap(self, find_point: Callable[[], Point | None]) -> Ending:
        """`find_point` is asked for a better point than SCIP's, if the first solves leave a gap."""
        if not self._is_closed():
            self._offer(find_point())
        last_solve = self._solves + _MOST_SOLVES
        try:
            for _ in range(_MOST_BOXES + len(self._pieces)):
                if self._is_closed() or self._solves >= last_solve or self._runs_off():
                    break
                self._refine_lowest()
        except _Stopped as stop:
            return self._ending([stop.ending])
        return self._ending([])

    def is_refuted_by(self, point: Point) -> bool:
        """Whether the point shows any of SCIP's bounds to be false, even one on a small box."""
        value, spot = confirmed_value(self._lower_level, point), tuple(zip(point, point))
        return any(
            is_below(value, region.bound)
            and all(low <= entry <= high for entry, (low, high) in zip(point, region.box))
            and contract(region.piece.constraints, spot, passes=1)
            for region in self._from_scip
        )

    def _is_closed(self) -> bool:
        if not self._regions or self._regions[0].bound == math.inf:
            return True
        return self.value - self._regions[0].bound <= self._gap()

    def _gap(self) -> float:
        return max(_CLOSED, 1e-14 * abs(self.value)) if self.value < math.inf else _CLOSED

    def _ending(self, stops: list[Ending]) -> Ending:
        bound = min(self._floor, self._regions[0].bound if self._regions else math.inf, self.value)
        finite = bound - 4e-16 * abs(bound) if abs(bound) < math.inf else None
        if stops:
            notes = "; ".join(dict.fromkeys(stop.note for stop in stops))
            aborted = any(stop.aborted for stop in stops)
            timed_out = any(stop.timed_out for stop in stops)
            return Ending(None if aborted else finite, notes, aborted, timed_out)
        if bound == math.inf:
            return Ending(None, INFEASIBLE)
        if self._runs_off():
            return Ending(None, _RAN_OFF)
        doubt = self._regions[0].doubt if self._regions else ""
        # Intervals always give some bound, but one far below the best point is of no use.
        useless = not self.value - bound <= 1e-3 * max(1, min(abs(bound), abs(self.value)))
        if finite is None or abs(bound) > 1e100 or (doubt and useless):
            return Ending(None, doubt or SPREAD)
        return Ending(finite)

    def _runs_off(self) -> bool:
        """Whether y has no box, and f is still falling at a best point far out."""
        if not (self._boxless and (point := self.point)):
            return False
        nearer = tuple(entry / 2 if abs(entry) >= FAR else entry for entry in point)
        return self._lower_level.relaxed(nearer)[0] > self._lower_level.relaxed(point)[0]

    def _refine_lowest(self) -> None:
        region = self._regions[0]
        piece, value = region.piece, self.value
        ranges = self._contract(piece, region.box, value, thorough=region.depth < 2)
        if ranges is None:
            heapq.heappop(self._regions)
            return
        box = box_of(ranges, len(piece.box))
        scaled = _scale(piece, box, ranges)
        bound = max(region.bound, ranges[piece.objective][0])
        region = _Region(bound, piece, box, region.depth + 1, scaled.doubt if scaled else SPREAD)
        # A coarse model is solved only now and then, for the sake of a better point.
        worthwhile = max(self._gap(), min((value - bound) / 10, 1e-6 * (1 + abs(value))))
        if scaled and (scaled.error < worthwhile or region.depth % 6 == 1):
            region = self._solve(region, scaled)
        heapq.heappop(self._regions)
        # A better value alone lets the box shrink again.
        settled = self.value < value - self._gap() or self.value - region.bound <= self._gap()
        parts = [] if settled else halves(box, variables_of(piece), region.depth)
        for part in parts or [box]:
            heapq.heappush(self._regions, replace(region, box=part))

    def _contract(
        self, piece: Piece, box: Box, value: float = math.inf, thorough: bool = False
    ) -> Ranges | None:
        """The ranges at the feasible points of the box where f is below `value`."""
        constraints = list(piece.constraints)
        squares = [form for form in map(self._as_squares, constraints) if form]
        if value < math.inf:
            # We aim a little below, so that a plateau at the best value is ruled out.
            level = value - 1e-10 - 2e-15 * abs(value)
            self._floor = min(self._floor, level)
            constraints.append(combine((1, piece.objective), (-1, level)))
            if form := self._as_squares(piece.objective):
                squares.append(combine((1, form), (-1, level)))
        ranges = self._whole(contract(constraints + squares, box, [piece.objective], passes=8))
        if ranges is None:
            return None
        box = box_of(ranges, len(box))
        if not thorough and all(magnitude(box[index]) < 1e3 for index in variables_of(piece)):
            return ranges
        sums = weighted_sums(constraints, ranges)
        return self._whole(contract(constraints + squares + sums, box, [piece.objective]))

    def _whole(self, ranges: Ranges | None) -> Ranges | None:
        """With whole ends for the whole variables. None if one of those has no value left."""
        if ranges is None:
            return None
        box = whole_ranges(box_of(ranges, len(self._integer)), self._integer)
        ranges.update((variable(index), interval) for index, interval in enumerate(box))
        return None if any(low > high for low, high in box) else ranges

    def _solve(self, region: _Region, scaled: Scaled | None) -> _Region:
        if scaled is None:
            return replace(region, doubt=SPREAD)
        options = dict(self._options)
        share = options["limits/time"] / len(self._pieces)
        options["limits/time"] = max(0.0, min(share, self._seconds_left))
        coarse = scaled.error > _CLOSED
        if coarse and not 0 <= options["limits/nodes"] < _FEW_NODES:
            options["limits/nodes"] = _FEW_NODES
        answer = solve(scaled, self._integer, options)
        self._solves += 1
        self._seconds_left -= answer.seconds
        self._offer(answer.point)
        ending, doubt = answer.ending, scaled.doubt or (SPREAD if coarse else "")
        self._from_scip.append(replace(region, bound=answer.bound))
        if ending.aborted or ending.timed_out or (ending.note and not coarse):
            raise _Stopped(ending)
        return replace(region, bound=max(region.bound, answer.bound), doubt=doubt)

    def _offer(self, point: Point | None) -> None:
        """A value that is too low makes the bound weaker, but never false."""
        if point is not None:
            value = near_value(self._lower_level, point)
            if value < self.value or self.value == math.inf:
                self.point, self.value = point, value
                if (
                    self._lower_level.on_best
                    and confirmed_value(self._lower_level, point) < math.inf
                ):
                    self._lower_level.on_best(point, 1)


def _scale(piece: Piece, box: Box, ranges: Ranges) -> Scaled | None:
    try:
        return scale(piece, box, ranges)
    except (ArithmeticError, ValueError):  # A scale is beyond floating point, or f fails.
        return None
