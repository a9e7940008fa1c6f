"""Random lower levels with bounds and coefficients from 1e-9 to 1e9, and their lowest points.

The lowest points come from dense grids and from where each well was put. Python evaluates the
formulas' text, with NumPy and then with 400 digits, so none of our own code is relied on.
"""

import math
import random
from dataclasses import dataclass
from functools import reduce

import mpmath
import numpy as np

from bilevel_referee.files.document import Document
from bilevel_referee.problems.problem_file import problem_from

NAMES = ("exp", "log", "sqrt", "sin", "cos")
NUMPY = {name: getattr(np, name) for name in NAMES} | {"max": np.maximum, "min": np.minimum}
PRECISE = {name: getattr(mpmath, name) for name in NAMES}
# a and b stand for operands of order 1.
SHAPES = [
    "({a} + {b})",
    "({a} - {b})",
    "({a}*{b})",
    "({a}*{b})",
    "({a})^2",
    "({a})^3",
    "({a})^4",
    "({a}/(1.5 + ({b})^2))",
    "({a}/{b})",
    "exp({a})",
    "log({a})",
    "log(1 + ({a})^2)",
    "sqrt({a})",
    "abs({a})",
    "sin(3*{a})",
    "cos({a})",
    "max({a}, {b})",
    "min({a}, {b})",
]


@dataclass(frozen=True)
class Case:
    """sides: Where the grids lie. hints: For each variable, the values at which a well lies."""

    f: str
    g: list[str]
    x: float
    sides: list[tuple[float, float]]
    hints: list[list[float]]

    def problem(self):
        data = {"F": "x1", "f": self.f, "g": self.g, "x0": [self.x], "y0": [0] * len(self.sides)}
        return problem_from(Document("test", data), "test")


def random_case(seed):
    rng = random.Random(seed)

    def size():
        return float(f"{10 ** rng.uniform(-9, 9):.3g}")

    x, n_y = size(), rng.choice([1, 1, 2, 2, 3])
    units = [size() if rng.random() < 0.8 else 1.0 for _ in range(n_y)]
    sides, bounds, hints = [], [], [[] for _ in units]
    for index, unit in enumerate(units, 1):
        # Mostly the box suits the formula, and sometimes it has a size of its own.
        width = unit if rng.random() < 0.75 else size()
        low = rng.choice([0, 0, -width, -width, width / 2, min(size(), width / 2)])
        kept = rng.choice([2] * 8 + [1, 0])
        bounds += [f"{low!r} - y{index}", f"y{index} - {width!r}"][:kept]
        sides.append((low if kept else -math.inf, width if kept == 2 else math.inf))

    def coefficient(chance):
        return rng.choice([repr(size()), "x1"]) if rng.random() < chance else "1"

    def leaf():
        index = rng.randrange(n_y)
        y, unit = f"y{index + 1}", units[index]
        scaled = rng.choice([f"{y}/{unit!r}", f"{1 / unit!r}*{y}", f"x1*{y}/{x * unit!r}"])
        return f"({scaled}{rng.choice(['', '', ' - 0.3', ' + 0.5', ' - 1'])})"

    def formula(depth):
        if depth == 0:
            return leaf()
        a, b = (formula(rng.randrange(depth)) for _ in range(2))
        return rng.choice(SHAPES).format(a=a, b=f"({coefficient(0.15)}*{b})")

    def well():
        squares = []
        for index in rng.sample(range(n_y), rng.randint(1, n_y)):
            low, high = sides[index] if sides[index][1] < math.inf else (0, units[index])
            hints[index].append(centre := rng.uniform(low, high))
            width = (high - low) * 10 ** rng.uniform(-7, -1)
            squares.append(f"((y{index + 1} - {centre!r})/{width!r})^2")
        return rng.choice(["exp(-({}))", "1/(1 + {})"]).format(" + ".join(squares))

    def monomial():
        """Its coefficient is drawn with no regard for the box."""
        factors = [f"y{rng.randint(1, n_y)}" for _ in range(rng.choice([1, 1, 2, 2, 3, 4]))]
        return "*".join([coefficient(0.9), *factors])

    polynomial = rng.random() < 0.25

    def terms(count):
        if polynomial:
            return " ".join(f"{rng.choice('+-')} {monomial()}" for _ in range(count + 1))
        return " ".join(
            f"{rng.choice('+-')} {coefficient(0.4)}*{formula(rng.randrange(4))}"
            for _ in range(count)
        )

    f = terms(rng.randint(1, 3))
    if rng.random() < 0.15:
        f += f" - {coefficient(0.3)}*{well()}"
    g = [
        f"{coefficient(0.5)}*({terms(rng.randint(1, 2))} + {rng.choice([-1, -0.5, 0.2])})"
        for _ in range(rng.choice([0, 0, 1, 1, 2]))
    ]
    return Case(f, g + bounds, x, sides, hints)


def lowest_value(case):
    """The least f that was found at a feasible point, or inf. The minimum is no higher."""
    rng = np.random.default_rng(0)
    count = {1: 20_000, 2: 250, 3: 36}[len(case.sides)]
    axes = [_axis(side, hints, count) for side, hints in zip(case.sides, case.hints)]
    points = np.array([entries.ravel() for entries in np.meshgrid(*axes)])
    values = _values(case, points)
    candidates = [points[:, index] for index in np.argsort(values)[[0, 1, 5, 25, 100]]]
    best = candidates[0]
    low, high = np.array(case.sides).T[:, :, None]
    for _ in range(25):
        shape = len(best), 400
        steps = rng.normal(size=shape) * 10 ** rng.uniform(-12, 0, shape) * best[:, None]
        points = np.column_stack([best, np.clip(best[:, None] + steps, low, high)])
        candidates.append(best := points[:, np.argmin(_values(case, points))])
    return min(precise_value(case, point) for point in set(map(tuple, candidates)))


def is_false(bound, lowest):
    """The allowance is 1e-6, and for rounding 1e-12 of the bound."""
    return lowest < bound - 1e-6 - 1e-12 * abs(bound)


def precise_value(case, point):
    """f at a point that is feasible both in floating point and with 400 digits, or else inf."""
    if _values(case, np.array(point)[:, None])[0] == math.inf:
        return math.inf
    with mpmath.workdps(400):
        try:
            f, *g = _evaluate(case, [mpmath.mpf(float(entry)) for entry in point], PRECISE)
            return float(f) if all(value <= 0 for value in g) else math.inf
        except (ArithmeticError, TypeError):  # A pole, or a complex number.
            return math.inf


def _axis(side, hints, count):
    low, high = max(side[0], -1e18), min(side[1], 1e18)
    sizes = np.geomspace(1e-12, max(-low, high), count // 2)
    even = np.linspace(low, high, count // 2)
    values = np.concatenate([even, sizes, -sizes, [0.0], hints])
    return values[(low <= values) & (values <= high)]


def _values(case, points):
    with np.errstate(all="ignore"):
        f, *g = _evaluate(case, points, NUMPY)
        feasible = reduce(np.logical_and, [np.isfinite(v) & (v <= 0) for v in g], np.isfinite(f))
    return np.where(feasible, f, np.inf)


def _evaluate(case, y, functions):
    names = {**functions, "x1": case.x, **{f"y{i}": entry for i, entry in enumerate(y, 1)}}
    return [eval(text.replace("^", "**"), names) for text in (case.f, *case.g)]
