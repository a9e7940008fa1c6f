"""One lower-level solve, the same for a solver and for a referee."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

from bilevel_referee.errors import JobError
from bilevel_referee.methods.candidate import Candidates
from bilevel_referee.methods.counting import (
    Ending,
    Evaluate,
    Harness,
    LowerLevel,
    OnBest,
    Solve,
    lower_function,
)
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.noisy import harness_class
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.methods.subproblem import Subproblem
from bilevel_referee.methods.survey import is_stuck
from bilevel_referee.problems.formula_problem import FormulaProblem, magnified
from bilevel_referee.problems.noise import Draws
from bilevel_referee.problems.problem import Point, Problem, Values, moved
from bilevel_referee.usercode.isolation import crash_of

NO_EVALUATION = "called `evaluate` on no point, and a return value is ignored"


@dataclass(frozen=True, slots=True)
class Terms:
    """What a nested solver may set for one solve.

    accuracy: Where the method is to stop, if not where its options say.
    limit: What is left of the run's lower evaluations. A solve that needs more is cut short.
    draws: The noisy values that the method is to see, if it does not see f exactly.
    """

    accuracy: float | None = None
    limit: float = math.inf
    draws: Draws | None = None


NO_TERMS = Terms()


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
    stuck: As in survey.py. It is None in a record of an earlier release.
    off_lattice: y has whole variables, which the method cannot search. So it upholds nothing.
    failure, trace: What the method raised, and its traceback.
    cut_short: The limit of its Terms stopped it, so this is not the method's response.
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
    stuck: bool | None = None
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
    slack: tuple[float, ...] = (),
    seen: dict[Point, Values] | None = None,
    terms: Terms = NO_TERMS,
    on_best: OnBest | None = None,
) -> Response:
    """Minimise f(x, ·) with g(x, ·) ≤ slack. Every solve gets a fresh generator from `seed`.

    An empty dictionary given as `seen` is filled with the points that were evaluated.
    `on_best` is as for a Harness. With no draws in its terms, a solve on a stochastic problem is a
    referee's: see candidate.py.
    """
    slack = slack or (0.0,) * problem.n_constraints("lower")
    budget = method.budget(problem)
    crashes: list[str] = []
    draws, is_noisy = terms.draws, terms.draws is not None
    # A method that read the formulas would get round the noise.
    formulas = problem if isinstance(problem, FormulaProblem) and not draws else None
    candidates = None
    if problem.stochastic and not draws:
        candidates = Candidates(problem, x, seed, slack, crashes)
        function = candidates.with_one_seed()
    else:
        lower = draws.evaluator(problem) if draws else problem.lower
        # Formulas cannot crash, and are quicker unwatched.
        function = lower_function(lower, x, slack, None if formulas else crashes)
    points = {} if seen is None else seen
    limits = budget, points, terms.limit, on_best, problem.y_integer
    harness = harness_class(is_noisy)(function, start, *limits)
    lower_level, factor = None, method.magnification
    if formulas:
        lower_level = LowerLevel(magnified(formulas, factor), x, slack, harness.charge, on_best)
    solve = method.load(lower_level, Subproblem(problem, x, terms.accuracy, is_noisy=is_noisy))
    if factor != 1:
        solve = partial(_with_magnified_f, solve, factor)
    randomness = Randomness(seed, seed_globals=not method.builtin)
    began = problem.clock()
    ending, failure, trace = Ending(), "", ""
    try:
        with randomness as rng:
            ending = harness.run(solve, rng) or ending
    except JobError:
        raise
    except (Exception, SystemExit) as error:
        crash = crash_of(error)
        failure, trace = crash.cause, crash.trace
    if not method.builtin and harness.violation == math.inf:
        failed = "f or g fails at every point that it evaluated"
        ending = Ending(note=failed if harness.evaluations else NO_EVALUATION)
    stopped = [f"{method.name}: {ending.note}"] * ending.timed_out
    stuck = not is_noisy and is_stuck(problem, method, harness, points)
    if candidates and not failure:
        # Our own may end early, as on a small lattice. A user's that does may know the answer.
        least = budget // 2 if method.builtin else 0
        candidates.improve(harness, points, max(least, harness.evaluations))
    if seen is None:
        points.clear()  # A compiled library may never let go of `evaluate`.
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
        accident=next(iter(crashes + stopped), ""),
        stuck=stuck,
        off_lattice=any(problem.y_integer) and not method.searches_lattice(harness.has_rounded),
        failure=failure,
        trace=trace,
        cut_short=harness.cut_short,
    )


def _with_magnified_f(solve: Solve, factor: float, evaluate: Evaluate, *rest: Any) -> Ending | None:
    def larger(y: Sequence[float]) -> Values:
        f, g = evaluate(y)
        return factor * f, g

    ending: Ending | None = solve(larger, *rest)
    if ending and ending.bound is not None:
        return replace(ending, bound=ending.bound / factor)
    return ending


def surveyed(
    response: Response, problem: Problem, method: Method, x: Point, start: Point, slack: Point
) -> Response:
    """An earlier release's record lacks `stuck`, so look around it for that.

    We take a direct search's first and last steps. A black box is not asked, since that may cost.
    """
    is_known = response.stuck is not None or not response.feasible
    if is_known or not (isinstance(problem, FormulaProblem) and method.builtin):
        return response
    points: dict[Point, Values] = {}
    harness = Harness(lower_function(problem.lower, x, slack), start, 2 + 4 * len(start), points)
    harness.evaluate(start), harness.evaluate(y := response.y)
    for index, step in product(range(len(y)), (1, -1, 2.0**-19, -(2.0**-19))):
        harness.evaluate(moved(y, index, y[index] + step))
    return replace(response, stuck=is_stuck(problem, method, harness, points))
