"""The scalable PMM problems of Mejía et al., written out as formulas.

x is (a, b) and y is (u, v), where a and u have k = ⌊min(n_x, n_y)/2⌋ entries. f = p1 + p2 and
F = |p1| + |p2|, so F also reaches its optimum of 0 at responses that are not optimal.
"""

import re
from collections.abc import Iterable
from itertools import pairwise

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

FAMILY = [f"PMM{number}" for number in range(1, 7)]
NAME = re.compile(f"PMM[1-6]{SIZES}")
_MAX_SIZE = 100


def pmm_problem(name: str) -> FormulaProblem:
    """From a name such as `PMM3` or `PMM3-x5-y5`."""
    sizes = sizes_in(name, {"x": 2, "y": 3}, {"x": 2, "y": 3}, _MAX_SIZE)
    x, y, k = variables("x", sizes["x"]), variables("y", sizes["y"]), min(sizes.values()) // 2
    p1, p2 = _parts(int(name[3]), x[:k], x[k:], y[:k], y[k:])
    data = {"F": f"abs({p1}) + abs({p2})", "f": f"({p1}) + ({p2})", "optimum": {"F": 0, "f": 0}}
    for letter, size in sizes.items():
        data |= bounds_and_start(letter, [(-10, 10)] * size)
    return problem_from(Document(name, data), name)


def _parts(number: int, a: list[str], b: list[str], u: list[str], v: list[str]) -> tuple[str, str]:
    """p1 = q1 − Σa², and p2 = q2 − r2."""
    gaps = [f"{ui} - {ai}" for ui, ai in zip(u, a)]
    q1, r2 = squares(f"{ui} - {ai}^3/100" for ui, ai in zip(u, a)), squares(b)
    match number:
        case 1:
            q2 = f"10 + {v[0]} + 1e6*{squares(v[1:])}"
        case 2:
            q1, r2 = _cigar([f"{ui} - {ai}*sin({ai})" for ui, ai in zip(u, a)]), _cigar(b)
            errors = [f"{vj} - sqrt({j})" for j, vj in enumerate(v, len(u) + 1)]
            q2 = f"{squares(errors)} + ({total(errors)}/2)^2 + ({total(errors)}/2)^4"
        case 3:
            q2 = total(f"100*({s}^2 - {t})^2 + ({s} - 1)^2" for s, t in pairwise(v))
        case 4:
            q1, q2 = squares(f"{ui} - 10/(1 + 2.5*{ai}^2)" for ui, ai in zip(u, a)), _rastrigin(v)
        case 5:
            q1, q2 = _rastrigin(gaps), total(f"abs({vi})^{i + 1}" for i, vi in enumerate(v, 1))
        case _:
            waves = "*".join(f"cos(10*({gap})/sqrt({i}))" for i, gap in enumerate(gaps, 1))
            q1, q2, r2 = f"1 + {squares(gaps)}/4 - {waves}", _rastrigin(v), _rastrigin(b)
    return f"{q1} - {squares(a)}", f"{q2} - {r2}"


def _cigar(terms: list[str]) -> str:
    return f"({squares(terms[:1])} + 1e6*{squares(terms[1:])})"


def _rastrigin(terms: Iterable[str]) -> str:
    return total(f"10 + ({term})^2 - 10*cos(2*pi*({term}))" for term in terms)
