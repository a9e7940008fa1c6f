"""Exact derivatives of the lower level with respect to y, from SymPy."""

from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

# SymPy imports these on first use. Here they are imported once for a whole batch of instances.
import sympy.assumptions.wrapper
import sympy.codegen.ast
import sympy.sets.setexpr
import sympy.tensor.tensor

from bilevel_referee.arrays import Array
from bilevel_referee.problems.formula import FUNCTIONS, OPERATORS
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point


class Derivatives:
    """The derivatives of f and then of each entry of g. Where one is undefined, all are NaN.

    opposites: The pairs (i, j), i < j, with gⱼ = −gᵢ, which stand for an equality.
    bounds: For each gᵢ that is linear in one variable and free of the others, that variable.
    constant: Each i for which gᵢ does not depend on y.
    """

    def __init__(self, problem: FormulaProblem) -> None:
        x = sympy.symbols(f"x:{problem.n_x}", real=True)
        y = sympy.symbols(f"y:{problem.n_y}", real=True)
        algebra = sympy_algebra(x, y)
        functions = [formula.fold(algebra) for formula in problem.lower_formulas]
        first = [[function.diff(variable) for variable in y] for function in functions]
        weights = sympy.symbols(f"w:{len(functions)}")
        second = [
            sympy.Add(*(w * row[i].diff(y[j]) for w, row in zip(weights, first) if row[i] != 0))
            for i in range(len(y))
            for j in range(i + 1)
        ]
        self._first = compile_expressions((x, y), [entry for row in first for entry in row])
        self._second = compile_expressions((x, y, weights), second)
        index = {function: i for i, function in enumerate(functions[1:])}
        self.opposites = [(i, index[-g]) for g, i in index.items() if index.get(-g, -1) > i]
        self.constant = {i for i, g in enumerate(functions[1:]) if not g.has(*y)}
        self.bounds = {
            i: used[0]
            for i, row in enumerate(first[1:])
            if len(used := [j for j, entry in enumerate(row) if entry != 0]) == 1
            and not row[used[0]].has(*y)
        }

    def jacobian(self, x: Point, y: Point) -> Array:
        return self._first(x, y).reshape(-1, len(y))

    def hessian(self, x: Point, y: Point, weights: Point) -> Array:
        """The lower triangle, row by row, of the Hessian of the functions' weighted sum."""
        return self._second(x, y, weights)


@lru_cache(maxsize=8)
def derivatives_of(problem: FormulaProblem) -> Derivatives:
    return Derivatives(problem)


def compile_expressions(arguments: tuple[Any, ...], expressions: list[Any]) -> Callable[..., Array]:
    # SymPy rewrites sqrt(u^2) as |u|, whose second derivative is a delta.
    expressions = [e.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero) for e in expressions]
    # A shared subexpression would be computed even where its branch does not apply.
    share = not any(expression.has(sympy.Piecewise) for expression in expressions)
    function = sympy.lambdify(arguments, expressions, "math", cse=share, docstring_limit=0)

    def evaluate(*values: Point) -> Array:
        try:
            return np.array(function(*values), dtype=float)
        except (ArithmeticError, ValueError, TypeError):
            return np.full(len(expressions), np.nan)

    return evaluate


class _Floor(sympy.Function):  # type: ignore[misc]
    """SymPy's own floor leaves its derivative unevaluated."""

    _imp_ = staticmethod(FUNCTIONS["floor"])

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.Zero


def sympy_algebra(x: Any, y: Any) -> dict[str, Callable[..., Any]]:
    def number(value: float) -> Any:
        whole = value.is_integer() and abs(value) < 1e6
        return sympy.Integer(int(value)) if whole else sympy.Float(value, 17)

    # SymPy can recurse for ever on a > b, as it tries to put the two sides in order.
    def larger(a: Any, b: Any) -> Any:
        return sympy.Piecewise((a, a - b > 0), (b, True))

    def smaller(a: Any, b: Any) -> Any:
        return sympy.Piecewise((a, a - b < 0), (b, True))

    def power(base: Any, exponent: Any) -> Any:
        # Branch by branch, or max(u, 0)^0.4 would have no derivative where u < 0.
        if isinstance(base, sympy.Piecewise):
            return sympy.Piecewise(*((value**exponent, where) for value, where in base.args))
        return base**exponent

    return {
        **OPERATORS,
        **{name: getattr(sympy, name) for name in FUNCTIONS if hasattr(sympy, name)},
        "number": number,
        "x": x.__getitem__,
        "y": y.__getitem__,
        "^": power,
        "log10": lambda value: sympy.log(value, 10),
        "abs": lambda value: sympy.Piecewise((value, value > 0), (-value, True)),
        "floor": _Floor,
        "max": lambda *values: reduce(larger, values),
        "min": lambda *values: reduce(smaller, values),
    }
