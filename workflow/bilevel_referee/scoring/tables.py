"""The list of a study's tables. The workflow writes them as files, and Python as data frames."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from bilevel_referee.scoring import (
    answers,
    by_instance,
    degenerate,
    profiles,
    ranking,
    sensitivity,
    solved,
    targets,
)
from bilevel_referee.scoring.kept_points import Results, Rows
from bilevel_referee.scoring.profiles import Curve
from bilevel_referee.scoring.regret import regret_curves

_SOLVED = ("strategy", "effort", "tau", "solver", "instance", "seed", "N")


class Table(NamedTuple):
    """A table to be written. `name` is the name of its file, without `.csv`."""

    name: str
    columns: Sequence[str]
    rows: Rows


def tables_of(results: Results) -> Iterator[Table]:
    yield solved_table(results)
    yield curves_table(results)
    yield Table("regret", profiles.COLUMNS, _curve_rows(results, regret_curves))
    instances = results.benchmark.instances
    whole, comparisons = ranking.standings(results, range(len(instances)))
    yield Table("ranking", ranking.RANKING, whole)
    yield Table("comparisons", ranking.COMPARISONS, comparisons)
    found = list(degenerate.degenerate_rows(results))
    yield Table("degenerate", degenerate.COLUMNS, found)
    left_out = {row[degenerate.COLUMNS.index("instance")] for row in found}
    sound = [i for i, each in enumerate(instances) if each.name not in left_out]
    rest = ranking.standings(results, sound)[0] if found else whole
    yield Table("ranking-without-degenerate", ranking.RANKING, rest)
    yield Table("instances", by_instance.COLUMNS, by_instance.instance_rows(results))
    yield Table("sensitivity", sensitivity.COLUMNS, sensitivity.sensitivity_rows(results))
    yield Table("answers", answers.COLUMNS, answers.answer_rows(results))
    yield Table("targets", targets.COLUMNS, targets.target_rows(results))


def solved_table(results: Results) -> Table:
    def rows() -> Rows:
        for strategy in results.strategies:
            for effort in results.efforts:
                for tau, counts in zip(results.tau, results.counts[strategy]):
                    efforts = solved.effort_of(results.benchmark, counts, effort).ravel().tolist()
                    for run, N in zip(results.benchmark.runs(), efforts):
                        yield [strategy, effort, tau, *run, int(N) if N.is_integer() else N]

    return Table("solved", _SOLVED, rows())


def curves_table(results: Results) -> Table:
    return Table("curves", profiles.COLUMNS, _curve_rows(results, profiles.profile_curves))


def _curve_rows(results: Results, curves: Callable[[Results, str], Iterator[Curve]]) -> Rows:
    for strategy in results.strategies:
        for curve in curves(results, strategy):
            yield from curve.rows()
