"""From a study's verdicts to the tables behind its figures."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from bilevel_referee.files.tables import read_table, write_table
from bilevel_referee.profiles import curves, scores, sensitivity, solved
from bilevel_referee.profiles.effort import EFFORTS
from bilevel_referee.profiles.record import StudyRecord
from bilevel_referee.profiles.solved import Benchmark, Counts, Instance, Points, RunKey
from bilevel_referee.solvers.marks import SELF_REPORTED, joined, split

_SOLVED = ("strategy", "effort", "tau", "solver", "instance", "seed", "N")
_RANKING = (
    "strategy",
    "effort",
    "tau",
    "rank",
    "solver",
    "score",
    "low",
    "high",
    "solved",
    "effort_marks",
)


def run_of(row: Mapping[str, str]) -> RunKey:
    return row["solver"], row["instance"], int(row["seed"])


def tabulate(folder: Path, record: StudyRecord, lambdas: Mapping[str, float]) -> None:
    """Read verdicts.csv and runs.csv in `folder`, and write four tables beside them."""
    study = _Study(folder, record, lambdas)
    write_table(folder / "solved.csv", _SOLVED, study.solved_rows())
    write_table(folder / "curves.csv", curves.COLUMNS, study.curve_rows())
    write_table(folder / "ranking.csv", _RANKING, study.ranking_rows())
    write_table(folder / "sensitivity.csv", sensitivity.COLUMNS, study.sensitivity_rows())


def headline_ranking(folder: Path, record: StudyRecord) -> dict[str, list[dict[str, str]]]:
    """By strategy, the rows of ranking.csv for the main effort and all τ together."""
    ranking: dict[str, list[dict[str, str]]] = {}
    for row in read_table(folder / "ranking.csv"):
        if row["tau"] == "all" and row["effort"] == record.main_effort:
            ranking.setdefault(row["strategy"], []).append(row)
    return ranking


def effort_marks(folder: Path) -> dict[str, list[str]]:
    """Each solver's, from ranking.csv."""
    return {row["solver"]: split(row["effort_marks"]) for row in read_table(folder / "ranking.csv")}


def _marks(path: Path, record: StudyRecord) -> dict[str, str]:
    """A solver has the marks of all its runs. Release 1 wrote none, but told of `logs` solvers."""
    found = {s.name: {SELF_REPORTED} if "logs" in s.settings else set() for s in record.solvers}
    for row in read_table(path):
        found[row["solver"]].update(split(row.get("effort_marks", "")))
    return {solver: joined(marks) for solver, marks in found.items()}


def _spent(path: Path, benchmark: Benchmark) -> Counts:
    rows = {run_of(row): (row["n_ul"], row["n_ll"]) for row in read_table(path)}
    columns = np.array([rows[run] for run in benchmark.runs()], dtype=float).T
    return Counts(*(column.reshape(benchmark.shape) for column in columns))


class _Study:
    """A study's kept points and counts, read once for all the tables."""

    def __init__(self, folder: Path, record: StudyRecord, lambdas: Mapping[str, float]) -> None:
        self.record = record
        self.benchmark = Benchmark(
            [solver.name for solver in record.solvers],
            [Instance(i.name, i.n_x, i.n_y, lambdas[i.name]) for i in record.instances],
            record.seeds,
        )
        kept, challenged = defaultdict(list), []
        for row in read_table(folder / "verdicts.csv"):
            point = float(row["n_ul"]), float(row["n_ll"]), float(row["F"])
            run = run_of(row)
            if row["kept"] == "true":
                kept[row["strategy"]].append((run, point))
            if row["strategy"] == "complete":
                challenged.append(
                    (run, (*point, float(row["f"]), float(row["f_admitted"] or math.inf)))
                )
        self.challenged = solved.by_run(challenged, sensitivity.Challenged)
        self.kept = {name: solved.by_run(kept.pop(name, []), Points) for name in record.strategies}
        self.counts = {
            name: solved.counts_to_solve(self.benchmark, points, record.tau)
            for name, points in self.kept.items()
        }
        self.spent = _spent(folder / "runs.csv", self.benchmark)
        self.marks = _marks(folder / "runs.csv", record)

    def solved_rows(self) -> Iterator[list[object]]:
        for strategy, tables in self.counts.items():
            for effort in self.record.efforts:
                for tau, counts in zip(self.record.tau, tables):
                    efforts = solved.effort_of(self.benchmark, counts, effort).ravel().tolist()
                    for run, N in zip(self.benchmark.runs(), efforts):
                        yield [strategy, effort, tau, *run, int(N) if N.is_integer() else N]

    def curve_rows(self) -> Iterator[list[object]]:
        efforts, taus = self.record.efforts, self.record.tau
        for strategy, kept in self.kept.items():
            for curve in curves.profile_curves(self.benchmark, strategy, kept, efforts, taus):
                yield from curve.rows()

    def ranking_rows(self) -> Iterator[list[object]]:
        """For each τ, and for `all`: the mean over them."""
        for strategy, tables in self.counts.items():
            groups = {"all": tables} | {repr(t): [c] for t, c in zip(self.record.tau, tables)}
            for effort in self.record.efforts:
                for tau, counts in groups.items():
                    parts = scores.mean_scores(self.benchmark, counts, self.spent, effort)
                    means = parts.mean(axis=1)
                    share = np.isfinite([c.n_ul for c in counts]).mean(axis=(0, 2, 3))
                    figures = np.column_stack((means, scores.intervals(parts), share)).tolist()
                    entries = zip(scores.ranks(means), self.benchmark.solvers, figures)
                    for rank, solver, values in sorted(entries, key=lambda entry: entry[0]):
                        yield [strategy, effort, tau, rank, solver, *values, self.marks[solver]]

    def sensitivity_rows(self) -> Iterator[list[object]]:
        benchmark, record = self.benchmark, self.record
        strategy, effort = record.strictest, record.main_effort
        if strategy == "complete":
            sweep = sensitivity.against_eps_obj(
                benchmark, self.challenged, self.spent, effort, record.tau
            )
            yield from sensitivity.sweep_rows(benchmark, "eps_obj", strategy, effort, sweep)
        effort = effort if EFFORTS[effort].uses_lambda else "scaled"
        sweep = sensitivity.against_lambda(benchmark, self.counts[strategy], self.spent, effort)
        yield from sensitivity.sweep_rows(benchmark, "lambda", strategy, effort, sweep)
