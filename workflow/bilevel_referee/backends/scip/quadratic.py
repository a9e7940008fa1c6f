"""The part of a form that is a polynomial of degree two or less, multiplied out exactly."""

from collections import defaultdict
from fractions import Fraction

from bilevel_referee.backends.scip.forms import Atom, Form, combine, variable

# The coefficient of each product of variables, under their sorted indices. () is the constant.
Polynomial = dict[tuple[int, ...], Fraction]
# A product is left as it is if it would give more terms than this.
_MOST_TERMS = 1000
# Fractions grow with each elimination, so only this many terms are updated in all.
_MOST_UPDATES = 20_000


def split_quadratic(form: Form) -> tuple[Polynomial, Form]:
    """The polynomial, and the remaining terms."""
    total: Polynomial = defaultdict(Fraction, {(): form.constant})
    rest = {}
    for atom, coefficient in form.terms.items():
        if atom.name == "y":
            total[(int(atom.number),)] += coefficient
        elif factors := _linear_factors(atom):
            for indices, value in _multiply(*factors).items():
                total[indices] += coefficient * value
        else:
            rest[atom] = coefficient
    return total, Form(terms=rest)


def substitute(polynomial: Polynomial, origins: list[float], units: list[float]) -> Polynomial:
    """The polynomial in z, where y = origin + unit × z."""
    total: Polynomial = defaultdict(Fraction)
    for indices, coefficient in polynomial.items():
        term: Polynomial = {(): coefficient}
        for index in indices:
            term = _multiply(term, {(): Fraction(origins[index]), (index,): Fraction(units[index])})
        for key, value in term.items():
            total[key] += value
    return total


def as_form(polynomial: Polynomial) -> Form:
    terms = {_monomial(key): value for key, value in polynomial.items() if key and value}
    return Form(polynomial.get((), Fraction(0)), terms)


def complete_squares(form: Form) -> Form | None:
    """The same function with its convex part as a sum of squares, or None if it has no such part.

    Each square has a variable that the later ones lack, so intervals can bound them one by one.
    """
    polynomial, rest = split_quadratic(form)
    squares, updates = [], 0
    for index in sorted({index for key in polynomial for index in key}):
        pivot = polynomial.get((index, index), Fraction(0))
        if pivot <= 0 or updates > _MOST_UPDATES:
            continue
        base: Polynomial = {(index,): Fraction(1)}
        for key, value in polynomial.items():
            if key.count(index) == 1 and value:
                base[tuple(other for other in key if other != index)] = value / (2 * pivot)
        for key, value in _multiply(base, base).items():
            polynomial[key] -= pivot * value
        squares.append((pivot, Atom("^", (as_form(base),), 2.0)))
        updates += len(base) ** 2
    return combine(*squares, (1, as_form(polynomial)), (1, rest)) if squares else None


def _monomial(indices: tuple[int, ...]) -> Atom:
    if len(indices) == 1:
        return variable(indices[0])
    left, right = (Form(terms={variable(index): Fraction(1)}) for index in indices)
    return Atom("^", (left,), 2.0) if indices[0] == indices[1] else Atom("*", (left, right))


def _linear_factors(atom: Atom) -> list[Polynomial] | None:
    if atom.name != "*" and (atom.name, atom.number) != ("^", 2):
        return None
    left, right = atom.operands[0], atom.operands[-1]
    if len(left.terms) * len(right.terms) > _MOST_TERMS:
        return None
    if any(inner.name != "y" for inner in (*left.terms, *right.terms)):
        return None
    return [split_quadratic(left)[0], split_quadratic(right)[0]]


def _multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    total: Polynomial = defaultdict(Fraction)
    for first, a in left.items():
        for second, b in right.items():
            if a and b:
                total[tuple(sorted(first + second))] += a * b
    return total
