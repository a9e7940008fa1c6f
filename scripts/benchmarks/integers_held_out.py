"""Lower levels with whole variables, and their true optima by enumeration.

    python scripts/benchmarks/integers_held_out.py [SEED] [COUNT]

This prints only counts and sizes. The set is held out: measure a referee on it, and tune on
something else. x1 lies in [-1, 1], and x2 is a whole number from 0 to 3.
"""

import math
import random
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from bilevel_referee.files.document import Document
from bilevel_referee.problems.formula import parse
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point
from bilevel_referee.problems.problem_file import problem_from
from false_claims import ON_ARRAYS

COUNT = 150
FALSE_BY = 1e-5  # A point is false if its f is above the least by more than this.
ROUNDING = 1e-9  # A point that fills a knapsack exactly may break it by this much in floats.
BUDGET = 300  # A lattice is large if it has more points than this for each entry of y.


@dataclass
class Model:
    """A lower level while a family writes it. Each variable is known by its name, such as `y3`.

    whole, continuous: The names of each kind.
    completions: Each gives a formula for every continuous variable. Whatever x and the whole
        variables are, one completion is optimal, so that enumerating the lattice is enough.
    """

    rng: random.Random
    whole: list[str]
    continuous: list[str]
    bounds: dict[str, tuple[float, float]]
    f: str = ""
    g: list[str] = field(default_factory=list)
    h: list[str] = field(default_factory=list)
    completions: list[dict[str, str]] = field(default_factory=lambda: [{}])

    def draw(self, low: float, high: float) -> str:
        return _number(self.rng.uniform(low, high))

    def weights(self, low: int, high: int) -> list[float]:
        """One for each whole variable. They are whole numbers, or have one or two decimals."""
        places = self.rng.choice([0, 0, 1, 2])
        return [round(self.rng.uniform(low, high), places) for _ in self.whole]

    def linear(self, weights: Iterable[float]) -> str:
        return _total(f"{_number(a)}*{v}" for a, v in zip(weights, self.whole) if a)

    def at(self, weights: Iterable[float], share: float) -> float:
        """The value of `linear` where every variable is at this share of its range."""
        ranges = (self.bounds[v] for v in self.whole)
        return sum(a * (low + share * (high - low)) for a, (low, high) in zip(weights, ranges))

    def units(self) -> list[str]:
        """The whole variables, each scaled to span [0, 1]."""
        ranges = ((v, *self.bounds[v]) for v in self.whole)
        return [f"(({v} - ({low}))/{high - low})" for v, low, high in ranges]

    def offsets(self) -> list[str]:
        """The scaled variables, less a centre that moves with x1."""
        return [f"({u} - {self.draw(0.1, 0.9)} - {self.draw(-0.2, 0.2)}*x1)" for u in self.units()]

    def blend(self, terms: Iterable[str]) -> str:
        return _total(f"{self.draw(-1, 1)}*{term}" for term in terms)

    def price(self, size: float) -> str:
        """A term by which x1 changes the cost of one or two variables."""
        chosen = self.rng.sample(self.whole, min(2, len(self.whole)))
        return f"{_number(size)}*x1*{self.blend(chosen)}"

    def room(self, weights: Sequence[float]) -> str:
        """What is left of a capacity that grows with x2."""
        capacity = round(self.at(weights, self.rng.uniform(0.3, 0.6)))
        step = max(1, round(0.04 * (self.at(map(abs, weights), 1) - self.at(map(abs, weights), 0))))
        return f"(({capacity}) + {step}*x2 - {self.linear(weights)})"

    def clipped(self, name: str, formula: str) -> str:
        low, high = self.bounds[name]
        return f"min(max({formula}, {low!r}), {high!r})"

    def target(self, name: str) -> str:
        """A value for a continuous variable that moves with the whole ones, perhaps too far."""
        low, high = self.bounds[name]
        moves = f"{self.draw(0.3, 0.7)} + 0.7*{self.blend(self.offsets())}"
        return f"(({low!r}) + {_number(high - low)}*({moves}))"

    def gap(self, name: str, target: str) -> str:
        """From a continuous variable to its target, as a share of its range."""
        low, high = self.bounds[name]
        return f"(({name} - {target})/{_number(high - low)})"

    def complete(self, name: str, *candidates: str) -> None:
        """Say that one of these values is best. They may use the variables completed before."""
        self.completions = [{**old, name: new} for old in self.completions for new in candidates]


def _number(value: float) -> str:
    return f"({value:.5g})"


def _total(terms: Iterable[str]) -> str:
    return f"({' + '.join(terms) or 0})"


def _linear(m: Model) -> None:
    m.f = f"{m.linear(m.weights(-20, 20))} + {m.price(5)}"
    m.g += [f"-{m.room(m.weights(-6, 12))}" for _ in range(m.rng.randint(2, 4))]


def _knapsack(m: Model) -> None:
    rows = [m.weights(3, 40) for _ in range(m.rng.choice([1, 1, 2, 3]))]
    spread = m.rng.choice([4, 30])  # Profits that follow the weights make the harder problems.
    profits = [a + b for a, b in zip(rows[0], m.weights(1, spread))]
    m.f = f"-{m.linear(profits)} + {m.price(3)}"
    m.g += [f"-{m.room(row)}" for row in rows]


def _covering(m: Model) -> None:
    m.f = f"{m.linear(m.weights(5, 30))} + {m.price(3)}"
    m.g += [m.room(m.weights(0, 9)) for _ in range(m.rng.randint(1, 3))]


def _indefinite(m: Model) -> None:
    d = m.offsets()
    pairs = list(combinations(d, 2))
    products = [f"{a}*{b}" for a, b in m.rng.sample(pairs, min(len(pairs), 2 * len(d)))]
    m.f = f"10*{m.blend([*products, *(f'{a}^2' for a in d)])}"
    m.g += [f"-{m.room(m.weights(1, 5))}" for _ in range(m.rng.randint(0, 2))]


def _convex(m: Model) -> None:
    """Least squares. The heavier rows make a valley that follows no axis."""
    d, stiffness = m.offsets(), 10 ** m.rng.uniform(0, 2)
    rows = [m.rng.sample(d, min(len(d), 4)) for _ in range(max(1, len(d) - 1))]
    squares = _total(f"{m.blend(row)}^2" for row in rows)
    m.f = f"{_number(10 * stiffness)}*{squares} + 5*{_total(f'{a}^2' for a in d)}"
    m.g += [f"-{m.room(m.weights(1, 5))}" for _ in range(m.rng.randint(0, 1))]


def _wells(m: Model) -> None:
    def well() -> str:
        radius = m.rng.uniform(0.1, 0.25) * math.sqrt(len(m.whole))
        distance = _total(f"{a}^2" for a in m.offsets())
        return f"{m.draw(5, 10)}*exp(-{distance}/{_number(radius**2)})"

    m.f = f"-{_total(well() for _ in range(m.rng.randint(3, 6)))}"


def _ripples(m: Model) -> None:
    d = m.offsets()
    waves = (f"{m.draw(8, 16)}*{a}^2 - cos({m.draw(12, 40)}*{a} + {m.draw(0, 6)})" for a in d)
    m.f = f"{_total(waves)} + 4*{m.blend(f'{a}*{b}' for a, b in pairwise(d))}"


def _kinks(m: Model) -> None:
    d = m.offsets()
    rows = [f"abs({m.blend(m.rng.sample(d, min(len(d), 3)))})" for _ in range(len(d) + 1)]
    worst = f"max({', '.join(rows)})" if m.rng.random() < 0.4 else _total(rows)
    m.f = f"20*{worst} + {_total(f'abs({a})' for a in d)}"


def _equality(m: Model) -> None:
    """The coefficients are whole, so that floating point can meet the equality exactly."""
    most = m.rng.choice([1, 1, 5])
    weights = [1, *(m.rng.randint(1, most) for _ in m.whole[1:])]
    m.h.append(f"{m.linear(weights)} - ({round(m.at(weights, m.rng.uniform(0.3, 0.6)))}) - x2")
    m.rng.choice([_convex, _indefinite, _covering])(m)


def _assignment(m: Model) -> None:
    """Each job takes one of three machines, and some pairs of choices cost extra."""
    jobs = [m.whole[start : start + 3] for start in range(0, len(m.whole), 3)]
    m.h += [f"{_total(job)} - 1" for job in jobs]
    m.g += [f"{_total(machine)} - 2" for machine in zip(*jobs)]
    pairs = m.rng.sample(list(combinations(m.whole, 2)), len(m.whole))
    extra = _total(f"{m.draw(0, 10)}*{a}*{b}" for a, b in pairs)
    m.f = f"{m.linear(m.weights(1, 20))} + {extra} + {m.price(8)}"


def _curved_region(m: Model) -> None:
    """A linear or a convex f, inside an ellipsoid or outside one."""
    d = m.offsets()
    distance = _total(f"{m.draw(0.5, 2)}*{a}^2" for a in d)
    radius = f"{_number(len(d) * m.rng.uniform(0.08, 0.2))}*(1 + 0.1*x2)"
    if m.rng.random() < 0.6:
        m.f, m.g = f"10*{m.blend(d)}", [f"{distance} - {radius}"]
    else:
        m.f, m.g = f"10*{_total(f'{a}^2' for a in m.offsets())}", [f"{radius} - {distance}"]


def _lot_sizes(m: Model) -> None:
    costs = (f"{m.draw(0.5, 4)}/({u} + 0.1) + {m.draw(2, 8)}*{u}" for u in m.units())
    m.f = f"{_total(costs)} + x1*{m.blend(m.units())}"
    m.g.append(f"-{m.room(m.weights(1, 9))}")


def _redundancy(m: Model) -> None:
    """The reliability of stages in series, with spare parts that cost more and more."""
    fails = (f"log(1 - exp(-{m.draw(0.5, 1.5)} - {m.draw(2, 5)}*{u}))" for u in m.units())
    m.f = f"-10*{_total(fails)}"
    cost = _total(f"{m.draw(0.5, 1.5)}*({u} + {u}^2)" for u in m.units())
    m.g.append(f"{cost} - {_number(0.6 * len(m.whole))}*(1 + 0.2*x1 + 0.1*x2)")


def _valley(m: Model) -> None:
    z = [f"(4*{a} + 1)" for a in m.offsets()]
    steep = m.rng.choice([5, 20, 100])
    m.f = _total(f"{steep}*({b} - {a}^2)^2 + ({a} - 1)^2" for a, b in pairwise(z))


def _tracking(m: Model) -> None:
    """Each continuous variable follows a target, with a smooth cost or with a kink."""
    m.rng.choice([_convex, _indefinite, _wells, _equality])(m)
    for w in m.continuous:
        target = m.target(w)
        m.f += f" + {m.draw(3, 60)}*{m.rng.choice(['{}^2', 'abs({})']).format(m.gap(w, target))}"
        m.complete(w, m.clipped(w, target))


def _coupled(m: Model) -> None:
    """f has p² + k(q − p)², where p and q are the gaps of two continuous variables."""
    m.rng.choice([_convex, _indefinite])(m)
    (v, w), k = m.continuous, round(m.rng.uniform(1, 20), 1)
    s, t = m.target(v), m.target(w)
    p, q = m.gap(v, s), m.gap(w, t)
    m.f += f" + 10*({p}^2 + {k}*({q} - {p})^2)"
    v_width, w_width = (_number(m.bounds[name][1] - m.bounds[name][0]) for name in (v, w))
    best_v = m.clipped(v, f"{s} + {v_width}*{q}*{k}/(1 + {k})")
    best_w = m.clipped(w, f"{t} + {w_width}*{p}")
    # A convex f is least inside the rectangle, or on one of its four sides.
    m.completions = [{v: m.clipped(v, s), w: best_w}]
    m.completions += [{v: repr(side), w: best_w} for side in m.bounds[v]]
    m.completions += [{w: repr(side), v: best_v} for side in m.bounds[w]]


def _recourse(m: Model) -> None:
    """A linear problem in which each continuous variable pays for the worst of two overruns."""
    m.f = f"-{m.linear(m.weights(2, 20))} + {m.price(3)}"
    for w in m.continuous:
        m.bounds[w] = 0, m.rng.choice([20, 100, 1000])
        overruns = [f"-{m.room(m.weights(0, 9))}/{m.draw(1, 4)}" for _ in range(2)]
        m.f += f" + {m.draw(2, 12)}*{w}"
        m.g += [f"{overrun} - {w}" for overrun in overruns]
        m.complete(w, f"max(0, {', '.join(overruns)})")


def _divisible_item(m: Model) -> None:
    """A knapsack with one more item, of which any part may be packed."""
    (w,), weights = m.continuous, m.weights(3, 40)
    profits = [a + b for a, b in zip(weights, m.weights(1, 15))]
    m.bounds[w] = 0, m.rng.choice([1, 2.5, 10])
    most = f"{m.room(weights)}/10"
    m.f = f"-{m.linear(profits)} - {m.draw(4, 12)}*{w} + {m.price(3)}"
    m.g.append(f"{w} - {most}")
    m.complete(w, m.clipped(w, most))


def _fixed_charge(m: Model) -> None:
    """Whole units are bought so as to make something, and a shortfall costs its square."""
    m.f = m.linear(m.weights(5, 15))
    for w in m.continuous:
        sizes = m.weights(1, 9)
        full = max(1, m.at(sizes, 1))
        m.bounds[w] = 0, math.ceil(full)
        demand = f"{_number(full * m.rng.uniform(0.3, 0.7))}*(1 + 0.3*x1)"
        m.f += f" + {_number(m.rng.uniform(5, 40) / full)}*({w} - {demand})^2"
        m.g.append(f"{w} - {m.linear(sizes)}")
        m.complete(w, m.clipped(w, f"min({demand}, {m.linear(sizes)})"))


def _two_basins(m: Model) -> None:
    """Each continuous variable has two basins, and the whole ones decide which is deeper."""
    _convex(m)
    for w in m.continuous:
        targets = m.target(w), m.target(w)
        basins = (f"{m.draw(30, 200)}*{m.gap(w, t)}^2 + 2*{m.blend(m.offsets())}" for t in targets)
        m.f += f" + min({', '.join(basins)})"
        m.complete(w, *(m.clipped(w, target) for target in targets))


def _ball(m: Model) -> None:
    (w,), d = m.continuous, m.offsets()
    m.bounds[w] = -3, 3
    left = f"({_number(0.25 * len(d))}*(1 + 0.1*x2) - {_total(f'{a}^2' for a in d)})"
    m.f = f"10*{m.blend(d)} - {m.draw(2, 10)}*{w}"
    m.g.append(f"{w}^2 - {left}")
    # The factor keeps rounding from putting the point outside the ball.
    m.complete(w, m.clipped(w, f"sqrt(max(0, {left}))*(1 - 1e-15)"))


def _cycle_time(m: Model) -> None:
    """Joint replenishment: f is a/w + bw, where a and b depend on the whole variables."""
    (w,), counts = m.continuous, [f"(1 + 6*{u})" for u in m.units()]
    m.bounds[w] = 0.05, m.rng.choice([2, 10])
    orders = _total([f"{m.draw(2, 10)}*(1.5 + x1)", *(f"{m.draw(1, 30)}/{k}" for k in counts)])
    holding = _total(f"{_number(10 ** m.rng.uniform(-0.5, 1.3))}*{k}" for k in counts)
    m.f = f"{orders}/{w} + {holding}*{w}"
    m.complete(w, m.clipped(w, f"sqrt({orders}/{holding})"))


@dataclass(frozen=True)
class Family:
    """`sizes` and `continuous` are the numbers of whole and of continuous variables to draw from.

    ranges: The whole variables are "binary", "counts" from 0 up, or in "any" range.
    """

    write: Callable[[Model], None]
    sizes: Sequence[int]
    ranges: str = "any"
    continuous: Sequence[int] = (0,)


_PURE = (
    Family(_linear, range(2, 9), "counts"),
    Family(_knapsack, range(2, 9), "counts"),
    Family(_knapsack, range(3, 14), "binary"),
    Family(_covering, range(2, 11), "counts"),
    Family(_indefinite, range(3, 14), "binary"),
    Family(_indefinite, range(2, 9)),
    Family(_convex, range(1, 11)),
    Family(_wells, range(1, 6)),
    Family(_ripples, range(1, 5)),
    Family(_kinks, range(1, 7)),
    Family(_equality, range(3, 9), "counts"),
    Family(_assignment, (6, 9, 12), "binary"),
    Family(_curved_region, range(2, 8)),
    Family(_lot_sizes, range(1, 8), "counts"),
    Family(_redundancy, range(2, 9), "counts"),
    Family(_valley, range(2, 6)),
)
_MIXED = (
    Family(_tracking, range(2, 7), "any", (1, 2)),
    Family(_tracking, range(3, 13), "binary", (1,)),
    Family(_coupled, range(1, 6), "any", (2,)),
    Family(_recourse, range(2, 8), "counts", (1, 2)),
    Family(_divisible_item, range(2, 11), "counts", (1,)),
    Family(_fixed_charge, range(2, 9), "counts", (1, 2)),
    Family(_two_basins, range(1, 5), "any", (1, 2)),
    Family(_ball, range(1, 7), "any", (1,)),
    Family(_cycle_time, range(1, 7), "counts", (1,)),
)


@dataclass(frozen=True)
class Truth:
    """What enumeration finds at one x. Each point has the best values of its continuous entries.

    second: The best point of the lattice that is false.
    any_false: A feasible point that is false, drawn evenly from the lattice.
    """

    x: Point
    best: Point
    second: Point
    any_false: Point


@dataclass(frozen=True)
class Case:
    """A problem, the number of points in its lattice, and the truth at three x."""

    problem: FormulaProblem
    lattice: int
    truths: Sequence[Truth]

    @property
    def group(self) -> str:
        kind = "pure" if all(self.problem.y_integer) else "mixed"
        return f"{kind}, {'large' if self.lattice > BUDGET * self.problem.n_y else 'small'}"


def cases(seed: int, count: int = COUNT) -> Iterator[Case]:
    """Every third is mixed. A smaller count gives the first problems of a larger one."""
    for index in range(count):
        rng = random.Random(f"{seed} {index}")
        turn, place = divmod(index, 3)
        families, position = (_MIXED, turn) if place == 2 else (_PURE, 2 * turn + place)
        family, is_large = families[position % len(families)], rng.random() < 0.7
        while not (case := _case(f"integers-{index}", _model(rng, family, is_large))):
            pass
        yield case


def _model(rng: random.Random, family: Family, is_large: bool) -> Model:
    while True:
        n, extra = rng.choice(family.sizes), rng.choice(family.continuous)
        side = (10 ** rng.uniform(0.7, 6)) ** (1 / n)
        widths = [max(1, round(side * rng.uniform(0.6, 1.4)) - 1) for _ in range(n)]
        widths = [1] * n if family.ranges == "binary" else widths
        lattice = math.prod(width + 1 for width in widths)
        if lattice <= 1.1e6 and (lattice > BUDGET * (n + extra)) == is_large:
            break
    names = rng.sample([f"y{index + 1}" for index in range(n + extra)], n + extra)
    m = Model(rng, names[:n], names[n:], {})
    for name, width in zip(m.whole, widths):
        low = rng.choice([0, 0, 1, -(width // 2), -(width // 2), rng.randint(-200, 200)])
        m.bounds[name] = (low, low + width) if family.ranges == "any" else (0, width)
    for name in m.continuous:
        span = rng.choice([0.02, 1, 1, 10, 10, 500])
        m.bounds[name] = rng.choice([(0, span), (-span, span)])
    family.write(m)
    if rng.random() < 0.3:
        m.f = f"{_number(10 ** rng.uniform(-3, 3))}*({m.f}) + {m.draw(-1000, 1000)}"
    return m


def _case(name: str, m: Model) -> Case | None:
    """None if some x has no false point that is feasible, so that the problem is drawn again."""
    rng, names = m.rng, [f"y{index + 1}" for index in range(len(m.bounds))]
    truths = []
    for x2 in rng.sample(range(4), 3):
        if not (truth := _truth(m, names, (round(rng.uniform(-1, 1), 3), float(x2)))):
            return None
        truths.append(truth)
    bounds = [list(m.bounds[v]) for v in names]
    corner, middle = [low for low, _ in bounds], [(low + high) // 2 for low, high in bounds]
    middle = [max(pair) for pair in zip(corner, middle)]
    # The start is feasible at the first x half the time. The other starts may break g.
    y0 = rng.choice([corner, middle, *[list(truths[0].any_false)] * 2])
    data = {"F": "x1", "x_bounds": [[-1, 1], [0, 3]], "x_integer": [False, True], "x0": [0, 0]}
    data |= {"f": m.f, "g": m.g, "h": m.h, "y_bounds": bounds, "y0": y0}
    data |= {"y_integer": [v in m.whole for v in names]}
    problem = problem_from(Document(name, data), name)
    for truth in truths:
        _confirm(problem, truth)
    lattice = math.prod(int(m.bounds[v][1] - m.bounds[v][0]) + 1 for v in m.whole)
    return Case(problem, lattice, truths)


def _truth(m: Model, names: Sequence[str], x: Point) -> Truth | None:
    """Each whole variable has an axis of the arrays, so f is found on all the lattice at once."""
    axes = [np.arange(m.bounds[v][0], m.bounds[v][1] + 1.0) for v in m.whole]
    shape = tuple(map(len, axes))

    def value(text: str, y: dict[str, Any]) -> Any:
        algebra = {**ON_ARRAYS, "x": x.__getitem__, "y": lambda index: y[names[index]]}
        return parse(text, len(x), len(names)).fold(algebra)

    least, best_y = np.full(shape, np.inf), dict.fromkeys(names, 0.0)
    only_by_rounding = np.full(shape, False)
    for completion in m.completions:
        y = dict(zip(m.whole, np.ix_(*axes)))
        for name, text in completion.items():
            y[name] = value(text, y)
        g = reduce(np.maximum, (value(text, y) for text in m.g), -np.inf)
        met = [g <= ROUNDING] + [value(text, y) == 0 for text in m.h]
        met += [(m.bounds[w][0] <= y[w]) & (y[w] <= m.bounds[w][1]) for w in m.continuous]
        f = np.where(reduce(np.logical_and, met), value(m.f, y), np.inf)
        best_y = y | {w: np.where(f < least, y[w], best_y[w]) for w in m.continuous}
        only_by_rounding = np.where(f < least, g > 0, only_by_rounding)
        least = np.minimum(least, f)

    def point(index: int) -> Point:
        return tuple(float(np.broadcast_to(best_y[v], shape).flat[index]) for v in names)

    f = least.ravel()
    # A false claim meets g in floats too, so that nothing but its f counts against it.
    is_claim = np.isfinite(f) & ~only_by_rounding.ravel()
    false = np.flatnonzero(is_claim & (f > f.min() + 1.01 * FALSE_BY))
    if len(false) < 2:
        return None
    indices = f.argmin(), false[f[false].argmin()], false[m.rng.randrange(len(false))]
    return Truth(x, *map(point, indices))


def _confirm(problem: FormulaProblem, truth: Truth) -> None:
    """The library's own evaluation must agree with the arrays, or a claim would be mislabelled."""
    points = truth.best, truth.second, truth.any_false
    (best, second, other), constraints = zip(*(problem.lower(truth.x, y) for y in points))
    assert all(value <= ROUNDING for g in constraints for value in g), problem.name
    assert best + FALSE_BY < min(second, other), problem.name


def summary(found: Sequence[Case]) -> str:
    lines = ["| Lattice | Problems | n_y | Points |", "|---|---|---|---|"]
    for group in sorted({case.group for case in found}, reverse=True):
        sizes, points = zip(*((c.problem.n_y, c.lattice) for c in found if c.group == group))
        ranges = f"{min(sizes)} to {max(sizes)} | {min(points):,} to {max(points):,}"
        lines.append(f"| {group} | {len(sizes)} | {ranges} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(summary(list(cases(*map(int, sys.argv[1:3] or ["0"])))))
