"""Problems given as formulas, compiled to plain Python arithmetic.

The source that is compiled is written from parsed steps, so no character of a problem file
reaches it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, Self

from bilevel_referee.problems.formula import FUNCTIONS, Formula, Step, parse
from bilevel_referee.problems.implied_bounds import implied_bounds
from bilevel_referee.problems.problem import Evaluator, Level, Problem, Shift
from bilevel_referee.problems.ranges import Ranges


@dataclass(frozen=True)
class Published:
    """The optimum that a problem's authors give. It is rounded and unverified."""

    F: float | None = None
    f: float | None = None
    status: str = ""


@dataclass(frozen=True, kw_only=True)
class FormulaProblem(Problem):
    """Each level is its objective, followed by its constraints."""

    upper_formulas: tuple[Formula, ...]
    lower_formulas: tuple[Formula, ...]
    published: Published = Published()

    def formulas(self, level: Level) -> tuple[Formula, ...]:
        return self.upper_formulas if level == "upper" else self.lower_formulas

    def under(self, shift: Shift) -> Self:
        """With each formula's text read at (x, y) − shift. The start and the box stay."""

        def read(formula: Formula) -> Formula:
            steps: list[Step] = []
            for name, index in parse(formula.text, self.n_x, self.n_y).steps:
                steps.append((name, index))
                if name in Shift._fields:
                    steps += [("number", getattr(shift, name)[index]), ("-", 2)]
            return Formula(formula.text, tuple(steps))

        upper, lower = (tuple(map(read, own)) for own in (self.upper_formulas, self.lower_formulas))
        return replace(self, shift=shift, upper_formulas=upper, lower_formulas=lower)

    def n_constraints(self, level: Level) -> int:
        return len(self.formulas(level)) - 1

    def _evaluator(self, level: Level) -> Evaluator:
        return compile_level(self.formulas(level), self.n_x, self.n_y)

    def _bounds(self, level: Level) -> Ranges:
        letter, size = ("x", self.n_x) if level == "upper" else ("y", self.n_y)
        return implied_bounds(self.formulas(level)[1:], letter, size)

    def _content(self) -> object:
        levels = (self.upper_formulas, self.lower_formulas)
        steps = [[formula.steps for formula in level] for level in levels]
        return (steps, self.own_box) if self.own_box else steps


@lru_cache(maxsize=8)
def magnified(problem: FormulaProblem, factor: float) -> FormulaProblem:
    """With its f multiplied by the factor."""
    if factor == 1:
        return problem
    f, *g = problem.lower_formulas
    larger = Formula(f"{factor!r}*({f.text})", (*f.steps, ("number", factor), ("*", 2)))
    return replace(problem, lower_formulas=(larger, *g))


def compile_level(formulas: Sequence[Formula], n_x: int, n_y: int) -> Evaluator:
    """One function for an objective and its constraints. A formula that fails gives NaN."""
    lines = [
        "def evaluate(x, y):",
        f" [{', '.join(f'x{i}' for i in range(n_x))}] = x",
        f" [{', '.join(f'y{i}' for i in range(n_y))}] = y",
    ]
    algebra = _source_algebra(lines)
    for index, formula in enumerate(formulas):
        lines.append(" try:")
        result = formula.fold(algebra)
        lines += [f"  v{index} = {result}", " except (ArithmeticError, ValueError):"]
        lines.append(f"  v{index} = nan")
    lines.append(f" return v0, ({''.join(f'v{i}, ' for i in range(1, len(formulas)))})")
    names: dict[str, Any] = {**FUNCTIONS, "pow": math.pow, "nan": math.nan}
    exec("\n".join(lines), names)
    evaluate: Evaluator = names["evaluate"]
    return evaluate


def _source_algebra(lines: list[str]) -> dict[str, Callable[..., str]]:
    def short(source: str) -> str:
        """Give a long expression a line of its own, since Python limits how deep one nests."""
        if len(source) < 200:
            return source
        lines.append(f"  t{len(lines)} = {source}")
        return f"t{len(lines) - 1}"

    def binary(sign: str, left: str, right: str) -> str:
        return short(f"({left} {sign} {right})")

    def call(name: str, *operands: str) -> str:
        return short(f"{name}({', '.join(operands)})")

    def power(base: str, exponent: str) -> str:
        # `**` is the quicker, but gives a complex number for a root of a negative one.
        whole = exponent.endswith(".0)") and exponent[1:-3].isdigit()
        return binary("**", base, exponent) if whole else call("pow", base, exponent)

    return {
        "number": lambda value: f"({value!r})",
        "x": lambda index: f"x{index}",
        "y": lambda index: f"y{index}",
        "negate": lambda operand: short(f"(-{operand})"),
        "^": power,
        **{sign: partial(binary, sign) for sign in "+-*/"},
        **{name: partial(call, name) for name in FUNCTIONS},
    }
