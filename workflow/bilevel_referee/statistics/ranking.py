"""The solvers' ranking, and the paired tests that say which gaps in score are beyond chance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.curves.kept_points import Results
from bilevel_referee.curves.scored_runs import Benchmark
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
_LEADER = COMPARISONS.index("leader")

Row = list[object]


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


def standings(results: Results, chosen: Sequence[int]) -> tuple[list[Row], list[Row]]:
    """The rows of ranking.csv and of comparisons.csv, on the instances whose indices are `chosen`.

    The horizon stays that of the whole study, so that scores on different instances compare.
    """
    if not chosen:
        return [], []
    benchmark = results.benchmark
    solvers, names = benchmark.solvers, [benchmark.instances[index].name for index in chosen]
    settings = list(_settings(results, chosen))
    sample = inference.sample_of(np.concatenate([each.scores for each in settings]), names)
    figures = np.column_stack((sample.means, inference.score_intervals(sample)))
    comparisons = _comparisons(benchmark, settings, names)
    ranking: list[Row] = []
    for setting, own, pairs in zip(settings, np.split(figures, len(settings)), comparisons):
        late = setting.late.sum(axis=(1, 2))
        ranks = scores.ranks(own[:, 0], late)
        leaders = [pair[_LEADER] for pair in pairs]
        for s, solver in sorted(enumerate(solvers), key=lambda entry: ranks[entry[0]]):
            score = *own[s].tolist(), setting.solved[s].mean().item(), results.marks.get(solver, "")
            notes = leaders.count(solver), late[s].item(), benchmark.reference
            ranking.append([*setting.name, ranks[s], solver, *score, *notes])
    return ranking, [pair for pairs in comparisons for pair in pairs]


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


def _comparisons(
    benchmark: Benchmark, settings: Sequence[_Setting], instances: Sequence[str]
) -> list[list[Row]]:
    """By setting, a row for each pair of solvers. Holm's correction takes those pairs together.

    The difference is the first solver's score less the second's. The wins, ties and losses are the
    first's, and count units, such as problems.
    """
    pairs = list(combinations(benchmark.solvers, 2))
    if not pairs:
        return [[] for _ in settings]
    gaps = np.array([a - b for each in settings for a, b in combinations(each.scores, 2)])
    sample = inference.sample_of(np.where(abs(gaps) > scores.SCORE_ROUNDING, gaps, 0), instances)
    p = inference.p_values(sample, len(pairs))
    p_holm = inference.holm(p.reshape(len(settings), -1)).ravel()
    figures = np.column_stack((sample.means, inference.difference_intervals(sample), p, p_holm))
    signs = np.sign(sample.sums) * (abs(sample.sums) > scores.SCORE_ROUNDING)
    outcomes = np.column_stack([(signs == sign).sum(axis=1) for sign in (1, 0, -1)])
    rows: list[Row] = []
    for i, (setting, (first, second)) in enumerate(product(settings, pairs)):
        ahead = second if figures[i, 0] < 0 else first
        leader = ahead if p_holm[i] <= inference.LEVEL else ""
        test = *figures[i].tolist(), leader, *outcomes[i].tolist()
        rows.append([*setting.name, first, second, *test, sample.unit, benchmark.reference])
    return [rows[start : start + len(pairs)] for start in range(0, len(rows), len(pairs))]
