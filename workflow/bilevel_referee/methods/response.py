"""One lower-level solve, the same for a solver and for a referee."""

import math
from dataclasses import dataclass

from bilevel_referee.errors import JobError
from bilevel_referee.harness.counting import Ending, Harness, LowerLevel, OnBest, lower_function
from bilevel_referee.harness.randomness import Randomness
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.subproblem import Subproblem
from bilevel_referee.plugins.isolation import crash_of
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point, Problem, Values

NO_EVALUATION = "called `evaluate` on no point, and a return value is ignored"


@dataclass(frozen=True, slots=True)
class Terms:
    """What a nested solver may set for one solve.

    accuracy: Where the method is to stop, if not where its options say.
    limit: What is left of the run's lower evaluations. A solve that needs more is cut short.
    """

    accuracy: float | None = None
    limit: float = math.inf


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
    failure: str = ""
    trace: str = ""
    cut_short: bool = False

    @property
    def feasible(self) -> bool:
        return self.violation == 0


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
    `on_best` is as for a Harness.
    """
    slack = slack or (0.0,) * problem.n_constraints("lower")
    budget = method.budget(problem)
    crashes: list[str] = []
    formulas = problem if isinstance(problem, FormulaProblem) else None
    # Formulas cannot crash, and are quicker unwatched.
    function = lower_function(problem, x, slack, None if formulas else crashes)
    harness = Harness(function, start, budget, seen, terms.limit, on_best)
    lower_level = LowerLevel(formulas, x, slack, harness.charge) if formulas else None
    solve = method.load(lower_level, Subproblem(problem, x, terms.accuracy))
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
    return Response(
        y=harness.best,
        f=harness.objective,
        violation=harness.violation,
        evaluations=harness.evaluations,
        seconds=problem.clock() - began,
        seeded=randomness.used or not method.builtin,
        bound=ending.bound,
        note=ending.note,
        aborted=ending.aborted,
        crashed=len(crashes),
        accident=next(iter(crashes + stopped), ""),
        failure=failure,
        trace=trace,
        cut_short=harness.cut_short,
    )
