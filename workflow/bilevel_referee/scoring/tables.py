"""The list of a study's tables. The workflow writes them as files, and Python as data frames."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from bilevel_referee.files.tables import write_table
from bilevel_referee.scoring import by_instance, profiles, ranking, sensitivity, targets
from bilevel_referee.scoring.results import Results, Row

_SOLVED = ("strategy", "effort", "tau", "solver", "instance", "seed", "N")


class Table(NamedTuple):
    """A long table's `rows` are made as they are read, and so can be read only once."""

    columns: Sequence[str]
    rows: Iterable[Row]

    def write(self, path: Path) -> None:
        write_table(path, self.columns, map(itemgetter(*self.columns), self.rows))


def tables_of(results: Results) -> dict[str, Table]:
    """By the name of its file, without `.csv`."""
    instances = results.benchmark.instances
    whole, comparisons = ranking.standings(results, range(len(instances)))
    degenerate = list(targets.degenerate_rows(results))
    left_out = {row["instance"] for row in degenerate}
    sound = [i for i, each in enumerate(instances) if each.name not in left_out]
    rest = ranking.standings(results, sound)[0] if degenerate else whole
    return {
        "solved": solved_table(results),
        "curves": curves_table(results),
        "regret": Table(profiles.COLUMNS, profiles.regret_rows(results)),
        "ranking": Table(ranking.RANKING, whole),
        "comparisons": Table(ranking.COMPARISONS, comparisons),
        "degenerate": Table(targets.DEGENERATE, degenerate),
        "ranking-without-degenerate": Table(ranking.RANKING, rest),
        "instances": Table(by_instance.INSTANCES, list(by_instance.instance_rows(results))),
        "sensitivity": Table(sensitivity.COLUMNS, sensitivity.sensitivity_rows(results)),
        "answers": Table(by_instance.ANSWERS, by_instance.answer_rows(results)),
        "targets": Table(targets.TARGETS, list(targets.target_rows(results))),
    }


def solved_table(results: Results) -> Table:
    def rows() -> Iterator[Row]:
        for strategy, effort in product(results.strategies, results.efforts):
            for tau, counts in zip(results.tau, results.counts[strategy]):
                efforts = results.benchmark.effort(counts, effort).ravel().tolist()
                for run, N in zip(results.benchmark.runs(), efforts):
                    cells = strategy, effort, tau, *run, int(N) if N.is_integer() else N
                    yield dict(zip(_SOLVED, cells))

    return Table(_SOLVED, rows())


def curves_table(results: Results) -> Table:
    return Table(profiles.COLUMNS, profiles.profile_rows(results))
