"""The lower level at one x as SCIP models."""

import math
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import Any

import pyscipopt
from pyscipopt.scip import buildGenExprObj

from bilevel_referee.harness.counting import LowerLevel
from bilevel_referee.problems.formula import OPERATIONS, OPERATORS

# A model and its variables y.
Built = tuple[Any, list[Any]]
# Takes a model, 1 for `max` or −1 for `min`, and two values. Gives what stands for the result.
Choose = Callable[..., Any]


class Unsupported(Exception):
    """SCIP cannot be given this lower level."""


def count_kinks(lower_level: LowerLevel) -> int:
    """How often `max` or `min` chooses between two values, of which one depends on y."""
    kinks = 0

    def depends_on_y(name: str, *operands: bool) -> bool:
        nonlocal kinks
        if name in ("max", "min") and any(operands):
            # Operands are compared from the left, so only those before the first y fold away.
            kinks += len(operands) - max(1, operands.index(True))
        return any(operands)

    algebra: dict[str, Callable[..., bool]] = {
        **{name: partial(depends_on_y, name) for name in OPERATIONS},
        "number": lambda value: False,
        "x": lambda index: False,
        "y": lambda index: True,
    }
    for formula in lower_level.problem.lower_formulas:
        formula.fold(algebra)
    return kinks


def build_piece(lower_level: LowerLevel, choices: Iterable[bool]) -> Built:
    """The smooth piece on which each kink takes its second value, or else its first."""
    waiting = iter(choices)

    def choose(model: Any, sign: int, first: Any, second: Any) -> Any:
        taken, other = (second, first) if next(waiting) else (first, second)
        model.addCons(sign * (taken - other) >= 0)
        # As a float it would pass for a constant, and a constraint on it would be left out.
        return model.addVar(lb=taken, ub=taken) if isinstance(taken, float) else taken

    return _build(lower_level, choose)


def build_whole(lower_level: LowerLevel) -> Built:
    """All the pieces at once, through |a − b|. SCIP's bounds on this form are often false."""

    def choose(model: Any, sign: int, first: Any, second: Any) -> Any:
        a, b = model.addVar(lb=None), model.addVar(lb=None)
        model.addCons(a - first == 0)
        model.addCons(b - second == 0)
        return (a + b + sign * abs(a - b)) / 2

    return _build(lower_level, choose)


def _build(lower_level: LowerLevel, choose: Choose) -> Built:
    model = pyscipopt.Model()
    model.hideOutput()
    y = [model.addVar(f"y{i + 1}", lb=None) for i in range(lower_level.problem.n_y)]
    algebra = _algebra(lower_level, y, partial(choose, model))
    try:
        f, *g = (formula.fold(algebra) for formula in lower_level.problem.lower_formulas)
    except (ArithmeticError, ValueError):
        raise Unsupported("a formula is undefined at this x") from None
    for constraint, slack in zip(g, lower_level.slack):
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


def _algebra(
    lower_level: LowerLevel, y: list[Any], choose: Choose
) -> dict[str, Callable[..., Any]]:
    """Whatever does not depend on y stays a float."""

    def extreme(sign: int, first: Any, second: Any) -> Any:
        if isinstance(first, float) and isinstance(second, float):
            return sign * max(sign * first, sign * second)
        return choose(sign, first, second)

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
            return OPERATIONS[name](*operands)
        if name not in symbolic:
            raise Unsupported(f"SCIP has no {name}")
        return symbolic[name](*operands)

    return {
        **{name: partial(apply, name) for name in OPERATIONS},
        "number": float,
        "x": lower_level.x.__getitem__,
        "y": y.__getitem__,
    }
