"""The solvers' ranking, and the paired tests that say which gaps in score are beyond chance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.scoring import inference, scores
from bilevel_referee.scoring.benchmark import Benchmark
from bilevel_referee.scoring.results import Results, Row

_SETTING = ("strategy", "effort", "tau")
RANKING = (
    *(*_SETTING, "rank", "solver", "score", "low", "high", "solved", "effort_marks"),
    *("ahead_of", "past_horizon", "reference", "unchecked", "copies"),
)
COMPARISONS = (
    *(*_SETTING, "solver", "versus", "difference", "low", "high", "p", "p_holm", "leader"),
    *("wins", "ties", "losses", "unit", "reference"),
)


@dataclass(frozen=True)
class _Setting:
    """How every run does under one strategy, effort and τ. `cells` has those three.

    The arrays are by solver, instance and seed.

    solved: The share of the setting's values of τ for which the run τ-solves.
    late: Whether the run τ-solves past the horizon, for any of those values.
    """

    cells: dict[str, str]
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
    unit, units = inference.units_of(names, len(benchmark.seeds))
    originals = [_originals(results, solver, names, unit, units) for solver in solvers]
    by_solver = []
    for s, own in enumerate(originals):
        sample = inference.sample_of(np.array([each.scores[s] for each in settings]), own[units])
        by_solver.append(np.column_stack((sample.means, inference.intervals(sample))))
    comparisons = _comparisons(benchmark, settings, unit, units, originals)
    ranking: list[Row] = []
    for setting, figures, pairs in zip(settings, np.swapaxes(by_solver, 0, 1), comparisons):
        late = setting.late.sum(axis=(1, 2))
        ranks = scores.ranks(figures[:, 0], late)
        leaders = [pair["leader"] for pair in pairs]
        unchecked = results.unchecked[setting.cells["strategy"]][:, chosen].sum(axis=1).tolist()
        for s, solver in sorted(enumerate(solvers), key=lambda entry: ranks[entry[0]]):
            score, low, high = figures[s].tolist()
            row = {
                "rank": ranks[s],
                "solver": solver,
                "score": score,
                "low": low,
                "high": high,
                "solved": setting.solved[s].mean().item(),
                "effort_marks": results.marks.get(solver, ""),
                "ahead_of": leaders.count(solver),
                "past_horizon": late[s].item(),
                "reference": benchmark.reference,
                "unchecked": unchecked[s],
                "copies": len(originals[s]) - len(set(originals[s])),
            }
            ranking.append(setting.cells | row)
    return ranking, [pair for pairs in comparisons for pair in pairs]


def _originals(
    results: Results, solver: str, instances: Sequence[str], unit: str, units: NDArray[np.intp]
) -> NDArray[np.intp]:
    """For each unit, the first of which it is a copy. A problem is no copy of another."""
    numbers = np.unique(units)
    if unit == "problem":
        return numbers
    seeds = results.benchmark.seeds
    runs = [[(solver, instances[i], seeds[k]) for i, k in np.argwhere(units == n)] for n in numbers]
    return np.array(inference.originals(results.landmarks, runs))


def _settings(results: Results, chosen: Sequence[int]) -> Iterator[_Setting]:
    """For each strategy and effort, a setting for each τ, and `all` for the mean over them."""
    benchmark = results.benchmark
    for strategy, effort in product(results.strategies, results.efforts):
        every = results.counts[strategy]
        by_tau = {"all": every} | {repr(tau): [own] for tau, own in zip(results.tau, every)}
        for tau, counts in by_tau.items():
            yield _Setting(
                {"strategy": strategy, "effort": effort, "tau": tau},
                scores.run_scores(benchmark, counts, effort)[:, chosen],
                np.isfinite([own.n_ul for own in counts]).mean(axis=0)[:, chosen],
                scores.past_horizon(benchmark, counts, effort)[:, chosen],
            )


def _comparisons(
    benchmark: Benchmark,
    settings: Sequence[_Setting],
    unit: str,
    units: NDArray[np.intp],
    originals: Sequence[NDArray[np.intp]],
) -> list[list[Row]]:
    """By setting, a row for each pair of solvers. Holm's correction takes those pairs together.

    The difference is the first solver's score less the second's. The wins, ties and losses are the
    first's, and count units, such as problems. Copies of a unit count as one.
    """
    pairs = list(combinations(range(len(benchmark.solvers)), 2))
    if not pairs:
        return [[] for _ in settings]
    figures, outcomes = [], []  # By pair and setting.
    for a, b in pairs:
        gaps = np.array([each.scores[a] - each.scores[b] for each in settings])
        gaps[abs(gaps) <= scores.SCORE_ROUNDING] = 0
        joined = np.array(inference.linked(originals[a].tolist(), originals[b].tolist()))
        sample = inference.sample_of(gaps, joined[units])
        p = inference.p_values(sample, len(pairs))
        figures.append(np.column_stack((sample.means, inference.intervals(sample, -1), p)))
        signs = np.sign(sample.sums) * (abs(sample.sums) > scores.SCORE_ROUNDING)
        outcomes.append(np.column_stack([(signs == sign).sum(axis=1) for sign in (1, 0, -1)]))
    p_holm = inference.holm(np.array(figures)[..., -1].T).tolist()

    def row(k: int, pair: int) -> Row:
        first, second = (benchmark.solvers[s] for s in pairs[pair])
        difference, low, high, p = figures[pair][k].tolist()
        wins, ties, losses = outcomes[pair][k].tolist()
        ahead = second if difference < 0 else first
        return settings[k].cells | {
            "solver": first,
            "versus": second,
            "difference": difference,
            "low": low,
            "high": high,
            "p": p,
            "p_holm": p_holm[k][pair],
            "leader": ahead if p_holm[k][pair] <= inference.LEVEL else "",
            "wins": wins,
            "ties": ties,
            "losses": losses,
            "unit": unit,
            "reference": benchmark.reference,
        }

    return [[row(k, pair) for pair in range(len(pairs))] for k in range(len(settings))]
