"""A study's profiles and its regret as step curves, and the rows that hold them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import groupby, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bilevel_referee import migrations
from bilevel_referee.arrays import Array
from bilevel_referee.referee.strategies import DECISIVE
from bilevel_referee.scoring.benchmark import Benchmark
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.scoring.inference import quartiles
from bilevel_referee.scoring.reference import FIRST_KEPT, NOMINAL, Case
from bilevel_referee.scoring.results import Results, Row

# A curve of regret is worked out at no more than this many of the efforts at which a run improves.
_MOST_STEPS = 200


@dataclass(frozen=True)
class Steps:
    """A step curve: each y holds from its x until the next x, in a band from `low` to `high`."""

    x: Array
    y: Array
    low: Array
    high: Array

    @property
    def has_band(self) -> bool:
        return bool((self.low != self.high).any())


_STEP_COLUMNS = [field.name for field in fields(Steps)]
COLUMNS = (
    *("profile", "strategy", "effort", "tau", "solver", *_STEP_COLUMNS),
    *("reference", "start_value", "unchecked", "has_gradients"),
)


@dataclass(frozen=True)
class Curve:
    """One solver's line in one plot. `tau` is None for accuracy and regret, which have no τ.

    `effort` is empty for accuracy. `unchecked` counts the claims that no referee could check.
    With `has_gradients`, some instance's budget unit goes by its `gradient_cost`.
    """

    profile: str
    strategy: str
    effort: str
    tau: float | None
    solver: str
    steps: Steps
    reference: str
    start_value: str
    unchecked: int
    has_gradients: bool

    def rows(self) -> Iterator[Row]:
        common = {name: value for name, value in vars(self).items() if name != "steps"}
        for step in zip(*(getattr(self.steps, column).tolist() for column in _STEP_COLUMNS)):
            yield common | dict(zip(_STEP_COLUMNS, step))


def curves_from_rows(rows: Iterable[Mapping[str, Any]]) -> list[Curve]:
    """The inverse of `Curve.rows`, for a table or a data frame's records."""

    def name(row: Mapping[str, Any]) -> tuple[str, str, str, float | None, str]:
        profile = row["profile"]
        effort = "" if profile == "accuracy" else row["effort"]
        tau = None if profile in ("accuracy", "regret") else float(row["tau"])
        return profile, row["strategy"], effort, tau, row["solver"]

    found = []
    for key, group in groupby(rows, name):
        own = list(group)
        steps = Steps(*np.array([[float(row[c]) for c in _STEP_COLUMNS] for row in own]).T)
        first = migrations.curve_row(own[0])
        notes = first["reference"], first["start_value"], int(first["unchecked"])
        found.append(Curve(*key, steps, *notes, str(first["has_gradients"]).lower() == "true"))
    return found


def profile_rows(results: Results) -> Iterator[Row]:
    """The rows of curves.csv. Only a study of two solvers has log-ratio profiles."""
    benchmark = results.benchmark
    for strategy in results.strategies:
        for (tau, counts), effort in product(
            zip(results.tau, results.counts[strategy]), results.efforts
        ):
            N = benchmark.effort(counts, effort)
            profiles = {
                "data": [share_within(own, 0.0) for own in benchmark.in_units(counts, effort)],
                "performance": [share_within(own, 1.0) for own in ratios(N)],
                "log-ratio": [log_ratios(N)] if len(N) == 2 else [],
            }
            for profile, by_solver in profiles.items():
                yield from _rows(results, profile, strategy, effort, tau, by_solver)
        by_solver = list(map(share_beyond, digits(benchmark, results.cases[strategy])))
        yield from _rows(results, "accuracy", strategy, "", None, by_solver)


def regret_rows(results: Results) -> Iterator[Row]:
    """The rows of regret.csv. Regret is no share of the instances, so it has a table apart.

    It follows every kept point, and `decisive` knows only a few of those.
    """
    benchmark = results.benchmark
    strategies = [name for name in results.strategies if name != DECISIVE]
    for strategy, effort in product(strategies, results.efforts):
        cases, solvers = results.cases[strategy], range(len(benchmark.solvers))
        by_solver = [regret(benchmark, cases, solver, effort) for solver in solvers]
        yield from _rows(results, "regret", strategy, effort, None, by_solver)


def _rows(
    results: Results,
    profile: str,
    strategy: str,
    effort: str,
    tau: float | None,
    by_solver: list[Steps],
) -> Iterator[Row]:
    benchmark = results.benchmark
    reference, start_value = benchmark.reference, NOMINAL if benchmark.is_nominal else FIRST_KEPT
    unchecked = results.unchecked[strategy].sum(axis=1).tolist()
    has_gradients = any(each.gradient_cost for each in benchmark.instances)
    for solver, steps, count in zip(benchmark.solvers, by_solver, unchecked):
        notes = reference, start_value, count, has_gradients
        yield from Curve(profile, strategy, effort, tau, solver, steps, *notes).rows()


def ratios(N: Array) -> Array:
    """Each run's N over the least N of any solver. All that tie for the least have 1, even at 0."""
    least = N.min(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(N), np.inf, np.where(least == N, 1.0, N / least))


def digits(benchmark: Benchmark, cases: Iterable[Case]) -> Array:
    """The correct digits of each run's lowest kept F, which are −log10((F − F*)/(F⁰ − F*)).

    They are inf at F* or below, and −inf for a run that kept nothing.
    """
    found = benchmark.full(-np.inf)
    for case in cases:
        for solver, points in case.runs.items():
            error = min(case.best.errors(points).min(), case.span)
            found[case.index(solver)] = (
                np.log10(case.span) - np.log10(error) if error > 0 else np.inf
            )
    return found


def share_within(values: Array, origin: float) -> Steps:
    """The share of instances with a value of at most x. `values` is instances × seeds."""
    x = np.unique(np.append(values[np.isfinite(values)], origin))
    return _shares(x, _at_most(values, x), len(values))


def share_beyond(digits: Array) -> Steps:
    """The share of instances with at least d digits, for d just past each x."""
    x = np.unique(np.append(digits[np.isfinite(digits)], 0.0))
    beyond = len(digits) - _at_most(digits, x)
    at_zero = (digits >= 0).sum(axis=0)[:, None]
    return _shares(np.append(0.0, x), np.hstack((at_zero, beyond)), len(digits))


def log_ratios(N: Array) -> Steps:
    """log2(N of the first solver / N of the second) in rising order, against the share of runs.

    The value is ±inf where only one solver solves, and 0 where they tie or neither solves.
    """
    first, second = N.reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.sort(np.where(first == second, 0.0, np.log2(first) - np.log2(second)))
    return Steps(np.arange(len(y)) / len(y), y, y, y)


def _at_most(values: Array, x: Array) -> NDArray[np.intp]:
    """By seed, the number of instances with a value of at most each x."""
    return np.array([np.searchsorted(np.sort(seed), x, side="right") for seed in values.T])


def _shares(x: Array, counts: NDArray[np.intp], total: int) -> Steps:
    """The share of `total` instances: its mean over the seeds, in a band that spans the seeds."""
    mean = counts.sum(axis=0) / (total * len(counts))
    return Steps(x, mean, counts.min(axis=0) / total, counts.max(axis=0) / total)


def regret(benchmark: Benchmark, cases: Iterable[Case], solver: int, effort: str) -> Steps:
    """The share of the way from F⁰ to F* that is left: the runs' median, between their quartiles.

    It is 1 until a run keeps a point, and 0 at F* or below. Being relative, it can be summarised
    over instances as well as seeds.
    """
    runs = [_progress(benchmark, case, solver, effort) for case in cases if solver in case.runs]
    x = np.unique(np.concatenate([[0.0], *(units for units, _ in runs)]))
    x = x[np.linspace(0, len(x) - 1, min(len(x), _MOST_STEPS)).round().astype(int)]
    regrets = np.ones((len(x), len(benchmark.instances) * len(benchmark.seeds)))
    for column, (units, left) in enumerate(runs):
        regrets[:, column] = np.append(1.0, left)[np.searchsorted(units, x, side="right")]
    heights = quartiles(regrets)
    changes = np.append(True, np.diff(heights).any(axis=0))
    low, median, high = heights[:, changes]
    return Steps(x[changes], median, low, high)


def _progress(benchmark: Benchmark, case: Case, solver: int, effort: str) -> tuple[Array, Array]:
    """For each of a run's kept points, the budget units spent, and the regret from then on."""
    points, instance = case.runs[solver], benchmark.instances[case.instance]
    N = EFFORTS[effort].of(points.n_ul, points.n_ll, np.array(instance.lambda_))
    order = np.argsort(N, kind="stable")  # A repaired answer may cost more than the next one.
    errors = np.minimum.accumulate(case.best.errors(points)[order]).clip(0, case.span)
    return N[order] / instance.unit(effort), errors / (case.span or 1)
