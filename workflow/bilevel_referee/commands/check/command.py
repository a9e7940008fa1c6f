"""`check`: try each of the user's parts once, and forecast the studies' cost."""

import io
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import redirect_stderr

from bilevel_referee.cache.evaluations import evaluating
from bilevel_referee.commands.check.black_boxes import Times, try_black_box
from bilevel_referee.commands.check.forecast import Forecast, Setting
from bilevel_referee.commands.check.solvers import try_log, try_referee, try_solver
from bilevel_referee.commands.check.trial import Trial, values_text
from bilevel_referee.commands.run import snakemake_settings
from bilevel_referee.errors import InputError
from bilevel_referee.files.paths import CACHE, SHIPPED
from bilevel_referee.pipeline.costs import most_rows
from bilevel_referee.pipeline.external.logs import ExternalLog, external_run
from bilevel_referee.pipeline.kinds import RUNTIME
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.refusals import check_logs, check_rankings
from bilevel_referee.pipeline.specs import ChallengeSpec, RunSpec
from bilevel_referee.pipeline.study.config import Audit, Config, read_config
from bilevel_referee.pipeline.study.loading import FILE_KEY, find_document
from bilevel_referee.pipeline.task import Task
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.referee.refusals import check_problem
from bilevel_referee.solvers.program import Program
from bilevel_referee.solvers.solver import Solver
from bilevel_referee.usercode.reads import IN_CACHE, record_reads

# Parts with no error or warning are shown up to this many.
_SHOWN = 10


def check(arguments: Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The locale may have no λ.
    options = _options(arguments.snakemake)
    given = {**options.overrides, FILE_KEY: arguments.config}
    document, folder = find_document(given, [], {}, arguments.config)
    config = read_config(document, folder)
    record_reads(IN_CACHE)
    times: dict[str, Times] = {}
    trials = []
    for trial in _trials(config, times):
        trials.append(trial)
        if trial.errors or trial.warnings or len(trials) <= _SHOWN:
            _show(trial)
    if len(trials) > _SHOWN:
        print(f"Parts tried in all: {len(trials)}")
    tasks = Tasks(config)
    due = {task for task in tasks if not task.receipt.holds()}
    check_rankings(tasks, due, check_logs(due))
    _check_black_boxes([task for task in tasks if task in due], times)
    _show_logs(config, tasks)
    keys = {
        name: f"solvers.{name}.time_limit" if "time_limit" in entry else "time_limit.run"
        for name, entry in document.data["solvers"].items()
    }
    setting = Setting(options.at_once, RUNTIME | options.runtime, times, keys)
    warnings = [warning for trial in trials for warning in trial.warnings]
    errors = [error for trial in trials for error in trial.errors]
    for name, study in () if errors else config.studies.items():
        forecast = Forecast(study, list(tasks.gathers[name].needs), due, setting)
        print(f"\nStudy {name}", *forecast.lines(), sep="\n  ")
        warnings += forecast.warnings()
    print("", *(f"warning: {warning}" for warning in dict.fromkeys(warnings)), sep="\n", flush=True)
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if errors:
        sys.exit(2)
    print("It can run. Read the warnings first." if warnings else "It can run.")


def _options(words: list[str]) -> Namespace:
    """How many jobs run at once, the `runtime` of each rule that has one set, and `--config`."""
    said = io.StringIO()
    try:
        with redirect_stderr(said):  # Snakemake names each profile that it reads.
            settings = snakemake_settings(words)
    except SystemExit:
        raise InputError(re.split("[Ee]rror: ", said.getvalue().strip())[-1]) from None
    runtime = {
        rule: own["runtime"].value
        for rule, own in settings.set_resources.items()
        if "runtime" in own and not own["runtime"].is_evaluable()
    }
    at_once = min(max(settings.cores or 1, settings.jobs or 1), 100_000)
    return Namespace(at_once=at_once, runtime=runtime, overrides=settings.overrides)


def _trials(config: Config, times: dict[str, Times]) -> Iterator[Trial]:
    """Each of the user's parts once. `times` is filled in for the black boxes."""
    studies = config.studies_and_audits
    files = set()
    for problem, owner in [(p, study) for study in studies for p in study.grid.problems]:
        file = owner.grid.problem_files.get(problem.name)
        if isinstance(problem, BlackBox):
            if problem.function not in times:
                trial, times[problem.function] = try_black_box(problem, owner.eps_obj)
                yield trial
        elif file and file not in files and not file.is_relative_to(SHIPPED / "problems"):
            files.add(file)
            upper, lower = (each(problem.x0, problem.y0) for each in (problem.upper, problem.lower))
            values = (
                values_text("FG", [upper[0], *upper[1]]),
                values_text("fg", [lower[0], *lower[1]]),
            )
            yield Trial(problem.name, [f"{', '.join(values)} at its start"])
    tried: set[object] = set()
    for study in studies:
        # Formulas come first, since a trial on those costs nothing.
        usable = [p for p in study.grid.problems if not isinstance(p, BlackBox)]
        usable += [p for p in study.grid.problems if isinstance(p, BlackBox) and times[p.function]]
        for problem in usable[:1]:
            for named in study.grid.solvers:
                solver = named.source
                if isinstance(solver, Solver) and _is_users(solver) and named.name not in tried:
                    tried.add(named.name)
                    yield try_solver(named, solver, problem, study)
            for settings in study.panels.values() if isinstance(study, Audit) else [study.settings]:
                for method in settings.panel(problem).values():
                    if method.file and (method.fingerprint,) not in tried:
                        tried.add((method.fingerprint,))
                        yield try_referee(method, problem, slack_for(settings.eps_feas, problem).g)


def _check_black_boxes(due: list[Task], times: dict[str, Times]) -> None:
    """What `run` leaves to its jobs. A costly black box is asked about one log of each solver."""
    valued: set[str] = set()
    sampled: set[tuple[str, str]] = set()
    for spec in (task.arguments[0] for task in due):
        box = spec.problem if isinstance(spec, ChallengeSpec) else None
        if isinstance(box, BlackBox) and times[box.function]:
            logs = [run for run in spec.runs() if isinstance(run.source, ExternalLog)]
            if box.function not in valued:
                valued.add(box.function)
                rows = (row for run in logs for row in external_run(run.source, box)[1])
                with evaluating(box, CACHE) as (checked, _):
                    check_problem(checked, rows)
            for run in (run for run in logs if (run.solver, box.function) not in sampled):
                if not try_log(*external_run(run.source, box), box, run.noise):
                    sampled.add((run.solver, box.function))


def _is_users(solver: Solver) -> bool:
    return isinstance(solver, Program) or bool(solver.files)


def _show(trial: Trial) -> None:
    lines = trial.lines or ["failed" if trial.errors else "gave no answer yet"]
    printed = [f"> {line}" for line in trial.printed] if trial.errors or trial.warnings else []
    print(
        f"{trial.name}: {lines[0]}", *lines[1:], *trial.dialogue, *printed, sep="\n  ", flush=True
    )


def _show_logs(config: Config, tasks: Tasks) -> None:
    rows: dict[str, dict[tuple[str, int], int]] = {}
    for name in config.studies:
        for spec in (task.arguments[0] for task in tasks.gathers[name].needs):
            for run in (run for run in spec.runs() if not isinstance(run.source, RunSpec)):
                own = rows.setdefault(run.solver, {})
                own[spec.problem.name, run.seed] = most_rows(run, spec.problem)
    for solver, own in rows.items():
        print(f"{solver}: its logs have {sum(own.values()):,} rows, in {len(own):,} runs")
