"""The solvers' ranking, and the paired tests that say which gaps in score are beyond chance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.curves.kept_points import Results
from bilevel_referee.statistics import inference, scores

_SETTING = ("strategy", "effort", "tau")
RANKING = (
    *(*_SETTING, "rank", "solver", "score", "low", "high", "solved", "effort_marks"),
    *("ahead_of", "past_horizon", "reference"),
)
COMPARISONS = (
    *(*_SETTING, "solver", "versus", "difference", "low", "high", "p", "p_holm", "leader"),
    *("wins", "ties", "losses", "unit", "reference"),
)


@dataclass(frozen=True)
class Standings:
    """The rows of ranking.csv and of comparisons.csv."""

    ranking: list[list[object]]
    comparisons: list[list[object]]


@dataclass(frozen=True)
class _Setting:
    """How every run does under one strategy, effort and τ. Those three are the `name`.

    The arrays are by solver, instance and seed.

    solved: The share of the setting's values of τ for which the run τ-solves.
    late: Whether the run τ-solves past the horizon, for any of those values.
    """

    name: tuple[str, str, str]
    scores: Array
    solved: Array
    late: Array


@dataclass(frozen=True)
class _Pair:
    """Two solvers under one setting. The difference is the first's score less the second's.

    outcomes: The numbers of units, such as problems, on which the first wins, ties and loses.
    """

    solvers: tuple[str, str]
    difference: float
    interval: list[float]
    p: float
    p_holm: float
    outcomes: list[int]

    @property
    def leader(self) -> str:
        return self.solvers[self.difference < 0] if self.p_holm <= inference.LEVEL else ""

    def cells(self) -> list[object]:
        gap = self.difference, *self.interval
        return [*self.solvers, *gap, self.p, self.p_holm, self.leader, *self.outcomes]


def standings(results: Results, chosen: Sequence[int]) -> Standings:
    """Rank and compare the solvers on the instances whose indices are `chosen`.

    The horizon stays that of the whole study, so that scores on different instances compare.
    """
    benchmark, found = results.benchmark, Standings([], [])
    if not chosen:
        return found
    solvers, names = benchmark.solvers, [benchmark.instances[index].name for index in chosen]
    settings = list(_settings(results, chosen))
    sample = inference.sample_of(np.concatenate([each.scores for each in settings]), names)
    figures = np.column_stack((sample.means, inference.score_intervals(sample)))
    by_setting = np.split(figures, len(settings)), _pairs(settings, solvers, names)
    for setting, own, pairs in zip(settings, *by_setting):
        late = setting.late.sum(axis=(1, 2))
        ranks = scores.ranks(own[:, 0], late)
        for s, solver in sorted(enumerate(solvers), key=lambda entry: ranks[entry[0]]):
            score = *own[s].tolist(), setting.solved[s].mean().item(), results.marks.get(solver, "")
            notes = sum(p.leader == solver for p in pairs), late[s].item(), benchmark.reference
            found.ranking.append([*setting.name, ranks[s], solver, *score, *notes])
        for pair in pairs:
            row = [*setting.name, *pair.cells(), sample.unit, benchmark.reference]
            found.comparisons.append(row)
    return found


def _settings(results: Results, chosen: Sequence[int]) -> Iterator[_Setting]:
    """For each strategy and effort, a setting for each τ, and `all` for the mean over them."""
    benchmark = results.benchmark
    for strategy, effort in product(results.strategies, results.efforts):
        every = results.counts[strategy]
        by_tau = {"all": every} | {repr(tau): [own] for tau, own in zip(results.tau, every)}
        for tau, counts in by_tau.items():
            yield _Setting(
                (strategy, effort, tau),
                scores.run_scores(benchmark, counts, effort)[:, chosen],
                np.isfinite([own.n_ul for own in counts]).mean(axis=0)[:, chosen],
                scores.past_horizon(benchmark, counts, effort)[:, chosen],
            )


def _pairs(
    settings: Sequence[_Setting], solvers: Sequence[str], instances: Sequence[str]
) -> list[list[_Pair]]:
    """Every pair of solvers, by setting. Holm's correction takes one setting's pairs together."""
    names = list(combinations(solvers, 2))
    if not names:
        return [[] for _ in settings]
    gaps = np.array([a - b for each in settings for a, b in combinations(each.scores, 2)])
    sample = inference.sample_of(np.where(abs(gaps) > scores.SCORE_ROUNDING, gaps, 0), instances)
    p = inference.p_values(sample, len(names))
    signs = np.sign(sample.sums) * (abs(sample.sums) > scores.SCORE_ROUNDING)
    columns = (
        sample.means,
        inference.difference_intervals(sample),
        p,
        inference.holm(p.reshape(len(settings), -1)).ravel(),
        np.column_stack([(signs == sign).sum(axis=1) for sign in (1, 0, -1)]),
    )
    rows = zip(*(column.tolist() for column in columns))
    return [[_Pair(pair, *next(rows)) for pair in names] for _ in settings]
