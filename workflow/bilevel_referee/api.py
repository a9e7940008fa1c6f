"""The library's public functions, which `bilevel_referee` offers by name."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bilevel_referee.basics.errors import InputError, nearest
from bilevel_referee.basics.isolation import Crash, crash_of
from bilevel_referee.logs import writer
from bilevel_referee.logs.reader import parse_log, read_log
from bilevel_referee.methods.lookup import MethodSpec, check_fit, find_method
from bilevel_referee.problems.catalogue import find_problem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.tolerance import EpsFeas
from bilevel_referee.profiles import curves, solved
from bilevel_referee.profiles.effort import EFFORTS
from bilevel_referee.referee import table
from bilevel_referee.referee.court import TIME_LIMIT
from bilevel_referee.referee.rules import Rules
from bilevel_referee.referee.single import referee_one
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.row import Row
from bilevel_referee.solvers.solver import Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def load_problem(name_or_path: str | os.PathLike[str]) -> Problem:
    """A BOLIB or SMD problem by its name, a formula file, or a Python black box."""
    return find_problem(os.fspath(name_or_path))


def run_solver(
    problem: Problem,
    *,
    upper: MethodSpec = "mads",
    lower: MethodSpec = "mads-quad",
    seed: int = 0,
    budget_upper: int = 300,
    lower_per_variable: int = 100,
    warm_start: bool = False,
) -> pd.DataFrame:
    """The log of a nested solver. One that fails gives a warning, and its rows so far."""
    if budget_upper < 1 or seed < 0:
        raise InputError("budget_upper must be at least 1, and the seed at least 0")
    solver = Nested(
        upper=find_method(upper),
        lower=find_method(lower, lower_per_variable=lower_per_variable),
        warm_start=warm_start,
        budget_upper=budget_upper,
    )
    check_fit(solver.lower, problem)
    rows: list[Row] = []
    try:
        solver.run(Task(problem, seed, rows.append))
    except Exception as error:
        crash = error if isinstance(error, Crash) else crash_of(error)
        warnings.warn(f"the solver failed after {len(rows)} rows:\n{crash.trace}", stacklevel=2)
    return pd.DataFrame(map(writer.cells, rows), columns=None if rows else writer.columns(problem))


def referee_log(
    log: pd.DataFrame | str | os.PathLike[str],
    problem: Problem,
    referees: Sequence[MethodSpec],
    *,
    strategy: str = "complete",
    eps_obj: float = 1e-9,
    eps_feas: EpsFeas = 0.0,
    witness: str = "both-levels",
    start: str = "nominal",
    history: str = "incumbents",
    combine: str = "joint",
    seed: int = 0,
    solver: str = "solver",
) -> pd.DataFrame:
    """A verdict for each row of a log, with the columns of `verdicts.csv`.

    `solver` only names the log, so that the verdicts of several can be joined for profiles.
    """
    if isinstance(log, pd.DataFrame):
        read = parse_log(log.to_csv(index=False, na_rep="nan"), problem, "the data frame")
    else:
        read = read_log(Path(log), problem)
    panel = tuple(map(find_method, [referees] if isinstance(referees, str) else referees))
    rules = Rules(panel, start, combine, eps_obj, eps_feas, witness, history)
    result = referee_one(read, problem, rules, strategy, seed, TIME_LIMIT)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    rows = [[strategy, solver, problem.name, seed, *row] for row in result.rows()]
    return pd.DataFrame(rows, columns=list(table.STUDY_COLUMNS))


def compute_profiles(
    verdicts: pd.DataFrame,
    problems: Iterable[Problem],
    *,
    efforts: Sequence[str] = ("scaled",),
    lambda_: float = 1.0,
    tau: Sequence[float] = solved.DEFAULT_TAU,
) -> pd.DataFrame:
    """Every profile's curves, as in `curves.csv`. All `problems` count, solved or not."""
    for effort in set(efforts) - EFFORTS.keys():
        raise InputError(f"unknown effort '{effort}'; {nearest(effort, EFFORTS)}")
    if not (lambda_ > 0 or (lambda_ == 0 and "scaled-upper" not in efforts)):
        raise InputError(f"lambda_ must be at least 0, and above it for scaled-upper: {lambda_}")
    if not all(0 <= value <= 1 for value in tau):
        raise InputError(f"each tau must be from 0 to 1, found {list(tau)}")
    if verdicts.duplicated(["strategy", "solver", "instance", "seed", "row"]).any():
        raise InputError("two logs have the same solver, instance and seed; name them with solver=")
    instances = [solved.Instance(p.name, p.n_x, p.n_y, lambda_) for p in problems]
    for name in set(verdicts["instance"]) - {instance.name for instance in instances}:
        raise InputError(f"the verdicts are on {name}, which is not among the problems")
    field = solved.Field(
        list(verdicts["solver"].unique()), instances, list(verdicts["seed"].unique())
    )
    rows: list[list[object]] = []
    for strategy, own in verdicts.groupby("strategy", sort=False):
        kept = own[own["kept"].astype(bool)].sort_values("row", kind="stable")
        runs = zip(kept["solver"], kept["instance"], kept["seed"])
        points = solved.group(zip(runs, kept[["n_ul", "n_ll", "F"]].to_numpy().tolist()))
        for curve in curves.profile_curves(field, str(strategy), points, efforts, tau):
            rows += curve.rows()
    return pd.DataFrame(rows, columns=list(curves.COLUMNS))


def draw_profiles(profiles: pd.DataFrame, kind: str = "data") -> "Figure":
    """A Matplotlib figure of the `data`, `performance` or `accuracy` profiles."""
    from bilevel_referee.figures import canvas, layout, profile_plots, style

    if kind not in curves.KINDS:
        raise InputError(f"unknown kind of profile '{kind}'; {nearest(kind, curves.KINDS)}")
    if profiles.empty:
        raise InputError("there are no profiles to draw")
    records = ({str(k): v for k, v in row.items()} for row in profiles.to_dict("records"))
    looks = {name: style.look(str(name), i) for i, name in enumerate(profiles["solver"].unique())}
    with canvas.styled():
        return profile_plots.draw(
            layout.arrange(curves.curves_from_rows(records), kind), looks, kind
        )
