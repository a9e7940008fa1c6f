"""Search a level that has whole variables. An *assignment* is a value for each of those.

Few assignments are all tried. Among many, it samples, descends, searches along each variable, and
tries the neighbours that models of the objective and the constraints favour. Continuous variables
are polished for the assignments that lead, and get a whole search for the best of those.
"""

import heapq
from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.global_search.polish import polish
from bilevel_referee.backends.global_search.sample import first_sample, spread
from bilevel_referee.backends.global_search.screening import PARENTS, best_by_models, neighbours
from bilevel_referee.backends.global_search.space import Space, Spent
from bilevel_referee.methods.counting import Evaluate
from bilevel_referee.problems.integers import Integer, lattice_size
from bilevel_referee.problems.problem import Point, Values, moved

# A search of continuous variables, as `search` or `descend` in method.py.
Continuous = Callable[[Evaluate, Array, int, np.random.Generator, Array, Array], None]

# Shares of the budget: the first sample, the descents from it, and each later batch of neighbours.
_SAMPLE, _DESCENTS, _BATCH = 0.12, 0.2, 0.015
# With continuous variables: the shares for the last searches of those, and for the last polish.
_LAST_SEARCHES, _FINISH = 0.14, 0.06
# The most evaluations of a polish, and the fewest of a whole search, for each continuous variable.
_POLISH, _WHOLE_SEARCH = 20, 30
# With no bounds around it, the box is enumerated only if that takes no more than this share.
_OPEN_BOX = 0.6
_MOST_BATCHES, _MOST_FITTED, _LEADERS = 60, 500, 100
# Beyond this, floats cannot hold every whole number.
_LONGEST_STEP = 2**53


class LatticeSearch:
    """`space` has every free variable. `search` and `descend` are for the continuous ones."""

    def __init__(
        self,
        space: Space,
        integer: Integer,
        rng: np.random.Generator,
        search: Continuous,
        descend: Continuous,
    ) -> None:
        self._space, self._rng, self._search, self._descent = space, rng, search, descend
        self._budget, self._bounds = space.left, np.array([space.low, space.high]).T
        self._is_whole = np.array([integer[index] for index in space.free], dtype=bool)
        self._whole: list[int] = np.flatnonzero(self._is_whole).tolist()
        self._n_continuous = len(space.free) - len(self._whole)
        # By assignment: the rank of its best point so far, and that point.
        self._bests: dict[Point, tuple[tuple[float, float], Point]] = {}
        self._polished: set[Point] = set()
        # The points for the models, less those of a polish that lie too close to tell apart.
        self._known: dict[Point, Point] = {}

    def search(self) -> None:
        space, box = self._space, self._space.box[self._whole]
        is_closed = np.array_equal(box, self._bounds[self._whole])
        last = _LAST_SEARCHES + _FINISH if self._n_continuous else 0
        with space.stage((1 - last) * self._budget):
            each = int(space.left * (1 if is_closed else _OPEN_BOX) / lattice_size(box.tolist()))
            self._rank(space.start)
            is_small = each >= max(1, _POLISH * self._n_continuous)
            if is_small:
                self._try_all(each)
            if not (is_small and is_closed):
                self._explore()
        if self._n_continuous:
            with space.stage(space.left - _FINISH * self._budget):
                self._search_the_best()
            self._solve(space.best, space.left, self._descent)

    def descend(self) -> None:
        """A local search from the start, which is a claim."""
        self._solve(self._space.start, self._budget / 2, self._descent)
        self._descend(self._space.best)
        self._try_neighbours()

    def _try_all(self, each: int) -> None:
        """`each` is the budget of one assignment."""
        space = self._space
        method = self._search if each >= _WHOLE_SEARCH * self._n_continuous else self._polish
        every = list(product(*(np.arange(a, b + 1).tolist() for a, b in space.box[self._whole])))
        if not self._n_continuous:
            space.expect(every)
        for values in every:
            point = np.array(space.best)
            point[self._whole] = values
            self._solve(tuple(point.tolist()), each, method)

    def _explore(self) -> None:
        space, rng = self._space, self._rng
        with space.stage(_SAMPLE * self._budget):
            count = max(4, space.left)
            # Half a unit more on each side, so that the values at the ends are drawn as often.
            wider = space.box + np.outer(self._is_whole, (-0.5, 0.5))
            first = first_sample(space, count // 3, rng).points
            sample = np.array(first + spread(wider, count, rng))
            sample[:, self._whole] = np.rint(sample[:, self._whole]) + 0.0
            self._rank_each(map(tuple, sample.clip(*self._bounds.T).tolist()))
        starts = self._leaders()
        self._try_neighbours(batches=4)
        with space.stage(_DESCENTS * self._budget):
            for start in starts:
                self._descend(start)
        self._try_neighbours()

    def _descend(self, centre: Point) -> None:
        """Along each whole variable in turn, with steps that double while they succeed."""
        space, before = self._space, None
        while centre != before:
            before, drift = centre, self._drift()
            for index, step in product(self._rng.permutation(self._whole).tolist(), (1, -1)):
                while abs(step) < _LONGEST_STEP:
                    value = min(max(centre[index] + step, space.low[index]), space.high[index])
                    trial = moved(centre, index, value)
                    if self._n_continuous:
                        along = trial + (value - centre[index]) * drift[index]
                        trial = tuple(along.clip(*self._bounds.T).tolist())
                    if not self._rank(trial) < self._rank(centre):
                        break
                    centre, step = trial, 2 * step
            if centre == before:
                centre = self._polish_once(centre)

    def _try_neighbours(self, batches: int = _MOST_BATCHES) -> None:
        """Of the best assignments: by a model of the whole box, by a local one, and by none."""
        space, whole, searched = self._space, self._is_whole, set()
        count = max(2, int(_BATCH * self._budget / (2 if self._n_continuous else 1)))
        for batch in range(batches):
            if batch % 3 == 1 and self._assignment(space.best) not in searched:
                searched.add(self._assignment(space.best))
                self._search_lines()
            parents = np.array(self._leaders()[:PARENTS])
            trials = neighbours(parents, whole, self._drift(), space.box, self._bounds, self._rng)
            if batch % 3 < 2:
                # A local model needs the points near the best, and the other an even share of all.
                known = list(self._known.values())
                known = [space.best, *known[:: 1 if batch % 3 else 1 + len(known) // _MOST_FITTED]]
                values = np.array([(f, *g) for f, g in map(space.seen.__getitem__, known)])
                data = np.array(known), values, batch % 3 == 1
                trials = best_by_models(trials, whole, space.box, *data)
            # An assignment whose continuous variables were only guessed may get a better guess.
            done = self._polished if self._n_continuous and batch % 3 < 2 else self._bests
            new: dict[Point, Point] = {}
            for trial in (tuple(row.tolist()) for row in trials):
                if self._assignment(trial) not in done:
                    new.setdefault(self._assignment(trial), trial)
                    if len(new) == count:
                        break
            self._rank_each(new.values())
            until = space.left - 2 * count
            if self._n_continuous:
                for point in self._leaders():
                    if space.left > until:
                        self._polish_once(point)

    def _drift(self) -> Array:
        """How the best continuous values move: a row for a unit step in each whole variable."""
        whole, drift = self._is_whole, np.zeros((len(self._bounds),) * 2)
        best = heapq.nsmallest(
            3 * len(self._whole) + 3, map(self._bests.__getitem__, self._polished)
        )
        if len(best) > 2:
            moves = np.array([point for _, point in best]) - best[0][1]
            fit = np.linalg.lstsq(moves[:, whole], moves[:, ~whole], rcond=1e-6)[0]
            # A variable that jumps between wells has no drift.
            errors = np.abs(moves[:, whole] @ fit - moves[:, ~whole]).max(axis=0)
            drift[np.ix_(whole, ~whole)] = fit * (
                errors <= 0.25 * np.abs(moves[:, ~whole]).max(axis=0)
            )
        return drift

    def _search_lines(self) -> None:
        """Through the best point, along each variable across the box."""
        space, rng = self._space, self._rng
        longest = max(4, int(0.1 * self._budget / len(space.start)))
        for index in rng.permutation(len(space.start)).tolist():
            (low, high), is_whole = space.box[index].tolist(), self._is_whole[index]
            count = int(min(high - low + 1, longest)) if is_whole else longest // 2
            values = low + (high - low + is_whole) * (np.arange(count) + rng.random()) / count
            values, best = np.floor(values) if is_whole else values, space.best
            self._rank_each(moved(best, index, value) for value in values.tolist())

    def _search_the_best(self) -> None:
        """A polish may have ended in the wrong well, or short of a kink."""
        space, searched = self._space, set()
        least = _WHOLE_SEARCH * self._n_continuous
        while left := [each for each in self._leaders() if self._assignment(each) not in searched]:
            searched.add(self._assignment(left[0]))
            self._solve(left[0], max(least, space.left / 8), self._search)
            if self._assignment(space.best) == self._assignment(left[0]):
                self._descend(space.best)

    def _polish_once(self, point: Point) -> Point:
        """The best point of its assignment, after a polish unless that has had one."""
        if self._assignment(point) not in self._polished:
            self._solve(point, _POLISH * self._n_continuous, self._polish)
        return self._bests[self._assignment(point)][1]

    def _solve(self, point: Point, budget: float, method: Continuous) -> None:
        """Search the continuous variables from this point, if there are any."""
        space, start = self._space, np.array(point)
        self._rank(point)
        if self._n_continuous:
            self._polished.add(self._assignment(point))
            bounds, box = self._bounds.copy(), space.box.copy()
            bounds[self._whole] = box[self._whole] = start[self._whole, None]
            method(self._evaluate, start, int(min(budget, space.left)), self._rng, bounds, box)
            if not space.left:  # The inner search catches Spent, which must end our stage too.
                raise Spent

    def _polish(
        self,
        evaluate: Evaluate,
        start: Array,
        budget: int,
        rng: np.random.Generator,
        bounds: Array,
        box: Array,
    ) -> None:
        """It is given up once it seems unable to beat the best point of all assignments."""
        own = Space(evaluate, start, budget, bounds, box)
        with own.stage(budget):
            own.evaluate(own.start)
            own.least = min(own.least, self._space.least)
            polish(own, own.start, [0.04 * width for width in own.widths])

    def _evaluate(self, point: Sequence[float]) -> Values:
        self._rank(key := tuple(point))
        return self._space.seen[key]

    def _rank(self, point: Point) -> tuple[float, float]:
        """Evaluate it, and keep it for its assignment and for the models."""
        space, is_new = self._space, point not in self._space.seen
        rank, assignment = space.rank(point), self._assignment(point)
        if is_new or assignment not in self._bests:
            self._bests[assignment] = min((rank, point), self._bests.get(assignment, (rank, point)))
            entries = zip(point, space.widths, self._is_whole)
            cell = (v if whole else round(v / width, 3) for v, width, whole in entries)
            self._known[tuple(cell) if self._n_continuous else point] = point
        return rank

    def _rank_each(self, points: Iterable[Point]) -> None:
        self._space.expect(points := list(points))
        for point in points:
            self._rank(point)

    def _leaders(self) -> list[Point]:
        """The best point of each of the best assignments, the best first."""
        return [point for _, point in heapq.nsmallest(_LEADERS, self._bests.values())]

    def _assignment(self, point: Point) -> Point:
        return tuple([point[index] for index in self._whole]) if self._n_continuous else point
