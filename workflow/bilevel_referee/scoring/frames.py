"""Data frames in and out: the verdicts that a user hands in, and the tables that go back."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.refusals import check_efforts
from bilevel_referee.referee.start_value import StartValue
from bilevel_referee.referee.strategies import repairs
from bilevel_referee.scoring.benchmark import Benchmark, Counts, Instance
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.scoring.lambdas import pick_lambdas, read_lambdas
from bilevel_referee.scoring.reference import reference_for
from bilevel_referee.scoring.results import Results
from bilevel_referee.scoring.scores import checked_tau
from bilevel_referee.scoring.tables import Table
from bilevel_referee.scoring.verdicts import (
    COLUMNS,
    FLAGS,
    NAMES,
    NUMBERS,
    Verdicts,
    is_claim,
    rows_by_run,
    scored_claims,
)
from bilevel_referee.solvers.run import Budget

Lambdas = float | Mapping[str, float] | str | os.PathLike[str]

_RUN = ["strategy", "solver", "instance", "seed"]
_OF_A_CLAIM = ["n_ul", "n_ll", "F"]


def frame_of(table: Table) -> pd.DataFrame:
    return pd.DataFrame(list(table.rows), columns=list(table.columns))


def results_of(
    frame: pd.DataFrame,
    problems: Iterable[Problem],
    efforts: Sequence[str],
    lambda_: Lambdas,
    tau: Sequence[float],
    reference: str | None,
    budget: Budget,
    start_of: Callable[[Problem], StartValue | None],
    cuts: bool = False,
) -> Results:
    """From the arguments of `compute_tables` or `compute_profiles`, which are checked.

    `cuts` says whether the rows past the budget are left out.
    """
    problems = _each_once(problems)
    for effort in set(efforts) - EFFORTS.keys():
        raise InputError(f"unknown effort '{effort}'; {nearest(effort, EFFORTS)}")
    tau = checked_tau(tau)
    reference = reference_for(reference, problems)
    verdicts, names = _typed(frame), [problem.name for problem in problems]
    for name in set(verdicts["instance"]) - set(names):
        raise InputError(f"the verdicts are on {name}, which is not among the problems")
    lambdas = _lambdas(lambda_, names, efforts)
    instances = [Instance.of(each, lambdas[each.name], start_of(each)) for each in problems]
    strategies, solvers, seeds = (
        list(dict.fromkeys(verdicts[name].tolist())) for name in ("strategy", "solver", "seed")
    )
    benchmark = Benchmark(solvers, instances, seeds, reference, budget.on(*problems))
    _check_absent_runs(verdicts, benchmark, strategies)
    verdicts = verdicts[np.argsort(verdicts["row"], kind="stable")]
    if cuts:
        verdicts = _within_budget(verdicts, benchmark)
    claims, spent = scored_claims([verdicts], strategies), _spent(verdicts, benchmark, efforts)
    return Results(benchmark, strategies, list(efforts), tau, claims, spent)


def _within_budget(verdicts: Verdicts, benchmark: Benchmark) -> Verdicts:
    limits = {each.name: benchmark.budget.for_run(each).lower for each in benchmark.instances}
    lower = [limits[name] for name in verdicts["instance"]]
    is_past = (verdicts["n_ul"] > benchmark.budget.upper) | (verdicts["n_ll"] > lower)
    if is_past.any():
        warnings.warn(
            "some rows come only past the budget, and are left out. To count them, raise "
            "budget_upper or lower_per_variable",
            stacklevel=4,
        )
    return verdicts[~is_past]


def _typed(frame: pd.DataFrame) -> Verdicts:
    needed = [*_RUN, "row", "kept", *_OF_A_CLAIM]
    if any(map(repairs, set(frame.get("strategy", ())))):
        needed += ["verdict", "new_answer", "F_repaired"]
    for name in needed:
        if name not in frame:
            raise InputError(f"the verdicts have no column {name}; take them from referee_log")
        if name in (*_RUN, "row") and frame[name].isna().any():
            raise InputError(f"the verdicts have an empty cell in the column {name}")
    if frame.duplicated([*_RUN, "row"]).any():
        raise InputError("two logs have the same solver, instance and seed; name them with solver=")
    verdicts = np.empty(len(frame), COLUMNS)
    readers: dict[str, Callable[[Any], object]] = {"seed": int, **dict.fromkeys(FLAGS, _flag)}
    for name in ("seed", *NAMES, *FLAGS, *NUMBERS):
        blank = "" if name in NAMES else math.nan
        cells = frame[name].astype(object).to_numpy(na_value=blank) if name in frame else [blank]
        try:
            verdicts[name] = list(map(readers[name], cells)) if name in readers else cells
        except (TypeError, ValueError) as error:
            raise InputError(f"the verdicts' column {name} has a wrong value: {error}") from None
    for name in _OF_A_CLAIM:
        if np.isnan(verdicts[name][is_claim(verdicts)]).any():
            raise InputError(f"the verdicts have a claim with no {name}")
    return verdicts


def _flag(cell: object) -> object:
    """A frame that has been through a file may have its flags as words."""
    if isinstance(cell, str):
        return {"true": 1, "false": 0, "": math.nan}.get(cell.lower(), cell)
    return cell


def _each_once(problems: Iterable[Problem]) -> list[Problem]:
    found: dict[str, Problem] = {}
    for problem in problems:
        if found.setdefault(problem.name, problem).fingerprint != problem.fingerprint:
            raise InputError(f"two different problems have the name {problem.name}")
    return list(found.values())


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


def _check_absent_runs(verdicts: Verdicts, benchmark: Benchmark, strategies: Sequence[str]) -> None:
    """A run that the caller forgot would count as failed."""
    present = set(verdicts[_RUN].tolist())
    instances = set(verdicts["instance"])
    runs = [run for run in benchmark.runs() if run[1] in instances]
    if absent := [(s, *run) for s in strategies for run in runs if (s, *run) not in present]:
        strategy, solver, instance, seed = absent[0]
        more = f", nor for {len(absent) - 1} more" if len(absent) > 1 else ""
        raise InputError(
            f"there are no verdicts for {solver} on {instance} with the seed {seed} and the "
            f"strategy {strategy}{more}. For a run that failed, referee a log with no rows"
        )


def _spent(verdicts: Verdicts, benchmark: Benchmark, efforts: Sequence[str]) -> Counts:
    """What each run spent, as its last row has it. Refuse an effort that only some counted."""
    logged = verdicts[verdicts["row"] > 0]  # Row 0 stands for a log with no rows.
    last = {
        run: (np.nanmax(logged["n_ul"][own]), np.nanmax(logged["n_ll"][own]))
        for run, own in rows_by_run(logged).items()
    }
    runs = ((f"{run[0]}, on {run[1]},", not n_ll) for run, (_, n_ll) in last.items())
    check_efforts(efforts, len(benchmark.solvers), runs)
    return benchmark.counts(lambda run: last.get(run, (0, 0)))
