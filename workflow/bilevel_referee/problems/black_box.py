"""Problems that can only be evaluated, such as a program.

Each evaluation runs in another process, under a time limit. One that fails in any way gives
NaN, and so an infeasible point.
"""

import math
import subprocess
import sys
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from bilevel_referee.edits.snapshot import Snapshot
from bilevel_referee.edits.watch import watching_program
from bilevel_referee.errors import kind_of
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.text import to_float
from bilevel_referee.plugins.command import Command
from bilevel_referee.plugins.isolation import Crash, Worker, describe_exit
from bilevel_referee.problems.problem import Crashed, Evaluator, Level, Point, Problem, Values
from bilevel_referee.problems.ranges import Ranges, finite_sides
from bilevel_referee.revisions import BLACK_BOXES

TIME_LIMIT = 600.0
# A process prints this many kinds of crash at each level, with the first point that had each.
_CRASHES_SHOWN = 3


@dataclass(frozen=True, kw_only=True)
class BlackBox(Problem):
    """We add a constraint for each finite bound, after those that `_call` gives.

    n_G, n_g: How many constraints `_call` gives.
    source: The fingerprint of the code and data behind it, with its bounds and its own box.
    """

    n_G: int
    n_g: int
    time_limit: float
    source: str
    bounds: Mapping[Level, Ranges] = field(hash=False)

    @abstractmethod
    def _call(self, level: Level, x: Point, y: Point) -> Values: ...

    def n_constraints(self, level: Level) -> int:
        own = self.n_G if level == "upper" else self.n_g
        return own + len(list(finite_sides(self.bounds[level])))

    def _bounds(self, level: Level) -> Ranges:
        return self.bounds[level]

    def replaced_fingerprints(self) -> dict[str, str]:
        """Its fingerprints under earlier revisions, each with why its records are not used."""
        return {
            digest(self._content(revision), self.x0, self.y0): reason
            for revision, reason in BLACK_BOXES.replaced.items()
        }

    def _content(self, revision: str = BLACK_BOXES.current) -> object:
        counts = self.n_constraints("upper"), self.n_constraints("lower")
        return self.source + revision, *counts, self.time_limit

    def _evaluator(self, level: Level) -> Evaluator:
        worker = Worker(partial(self._call, level), self.time_limit)
        count, sides = self.n_constraints(level), list(finite_sides(self.bounds[level]))
        shown: set[str] = set()

        def evaluate(x: Point, y: Point) -> Values:
            try:
                objective, own = worker(x, y)
                if len(own) + len(sides) == count:
                    point = x if level == "upper" else y
                    return objective, (*own, *(s * point[i] - s * side for i, s, side in sides))
                cause = f"gave {len(own)} constraints, not {count - len(sides)}"
            except Crash as crash:
                cause = crash.cause
            if kind_of(cause) not in shown and len(shown) < _CRASHES_SHOWN:
                shown.add(kind_of(cause))
                print(f"{self.name}, {level} level, x = {x}, y = {y}: {cause}", file=sys.stderr)
            crashed = Crashed((math.nan, (math.nan,) * count))
            crashed.cause = cause
            return crashed

        return evaluate


@dataclass(frozen=True, kw_only=True)
class ExecutableBlackBox(BlackBox):
    """`COMMAND LEVEL x… y…` prints the objective and the constraints on its last line."""

    command: Command

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.command.files

    def _call(self, level: Level, x: Point, y: Point) -> Values:
        with watching_program(self.command.loads) as environment:
            done = subprocess.run(
                [*self.command.words, level, *map(repr, x + y)],
                cwd=self.command.folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                check=False,
            )
        if done.returncode:
            raise Crash(describe_exit(done.returncode))
        last = done.stdout.decode(errors="replace").strip().rpartition("\n")[2]
        objective, *constraints = map(to_float, last.split())
        return objective, tuple(constraints)
