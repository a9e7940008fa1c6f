"""Lower levels with several wells, in boxes from 0.01 to 1,000 wide.

The set is held out: measure a referee on it, and tune on something else. A family takes formulas u
that span about [0, 1] over the box, and returns f and then any constraints. x1 lies in [-1, 1].
"""

import math
import random


def _draw(rng, low, high):
    return f"({rng.uniform(low, high):.5g})"


def _window(rng, u, low, high):
    """Stretch u over a function's usual range, less up to 6% at each end."""
    a, b = (rng.uniform(0, 0.06) * (high - low) for _ in range(2))
    return f"(({low + a:.6g}) + {high - low - a - b:.6g}*{u})"


def _centres(rng, count, n):
    """Draw points that lie apart from each other, and off the middle of the box."""
    while True:
        points = [[0.5] * n] + [[rng.uniform(0.08, 0.92) for _ in range(n)] for _ in range(count)]
        if all(math.dist(p, q) > 0.12 * n**0.8 for i, p in enumerate(points) for q in points[:i]):
            return [[f"{c:.4f}" for c in p] for p in points[1:]]


def _square(rng, u, centre, low, high):
    """The squared distance to a centre, with a radius between low and high along each axis."""
    return " + ".join(f"(({v} - {c})/{_draw(rng, low, high)})^2" for v, c in zip(u, centre))


def _shubert(rng, u):
    z = _window(rng, u[0], -10, 10)
    waves = " + ".join(f"{k}*sin({k + 1}*{z} + {k})" for k in range(1, 6))
    return [f"-({waves})/10 + 0.6*({u[0]} - {_draw(rng, 0.1, 0.9)})^2"]


def _gramacy_lee(rng, u):
    z = _window(rng, u[0], 0.45, 2.5)
    return [f"sin(10*pi*{z})/(2*{z}) + ({z} - 1 - 0.3*x1)^4"]


def _schwefel(rng, u):
    zs = [_window(rng, v, -500, 500) for v in u]
    return [" + ".join(f"(1 - {z}*sin(sqrt(abs({z})))/419)" for z in zs)]


def _rastrigin(rng, u):
    """Sheared, so that the wells do not line up with the axes, and with 3 to 10 along each."""
    span = {1: 10, 2: 5, 3: 3}[len(u)]
    zs = [f"({span}*({v} - {c}))" for v, c in zip(u, _centres(rng, 1, len(u))[0])]
    zs[1:] = [f"({z} + {_draw(rng, -0.5, 0.5)}*{w})" for z, w in zip(zs[1:], zs)]
    return [" + ".join(f"({z}^2/10 - cos(2*pi*{z}))" for z in zs)]


def _styblinski_tang(rng, u):
    zs = [_window(rng, v, -5, 5) for v in u]
    return [" + ".join(f"({z}^4 - 16*{z}^2 + (5 + 2*x1)*{z})/80" for z in zs)]


def _shekel(rng, u):
    """Shekel's form, with random wells that are wider than his."""
    n, depths = len(u), (1, 0.7, 0.55, 0.4, 0.3)
    squares = [_square(rng, u, c, 0.025 * n, 0.055 * n) for c in _centres(rng, 5, n)]
    return [" + ".join(f"(-{d})/(1 + {s})" for d, s in zip(depths, squares))]


def _mishra_bird(rng, u):
    a, b = _window(rng, u[0], -10, 0), _window(rng, u[1], -6.5, 0)
    f = f"sin({b})*exp((1 - cos({a}))^2) + cos({a})*exp((1 - sin({b}))^2) + ({a} - {b})^2"
    return [f"({f})/50", f"({a} + 5)^2 + ({b} + 5)^2 - {_draw(rng, 12, 15)} - x1"]


def _gardner(rng, u):
    """The first simulation of Gardner et al., whose feasible set falls into bands."""
    a, b = (_window(rng, v, 0, 6) for v in u)
    return [f"cos(2*{a})*cos({b}) + sin({a})", f"cos({a} + {b}) - 0.4 - 0.1*x1"]


def _decoy(rng, u):
    """A broad well, and two smaller ones of which one is deeper."""
    n = len(u)
    wells = zip(_centres(rng, 3, n), (0.75, 1.3, 0.6), (0.11 * n, 0.055 * n, 0.07 * n))
    terms = [f"(-{d})*exp(-({_square(rng, u, c, 0.8 * r, 1.2 * r)}))" for c, d, r in wells]
    return [f"min({', '.join(terms)})"]


def _cones(rng, u):
    """The least of four cones, each with a kink at its bottom."""
    cones = []
    for k, centre in enumerate(_centres(rng, 4, len(u))):
        sides = [f"{_draw(rng, 3, 7)}*abs({v} - {c})" for v, c in zip(u, centre)]
        body = f"max({', '.join(sides)})" if k % 2 and len(u) > 1 else " + ".join(sides)
        cones.append(f"{0.12 * k:.2f} + {_draw(rng, -0.05, 0.05)}*x1 + {body}")
    return [f"min({', '.join(cones)})"]


def _valley(rng, u):
    """A winding valley with dips along its floor."""
    floor = f"0.5 + 0.3*sin({_draw(rng, 3, 7)}*{u[0]} + {_draw(rng, 0, 6.3)})"
    walls = " + ".join(f"{_draw(rng, 10, 40)}*({v} - ({floor}))^2" for v in u[1:])
    dips = f"0.3*cos({_draw(rng, 18, 32)}*{u[0]} + {_draw(rng, 0, 6.3)})"
    return [f"{walls} + {dips} + ({u[0]} - {_draw(rng, 0.1, 0.35)})^2"]


def _fenced(rng, u):
    """A rippled bowl whose deepest well is fenced off."""
    centre = _centres(rng, 1, len(u))[0]
    ripples = " + ".join(f"cos({_draw(rng, 22, 32)}*({v} - {c}))" for v, c in zip(u, centre))
    fence = f"1 - ({_square(rng, u, centre, 0.1, 0.17)})"
    off = [f"({c} + {_draw(rng, -0.08, 0.08)})" for c in centre]
    return [f"{_square(rng, u, off, 0.45, 0.6)} - 0.4*({ripples})", fence]


# Each family, and the number of free variables in its ten instances.
_FAMILIES = {
    _shubert: [1] * 10,
    _gramacy_lee: [1] * 10,
    _schwefel: [1] * 4 + [2] * 6,
    _rastrigin: [1] * 3 + [2] * 5 + [3] * 2,
    _styblinski_tang: [2] * 3 + [3] * 3 + [4] * 4,
    _shekel: [1] * 3 + [2] * 3 + [3] * 2 + [4] * 2,
    _mishra_bird: [2] * 10,
    _gardner: [2] * 10,
    _decoy: [1] * 4 + [2] * 3 + [3] + [4] * 2,
    _cones: [1] * 5 + [2] * 3 + [3] * 2,
    _valley: [2] * 7 + [3] * 3,
    _fenced: [1] * 6 + [2] * 4,
}


def _instance(rng, family, n, fixed):
    widths = [10 ** rng.uniform(-2, 3) for _ in range(n)]
    if rng.random() < 0.6:
        widths = widths[:1] * n
    bounds, u = [], []
    for i, width in enumerate(widths, 1):
        low = width * rng.choice([-0.5, 0, rng.uniform(-1, 0), rng.uniform(-5, 5)])
        bounds.append([low, low + width])
        start, end = rng.sample(bounds[-1], 2)
        u.append(f"((y{i} - ({start!r}))/({end - start!r}) + {_draw(rng, -0.03, 0.03)}*x1)")
    rng.shuffle(u)
    if fixed:  # One more variable, which moves the wells if it leaves its equal bounds.
        value = round(rng.uniform(-3, 3), 2)
        bounds.append([value, value])
        u[0] = f"({u[0]} + y{n + 1} - ({value}))"
    f, *g = family(rng, u)
    scale = 10 ** rng.uniform(-1, 2)
    offset = rng.choice([0, scale * rng.uniform(-10, 10)])
    f = f"{scale:.5g}*({f} + {_draw(rng, -0.05, 0.05)}*x1*{u[0]}) + ({offset:.5g})"
    y0 = [rng.uniform(low, high) for low, high in bounds]
    return {"F": "x1", "f": f, "g": g, "y_bounds": bounds, "x0": [0], "y0": y0}


def lower_levels(seed):
    """Yield 120 pairs of a family's name and a problem file's data. y0 may break g."""
    rng = random.Random(seed)
    for family, sizes in _FAMILIES.items():
        for k, n in enumerate(sizes):
            fixed = family in (_styblinski_tang, _cones, _valley) and k in (0, 5)
            yield family.__name__[1:], _instance(rng, family, n, fixed)
