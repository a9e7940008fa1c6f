"""Read a study's results from a data frame of verdicts, which users give the Python functions."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.refusals import check_efforts
from bilevel_referee.referee.start_value import StartValue
from bilevel_referee.referee.strategies import repairs
from bilevel_referee.referee.table import RUN
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.scoring.kept_points import Results, read_verdicts
from bilevel_referee.scoring.lambdas import pick_lambdas, read_lambdas
from bilevel_referee.scoring.reference import reference_for
from bilevel_referee.scoring.scored_runs import Benchmark, Counts, Instance
from bilevel_referee.solvers.run import Budget

Lambdas = float | Mapping[str, float] | str | os.PathLike[str]

_NEEDED = ("strategy", *RUN, "row", "kept", "n_ul", "n_ll", "F")
_FLAGS = ("kept", "shielded", "answer", "new_answer", "by_a_hair")
_TRUTHS = dict.fromkeys(("true", "1", "1.0"), "true") | dict.fromkeys(
    ("false", "0", "0.0"), "false"
)
_NUMBERS = (
    *("n_ul", "n_ll", "F", "f", "f_admitted", "F_rounding"),
    *("f_rounding", "F_repaired", "F_response", "F_margin"),
)
_NEEDED_TO_REPAIR = ("verdict", "new_answer", "F_repaired")


def results_of(
    verdicts: pd.DataFrame,
    problems: Iterable[Problem],
    efforts: Sequence[str],
    lambda_: Lambdas,
    tau: Sequence[float],
    reference: str | None,
    budget: Budget,
    start_of: Callable[[Problem], StartValue | None],
) -> Results:
    """Check the arguments of `compute_tables` or `compute_profiles`, and read the kept points."""
    problems = _each_once(problems)
    for effort in set(efforts) - EFFORTS.keys():
        raise InputError(f"unknown effort '{effort}'; {nearest(effort, EFFORTS)}")
    if not all(0 <= value <= 1 for value in tau):
        raise InputError(f"each tau must be from 0 to 1, found {list(tau)}")
    reference = reference_for(reference, problems)
    names = [problem.name for problem in problems]
    _check_verdicts(verdicts, names)
    lambdas = _lambdas(lambda_, names, efforts)
    benchmark = Benchmark(
        verdicts["solver"].unique().tolist(),
        [
            Instance(p.name, p.n_x, p.n_y, lambdas[p.name], p.optimum, p.eps_obj_scale, start_of(p))
            for p in problems
        ],
        list(map(int, verdicts["seed"].unique())),
        reference,
        budget,
    )
    strategies = verdicts["strategy"].unique().tolist()
    _check_absent_runs(verdicts, benchmark, strategies)
    # Row 0 stands for a log with no rows, and those below it are past the budget.
    n_ll = verdicts[verdicts["row"] > 0].groupby(list(RUN))["n_ll"].max()
    runs = ((f"{run[0]}, on {run[1]},", not count) for run, count in zip(n_ll.index, n_ll))
    check_efforts(efforts, len(benchmark.solvers), runs)
    read = read_verdicts(_rows(verdicts), strategies)
    settings = strategies, list(efforts), list(map(float, tau))
    return Results(benchmark, *settings, read, _spent(verdicts, benchmark))


def within_budget(verdicts: pd.DataFrame, problems: list[Problem], budget: Budget) -> pd.DataFrame:
    """With each row past the budget made no claim."""
    _check_verdicts(verdicts, [problem.name for problem in problems])
    lower = verdicts["instance"].map({p.name: budget.for_run(p.n_y).lower for p in problems})
    is_past = (verdicts["n_ul"] > budget.upper) | (verdicts["n_ll"] > lower)
    if is_past.any():
        warnings.warn(
            "some rows come only past the budget, and are left out. To count them, raise "
            "budget_upper or lower_per_variable",
            stacklevel=3,
        )
    blank = {"verdict": "unclaimed", "kept": False, "new_answer": False, "n_ul": 0, "n_ll": 0}
    cut = {
        name: verdicts[name].astype(object).mask(is_past.to_numpy(), value)
        for name, value in blank.items()
        if name in verdicts
    }
    return verdicts.assign(**cut, row=verdicts["row"].mask(is_past.to_numpy(), -verdicts["row"]))


def _each_once(problems: Iterable[Problem]) -> list[Problem]:
    found: dict[str, Problem] = {}
    for problem in problems:
        if found.setdefault(problem.name, problem).fingerprint != problem.fingerprint:
            raise InputError(f"two different problems have the name {problem.name}")
    return list(found.values())


def _check_verdicts(verdicts: pd.DataFrame, names: list[str]) -> None:
    has_repaired = any(map(repairs, set(verdicts.get("strategy", ()))))
    for column in (n for n in _NEEDED + _NEEDED_TO_REPAIR * has_repaired if n not in verdicts):
        raise InputError(f"the verdicts have no column {column}; take them from referee_log")
    if verdicts.duplicated(["strategy", *RUN, "row"]).any():
        raise InputError("two logs have the same solver, instance and seed; name them with solver=")
    for name in set(verdicts["instance"]) - set(names):
        raise InputError(f"the verdicts are on {name}, which is not among the problems")


def _lambdas(lambda_: Lambdas, names: list[str], efforts: Sequence[str]) -> dict[str, float]:
    if isinstance(lambda_, str | os.PathLike):
        lambdas = read_lambdas(Path(lambda_), names)
    elif isinstance(lambda_, Mapping | pd.Series):
        lambdas = pick_lambdas(dict(lambda_), names, "lambda_")
    else:
        lambdas = dict.fromkeys(names, lambda_)
    for value in lambdas.values():
        if not (0 < value < math.inf or (value == 0 and "scaled-upper" not in efforts)):
            raise InputError(f"lambda_ must be at least 0, and above it for scaled-upper: {value}")
    return lambdas


def _check_absent_runs(
    verdicts: pd.DataFrame, benchmark: Benchmark, strategies: Sequence[str]
) -> None:
    """A run that the caller forgot would count as failed."""
    present = set(zip(*(verdicts[name] for name in ("strategy", *RUN))))
    instances = set(verdicts["instance"])
    runs = [run for run in benchmark.runs() if run[1] in instances]
    if absent := [(s, *run) for s in strategies for run in runs if (s, *run) not in present]:
        strategy, solver, instance, seed = absent[0]
        more = f", nor for {len(absent) - 1} more" if len(absent) > 1 else ""
        raise InputError(
            f"there are no verdicts for {solver} on {instance} with the seed {seed} and the "
            f"strategy {strategy}{more}. For a run that failed, referee a log with no rows"
        )


def _rows(verdicts: pd.DataFrame) -> Iterator[dict[str, object]]:
    """The frame's rows in the order of their logs, with each cell as verdicts.csv would have it."""
    ordered = verdicts.sort_values("row", kind="stable")
    cells = {
        name: ordered[name].tolist() for name in ("strategy", *RUN, "verdict") if name in ordered
    }
    for name in (name for name in _FLAGS if name in ordered):
        cells[name] = [_TRUTHS.get(str(value).lower(), "") for value in ordered[name]]
    for name in (name for name in _NUMBERS if name in ordered):
        cells[name] = ["" if pd.isna(value) else repr(float(value)) for value in ordered[name]]
    return (dict(zip(cells, row)) for row in zip(*cells.values()))


def _spent(verdicts: pd.DataFrame, benchmark: Benchmark) -> Counts:
    """What each run spent. A frame has no runs.csv, so we take the counts in the log's last row."""
    last = verdicts.groupby(list(RUN))[["n_ul", "n_ll"]].max()
    counts = dict(zip(last.index, last.to_numpy(dtype=float).tolist()))
    return benchmark.counts(lambda run: counts.get(run, (0, 0)))
