"""Restate a piece on a box so that no coefficient is too small for SCIP.

SCIP takes any number below its epsilon for 0, also one that only arises as it multiplies products
out. That is harmless only if what the number multiplies is of order 1. So each variable and each
subexpression is divided by its largest value on the box. A term that is still tiny is taken out
here, and what that and SCIP's epsilon can change in f is added up, to come off the bound.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from bilevel_referee.backends.scip.boxes import FAR, Ranges, nodes_of, range_of, variables_of
from bilevel_referee.backends.scip.forms import (
    Atom,
    Box,
    Form,
    Interval,
    Piece,
    combine,
    form_of,
    variable,
)
from bilevel_referee.backends.scip.intervals import EVERYTHING, magnitude, meet, power, saturate
from bilevel_referee.backends.scip.quadratic import as_form, split_quadratic, substitute

# SCIP's `numerics/epsilon`, and so the error that we allow for in each value of order 1.
EPSILON = 1e-11
# No coefficient below this reaches SCIP.
SMALLEST = 1e-9
# How near to 0 SCIP lets a logarithm's argument or the base of a negative power come.
DISTANCE = 1e-8
# f and g keep their own units, in which SCIP's tolerances are meant, up to this size.
_ROOM = 1e4
# SCIP often loops where z is unbounded. Such a model proves nothing, so z is kept within this.
_REACH = 1e3
# A subexpression whose error can be a larger share of its size is beyond SCIP.
_COARSEST = 1e-4

NO_BOX = "no finite box was found for y, so the lower level may be unbounded"
POLE = "f may be least at a pole of a formula"
SPREAD = "its values span too many orders of magnitude for SCIP"


@dataclass(frozen=True)
class Scaled:
    """A piece in z, where y = origin + unit × z.

    At each feasible y, z is feasible and f is within `error` of offset + f_unit × objective.
    doubt: Why that may not hold, so that SCIP can only propose a point. `error` is then inf.
    """

    piece: Piece
    origins: list[float]
    units: list[float]
    offset: float
    f_unit: float
    error: float
    doubt: str


@dataclass(frozen=True)
class _Value:
    """A subexpression in z, to within `error`. The atoms of its form are of order 1."""

    form: Form
    error: float

    @property
    def size(self) -> float:
        constant, terms = self.form.rounded
        return abs(constant) + sum(abs(c) * _largest(atom) for atom, c in terms)


def scale(piece: Piece, box: Box, feasible: Ranges) -> Scaled:
    """`feasible` has ranges that hold at the points of `box` that matter. It may be empty."""
    origins, units = map(list, zip(*map(_origin_and_unit, box)))
    z_box = tuple(
        (
            (low - origin) / unit if low > -FAR else -_REACH,
            (high - origin) / unit if high < FAR else _REACH,
        )
        if unit
        else (0.0, 0.0)
        for (low, high), origin, unit in zip(box, origins, units)
    )
    scaler = _Scaler(piece, box, feasible, origins, units)
    objective, offset, f_unit, error = scaler.outermost(piece.objective)
    constraints = []
    for constraint in piece.constraints:
        form, constant, unit, allowance = scaler.outermost(constraint)
        allowance = allowance if allowance < math.inf and not scaler.doubt else 0.0
        # Past this limit the constraint holds everywhere or nowhere, whatever its constant.
        limit = min(max((constant - allowance) / unit, -1e12), 1e12)
        constraints.append(combine((1, form), (1, limit)))
    unbounded = any(magnitude(box[index]) >= FAR for index in variables_of(piece))
    doubt = NO_BOX if unbounded else scaler.doubt
    scaled = Piece(objective, tuple(constraints), z_box)
    return Scaled(scaled, origins, units, offset, f_unit, math.inf if doubt else error, doubt)


def _origin_and_unit(interval: Interval) -> tuple[float, float]:
    low, high = interval
    nearest = min(max(0.0, low), high)
    if magnitude(interval) >= FAR:
        return nearest, max(1.0, abs(nearest))
    if low == high:
        return low, 0.0
    # A shift turns products into sums, so it is made only where the box is far from 0.
    origin = nearest if abs(nearest) > high - low else 0.0
    return origin, _power_of_two(max(origin - low, high - origin))


def _power_of_two(size: float) -> float:
    """The least that is not below `size`. Dividing by it rounds nothing."""
    return 2.0 ** math.ceil(math.log2(max(size, 1e-300)))


class _Scaler:
    def __init__(
        self, piece: Piece, box: Box, feasible: Ranges, origins: list[float], units: list[float]
    ) -> None:
        self.doubt = ""
        self._origins, self._units = origins, units
        self._values: dict[Atom, _Value] = {}
        self._ranges: Ranges = {variable(index): interval for index, interval in enumerate(box)}
        for node in nodes_of((piece.objective, *piece.constraints)):
            if isinstance(node, Atom) and _has_pole(node) and self._near_pole(node):
                # The constraints may keep clear of a pole that the box does not.
                self._ranges[node.operands[0]] = meet(
                    self._ranges[node.operands[0]], feasible.get(node.operands[0], EVERYTHING)
                )
            low, high = self._ranges[node] = saturate(*range_of(node, self._ranges))
            if low > high:
                raise ValueError("a formula fails on all of the box")

    def outermost(self, form: Form) -> tuple[Form, float, float, float]:
        """f or a constraint, as offset + unit × form: the form, offset, unit and error."""
        polynomial, rest = split_quadratic(form)
        # Multiplied out by us, large terms cancel exactly.
        shifted = as_form(substitute(polynomial, self._origins, self._units))
        others = self._sum(rest)
        total = combine((1, shifted), (1, others.form))
        size = _Value(Form(terms=total.terms), 0.0).size
        unit = _power_of_two(min(size, max(1.0, size / _ROOM))) if size else 1.0
        value = _without_tiny_terms(_Value(total, others.error + EPSILON * size), unit)
        offset = float(value.form.constant)
        scaled = combine((1 / unit, Form(terms=value.form.terms)))
        return scaled, offset, unit, value.error + 2e-16 * abs(offset)

    def _sum(self, form: Form) -> _Value:
        for atom in form.terms:
            if atom not in self._values:
                self._values[atom] = self._atom(atom)
        parts = [(coefficient, self._values[atom]) for atom, coefficient in form.terms.items()]
        total = combine((1, form.constant), *((c, value.form) for c, value in parts))
        return _Value(total, sum(abs(c) * value.error for c, value in parts))

    def _operand(self, form: Form, least_size: float) -> _Value:
        value = self._sum(form)
        size = max(value.size, least_size)
        return _without_tiny_terms(_Value(value.form, value.error + EPSILON * size), size)

    def _atom(self, atom: Atom) -> _Value:
        if atom.name == "y":
            index = int(atom.number)
            return _Value(combine((1, self._origins[index]), (self._units[index], atom)), 0.0)
        low, high = self._ranges[atom]
        # The operand of one of these cannot be divided by its size.
        least_size = 1.0 if atom.name in ("exp", "sin", "cos") else 0.0
        operands = [self._operand(operand, least_size) for operand in atom.operands]
        pole = _has_pole(atom) and self._near_pole(atom)
        if pole:
            self.doubt = POLE
        if magnitude((low, high)) < 1e-200 or not any(value.form.terms for value in operands):
            return _Value(form_of((low + high) / 2), (high - low) / 2)
        if atom.name == "*":
            value = _product(*operands)
        else:
            value = _function(atom, operands[0], self._ranges[atom.operands[0]], pole)
        if not value.error <= _COARSEST * value.size:
            self.doubt = self.doubt or SPREAD
            return _Value(value.form, 0.0)
        return _Value(value.form, value.error + EPSILON * value.size)

    def _near_pole(self, atom: Atom) -> bool:
        low, high = interval = self._ranges[atom.operands[0]]
        return max(low, -high) <= 10 * DISTANCE * magnitude(interval)


def _largest(atom: Atom) -> float:
    """The most that a scaled atom can be. A logarithm's operand is from 1e-7 to 1."""
    return 17.0 if atom.name == "log" else 1.0


def _has_pole(atom: Atom) -> bool:
    return atom.name == "log" or (atom.name == "^" and atom.number < 0)


def _without_tiny_terms(value: _Value, unit: float) -> _Value:
    terms = value.form.rounded[1]
    tiny = {atom: abs(c) * _largest(atom) for atom, c in terms if abs(c) < SMALLEST * unit}
    kept = {atom: c for atom, c in value.form.terms.items() if atom not in tiny}
    return _Value(Form(value.form.constant, kept), value.error + sum(tiny.values()))


def _divided(value: _Value, unit: float) -> Form:
    return combine((1 / Fraction(unit), value.form))


def _product(left: _Value, right: _Value) -> _Value:
    error = left.error * right.size + right.error * left.size + left.error * right.error
    for constant, other in ((left, right), (right, left)):
        if not constant.form.terms:
            return _Value(combine((constant.form.constant, other.form)), error)
    atom = Atom("*", (_divided(left, left.size), _divided(right, right.size)))
    return _Value(combine((Fraction(left.size) * Fraction(right.size), atom)), error)


def _function(atom: Atom, operand: _Value, interval: Interval, pole: bool) -> _Value:
    """`interval` holds the operand's values. Where it is infinite, any scale will do."""
    name, exponent, error = atom.name, atom.number, operand.error
    bounded = magnitude(interval) < FAR * operand.size
    largest = magnitude(interval) if bounded else operand.size
    smallest = max(interval[0], -interval[1]) if _has_pole(atom) and not pole else largest
    if name in ("sin", "cos"):
        return _Value(form_of(Atom(name, (operand.form,))), error)
    if name == "abs":
        return _Value(combine((largest, Atom(name, (_divided(operand, largest),)))), error)
    if name == "exp":
        top = min(interval[1], 600.0) if interval[1] < FAR else float(operand.form.constant)
        unit = math.exp(top)
        scaled = Atom(name, (combine((1, operand.form), (-1, top)),))
        usable = error < 1 and top == interval[1]
        return _Value(combine((unit, scaled)), 2 * error * unit if usable else math.inf)
    if name == "log":
        scaled = Atom(name, (_divided(operand, largest),))
        return _Value(combine((1, math.log(largest)), (1, scaled)), 2 * error / smallest)
    base = smallest if exponent < 0 else largest
    if exponent % 1 and interval[0] < error:
        # The error must not take the operand below 0, where SCIP would cut the point off.
        operand, error = _Value(combine((1, operand.form), (1, error)), 2 * error), 2 * error
    unit, share = power(base, exponent), error / base
    scaled = Atom(name, (_divided(operand, base),), exponent)
    if 0 < exponent < 1:
        # A root is steepest at the least value of its operand.
        least = max(interval[0], 0.0) / base
        change = power(least + 2 * share, exponent) - power(least, exponent)
    else:
        change = 2 * abs(exponent) * share
    return _Value(combine((unit, scaled)), unit * change)
