"""The library's public functions, which `bilevel_referee` offers by name."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bilevel_referee.cache.evaluations import evaluating
from bilevel_referee.defaults import PANELS, rules
from bilevel_referee.errors import InputError
from bilevel_referee.logs.frame import frame_of_log, read_frame
from bilevel_referee.logs.layout import read_layout
from bilevel_referee.logs.reader import read_log
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.lookup import MethodSpec, checked_budget, find_method
from bilevel_referee.problems.catalogue import find_problem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.tolerance import EpsFeas
from bilevel_referee.referee import table
from bilevel_referee.referee.accidents import Accident
from bilevel_referee.referee.declarations import check_gradient
from bilevel_referee.referee.precision import is_imprecise
from bilevel_referee.referee.referees import TIME_LIMIT, Referees
from bilevel_referee.referee.searches import Referee, find_referee
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.single import referee_one
from bilevel_referee.referee.start_value import StartValue, nominal_start
from bilevel_referee.scoring.decisive import scoring_of, targets_alone
from bilevel_referee.scoring.frames import Lambdas, frame_of, results_of
from bilevel_referee.scoring.headline import table_warnings
from bilevel_referee.scoring.reference import FIRST_KEPT, start_value_for
from bilevel_referee.scoring.results import Results
from bilevel_referee.scoring.scores import DEFAULT_TAU
from bilevel_referee.scoring.tables import Table, curves_table, tables_of
from bilevel_referee.solvers.execute import execute
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.run import Budget
from bilevel_referee.solvers.solver import RunContext

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def load_problem(name_or_path: str | os.PathLike[str]) -> Problem:
    """Load a bilevel problem.

    Args:
        name_or_path: A BOLIB name such as "Mirrlees1999", one of another family such as "TP1",
            "SMD3-p3-q3-r2" or "Lasso-n200", a YAML file of formulas, or a Python file that defines
            x0, y0, F and f, and perhaps G, g, H, h, x_bounds, y_bounds, x_box, y_box, x_integer,
            y_integer, stochastic, optimum, grad_f, gradient_cost and strong_convexity.
            The command `bilevel-referee problems` lists the names.

    Returns:
        The problem, with the functions F, G, f, g and grad_f of (x, y), the start x0 and y0,
        x_bounds, y_bounds, x_box, y_box, x_integer, y_integer, and its `optimum` if one is known.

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
    lower_per_variable: int | None = None,
    lower_per_solve: int | None = None,
    budget_lower: int | None = None,
    warm_start: bool = False,
    eps_feas: EpsFeas | None = None,
    preset: str | None = None,
) -> pd.DataFrame:
    """Run a nested solver: `upper` chooses each x, and `lower` solves the lower level there.

    Args:
        problem: From `load_problem`.
        upper, lower: A method each. That is a built-in name such as "cs", "mads", "mads-quad" or
            "ipopt", a function `solve(evaluate, start, budget, rng)`, "FILE.py:FUNCTION", or a
            dictionary such as `{"method": "mads", "options": {"radius_min": 1e-3}}`. A function
            that also names `bounds`, `box`, `integer`, `x`, `accuracy`, `set_accuracy`,
            `gradient` or `report_bound`, with no default, is given those.
        seed: Decides all the random numbers of the run.
        budget_upper: The upper-level evaluations of the whole run.
        lower_per_variable: The evaluations of each lower-level solve, for each entry of y. The
            default is 100, or 1,000 values with their gradients if the problem has `grad_f`.
        lower_per_solve: The evaluations of each such solve, stated outright.
        budget_lower: The lower-level evaluations of the whole run, if there is to be such a limit.
            The solve that reaches it ends the run, and claims nothing.
        warm_start: Start each lower-level solve from the last feasible response, and not from y0.
        eps_feas: How far the solver lets a constraint be above 0, written as for `referee_log`.
            By default that is only what equalities and whole variables need.
        preset: With "paper", eps_feas is 0 by default.

    Returns:
        The log, with a row for each upper-level evaluation: the point `x1…` and `y1…`, the
        cumulative counts `n_ul` and `n_ll`, and the start of that solve, `start1…`. On a
        stochastic problem, `F_seen` is the draw of F that the solver got.

    Warns:
        UserWarning: The solver raised, and the log has its rows so far. Or a method of yours does
            not repeat itself or only hands in answers, a library gave up, or evaluations of a black
            box crashed.

    Raises:
        InputError: A method, an option or a number is not valid, or a black box is noisy, has
            an outage, or is another function each time that it starts.
    """
    if seed < 0:
        raise InputError("the seed must be at least 0")
    solver = Nested(
        upper=find_method(upper),
        lower=find_method(lower, Path(), lower_per_variable, lower_per_solve),
        warm_start=warm_start,
        eps_feas=rules(preset).eps_feas if eps_feas is None else eps_feas,
        limits=_budget(budget_upper, lower_per_variable, budget_lower, lower_per_solve),
    ).on(problem)
    solver.check_fit(problem)
    rows: list[Row] = []
    with evaluating(problem) as (checked, evaluations):
        if is_imprecise(checked) and evaluations and evaluations.is_noisy():
            with closing(Referees(checked)) as referees:
                referees.check_black_box(None)
        else:
            check_gradient(checked, checked.x_within_bounds(checked.x0), checked.y0)
        run, trace = execute(solver, RunContext(checked, seed, rows.append), time_limit=None)
    found = list(evaluations.observations.notes()) if evaluations else []
    if run.status == "failed":
        warnings.warn(f"the solver failed after {len(rows)} rows:\n{trace}", stacklevel=2)
    if solver.marks(rows, problem):
        found.append(f"{solver.lower} only hands in its answers, so n_ll leaves out its work")
    accident = Accident(run.crashed, run.accident)
    for warning in filter(None, (*run.warnings, *found, accident)):
        warnings.warn(str(warning), stacklevel=2)
    return frame_of_log(rows, problem)


def _budget(
    upper: int, per_variable: int | None, lower: int | None, per_solve: int | None
) -> Budget:
    if any(count is not None and count < 1 for count in (upper, per_variable, lower)):
        raise InputError("budget_upper, lower_per_variable and budget_lower must be at least 1")
    per_variable, per_solve = checked_budget(per_variable, per_solve)
    return Budget(upper, per_variable, None if lower is None else int(lower), per_solve)


def referee_log(
    log: pd.DataFrame | str | os.PathLike[str],
    problem: Problem,
    referees: Sequence[MethodSpec] | None = None,
    *,
    strategy: str = "complete",
    eps_obj: float | None = None,
    eps_feas: EpsFeas | None = None,
    witness: str | None = None,
    start: str = "nominal",
    history: str | None = None,
    combine: str = "joint",
    seed: int = 0,
    solver: str = "solver",
    columns: str | Sequence[str] | None = None,
    counts: str = "cumulative",
    replications: int = 30,
    alpha: float = 0.01,
    preset: str | None = None,
    tau: Sequence[float] = DEFAULT_TAU,
    reference: str | None = None,
    start_value: str | None = None,
) -> pd.DataFrame:
    """Solve the lower level again at a log's claims, and revoke those that a referee beats.

    Args:
        log: A data frame or a file, with the columns `x1…`, `y1…`, and the cumulative counts
            `n_ul` and `n_ll`. `run_solver` gives one. A column `x` or `y` may hold whole
            vectors. A 1 in a column `answer` names the solver's answer, which is otherwise the
            row of lowest F. A file is delimited text or JSON Lines, perhaps under gzip.
        problem: From `load_problem`. F, G, f and g are evaluated afresh at every row.
        referees: The panel. By default it is `["auto"]`, the strongest referees that fit the
            problem. Others are methods, as in `["mads-quad", "ipopt"]`. Each is written as in
            `run_solver`, and has 100 evaluations for each entry of y unless its dictionary sets
            "lower_per_variable" or "lower_per_solve". With formulas, "scip" can prove a claim.
        strategy: Which claims are challenged. "complete" takes all, and drops the revoked.
            "reverse" goes from the lowest F upward until one stands. "end-point" takes the
            answer, and keeps all or nothing. "none" keeps all. "repaired" takes all, and gives
            each revoked claim its true worth, which is F at its x and the best response.
            "decisive" gives the scores of "complete", from only the claims that decide them.
        eps_obj: A response revokes a claim if its f is lower by more than this, times the
            problem's `eps_obj_scale`. By default it is measured on the problem.
        eps_feas: How far a constraint may be above 0. It is one number, a list with an entry for
            each of G and then g, or `{"G": ..., "g": ...}`. By default it allows for rounding.
        witness: Under "lower-level", the default, a response must meet g to revoke. Under
            "both-levels" it must meet G too.
        start: Where a referee starts: at y0 ("nominal"), at the claim's y ("claimed"), or where
            the solver began that solve ("same").
        history: Which feasible rows are claims. By default it is those with a lower F than every
            earlier claim that stands ("standing"). Or it is those that lower F ("incumbents"), or
            "all".
        combine: Under "joint" a claim stands if no referee revokes it. "intersection" applies the
            strategy with each referee alone, and keeps what all of them keep.
        seed: Decides the referees' random numbers, and fills the column `seed`.
        solver: Fills the column `solver`, so that the verdicts of several logs can be joined with
            `pandas.concat` for `compute_profiles`.
        columns: For a log with no header or with other names, a name for each of its columns in
            turn, as in `["n_ul", "n_ll", "-", "x1", "y1"]`. "-" skips a column.
        counts: "cumulative", or "per-row" if each row has only the evaluations that it spent.
        replications, alpha: On a stochastic problem, F and f are means over this many seeds. A
            claim is revoked only if a paired test at the level alpha finds the gap above eps_obj.
            A column `F` or `F_seen` of the log has what the solver saw, which picks the claims.
        preset: With "paper", the settings that are left out have the paper's values. Those can
            keep false claims.
        tau, reference, start_value: For "decisive" alone: those that `compute_tables` will have.
            Unless F* is "known" and F⁰ "nominal", a rival may put a target anywhere. Every claim
            is then challenged, but only until it has a witness.

    Returns:
        A row for each row of the log, with the columns of `verdicts.csv`. `verdict` is
        "revoked", "upheld", "certified", "inconclusive", "unchallenged", "unclaimed" or
        "infeasible". `kept` says whether the strategy keeps the claim, `witness` is the response
        that decided it, `gap` is the claim's f less the witness's, and `eps_obj` is the tolerance
        that was used. `note` says why a verdict
        is weaker than it might be, and `beats_optimum` flags a kept claim below the problem's
        known optimum. Under "repaired", `F_repaired` is what the claim is worth. On a
        stochastic problem, `gap_low` and `gap_high` are the gap's interval. A log with no
        rows gets one, with the verdict "empty", so that its run still counts in
        `compute_profiles` and `compute_tables`.

    Warns:
        UserWarning: A referee failed, a black box crashed, or the log has an oddity.

    Raises:
        InputError: The log cannot be read or cannot be right, a setting is not valid, or a black
            box is not one function.
    """
    layout = read_layout(columns, counts)
    if isinstance(log, pd.DataFrame):
        read, name = read_frame(log, problem, layout), "the log"
    else:
        read, name = read_log(Path(log), problem, layout), os.fspath(log)
    settings = RefereeSettings.under(
        preset,
        _panel(referees, preset),
        start=start,
        combine=combine,
        eps_obj=eps_obj,
        eps_feas=eps_feas,
        witness=witness,
        history=history,
        replications=replications,
        alpha=alpha,
    )
    targets = partial(targets_alone, scoring_of(problem, preset, tau, reference, start_value))
    result = referee_one(read, name, problem, settings, strategy, seed, TIME_LIMIT, None, targets)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    own = list(result.rows()) or [table.row_of_an_empty_log()]
    rows = [[strategy, solver, problem.name, seed, *row] for row in own]
    return pd.DataFrame(rows, columns=list(table.STUDY_COLUMNS))


def _panel(referees: Sequence[MethodSpec] | None, preset: str | None) -> Iterable[Referee]:
    if referees is None:
        referees = PANELS[rules(preset).panel]
    return map(find_referee, [referees] if isinstance(referees, str) else referees)


def _start_values(
    start_value: str | None,
    referees: Sequence[MethodSpec] | None,
    eps_feas: EpsFeas | None,
    preset: str | None,
) -> Callable[[Problem], StartValue | None]:
    if start_value_for(start_value, preset) == FIRST_KEPT:
        return lambda problem: None
    settings = RefereeSettings.under(preset, _panel(referees, preset), eps_feas=eps_feas)
    if not settings.referees:
        raise InputError("the start_value 'nominal' needs at least one referee")

    def start_of(problem: Problem) -> StartValue:
        settings.check_fit(problem)
        with evaluating(problem) as (checked, _), closing(Referees(checked)) as panel:
            found = nominal_start(panel, settings)
        for method, _, response in list(panel.failures())[:1]:
            warnings.warn(f"{method} failed on {problem.name}: {response.failure}", stacklevel=2)
        return found

    return start_of


def compute_profiles(
    verdicts: pd.DataFrame,
    problems: Iterable[Problem],
    *,
    efforts: Sequence[str] = ("scaled",),
    lambda_: Lambdas = 1.0,
    tau: Sequence[float] = DEFAULT_TAU,
    reference: str | None = None,
    start_value: str | None = None,
    referees: Sequence[MethodSpec] | None = None,
    eps_feas: EpsFeas | None = None,
    preset: str | None = None,
    lower_per_variable: int | None = None,
    lower_per_solve: int | None = None,
) -> pd.DataFrame:
    """Compute the data, performance and accuracy profiles of the claims that were kept.

    Args:
        verdicts: The results of `referee_log`, joined with `pandas.concat`. There may be several
            solvers, instances, seeds and strategies.
        problems: Every instance of the benchmark. One that nobody solves still counts.
        efforts: How evaluations are counted: "upper" is N_UL, "lower" is N_LL, "scaled" is
            λ·N_UL + N_LL, and "scaled-upper" is N_UL + N_LL/λ.
        lambda_: λ, the cost of an upper-level evaluation over that of a lower-level one. It is a
            number, a dictionary by the instances' names, or the path of a table of λ.
        tau: The tolerances. A run τ-solves at its first kept point with F ≤ F* + τ(F⁰ − F*).
        reference: What F* is: each problem's `optimum` ("known"), or the lowest kept F of any
            solver with any seed ("pooled") or with that seed ("per-seed"). By default it is
            "known" if every problem has an optimum, and else "pooled".
        start_value: What F⁰ is: by default F at x0 and the best response there ("nominal"), or
            else the highest of the solvers' first kept values ("first-kept").
        referees, eps_feas: For "nominal" alone: who finds that response, as for `referee_log`.
        preset: As for `referee_log`.
        lower_per_variable, lower_per_solve: As for `run_solver`. Under the strategy "repaired", a
            revoked claim pays one upper evaluation, and the lower ones of such a solve.

    Returns:
        The steps of each curve, with the columns of `curves.csv`. `profile`, `strategy`, `effort`,
        `tau` and `solver` name a curve. The share `y` holds from `x` on, and `low` and `high` span
        the seeds. Two solvers also get a log-ratio profile.

    Warns:
        UserWarning: The tables give cause for one of a study's warnings.

    Raises:
        InputError: A setting is not valid, two logs have one name, a problem or a run is
            missing, an effort needs an n_ll that a log did not count, or "decisive" was applied
            for other targets.
    """
    start_of = _start_values(start_value, referees, eps_feas, preset)
    reference = rules(preset).reference if reference is None else reference
    budget = _budget(1, lower_per_variable, None, lower_per_solve)
    results = results_of(verdicts, problems, efforts, lambda_, tau, reference, budget, start_of)
    if results.strategies and results.efforts and results.tau:
        # Without scores, the budget and the tests play no part.
        _warn_as_a_study(results, tables_of(results), preset, but=("late", "copies"))
    return frame_of(curves_table(results))


def compute_tables(
    verdicts: pd.DataFrame,
    problems: Iterable[Problem],
    *,
    efforts: Sequence[str] = ("scaled",),
    lambda_: Lambdas = 1.0,
    tau: Sequence[float] = DEFAULT_TAU,
    reference: str | None = None,
    budget_upper: int | None = None,
    lower_per_variable: int | None = None,
    lower_per_solve: int | None = None,
    budget_lower: int | None = None,
    start_value: str | None = None,
    referees: Sequence[MethodSpec] | None = None,
    eps_feas: EpsFeas | None = None,
    preset: str | None = None,
) -> dict[str, pd.DataFrame]:
    """Compute the scores, the statistics and the other tables that a study has.

    Args:
        verdicts, problems, efforts, lambda_, tau, reference: As for `compute_profiles`. Problems
            named `NAME-start1`, `NAME-start2` and so on count as starts of one problem.
        budget_upper, lower_per_variable, lower_per_solve, budget_lower: The budget that the runs
            had, as for `run_solver` and with its defaults. A score is the area under the data
            profile up to that budget. Rows past a budget that you state are left out.
        start_value, referees, eps_feas, preset: As for `compute_profiles`.

    Returns:
        A data frame for each of a study's files of these names, with the same columns:
        "ranking" has the scores, "comparisons" the paired tests, and "instances" the table by
        instance. The others are "degenerate", "ranking-without-degenerate", "solved", "curves",
        "regret", "sensitivity", "answers" and "targets".

    Warns:
        UserWarning: As for `compute_profiles`. Or runs solve only past the budget, or are
            copies of each other.

    Raises:
        InputError: As for `compute_profiles`, or there is nothing to score.
    """
    counts = budget_upper, lower_per_variable, budget_lower, lower_per_solve
    limits = dict(zip(Budget._fields, counts))
    stated = {name: count for name, count in limits.items() if count is not None}
    budget = _budget(*Budget(**stated))
    if verdicts.empty or not len(efforts) or not len(tau):
        raise InputError("verdicts, efforts and tau must not be empty")
    start_of = _start_values(start_value, referees, eps_feas, preset)
    reference = rules(preset).reference if reference is None else reference
    cuts = bool(stated) and rules(preset).over_budget == "cut"
    results = results_of(
        verdicts, problems, efforts, lambda_, tau, reference, budget, start_of, cuts
    )
    tables = tables_of(results)
    _warn_as_a_study(results, tables, preset)
    return {name: frame_of(own) for name, own in tables.items()}


def _warn_as_a_study(
    results: Results, tables: dict[str, Table], preset: str | None, but: Sequence[str] = ()
) -> None:
    for kind, text in table_warnings(
        {name: own.rows for name, own in tables.items()},
        results.strategies,
        results.efforts,
        {name: str(name) for name in results.benchmark.solvers},
        results.benchmark.budget,
        rules(preset).keeps_unchecked,
    ):
        if kind not in but:
            warnings.warn(text, stacklevel=3)


def draw_profiles(profiles: pd.DataFrame, kind: str = "data") -> "Figure":
    """Draw one kind of profile, with a column for each strategy or effort and a row for each τ.

    Args:
        profiles: From `compute_profiles`, or a study's `curves.csv` as a data frame.
        kind: "data", "performance" or "accuracy". Or "regret", for the table of that name from
            `compute_tables`.

    Returns:
        A Matplotlib figure, which `savefig` writes to a file.

    Warns:
        UserWarning: A solver's name has signs that the figure's fonts lack.

    Raises:
        InputError: The kind is unknown, or `profiles` has no curve of that kind.
    """
    from bilevel_referee.figures.render import figure_of  # Only this function needs Matplotlib.

    rows = [{str(k): v for k, v in row.items()} for row in profiles.to_dict("records")]
    figure, warning = figure_of(rows, kind)
    if warning:
        warnings.warn(warning, stacklevel=2)
    return figure
