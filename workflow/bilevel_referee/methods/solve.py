"""The one way in which a method minimises a level, for a solver or for a referee."""

import math
from collections.abc import Callable
from contextlib import chdir
from dataclasses import replace
from functools import cache, partial
from typing import Any

from bilevel_referee.methods.counting import Ending, Evaluate, Harness, Solve
from bilevel_referee.methods.exposed import ExposedFunction
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.methods.registry import Builtin
from bilevel_referee.methods.step_inside import with_step_inside
from bilevel_referee.methods.subproblem import LowerLevel, Subproblem, asked_for
from bilevel_referee.methods.unwinding import WENT_ON
from bilevel_referee.methods.wrappers import (
    remembering,
    until_idle,
    with_larger_objective,
    with_populations,
)
from bilevel_referee.problems.formula_problem import FormulaProblem, magnified

# A method can gain nothing past its budget, so it is soon stopped if it asks for more.
_PATIENCE = 100
# Reading a signature at every solve would slow the quickest methods.
_asked_by_builtin = cache(partial(asked_for, options=()))


def solve(method: Method, level: Subproblem, harness: Harness, randomness: Randomness) -> Ending:
    """Run the method to its end or its budget. The harness then has its best point and its count.

    The harness comes from `level.harness`. What the method raises is passed on.
    """
    builtin, factor = method.builtin, method.magnification
    run = _builtin(method, builtin, level, harness) if builtin else _users(method, level, harness)
    if (not builtin or builtin.step_inside) and level.has_constraints:
        bounds = partial(level.argument, "bounds", harness)
        run = partial(with_step_inside, run, bounds, integer=level.integer, expect=harness.expect)
    if factor != 1:
        run = _through(partial(with_larger_objective, factor=factor), run)
    with randomness as rng:
        ending = harness.run(run, rng) or Ending()
    # A bound for one seed says nothing of a stochastic problem's mean.
    bound = ending.bound if harness.bound is None or level.problem.stochastic else harness.bound
    return ending if bound is None else replace(ending, bound=bound / factor)


def _builtin(method: Method, builtin: Builtin, level: Subproblem, harness: Harness) -> Solve:
    function, arguments = method.load(), method.settings()
    if level.accuracy:
        # A search whose last step is above its first would try nothing.
        arguments[builtin.accuracy] = min(level.accuracy, arguments.get("radius_init", math.inf))
    if level.integer and builtin.on_lattice and not method.needs_formulas:
        arguments["integer"] = level.integer
    if builtin.formulas != "unused":
        arguments["lower_level"] = _formulas(level, harness, method.magnification)
    if builtin.takes_gradient:
        arguments["level"] = level
    if builtin.stops_if_convex and level.problem.stochastic and not method.is_descent:
        arguments["may_stop"] = False  # The mean may have wells that one seed's f has not.
    # Behind `remembering`, the harness cannot tell which points will be new draws.
    if builtin.asks_together and not (level.is_noisy and builtin.asks_in_parts):
        arguments["expect"] = harness.expect
    arguments |= {name: level.argument(name, harness) for name in _asked_by_builtin(function)}
    run: Solve = partial(function, **arguments)
    if level.is_noisy and builtin.asks_in_parts:
        return _through(remembering, run)
    if level.integer and not (builtin.on_lattice or level.is_noisy):
        return _through(partial(until_idle, integer=level.integer), run)
    return run


def _formulas(level: Subproblem, harness: Harness, factor: float) -> LowerLevel | None:
    """None under noise too, which a method that read the formulas would get round."""
    if level.x is None or level.is_noisy or not isinstance(level.problem, FormulaProblem):
        return None
    problem = magnified(level.problem, factor)
    return LowerLevel(problem, level.x, level.slack, harness.charge, harness.on_best)


def _users(method: Method, level: Subproblem, harness: Harness) -> Solve:
    function = method.load()
    arguments = {name: level.argument(name, harness) for name in method.names}
    if method.file:
        function = partial(method.file.call, method.name)

    def run(evaluate: Evaluate, *rest: Any) -> Ending | None:
        exposed = ExposedFunction(with_populations(evaluate, harness.expect), _PATIENCE)
        if "gradient" in arguments:
            arguments["gradient"] = exposed.beside(arguments["gradient"])
        with chdir("."):  # Return to our folder, wherever the user's function goes.
            went_on = exposed.run(partial(function, exposed, *rest, **arguments, **method.options))
        return Ending(note=WENT_ON) if went_on else None

    return run


def _through(wrapper: Callable[[Evaluate], Evaluate], run: Solve) -> Solve:
    """`run`, with that wrapper around its `evaluate`."""
    return lambda evaluate, *rest: run(wrapper(evaluate), *rest)
