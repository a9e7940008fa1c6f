"""Say why stored work is done again, where the user has changed nothing to cause that."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from bilevel_referee.cache.responder import replaced_records
from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import versions
from bilevel_referee.files.paths import CACHE
from bilevel_referee.files.writing import read_json
from bilevel_referee.methods.method import Method
from bilevel_referee.migrations import NEIGHBOURS
from bilevel_referee.pipeline.paths import RUNS, STUDIES
from bilevel_referee.pipeline.plan_runs import solver_folder
from bilevel_referee.pipeline.study.config import Audit, Study
from bilevel_referee.pipeline.study.solvers import RUN_TIME_LIMIT
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.tolerance import EpsFeas, slack_for
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.program import Program
from bilevel_referee.solvers.solver import Solver


def upgrade_notices(study: Study | Audit) -> Iterator[str]:
    """A line for each revision or library that has replaced the one of its stored work."""
    panels = [study.settings] if isinstance(study, Study) else [study.truth, *study.panels.values()]
    solving = [(method, panel.eps_feas) for panel in panels for method in panel.methods]
    libraries = {name for m, _ in solving if m.builtin for name in m.builtin.distributions()}
    for named in study.grid.solvers:
        if isinstance(solver := named.source, Solver):
            libraries.update(solver.libraries)
            for reason in _replaced_runs(solver.on(study.grid.problems[0]), named.time_limit):
                yield f"{named.name} runs again, since {reason}. Its old runs stay on disk."
            if isinstance(solver, Nested):
                solving.append((solver.lower, solver.eps_feas))
    for method, eps_feas in solving:
        for reason in _replaced_solves(method, eps_feas, study.grid.problems):
            yield f"{method} solves again, since {reason}. Its old records stay on disk."
    for problem in study.grid.problems:
        for reason in _replaced_evaluations(problem):
            yield f"{problem.name} is solved again, since {reason}. Its old records stay on disk."
    record = "study.json" if isinstance(study, Study) else "audit.json"
    yield from _changed_libraries(STUDIES / study.name / record, libraries)


def _replaced_runs(solver: Solver, time_limit: float) -> Iterator[str]:
    def exists(limit: float, revision: str = "") -> bool:
        return (RUNS / solver_folder(solver, limit, revision)).exists()

    if exists(time_limit):
        return
    if exists(RUN_TIME_LIMIT):
        yield "its stored runs are not filed under this time limit"
    if isinstance(solver, Program) and solver.command.neighbours:
        earlier = replace(solver, command=solver.command.as_earlier())
        if (RUNS / solver_folder(earlier, time_limit)).exists():
            yield NEIGHBOURS
    for revision, reason in solver.revision.replaced.items():
        if exists(time_limit, revision) or exists(RUN_TIME_LIMIT, revision):
            yield reason


def _replaced_solves(
    method: Method, eps_feas: EpsFeas | None, problems: list[Problem]
) -> Iterator[str]:
    for problem in problems if method.replaced_fingerprints() else ():
        yield from replaced_records(CACHE, problem, method, slack_for(eps_feas, problem).g)


def _replaced_evaluations(problem: Problem) -> Iterator[str]:
    if isinstance(problem, BlackBox) and not (CACHE / problem.fingerprint).exists():
        for name in {name for record in problem.loads for _, name in record.retired}:
            yield f"it reads the data file {name}, which its stored solves took no account of"
        for fingerprint, reason in problem.replaced_fingerprints().items():
            if (CACHE / fingerprint).exists():
                yield reason


def _changed_libraries(record: Path, libraries: set[str]) -> Iterator[str]:
    """A line for each library whose version has changed since the study's record was written."""
    try:
        before = read_json(record).get("versions", {})
    except InputError:
        return
    for name, now in versions("numpy", *sorted(libraries)).items():
        if before.get(name, now) != now:
            yield (
                f"{name} was {before[name]} and is now {now}, which may change answers, so what "
                "depends on it is solved again. The old records stay on disk."
            )
