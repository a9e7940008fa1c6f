"""The lower level at one x, as smooth pieces whose coefficients are exact fractions."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property, partial, reduce
from itertools import product

from bilevel_referee.methods.subproblem import LowerLevel
from bilevel_referee.problems.formula import OPERATIONS
from bilevel_referee.problems.integers import Integer, whole_ranges

# Points at which a variable, or a polynomial in y, is larger than this are not looked at.
LARGEST = 1e280
# With whole variables a constraint gives way by this share of the size of its coefficients. A whole
# point may meet it in our own evaluation and break it in exact arithmetic, and to leave that point
# out would raise the bound by a whole step.
_ROOM_FOR_ROUNDING = 1e-12

Interval = tuple[float, float]
Box = tuple[Interval, ...]


class Unsupported(Exception):
    """SCIP cannot be given this lower level."""


class _Undefined(Exception):
    """A formula fails at every point of a piece."""


@dataclass(frozen=True, eq=False)
class Atom:
    """`y`, `*`, `^`, or a function. `number` is the index of y, or the exponent."""

    name: str
    operands: tuple["Form", ...] = ()
    number: float = 0


@dataclass(frozen=True, eq=False)
class Form:
    """A constant plus multiples of atoms."""

    constant: Fraction = Fraction(0)
    terms: dict[Atom, Fraction] = field(default_factory=dict)

    @cached_property
    def rounded(self) -> tuple[float, list[tuple[Atom, float]]]:
        """In floats. A coefficient that would underflow is kept from 0, and keeps its sign."""
        terms = [(a, float(c) or (5e-324 if c > 0 else -5e-324)) for a, c in self.terms.items()]
        return float(self.constant), terms


@dataclass(frozen=True, eq=False)
class Piece:
    """Minimise `objective` over `box`, with each of `constraints` ≤ 0."""

    objective: Form
    constraints: tuple[Form, ...]
    box: Box


_Value = float | Form


@cache
def variable(index: int) -> Atom:
    return Atom("y", number=index)


def form_of(value: float | Fraction | Atom | Form) -> Form:
    if isinstance(value, Atom):
        return Form(terms={value: Fraction(1)})
    return value if isinstance(value, Form) else Form(Fraction(value))


def combine(*parts: tuple[float | Fraction, float | Fraction | Atom | Form]) -> Form:
    """The sum of weight × value over the pairs (weight, value)."""
    constant = Fraction(0)
    terms: dict[Atom, Fraction] = {}
    for weight, value in parts:
        form, factor = form_of(value), Fraction(weight)
        constant += form.constant * factor
        unchanged = factor == 1
        for atom, coefficient in form.terms.items():
            added = coefficient if unchanged else coefficient * factor
            terms[atom] = terms[atom] + added if atom in terms else added
    return Form(constant, {atom: c for atom, c in terms.items() if c})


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


def smooth_pieces(lower_level: LowerLevel) -> Iterator[Piece]:
    """One piece for each way in which every `max` and `min` can choose."""
    for choices in product((False, True), repeat=count_kinks(lower_level)):
        try:
            yield _Reader(lower_level, choices).piece()
        except _Undefined:
            continue


def whole(lower_level: LowerLevel) -> Piece:
    """All the pieces at once, through |a − b|. SCIP's bounds on this form are often false."""
    try:
        return _Reader(lower_level, None).piece()
    except _Undefined:
        raise Unsupported("a formula is undefined at this x") from None


class _Reader:
    """Folds the formulas into one piece. Whatever does not depend on y stays a float.

    choices: For each kink, whether it takes its second value.
    """

    def __init__(self, lower_level: LowerLevel, choices: Iterable[bool] | None) -> None:
        self._lower_level = lower_level
        self._choices = None if choices is None else iter(choices)
        self._constraints: list[Form] = []
        self._atoms: dict[object, Atom] = {}

    def piece(self) -> Piece:
        problem = self._lower_level.problem
        algebra: dict[str, Callable[..., _Value]] = {
            **{name: partial(self._apply, name) for name in OPERATIONS},
            "number": float,
            "x": lambda index: float(self._lower_level.x[index]),
            "y": lambda index: form_of(variable(index)),
        }
        try:
            f, *g = (formula.fold(algebra) for formula in problem.lower_formulas)
            objective = form_of(f)
            for constraint, slack in zip(g, self._lower_level.slack):
                # A constraint on x alone is left to our own evaluation of claim and witness.
                if isinstance(constraint, Form) and slack < math.inf:
                    self._constraints.append(combine((1, constraint), (-1, slack)))
        except (ArithmeticError, ValueError):
            raise Unsupported("a formula is undefined at this x") from None
        constraints = (
            list(map(_with_room, self._constraints))
            if any(problem.y_integer)
            else self._constraints
        )
        return _with_box(objective, constraints, problem.y_integer)

    def _apply(self, name: str, *operands: _Value) -> _Value:
        if not any(isinstance(operand, Form) for operand in operands):
            return float(OPERATIONS[name](*operands))
        if name in ("max", "min"):
            return reduce(partial(self._choose, name), operands)
        forms = list(map(form_of, operands))
        first, last = forms[0], forms[-1]
        if name in ("+", "-"):
            return combine((1, first), (1 if name == "+" else -1, last))
        if name == "negate":
            return combine((-1, first))
        if name == "*":
            return self._product(first, last)
        if name == "/":
            return self._product(first, self._power(last, -1.0))
        if name == "^" and not last.terms:
            return self._power(first, float(last.constant))
        if name == "^":
            if first.terms or first.constant <= 0:
                raise Unsupported("y is in an exponent whose base may not be positive")
            return self._atom("exp", combine((math.log(first.constant), last)))
        if name == "sqrt":
            return self._power(first, 0.5)
        if name == "log10":
            return combine((1 / math.log(10), self._atom("log", first)))
        if name in ("exp", "log", "sin", "cos", "abs"):
            return self._atom(name, first)
        raise Unsupported(f"SCIP has no {name}")

    def _choose(self, name: str, first: _Value, second: _Value) -> _Value:
        if not (isinstance(first, Form) or isinstance(second, Form)):
            return float(OPERATIONS[name](first, second))
        sign = 1 if name == "max" else -1
        if self._choices is None:
            distance = self._atom("abs", combine((1, first), (-1, second)))
            return combine((0.5, first), (0.5, second), (sign / 2, distance))
        taken, other = (second, first) if next(self._choices) else (first, second)
        self._constraints.append(combine((sign, other), (-sign, taken)))
        return form_of(taken)

    def _product(self, left: Form, right: Form) -> Form:
        if not left.terms:
            return combine((left.constant, right))
        if not right.terms:
            return combine((right.constant, left))
        (a, left), (b, right) = _factor_out(left), _factor_out(right)
        # Intervals know that a square is not negative, but not that u * u is one.
        (base, p), (other, q) = _as_power(left), _as_power(right)
        if _key(base) == _key(other):
            return combine((a * b, self._power(base, p + q)))
        return combine((a * b, self._atom("*", left, right)))

    def _power(self, base: Form, exponent: float) -> Form:
        if exponent in (0, 1):
            return base if exponent else form_of(1.0)
        if exponent == -1 and base.constant and not base.terms:
            return form_of(1 / base.constant)
        return self._atom("^", base, number=exponent)

    def _atom(self, name: str, *operands: Form, number: float = 0) -> Form:
        """Equal subexpressions become one atom, so that their coefficients add up."""
        if not operands[0].terms:
            exponent = (number,) if name == "^" else ()
            try:
                return form_of(OPERATIONS[name](float(operands[0].constant), *exponent))
            except (ArithmeticError, ValueError):
                raise _Undefined from None
        key = name, number, *map(_key, operands)
        return form_of(self._atoms.setdefault(key, Atom(name, operands, number)))


def _key(form: Form) -> object:
    return form.constant, frozenset(form.terms.items())


def _factor_out(form: Form) -> tuple[Fraction, Form]:
    if form.constant or len(form.terms) > 1:
        return Fraction(1), form
    [(atom, coefficient)] = form.terms.items()
    return coefficient, form_of(atom)


def _as_power(form: Form) -> tuple[Form, float]:
    """The base and the whole, positive exponent of a factor from `_factor_out`."""
    atom = next(iter(form.terms))
    alone = not form.constant and len(form.terms) == 1
    if alone and atom.name == "^" and atom.number > 0 and atom.number % 1 == 0:
        return atom.operands[0], atom.number
    return form, 1.0


def _with_room(constraint: Form) -> Form:
    size = abs(constraint.constant) + sum(map(abs, constraint.terms.values()))
    return combine((1, constraint), (-_ROOM_FOR_ROUNDING, size))


def _with_box(objective: Form, constraints: list[Form], integer: Integer) -> Piece:
    """Move the constraints that are bounds on one variable into the box."""
    lows, highs, others = [-LARGEST] * len(integer), [LARGEST] * len(integer), []
    for form in constraints:
        if len(form.terms) != 1 or (atom := next(iter(form.terms))).name != "y":
            others.append(form)
            continue
        index, exact = int(atom.number), -form.constant / form.terms[atom]
        edge = float(exact) if abs(exact) < LARGEST else LARGEST * (1 if exact > 0 else -1)
        if form.terms[atom] > 0:
            edge = edge if edge >= exact else math.nextafter(edge, math.inf)
            highs[index] = min(highs[index], edge)
        else:
            edge = edge if edge <= exact else math.nextafter(edge, -math.inf)
            lows[index] = max(lows[index], edge)
    # Bounds that cross by a rounding error can still both hold in our own evaluation.
    box = tuple(
        (high, low) if 0 < low - high < 1e-14 * max(1, abs(low)) else (low, high)
        for low, high in zip(lows, highs)
    )
    return Piece(objective, tuple(others), whole_ranges(box, integer))
