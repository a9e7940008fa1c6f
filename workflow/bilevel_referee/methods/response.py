"""A method's response at one x, the same for a solver and for a referee."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from bilevel_referee.errors import JobError
from bilevel_referee.methods.candidate import Candidates
from bilevel_referee.methods.counting import GRADIENT, Ending, Harness, OnBest
from bilevel_referee.methods.memory import new_memory
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.methods.solve import solve
from bilevel_referee.methods.stuck import is_stuck
from bilevel_referee.methods.subproblem import Subproblem, lower_function
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.noise import Drawing, Draws, expect_next, slope_of
from bilevel_referee.problems.problem import Point, Problem, Values
from bilevel_referee.usercode.isolation import crash_of

NO_EVALUATION = "called `evaluate` on no point, and a return value is ignored"
# The note of a local search that has found more than one, and so calls for a global search.
SEVERAL_WELLS = "f has several wells, and a few starts may have missed the deepest"


@dataclass(frozen=True, slots=True)
class Response:
    """The best point that a method evaluated at one x.

    violation: 0 if y meets g ≤ slack; inf if every evaluation failed.
    seeded: Whether the seed may have mattered. If not, every seed has this response. Only of a
        built-in method can we tell that it did not.
    bound, note, aborted: As in `Ending`. A user's method has a note if it gives no point.
    crashed: The evaluations that raised, died or passed their time limit.
    accident: The cause of the first of those, or the clock that stopped the method. With one,
        another attempt may give another response.
    stuck: It ended at its start, with nothing to show that this is optimal: see stuck.py.
    off_lattice: y has whole variables, which the method cannot search. So it upholds nothing.
    failure, trace: What the method raised, and its traceback.
    cut_short: The `limit` of `respond` stopped it, so this is not the method's response.
    """

    y: Point
    f: float
    violation: float
    evaluations: int
    seconds: float
    seeded: bool = False
    bound: float | None = None
    note: str = ""
    aborted: bool = False
    crashed: int = 0
    accident: str = ""
    stuck: bool = False
    off_lattice: bool = False
    failure: str = ""
    trace: str = ""
    cut_short: bool = False

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def finished(self) -> bool:
        return not (self.failure or self.aborted)

    @property
    def can_uphold(self) -> bool:
        """Whether its search was such that to find nothing better says something."""
        return self.finished and not (self.stuck or self.off_lattice)


def respond(
    problem: Problem,
    method: Method,
    x: Point,
    start: Point,
    seed: int = 0,
    slack: Point = (),
    *,
    accuracy: float | None = None,
    limit: float = math.inf,
    draws: Draws | None = None,
    seen: dict[Point, Values] | None = None,
    on_best: OnBest | None = None,
) -> Response:
    """Minimise f(x, ·) with g(x, ·) ≤ slack. Every solve gets a fresh generator from `seed`.

    accuracy: Where the method is to stop, if not where its options say.
    draws: The noisy values that a solver's method is to see. Without them, a solve on a stochastic
        problem is a referee's: see candidate.py.
    limit, seen, on_best: As for a Harness.
    """
    method.load()  # Its imports are no part of the solve's time.
    slack, budget = slack or (0.0,) * problem.n_constraints("lower"), method.budget(problem)
    crashes: list[str] = []
    candidates, lower = None, Drawing(problem, draws) if draws else problem.lower
    gradient = slope_of(problem, lower)
    slope = gradient and partial(gradient, x, crashes=crashes)
    if problem.stochastic and not draws:
        candidates = Candidates(problem, x, seed, slack, crashes)
        function, announce = candidates.with_one_seed(), candidates.expect
        slope = slope and partial(slope, seed=candidates.seed)
    else:
        # Only a black box can crash, and any other problem is quicker unwatched.
        watched = crashes if isinstance(problem, BlackBox) else None
        function = lower_function(lower, x, slack, watched)

        def announce(ys: Iterable[Point]) -> None:
            expect_next(problem, "lower", lower, ((x, y) for y in ys))

    level = Subproblem(problem, x, accuracy, is_noisy=draws is not None, slack=slack, slope=slope)
    memory = new_memory(problem.n_y, len(slack)) if seen is None else seen
    harness = level.harness(function, start, budget, seen=memory, limit=limit, on_best=on_best)
    harness.announce = announce if problem.cores > 1 else None
    randomness, began = Randomness(seed, seed_globals=not method.builtin), problem.clock()
    ending, failure, trace = _attempt(method, level, harness, randomness)
    points = {y: own for y, own in memory.items() if y[0] != GRADIENT} if slope else memory
    stuck = not draws and is_stuck(problem, method, harness, points)
    if candidates and not failure:
        # A built-in method may end early, as on a small lattice, and still needs the comparisons.
        # A user's method that ends early may know the answer, and gets no more than it spent.
        least = budget // 2 if method.builtin else 0
        candidates.improve(harness, points, max(least, harness.evaluations))
    if seen is None:
        memory.clear()  # A compiled library may never let go of `evaluate`.
    stopped = f"{method.name}: {ending.note}" if ending.timed_out else ""
    return Response(
        y=harness.best,
        f=harness.objective,
        violation=harness.violation,
        evaluations=harness.evaluations,
        seconds=problem.clock() - began,
        seeded=randomness.used or not method.builtin or problem.stochastic,
        bound=ending.bound,
        note=ending.note,
        aborted=ending.aborted,
        crashed=len(crashes),
        accident=crashes[0] if crashes else stopped,
        stuck=stuck,
        off_lattice=any(problem.y_integer) and not _searches_lattice(method, harness),
        failure=failure,
        trace=trace,
        cut_short=harness.cut_short,
    )


def _attempt(
    method: Method, level: Subproblem, harness: Harness, randomness: Randomness
) -> tuple[Ending, str, str]:
    """How the solve ended, and the cause and the traceback if the method raised."""
    ending, failure, trace = Ending(), "", ""
    try:
        ending = solve(method, level, harness, randomness)
    except JobError:
        raise
    except (Exception, SystemExit) as error:
        crash = crash_of(error)
        failure, trace = crash.cause, crash.trace
    if not method.builtin and harness.violation == math.inf and ending.bound is None:
        failed = "f or g fails at every point that it evaluated"
        ending = Ending(note=failed if harness.evaluations else NO_EVALUATION)
    return ending, failure, trace


def _searches_lattice(method: Method, harness: Harness) -> bool:
    """A user's method shows that by naming `integer`, or by asking only for whole values."""
    if method.builtin:
        return method.builtin.on_lattice
    return not harness.has_rounded or "integer" in method.names
