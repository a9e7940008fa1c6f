"""The lower levels with several wells on which the `global` referee was tuned.

Each family gives f and g in variables u on [0, 1], which are then mapped to a random box.
"""

import math
import random


def total(terms):
    return f"({' + '.join(terms)})"


def stretched(u, low, high):
    return [f"({low} + {high - low}*{v})" for v in u]


def shifted(rng, u, width):
    return [f"({width}*({v} - {rng.uniform(0.15, 0.85)} - 0.05*x1))" for v in u]


def turned(rng, z):
    z = list(z)
    for i in range(len(z) - 1):
        angle = rng.uniform(0.2, 1.3)
        c, s = math.cos(angle), math.sin(angle)
        z[i], z[i + 1] = f"({c}*{z[i]} - {s}*{z[i + 1]})", f"({s}*{z[i]} + {c}*{z[i + 1]})"
    return z


def squared_distance(rng, u):
    return total(f"({v} - {rng.uniform(0.05, 0.95)})^2" for v in u)


def double_wells(rng, u):
    z = turned(rng, shifted(rng, u, 5))
    return total(f"({v}^2 - 1)^2 + {rng.uniform(0.01, 0.5)}*x1*{v}" for v in z), []


def rastrigin(rng, u):
    return total(f"{v}^2 - 10*cos(2*pi*{v})" for v in shifted(rng, u, rng.uniform(4, 12))), []


def turned_rastrigin(rng, u):
    z = turned(rng, shifted(rng, u, rng.uniform(3, 8)))
    return total(f"{v}^2 - 10*cos(2*pi*{v})" for v in z), []


def gaussians(rng, u):
    def well():
        width = rng.uniform(0.03, 0.1) * len(u)
        return f"({rng.uniform(1, 2)} + {rng.uniform(-0.2, 0.2)}*x1)*exp(-{{}}/{width**2})"

    return "-" + total(well().format(squared_distance(rng, u)) for _ in range(6)), []


def shekel(rng, u):
    wells = (f"1/(100*{squared_distance(rng, u)} + {rng.uniform(0.1, 0.7)})" for _ in range(7))
    return f"0.1*x1*{u[0]} - {total(wells)}", []


def bowls(rng, u):
    wells = (f"{rng.uniform(10, 90)}*{squared_distance(rng, u)} + {rng.random()}" for _ in range(6))
    return f"min({', '.join(wells)}) + 0.1*x1*{u[0]}", []


def cones(rng, u):
    def cone():
        return total(f"abs({v})" for v in turned(rng, shifted(rng, u, rng.uniform(3, 9))))

    return f"min({', '.join(f'{cone()} + {rng.random()}' for _ in range(4))})", []


def narrow_well(rng, u):
    """A broad bowl, and somewhere on it a deeper well that takes up a few percent of the box."""
    width = rng.uniform(1, 2) * (0.007, 0.04, 0.09, 0.14)[len(u) - 1]
    well = f"exp(-{squared_distance(rng, u)}/{width**2})"
    return f"{squared_distance(rng, u)} - (1.5 + 0.3*x1)*{well}", []


def schwefel(rng, u):
    return total(f"-{v}*sin(sqrt(abs({v}))) + 0.02*x1*{v}" for v in stretched(u, -500, 500)), []


def ackley(rng, u):
    z = shifted(rng, u, rng.uniform(6, 40))
    squares, waves = total(f"{v}^2" for v in z), total(f"cos(2*pi*{v})" for v in z)
    return f"-20*exp(-0.2*sqrt({squares}/{len(u)})) - exp({waves}/{len(u)})", []


def griewank(rng, u):
    z = shifted(rng, u, rng.uniform(15, 50))
    waves = "*".join(f"cos({v}/sqrt({i}))" for i, v in enumerate(z, 1))
    return f"{total(f'{v}^2' for v in z)}/{rng.choice([200, 4000])} - {waves}", []


def michalewicz(rng, u):
    z = enumerate(stretched(u, 0, 3.14), 1)
    return total(f"-sin({v})*sin({i + 1}*{v}^2/pi + 0.3*x1)^20" for i, v in z), []


def waves(rng, u):
    def wave():
        phase = total(f"({rng.uniform(-30, 30) / len(u)})*{v}" for v in u)
        return f"{rng.random()}*sin({phase} + {rng.uniform(0, 6)} + x1)"

    return f"{total(wave() for _ in range(5))} + {squared_distance(rng, u)}", []


def shubert(rng, u):
    def factor(v):
        return total(f"{j}*cos({j + 1}*{v} + {j})" for j in range(1, 6))

    z = shifted(rng, u[:2], 8)
    return f"{'*'.join(map(factor, z))} + 10*{squared_distance(rng, u)}", []


def camel(rng, u):
    a, b = stretched(u[:1], -2.5, 2.5)[0], stretched(u[-1:], -1.5, 1.7)[0]
    humps = f"(4 - 2.1*{a}^2 + {a}^4/3)*{a}^2 + {a}*{b} + (4*{b}^2 - 4)*{b}^2"
    return f"{humps} + 0.1*x1*{a} + 0.1*{squared_distance(rng, u)}", []


def holes(rng, u):
    """Waves outside two balls."""
    return waves(rng, u)[0], [f"{0.04 * len(u)} - {squared_distance(rng, u)}" for _ in range(2)]


def cut_rastrigin(rng, u):
    return rastrigin(rng, u)[0], [f"{total(u)} - {rng.uniform(0.35, 0.6) * len(u)}"]


def concave(rng, u):
    return f"x1*{u[0]}/10 - {squared_distance(rng, u)}", [f"{total(u)} - {0.8 * len(u)}"]


FAMILIES = (
    *(double_wells, rastrigin, turned_rastrigin, gaussians, shekel, bowls, cones, schwefel),
    *(ackley, griewank, michalewicz, waves, shubert, camel, holes, cut_rastrigin, concave),
    narrow_well,
)


def lower_levels(seed):
    """Pairs of a family's name and the content of a problem file."""
    rng = random.Random(seed)
    for family in FAMILIES:
        for n in (1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 4):
            widths = [10 ** rng.uniform(-2, 3) for _ in range(n)]
            lows = [width * rng.uniform(-2, 1) for width in widths]
            box = list(zip(lows, widths))
            f, g = family(rng, [f"((y{i} - ({a}))/{w})" for i, (a, w) in enumerate(box, 1)])
            data = {
                "F": "x1",
                "f": f"{10 ** rng.uniform(-1, 1)}*({f}) + ({rng.uniform(-50, 50)})",
                "g": g,
                "y_bounds": [[low, low + width] for low, width in box],
                "x0": [0],
                "y0": [low + width * rng.random() for low, width in box],
            }
            yield family.__name__, data
