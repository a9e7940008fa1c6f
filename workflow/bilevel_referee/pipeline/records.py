"""The resolved configuration of a study or an audit, as it is stored with its results."""

import platform
from collections.abc import Iterable, Mapping
from typing import Any

from bilevel_referee.files.fingerprint import versions
from bilevel_referee.files.writing import to_json
from bilevel_referee.methods.method import Method
from bilevel_referee.pipeline.study.config import Audit, RunGrid, Study
from bilevel_referee.pipeline.study.solvers import Logs
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.scoring.public.record import LIBRARIES as LIBRARIES
from bilevel_referee.scoring.study_record import InstanceRecord, SolverRecord, StudyRecord
from bilevel_referee.solvers.solver import Solver
from bilevel_referee.version import __version__


def study_record(study: Study, challenge_limit: float) -> StudyRecord:
    grid = study.grid
    return StudyRecord(
        study.name,
        study.title,
        [SolverRecord(s.name, s.label, s.style, _described(s.source, grid)) for s in grid.solvers],
        list(map(_instance_record, grid.problems)),
        grid.seeds,
        study.strategies,
        study.settings.describe(),
        study.efforts,
        study.lambda_,
        study.tau,
        _versions(grid, [study.settings]),
        _time_limits(grid, challenge_limit),
        study.reference,
        study.budget.stated(),
        study.start_value,
        grid.noise._asdict() if grid.noise else {},
    )


def _described(source: Solver | Logs, grid: RunGrid) -> dict[str, Any]:
    own = source.with_budget_on(*grid.problems) if isinstance(source, Solver) else source
    return own.describe()


def _instance_record(problem: Problem) -> InstanceRecord:
    return InstanceRecord(
        problem.name,
        problem.n_x,
        problem.n_y,
        problem.fingerprint,
        problem.optimum,
        problem.eps_obj_scale,
        problem.shift,
        problem.stochastic,
        problem.gradient_cost,
    )


def audit_record(
    audit: Audit, panels: Mapping[tuple[str, str], RefereeSettings], challenge_limit: float
) -> bytes:
    return to_json(
        {
            "solvers": {solver.name: solver.source.describe() for solver in audit.grid.solvers},
            "instances": {problem.name: problem.fingerprint for problem in audit.grid.problems},
            "seeds": audit.grid.seeds,
            "panels": {" / ".join(name): settings.describe() for name, settings in panels.items()},
            "versions": _versions(audit.grid, panels.values()),
            "time_limits": _time_limits(audit.grid, challenge_limit),
        }
    )


def _versions(grid: RunGrid, panels: Iterable[RefereeSettings]) -> dict[str, str]:
    """The versions of our own package and libraries, and of those that users' code imports."""
    solvers = [solver.source for solver in grid.solvers if isinstance(solver.source, Solver)]
    referees = [method for panel in panels for method in panel.methods]
    parts: list[Solver | Method | Problem] = [*solvers, *referees, *grid.problems]
    theirs = {file.library for part in parts for file in part.files if file.library}
    ours = {"bilevel-referee": __version__, "python": platform.python_version()}
    return ours | versions(*sorted(LIBRARIES | theirs))


def _time_limits(grid: RunGrid, challenge_limit: float) -> dict[str, Any]:
    """In seconds: for each solver's runs, a referee's solve, and each black box's evaluations."""
    return {
        "run": {s.name: s.time_limit for s in grid.solvers if isinstance(s.source, Solver)},
        "challenge": challenge_limit,
        "evaluation": {p.name: p.time_limit for p in grid.problems if isinstance(p, BlackBox)},
    }
