"""The lower level at one x as a SCIP model."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import pyscipopt
from pyscipopt.scip import buildGenExprObj

from bilevel_referee.methods.harness import Statement
from bilevel_referee.problems.formula import FUNCTIONS, OPERATORS


class Unsupported(Exception):
    """SCIP cannot be given this lower level."""


def build_model(statement: Statement) -> tuple[Any, list[Any]]:
    """The model, and its variables y."""
    model = pyscipopt.Model()
    model.hideOutput()
    y = [model.addVar(f"y{i + 1}", lb=None) for i in range(statement.problem.n_y)]
    algebra = _algebra(model, statement, y)
    try:
        f, *g = (formula.fold(algebra) for formula in statement.problem.lower_formulas)
    except (ArithmeticError, ValueError):
        raise Unsupported("a formula is undefined at this x") from None
    for constraint, slack in zip(g, statement.slack):
        # A constraint on x alone is left to our own evaluation of the claim and the witness.
        if not isinstance(constraint, float):
            model.addCons(constraint <= slack)
    if isinstance(f, float) or (isinstance(f, pyscipopt.Expr) and f.degree() <= 1):
        model.setObjective(f + 0 * y[0])
    else:
        height = model.addVar("f", lb=None)
        model.addCons(f - height <= 0)
        model.setObjective(height)
    return model, y


def _algebra(model: Any, statement: Statement, y: list[Any]) -> dict[str, Callable[..., Any]]:
    """Whatever does not depend on y stays a float."""

    def named(value: Any) -> Any:
        if isinstance(value, float):
            return value
        variable = model.addVar(lb=None)
        model.addCons(variable - value == 0)
        return variable

    def extreme(sign: int, first: Any, second: Any) -> Any:
        first, second = named(first), named(second)
        return (first + second + sign * abs(first - second)) / 2

    def unexpanded(value: Any) -> Any:
        """PySCIPOpt multiplies polynomials out, which loses digits and can take for ever."""
        return buildGenExprObj(value) if isinstance(value, pyscipopt.Expr) else value

    def product(left: Any, right: Any) -> Any:
        if isinstance(left, float) or isinstance(right, float):
            return left * right
        return unexpanded(left) * unexpanded(right)

    def power(base: Any, exponent: Any) -> Any:
        if isinstance(exponent, float):
            return unexpanded(base) ** exponent
        if isinstance(base, float) and base > 0:
            return pyscipopt.exp(exponent * math.log(base))
        raise Unsupported("y is in an exponent whose base may not be positive")

    symbolic: dict[str, Callable[..., Any]] = {
        **OPERATORS,
        **{name: getattr(pyscipopt, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
        "*": product,
        "^": power,
        "abs": abs,
        "log10": lambda value: pyscipopt.log(value) / math.log(10),
        "max": lambda *values: reduce(partial(extreme, 1), values),
        "min": lambda *values: reduce(partial(extreme, -1), values),
    }

    def apply(name: str, *operands: Any) -> Any:
        numbers = [operand for operand in operands if isinstance(operand, float)]
        if not all(abs(number) < 1e15 for number in numbers):
            raise Unsupported("a coefficient is too large for SCIP")
        if len(numbers) == len(operands):
            return (OPERATORS.get(name) or FUNCTIONS[name])(*operands)
        if name not in symbolic:
            raise Unsupported(f"SCIP has no {name}")
        return symbolic[name](*operands)

    return {
        **{name: partial(apply, name) for name in (*OPERATORS, *FUNCTIONS)},
        "number": float,
        "x": statement.x.__getitem__,
        "y": y.__getitem__,
    }
