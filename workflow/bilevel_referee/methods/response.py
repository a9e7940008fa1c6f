"""One lower-level solve, the same for a solver and for a referee."""

import operator
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bilevel_referee.errors import JobError
from bilevel_referee.harness.counting import Ending, Harness, LowerLevel
from bilevel_referee.harness.randomness import Randomness
from bilevel_referee.methods.method import Method
from bilevel_referee.plugins.isolation import crash_of
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point, Problem, Values


@dataclass(frozen=True, slots=True)
class Response:
    """The best point that a method evaluated at one x.

    violation: 0 if y meets g ≤ slack; inf if every evaluation failed.
    seeded: Whether the method used random numbers. If not, every seed has this response.
    bound: A proven lower bound on f at this x, from a global method.
    note: Why a global method gives no bound, or a user's gives no point.
    failure, trace: Why the method stopped early, and its traceback.
    """

    y: Point
    f: float
    violation: float
    evaluations: int
    seconds: float
    seeded: bool = False
    bound: float | None = None
    note: str = ""
    failure: str = ""
    trace: str = ""

    @property
    def feasible(self) -> bool:
        return self.violation == 0


def lower_function(
    problem: Problem, x: Point, slack: tuple[float, ...]
) -> Callable[[Point], Values]:
    """y ↦ (f, g − slack) at this x."""

    def relaxed(y: Point) -> Values:
        f, g = problem.lower(x, y)
        return f, tuple(map(operator.sub, g, slack))

    return relaxed if any(slack) else partial(problem.lower, x)


def respond(
    problem: Problem,
    method: Method,
    x: Point,
    start: Point,
    seed: int = 0,
    slack: tuple[float, ...] = (),
    seen: dict[Point, Values] | None = None,
) -> Response:
    """Minimise f(x, ·) with g(x, ·) ≤ slack. Every solve gets a fresh generator from `seed`.

    An empty dictionary given as `seen` is filled with the points that were evaluated.
    """
    slack = slack or (0.0,) * problem.n_constraints("lower")
    budget = method.lower_per_variable * problem.n_y
    harness = Harness(lower_function(problem, x, slack), start, budget, seen)
    lower_level = None
    if isinstance(problem, FormulaProblem):
        lower_level = LowerLevel(problem, x, slack, harness.charge)
    solve = method.load(lower_level)
    randomness = Randomness(seed, seed_globals=not method.builtin)
    began = time.perf_counter()
    proof, failure, trace = Ending(None), "", ""
    try:
        with randomness as rng:
            returned = harness.run(solve, rng)
        proof = returned if isinstance(returned, Ending) else proof
    except JobError:
        raise
    except (Exception, SystemExit) as error:
        crash = crash_of(error)
        failure, trace = crash.cause, crash.trace
    if not (harness.evaluations or method.builtin):
        proof = Ending(None, "called `evaluate` on no point, and a return value is ignored")
    return Response(
        y=harness.best,
        f=harness.objective,
        violation=harness.violation,
        evaluations=harness.evaluations,
        seconds=time.perf_counter() - began,
        seeded=randomness.used,
        bound=proof.bound,
        note=proof.note,
        failure=failure,
        trace=trace,
    )
