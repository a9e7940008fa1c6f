"""The formula language: a parser that knows only arithmetic, and a walk over what it gives."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bilevel_referee.errors import InputError, nearest

MAX_LENGTH = 100_000
MAX_DEPTH = 100

Value = TypeVar("Value")
# ("number", 2.5), ("x", 0), ("y", 1), or an operation and the number of its operands.
Step = tuple[str, float]


def _maximum(*values: float) -> float:
    return math.nan if any(map(math.isnan, values)) else max(values)


def _minimum(*values: float) -> float:
    return math.nan if any(map(math.isnan, values)) else min(values)


_UNARY = "acos asin atan cos cosh exp log log10 sin sinh sqrt tan tanh"
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _UNARY.split()},
    "abs": abs,
    "floor": lambda value: float(math.floor(value)),
    "max": _maximum,
    "min": _minimum,
}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "negate": operator.neg,
}
OPERATIONS = OPERATORS | FUNCTIONS
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<name>[A-Za-z_]\w*)|\*\*|\S"
)
_SPELLINGS = {"**": "^", "−": "-"}


@dataclass(frozen=True)
class Formula:
    """A formula's text, and its steps in postfix order with the constants worked out."""

    text: str
    steps: tuple[Step, ...] = field(repr=False)

    def fold(self, algebra: Mapping[str, Callable[..., Value]]) -> Value:
        """Evaluate over any kind of value: Python source, SymPy expressions, a SCIP model.

        `algebra` has `number(value)`, `x(index)`, `y(index)`, and each name of OPERATIONS.
        Indices start at 0.
        """
        stack: list[Value] = []
        for name, argument in self.steps:
            if name in ("number", "x", "y"):
                stack.append(algebra[name](argument))
            else:
                count = int(argument)
                stack[-count:] = [algebra[name](*stack[-count:])]
        return stack[0]


def parse(text: str, n_x: int, n_y: int) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text)} characters; the limit is {MAX_LENGTH}")
    parser = _Parser(text, {"x": n_x, "y": n_y})
    parser.sum()
    if parser.token:
        raise parser.unexpected("an operator")
    return Formula(text, tuple(parser.steps))


class _Parser:
    """Recursive descent. `^` binds tighter than a sign, and from the right."""

    def __init__(self, text: str, sizes: dict[str, int]) -> None:
        self.text = text
        self.sizes = sizes
        self.matches = _TOKEN.finditer(text)
        self.steps: list[Step] = []
        self.depth = 0
        self.advance()

    def advance(self) -> None:
        match = next(self.matches, None)
        self.token = _SPELLINGS.get(match[0], match[0]) if match else ""
        self.kind = match.lastgroup if match else None
        self.at = match.start() if match else len(self.text)

    def error(self, cause: str, at: int) -> InputError:
        excerpt = f"{self.text[max(0, at - 25) : at]}>>>{self.text[at : at + 25]}"
        return InputError(f'character {at + 1}: {cause} (at "{" ".join(excerpt.split())}")')

    def unexpected(self, wanted: str) -> InputError:
        found = f"'{self.token[:20]}'" if self.token else "the end"
        if self.token in ("<", ">", "=", "≤", "≥"):
            found += "; write a constraint as an expression that must be <= 0"
        return self.error(f"expected {wanted}, found {found}", self.at)

    def expect(self, token: str) -> None:
        if self.token != token:
            raise self.unexpected(f"'{token}'")
        self.advance()

    def emit(self, name: str, count: int, at: int) -> None:
        operands = self.steps[-count:]
        if any(kind != "number" for kind, _ in operands):
            self.steps.append((name, count))
            return
        del self.steps[-count:]
        try:
            value = OPERATIONS[name](*(value for _, value in operands))
        except (ArithmeticError, ValueError):
            value = math.nan
        self.number(value, at)

    def number(self, value: float, at: int) -> None:
        if not math.isfinite(value):
            raise self.error("this constant overflows or is undefined", at)
        self.steps.append(("number", value))

    def chain(self, signs: tuple[str, str], operand: Callable[[], None]) -> None:
        operand()
        while self.token in signs:
            name, at = self.token, self.at
            self.advance()
            operand()
            self.emit(name, 2, at)

    def sum(self) -> None:
        self.chain(("+", "-"), self.product)

    def product(self) -> None:
        self.chain(("*", "/"), self.signed)

    def signed(self) -> None:
        sign, at = self.token, self.at
        if self.depth > MAX_DEPTH:
            raise self.error(f"the formula is nested deeper than the limit of {MAX_DEPTH}", at)
        self.depth += 1
        if sign in ("+", "-"):
            self.advance()
            self.signed()
            if sign == "-":
                self.emit("negate", 1, at)
        else:
            self.atom()
            if self.token == "^":
                at = self.at
                self.advance()
                self.signed()
                self.emit("^", 2, at)
        self.depth -= 1

    def atom(self) -> None:
        token, kind, at = self.token, self.kind, self.at
        if token != "(" and kind is None:
            raise self.unexpected("a number, a variable or '('")
        self.advance()
        if token == "(":
            self.sum()
            self.expect(")")
        elif kind == "number" or token == "pi":
            self.number(math.pi if token == "pi" else float(token), at)
        elif token in FUNCTIONS:
            self.call(token, at)
        else:
            self.variable(token, at)

    def call(self, name: str, at: int) -> None:
        self.expect("(")
        self.sum()
        count = 1
        while self.token == ",":
            self.advance()
            self.sum()
            count += 1
        self.expect(")")
        if (count > 1) != (name in ("max", "min")):
            wanted = "one argument" if count > 1 else "two arguments or more"
            raise self.error(f"{name} takes {wanted}", at)
        self.emit(name, count, at)

    def variable(self, name: str, at: int) -> None:
        match = re.fullmatch(r"([xy])([1-9][0-9]{0,8})", name)
        if not match:
            hint = nearest(name[:40], ["x1", "y1", "pi", *FUNCTIONS])
            raise self.error(f"unknown name '{name[:40]}'; {hint}", at)
        letter, index = match[1], int(match[2])
        if index > self.sizes[letter]:
            raise self.error(f"there is no {name}: {letter}0 has length {self.sizes[letter]}", at)
        self.steps.append((letter, index - 1))
