"""Three problems of choosing a regularisation, on synthetic data, written out as formulas.

x holds logarithms of weights, the lower level fits y to noisy data, and F is the error of that fit.
Each lower level is strictly convex, and backends/exact.py solves it.
"""

import math
import random
import re
from dataclasses import dataclass, fields
from itertools import pairwise
from statistics import NormalDist
from typing import Any

from bilevel_referee.files.document import Document
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point
from bilevel_referee.problems.problem_file import problem_from
from bilevel_referee.problems.sizes import SIZES, sizes_in, squares, total, variables

# n_y, where the name does not give it.
_DEFAULT_SIZES = {"Ridge": 10, "Lasso": 20, "Denoising": 40}
FAMILY = list(_DEFAULT_SIZES)
NAME = re.compile(f"({'|'.join(FAMILY)}){SIZES}")
_LEAST_SIZE, _MOST_SIZE = 10, 200

# Denoising's ν, which smooths the total variation, and ξ, the weight of ‖y‖²/2.
SMOOTHING = SHRINKAGE = 1e-3
# Each sample of a regression has this many features that are not 0, so its formula stays short.
_FEATURES = 6


@dataclass(frozen=True, kw_only=True)
class Application(FormulaProblem):
    """A problem with an accurate lower-level solver of its own, and the data for that.

    kind: One of FAMILY.
    observed: The noisy signal d, or a regression's targets b.
    samples: The rows of a regression's matrix A, each as its entries by column.
    """

    has_own_solver = True

    kind: str
    observed: Point
    samples: tuple[tuple[tuple[int, float], ...], ...] = ()


def application(name: str) -> Application:
    """From a name such as `Lasso` or `Lasso-n200`."""
    kind = name.partition("-")[0]
    n = sizes_in(name, {"n": _DEFAULT_SIZES[kind]}, {"n": _LEAST_SIZE}, _MOST_SIZE)["n"]
    draw = _Draw(f"{kind} {n}")
    formulas, data = _denoising(n, draw) if kind == "Denoising" else _regression(kind, n, draw)
    problem = problem_from(Document(name, formulas), name)
    stated = {each.name: getattr(problem, each.name) for each in fields(problem)}
    return Application(**stated, kind=kind, **data)


class _Draw:
    """Draws that are the same on every machine.

    Python keeps the stream of random() in every version, and rounding hides the last bits.
    """

    def __init__(self, seed: str) -> None:
        self._uniform = random.Random(seed).random

    def normal(self, mean: float = 0.0, deviation: float = 1.0) -> float:
        return round(NormalDist(mean, deviation).inv_cdf(self._uniform()), 3)

    def columns(self, first: int, n: int) -> list[int]:
        """`first` and others at random. With each as `first`, every feature is in a sample."""
        return sorted(sorted(range(n), key=lambda j: j != first and self._uniform())[:_FEATURES])


def _denoising(n: int, draw: _Draw) -> tuple[dict[str, Any], dict[str, Any]]:
    """After Ehrhardt and Roberts: an interval's indicator, with α = 10^x1."""
    y = variables("y", n)
    truth = [int(n / 4 <= index < 3 * n / 4) for index in range(n)]
    noisy = [draw.normal(value, 0.1) for value in truth]
    variation = total(f"sqrt(({t} - {s})^2 + {SMOOTHING}^2)" for s, t in pairwise(y))
    misfit = squares(f"{v} - {d}" for v, d in zip(y, noisy))
    formulas = {
        "F": squares(f"{v} - {value}" for v, value in zip(y, truth)),
        "f": f"{misfit}/2 + 10^x1*{variation} + {SHRINKAGE}*{squares(y)}/2",
        "x0": [0],
        "x_bounds": [[-7, 7]],
        "y0": noisy,
        "y_box": [[-0.5, 1.5]] * n,
    }
    return formulas, {"observed": tuple(noisy)}


def _regression(kind: str, n: int, draw: _Draw) -> tuple[dict[str, Any], dict[str, Any]]:
    """One coefficient in three is not 0. There are 2n samples to fit, and 2n more for F."""
    truth = [draw.normal() if index % 3 == 0 else 0.0 for index in range(n)]
    samples = [tuple((j, draw.normal()) for j in draw.columns(i % n, n)) for i in range(4 * n)]
    targets = [draw.normal(math.fsum(a * truth[j] for j, a in row), 0.5) for row in samples]
    residuals = [
        f"{total(f'{a}*y{j + 1}' for j, a in row)} - {b}" for row, b in zip(samples, targets)
    ]
    if kind == "Ridge":
        n_x, penalty = n, total(f"exp(x{j})*y{j}^2" for j in range(1, n + 1))
    else:
        n_x, penalty = 1, f"exp(x1)*{total(f'abs({v})' for v in variables('y', n))}"
    formulas = {
        "F": f"{squares(residuals[2 * n :])}/{2 * n}",
        "f": f"{squares(residuals[: 2 * n])} + {penalty}",
        "x0": [3] * n_x,
        "x_bounds": [[-7, 7]] * n_x,
        "y0": [0] * n,
        "y_box": [[-5, 5]] * n,
    }
    return formulas, {"observed": tuple(targets[: 2 * n]), "samples": tuple(samples[: 2 * n])}
