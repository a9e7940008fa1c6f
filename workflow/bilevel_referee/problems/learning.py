"""Three problems of machine learning and imaging, on seeded data and at any size.

Each lower level is smooth and strongly convex, and has a gradient. They are our own code, so they
run in the process that asks, as formulas do.
"""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.problems.problem import GRADIENT_COST, Evaluator, Level, Point, Problem
from bilevel_referee.problems.ranges import Ranges, bound_constraints, translated
from bilevel_referee.problems.sizes import SIZES, sizes_in
from bilevel_referee.revisions import LEARNING

_DEFAULT_SIZE, _LEAST_SIZE, _LARGEST_SIZE = 1000, 10, 20_000
# The samples that a classifier is trained on, and again those that F is measured on.
_SAMPLES = 400


class Model(ABC):
    """The functions of one family, with the data for n variables."""

    x0: Point
    x_bounds: Ranges
    y0: Array

    @abstractmethod
    def __init__(self, n: int) -> None: ...

    @abstractmethod
    def F(self, x: Point, y: Array) -> float: ...

    @abstractmethod
    def f(self, x: Point, y: Array) -> float: ...

    @abstractmethod
    def grad_f(self, x: Point, y: Array) -> Array: ...

    @abstractmethod
    def strong_convexity(self, x: Point) -> float: ...


class _Classifier(Model):
    """A linear one, whose F is the mean logistic loss on samples that it was not trained on.

    Feature j has the deviation 1/√j, and only the odd ones bear on the label.

    training, validation: A row for each sample: its features, times its label of ±1.
    """

    def __init__(self, n: int) -> None:
        rng = np.random.RandomState(n)  # NumPy keeps this generator's stream in every version.
        rows = rng.standard_normal((2 * _SAMPLES, n))
        rows /= np.sqrt(np.arange(1, n + 1))
        truth = 2 * rng.standard_normal(n) * (np.arange(n) % 2 == 0)
        rows *= np.where(rows @ truth > rng.logistic(size=len(rows)), 1.0, -1.0)[:, None]
        self.training, self.validation = rows[:_SAMPLES], rows[_SAMPLES:]
        self.y0 = np.zeros(n)

    def F(self, x: Point, y: Array) -> float:
        return float(np.logaddexp(0, -(self.validation @ y)).mean())

    def _losses(self, y: Array) -> Array:
        return np.logaddexp(0, -(self.training @ y))

    def _slopes(self, y: Array) -> Array:
        """Those of the losses in their margins."""
        return -1 / (1 + np.exp(self.training @ y))


class Logistic(_Classifier):
    """10^x1 is the penalty on the odd features, and 10^x2 that on the even ones."""

    x0, x_bounds = (-0.5, -0.5), ((-4.0, 0.0),) * 2

    def f(self, x: Point, y: Array) -> float:
        odd, even = y[0::2], y[1::2]
        penalty = 10 ** x[0] * (odd @ odd) + 10 ** x[1] * (even @ even)
        return float(self._losses(y).mean() + penalty / 2)

    def grad_f(self, x: Point, y: Array) -> Array:
        gradient: Array = self._slopes(y) @ self.training / _SAMPLES
        gradient[0::2] += 10 ** x[0] * y[0::2]
        gradient[1::2] += 10 ** x[1] * y[1::2]
        return gradient

    def strong_convexity(self, x: Point) -> float:
        return float(10 ** min(x))


class Cleaning(_Classifier):
    """The samples are in four groups, each with a share of wrong labels and the weight σ(x)."""

    x0, x_bounds = (0.0,) * 4, ((-4.0, 4.0),) * 4
    WRONG, PENALTY = (0, 0.1, 0.3, 0.6), 3e-3

    def __init__(self, n: int) -> None:
        super().__init__(n)
        for group, share in zip(np.split(self.training, len(self.WRONG)), self.WRONG):
            group[: round(share * len(group))] *= -1

    def _weights(self, x: Point) -> Array:
        return np.repeat(1 / (1 + np.exp(np.negative(x))), _SAMPLES // len(x)) / _SAMPLES

    def f(self, x: Point, y: Array) -> float:
        return float(self._weights(x) @ self._losses(y) + self.PENALTY * (y @ y) / 2)

    def grad_f(self, x: Point, y: Array) -> Array:
        gradient: Array = (self._weights(x) * self._slopes(y)) @ self.training + self.PENALTY * y
        return gradient

    def strong_convexity(self, x: Point) -> float:
        return self.PENALTY


class TotalVariation(Model):
    """After Ehrhardt and Roberts: f = ‖y − noisy‖²/2 + α·Σ√(|∇y|² + ν²), with (α, ν) = 10^x.

    The image has a bright rectangle and a grey disc. It is as nearly square as n allows.
    """

    x0, x_bounds = (-2.5, -0.5), ((-3.0, 0.0), (-2.5, 0.0))

    def __init__(self, n: int) -> None:
        height = next(side for side in range(math.isqrt(n), 0, -1) if n % side == 0)
        down, across = np.meshgrid(
            *((np.arange(side) + 0.5) / side for side in (height, n // height)), indexing="ij"
        )
        self.clean = 1.0 * ((abs(down - 0.4) < 0.25) & (abs(across - 0.3) < 0.2))
        self.clean[np.hypot(down - 0.6, across - 0.7) < 0.25] = 0.5
        self.noisy = self.clean + 0.1 * np.random.RandomState(n).standard_normal(self.clean.shape)
        self.y0 = self.noisy.ravel()

    def F(self, x: Point, y: Array) -> float:
        return float(np.mean((y - self.clean.ravel()) ** 2))

    def _jumps(self, x: Point, y: Array) -> tuple[Array, Array, Array]:
        """To the pixel below and to that on the right, and their smoothed norm."""
        image = y.reshape(self.noisy.shape)
        down = np.diff(image, axis=0, append=image[-1:])
        across = np.diff(image, axis=1, append=image[:, -1:])
        return down, across, np.sqrt(down**2 + across**2 + 100 ** x[1])

    def f(self, x: Point, y: Array) -> float:
        misfit = y - self.y0
        return float(misfit @ misfit / 2 + 10 ** x[0] * self._jumps(x, y)[2].sum())

    def grad_f(self, x: Point, y: Array) -> Array:
        down, across, norms = self._jumps(x, y)
        pull = np.diff(down / norms, axis=0, prepend=0) + np.diff(across / norms, axis=1, prepend=0)
        gradient: Array = y - self.y0 - 10 ** x[0] * pull.ravel()
        return gradient

    def strong_convexity(self, x: Point) -> float:
        return 1.0


_MODELS: dict[str, type[Model]] = {
    each.__name__: each for each in (Logistic, Cleaning, TotalVariation)
}
FAMILY = list(_MODELS)
NAME = re.compile(f"({'|'.join(FAMILY)}){SIZES}")


@lru_cache(maxsize=1)
def model_of(kind: str, n: int) -> Model:
    """Only one is held, since its data may be large."""
    return _MODELS[kind](n)


@dataclass(frozen=True, kw_only=True)
class LearningProblem(Problem):
    """`kind` is one of FAMILY."""

    kind: str

    @property
    def model(self) -> Model:
        return model_of(self.kind, self.n_y)

    def n_constraints(self, level: Level) -> int:
        return 2 * self.n_x if level == "upper" else 0

    def n_own(self, level: Level) -> int:
        return 0

    def _bounds(self, level: Level) -> Ranges:
        if level == "lower":
            return ((-math.inf, math.inf),) * self.n_y
        bounds = _MODELS[self.kind].x_bounds
        return translated(bounds, self.shift.x) if self.shift else bounds

    def _content(self) -> object:
        return self.kind, LEARNING, self.shift

    def _evaluator(self, level: Level) -> Evaluator:
        of_bounds = bound_constraints(self.x_bounds)
        if level == "lower":
            return lambda x, y: (self._call("f", x, y, math.nan), ())
        return lambda x, y: (self._call("F", x, y, math.nan), tuple(of_bounds(x)))

    def gradient(
        self, x: Point, y: Point, seed: int = 1, crashes: list[str] | None = None
    ) -> Array:
        found = self._call("grad_f", x, y, None)
        return np.full(self.n_y, math.nan) if found is None else found

    def convexity(self, x: Point) -> float:
        return self.model.strong_convexity(self.unshifted(x, self.y0)[0])

    @np.errstate(all="ignore")
    def _call(self, name: str, x: Point, y: Point, if_failed: Any) -> Any:
        if self.shift:
            x, y = self.unshifted(x, y)
        try:
            return getattr(model_of(self.kind, len(y)), name)(x, np.asarray(y))
        except OverflowError:
            return if_failed


def learning_problem(name: str) -> LearningProblem:
    """From a name such as `Logistic` or `Logistic-n10000`."""
    kind = name.partition("-")[0]
    n = sizes_in(name, {"n": _DEFAULT_SIZE}, {"n": _LEAST_SIZE}, _LARGEST_SIZE)["n"]
    # A classifier starts at 0, so a plan need not make its data.
    y0 = np.zeros(n) if issubclass(_MODELS[kind], _Classifier) else model_of(kind, n).y0
    return LearningProblem(
        name=name,
        kind=kind,
        x0=_MODELS[kind].x0,
        y0=tuple(y0.tolist()),
        gradient_cost=GRADIENT_COST,
        is_strongly_convex=True,
    )
