"""The scalable SMD problems of Sinha, Malo and Deb (2014), written out as formulas.

x is (a, b), of lengths p and r, and y is (c, d), of lengths q and r. In SMD6, c has s more entries.
"""

import math
import re
from itertools import pairwise
from typing import Any

from bilevel_referee.files.document import Document
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem_file import problem_from
from bilevel_referee.problems.sizes import (
    SIZES,
    bounds_and_start,
    sizes_in,
    squares,
    total,
    variables,
)

FAMILY = [f"SMD{number}" for number in range(1, 13)]
NAME = re.compile(f"SMD([1-9]|1[0-2]){SIZES}")
# The sizes that papers use, by n_x + n_y: what follows each name, and what follows SMD6.
USUAL_SIZES = {5: ("", ""), 10: ("-p3-q3-r2", "-p3-q1-r2-s2"), 20: ("-p5-q5-r5", "-p5-q2-r5-s3")}
MAX_SIZE = 100
_MOST_EQUAL_ENTRIES = 10

_OPEN = 1e-5  # How far inside an open end of a range its bound is put.
_WIDE = (-5, 10)
_TANGENT = (-math.pi / 2 + _OPEN, math.pi / 2 - _OPEN)
# For each problem: the term that couples b and d, then the ranges of b and of d.
_COUPLING = {
    1: ("{b} - tan({d})", _WIDE, _TANGENT),
    2: ("{b} - log({d})", (-5, 1), (_OPEN, math.e)),
    3: ("{b}^2 - tan({d})", _WIDE, _TANGENT),
    4: ("abs({b}) - log(1 + {d})", (-1, 1), (0, math.e)),
    5: ("abs({b}) - {d}^2", _WIDE, _WIDE),
    6: ("{b} - {d}", _WIDE, _WIDE),
    7: ("{b} - log({d})", (-5, 1), (_OPEN, math.e)),
    8: ("{b} - {d}^3", _WIDE, _WIDE),
    9: ("{b} - log(1 + {d})", (-5, 1), (-1 + _OPEN, math.e - 1)),
    10: ("{b} - tan({d})", _WIDE, _TANGENT),
    11: ("{b} - log({d})", (-1, 1), (1 / math.e, math.e)),
    12: ("{b} - tan({d})", (-14.1, 14.1), (-1.5, 1.5)),
}


def names_at(size: int) -> list[str]:
    """The twelve problems at one of USUAL_SIZES."""
    of_others, of_smd6 = USUAL_SIZES[size]
    return [name + (of_smd6 if name == "SMD6" else of_others) for name in FAMILY]


def smd_problem(name: str) -> FormulaProblem:
    """From a name such as `SMD3` or `SMD3-p3-q3-r2`."""
    number = int(name.partition("-")[0].removeprefix("SMD"))
    defaults = {"p": 1, "q": 0, "r": 1, "s": 2} if number == 6 else {"p": 1, "q": 2, "r": 1}
    least = {"p": 1, "q": {5: 2, 6: 0, 8: 2, 10: 2, 12: 2}.get(number, 1), "r": 1, "s": 2}
    sizes = sizes_in(name, defaults, least, MAX_SIZE)
    p, q, r, s = sizes["p"], sizes["q"], sizes["r"], sizes.get("s", 0)
    x, y = variables("x", p + r), variables("y", q + s + r)
    _, b_range, d_range = _COUPLING[number]
    data = _formulas(number, x[:p], x[p:], y[: q + s], y[q + s :], q)
    data |= bounds_and_start("x", [_WIDE] * p + [b_range] * r)
    data |= bounds_and_start("y", [_WIDE] * (q + s) + [d_range] * r)
    if optimum := _optimum(number, p, q, r):
        data["optimum"] = optimum
    return problem_from(Document(name, data), name)


def _formulas(
    number: int, a: list[str], b: list[str], c: list[str], d: list[str], q: int
) -> dict[str, Any]:
    gaps = [_COUPLING[number][0].format(b=bi, d=di) for bi, di in zip(b, d)]
    coupling = squares(gaps)
    shift = " - 2" if number in (10, 12) else ""
    F1, F2 = squares(v + shift for v in a), squares(c)
    F3 = f"{squares(v + shift for v in b)} {'+' if number in (1, 3) else '-'} {coupling}"
    f1, f2 = squares(a), squares(v + shift for v in c)
    G: list[str] = []
    g: list[str] = []
    if number in (3, 4):
        f2 = f"{q} + {total(f'{v}^2 - cos(2*pi*{v})' for v in c)}"
    if number in (5, 8):
        f2 = F2 = total(f"({v} - {u}^2)^2 + ({u} - 1)^2" for u, v in pairwise(c))
    if number in (2, 4, 5, 7, 8, 9, 11):
        F2 = f"-{F2}"
    match number:
        case 6:
            F2 = f"-{squares(c[:q])} + {squares(c[q:])}"
            f2 = squares(c[:q] + [f"{v} - {u}" for u, v in zip(c[q::2], c[q + 1 :: 2])])
        case 7:
            waves = "*".join(f"cos({v}/sqrt({i}))" for i, v in enumerate(a, 1))
            F1, f1 = f"1 + {F1}/400 - {waves}", total(f"{v}^3" for v in a)
        case 8:
            waves = total(f"cos(2*pi*{v})" for v in a)
            F1 = f"20 + exp(1) - 20*exp(-0.2*sqrt({F1}/{len(a)})) - exp({waves}/{len(a)})"
            f1 = total(f"abs({v})" for v in a)
        case 9:
            G, g = ([f"floor({squares(v)} + 0.5) - {squares(v)}"] for v in (a + b, c + d))
        case 10:
            G, g = _cubic_constraints(a + b), _cubic_constraints(c)
        case 11:
            G, g = [f"1/sqrt({len(b)}) - ({gap})" for gap in gaps], [f"1 - {coupling}"]
        case 12:
            F3 += " + " + total(f"tan(abs({v}))" for v in d)
            G = _cubic_constraints(a + b) + [f"-({gap})" for gap in gaps]
            g = [*_cubic_constraints(c), f"1 - {coupling}"]
    return {"F": f"{F1} + {F2} + {F3}", "G": G, "f": f"{f1} + {f2} + {coupling}", "g": g}


def _optimum(number: int, p: int, q: int, r: int) -> dict[str, float] | None:
    """In SMD10 and SMD12, the entries of x are equal, as are those of c, and as large as the cubic
    constraints allow. From about 20 entries on it pays to make two of them negative instead, so no
    optimum is stated beyond the sizes that are in use.
    """
    if number not in (10, 12):
        return {"F": -1, "f": 1} if number == 11 else {"F": 0, "f": 0}
    if max(p + r, q) > _MOST_EQUAL_ENTRIES:
        return None
    x, c = (p + r - 1) ** -0.5, (q - 1) ** -0.5
    F, f = (p + r) * (x - 2) ** 2 + q * c**2, p * x**2 + q * (c - 2) ** 2
    if number == 10:
        return {"F": F, "f": f}
    # The squares of b − tan(d) must add up to 1. That costs F the least if only one d is not 0.
    return {"F": F + math.sqrt(1 - (r - 1) * x**2) - x - 1, "f": f + 1}


def _cubic_constraints(names: list[str]) -> list[str]:
    """Each variable is at least the sum of the others' cubes."""
    return [f"{total(f'{u}^3' for u in names if u != v)} - {v}" for v in names]
