"""The library's public functions, which `bilevel_referee` offers by name."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.logs import writer
from bilevel_referee.logs.reader import parse_log, read_log
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.lookup import MethodSpec, check_fit, find_method
from bilevel_referee.problems.catalogue import find_problem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.tolerance import EpsFeas
from bilevel_referee.profiles import curves, solved
from bilevel_referee.profiles.effort import EFFORTS
from bilevel_referee.profiles.kinds import PROFILES
from bilevel_referee.referee import table
from bilevel_referee.referee.accidents import Accident
from bilevel_referee.referee.referees import TIME_LIMIT
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.single import referee_one
from bilevel_referee.solvers.execute import execute
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.solver import RunContext

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def load_problem(name_or_path: str | os.PathLike[str]) -> Problem:
    """Load a bilevel problem.

    Args:
        name_or_path: A BOLIB name such as "Mirrlees1999", an SMD name such as "SMD3-p3-q3-r2", a
            YAML file of formulas, or a Python file that defines x0, y0, F and f, and perhaps G,
            g, H, h, x_bounds, y_bounds, x_box and y_box. The command `bilevel-referee problems`
            lists the names.

    Returns:
        The problem, with the functions F, G, f and g of (x, y), the start x0 and y0, and
        x_bounds, y_bounds, x_box and y_box.

    Raises:
        InputError: The name is unknown, or the file cannot be read as a problem.
    """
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
    """Run a nested solver: `upper` chooses each x, and `lower` solves the lower level there.

    Args:
        problem: From `load_problem`.
        upper, lower: A method each. That is a built-in name such as "cs", "mads", "mads-quad" or
            "ipopt", a function `solve(evaluate, start, budget, rng)`, "FILE.py:FUNCTION", or a
            dictionary such as `{"method": "mads", "options": {"radius_min": 1e-3}}`. A function
            that also names `bounds`, `box` or `x`, with no default, is given those.
        seed: Decides all the random numbers of the run.
        budget_upper: The upper-level evaluations of the whole run.
        lower_per_variable: The evaluations of each lower-level solve, for each entry of y.
        warm_start: Start each lower-level solve from the last feasible response, and not from y0.

    Returns:
        The log, with a row for each upper-level evaluation: the point `x1…` and `y1…`, the
        cumulative counts `n_ul` and `n_ll`, and the start of that solve, `start1…`.

    Warns:
        UserWarning: The solver raised, and the log has its rows so far. Or a method of yours does
            not repeat itself, a library gave up, or evaluations of a black box crashed.

    Raises:
        InputError: A method, an option or a number is not valid.
    """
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
    run, trace = execute(solver, RunContext(problem, seed, rows.append), time_limit=None)
    if run.status == "failed":
        warnings.warn(f"the solver failed after {len(rows)} rows:\n{trace}", stacklevel=2)
    accident = Accident(run.crashed, run.accident)
    for warning in filter(None, (*run.warnings, *problem.warnings, accident)):
        warnings.warn(str(warning), stacklevel=2)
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
    """Solve the lower level again at a log's claims, and revoke those that a referee beats.

    Args:
        log: A data frame or a file, with the columns `x1…`, `y1…`, and the cumulative counts
            `n_ul` and `n_ll`. `run_solver` gives one.
        problem: From `load_problem`. F, G, f and g are evaluated afresh at every row.
        referees: The panel, as a list of methods such as `["mads-quad", "ipopt"]`. Each is written
            as in `run_solver`, and has 100 evaluations for each entry of y unless its dictionary
            sets "lower_per_variable". With formulas, "scip" can prove a claim. For a black box, use
            `{"method": "global", "lower_per_variable": 300}`.
        strategy: Which claims are challenged. "complete" takes all, and drops the revoked.
            "reverse" goes from the lowest F upward until one stands. "end-point" takes the one of
            lowest F, and keeps all or nothing. "none" keeps all.
        eps_obj: A response revokes a claim if its f is lower by more than this.
        eps_feas: How far a constraint may be above 0. It is one number, a list with an entry for
            each of G and then g, or `{"G": ..., "g": ...}`.
        witness: Under "both-levels" a response must meet G and g to revoke, and under
            "lower-level" only g.
        start: Where a referee starts: at y0 ("nominal"), at the claim's y ("claimed"), or where
            the solver began that solve ("same").
        history: Which rows are claims: the feasible ones that lower F ("incumbents"), or every
            feasible one ("all").
        combine: Under "joint" a claim stands if no referee revokes it. "intersection" applies the
            strategy with each referee alone, and keeps what all of them keep.
        seed: Decides the referees' random numbers, and fills the column `seed`.
        solver: Fills the column `solver`, so that the verdicts of several logs can be joined with
            `pandas.concat` for `compute_profiles`.

    Returns:
        A row for each row of the log, with the columns of `verdicts.csv`. `verdict` is
        "revoked", "upheld", "certified", "inconclusive", "unchallenged", "unclaimed" or
        "infeasible". `kept` says whether the strategy keeps the claim, `witness` is the response
        that decided it, and `gap` is the claim's f less the witness's. `note` says why a verdict
        is weaker than it might be.

    Warns:
        UserWarning: A referee failed, or a black box crashed or gave two values at one point. Or
            the log seems rounded, disagrees with the problem, has implausible counts, or has rows
            that are infeasible only by a hair.

    Raises:
        InputError: The log cannot be read, or a setting is not valid.
    """
    if isinstance(log, pd.DataFrame):
        read = parse_log(log.to_csv(index=False, na_rep="nan"), problem, "the data frame")
    else:
        read = read_log(Path(log), problem)
    panel = tuple(map(find_method, [referees] if isinstance(referees, str) else referees))
    settings = RefereeSettings(panel, start, combine, eps_obj, eps_feas, witness, history)
    result = referee_one(read, problem, settings, strategy, seed, TIME_LIMIT)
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
    """Compute the data, performance and accuracy profiles of the claims that were kept.

    Args:
        verdicts: The results of `referee_log`, joined with `pandas.concat`. There may be several
            solvers, instances, seeds and strategies.
        problems: Every instance of the benchmark. One that nobody solves still counts.
        efforts: How evaluations are counted: "upper" is N_UL, "lower" is N_LL, "scaled" is
            λ·N_UL + N_LL, and "scaled-upper" is N_UL + N_LL/λ.
        lambda_: λ, the cost of an upper-level evaluation over that of a lower-level one.
        tau: The tolerances. A run τ-solves at its first kept point with F ≤ F* + τ(F⁰ − F*),
            where F* is the lowest kept F of any solver, and F⁰ the highest first one.

    Returns:
        The steps of each curve, with the columns of `curves.csv`. `profile`, `strategy`, `effort`,
        `tau` and `solver` name a curve. The share `y` holds from `x` on, and `low` and `high` span
        the seeds. Two solvers also get a log-ratio profile.

    Raises:
        InputError: A setting is not valid, two logs have one name, or a problem is missing.
    """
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
    benchmark = solved.Benchmark(
        list(verdicts["solver"].unique()), instances, list(verdicts["seed"].unique())
    )
    rows: list[list[object]] = []
    for strategy, own in verdicts.groupby("strategy", sort=False):
        kept = own[own["kept"].astype(bool)].sort_values("row", kind="stable")
        runs = zip(kept["solver"], kept["instance"], kept["seed"])
        values = kept[["n_ul", "n_ll", "F"]].to_numpy().tolist()
        points = solved.by_run(zip(runs, values), solved.Points)
        for curve in curves.profile_curves(benchmark, str(strategy), points, efforts, tau):
            rows += curve.rows()
    return pd.DataFrame(rows, columns=list(curves.COLUMNS))


def draw_profiles(profiles: pd.DataFrame, kind: str = "data") -> "Figure":
    """Draw one kind of profile, with a column for each strategy or effort and a row for each τ.

    Args:
        profiles: From `compute_profiles`, or a study's `curves.csv` as a data frame.
        kind: "data", "performance" or "accuracy".

    Returns:
        A Matplotlib figure, which `savefig` writes to a file.

    Raises:
        InputError: The kind is unknown, or `profiles` is empty.
    """
    from bilevel_referee.figures import canvas, layout, profile_plots
    from bilevel_referee.figures.style import solver_style

    kinds = [name for name, profile in PROFILES.items() if not profile.pairwise]
    if kind not in kinds:
        raise InputError(f"unknown kind of profile '{kind}'; {nearest(kind, kinds)}")
    if profiles.empty:
        raise InputError("there are no profiles to draw")
    records = ({str(k): v for k, v in row.items()} for row in profiles.to_dict("records"))
    plots = layout.arrange(curves.curves_from_rows(records), kind)
    solvers = profiles["solver"].unique()
    styles = {name: solver_style(str(name), index) for index, name in enumerate(solvers)}
    with canvas.styled():
        return profile_plots.draw(plots, styles, PROFILES[kind])
