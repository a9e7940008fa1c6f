"""The runs of a plan: those that we make, and logs made elsewhere."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from bilevel_referee.errors import InputError, listed, located
from bilevel_referee.files.fingerprint import digest, versions
from bilevel_referee.files.paths import user_path
from bilevel_referee.pipeline.external.logs import ExternalLog
from bilevel_referee.pipeline.paths import RUNS
from bilevel_referee.pipeline.specs import NamedRun, RunSpec
from bilevel_referee.pipeline.study.config import RunGrid
from bilevel_referee.pipeline.study.solvers import RUN_TIME_LIMIT, LogFiles, Logs, NamedSolver
from bilevel_referee.pipeline.task import Task, UsersFiles, slug, solve_cost, watched_paths
from bilevel_referee.problems.problem import Problem
from bilevel_referee.solvers.solver import Solver
from bilevel_referee.usercode.snapshot import snapshot


def solver_folder(solver: Solver, time_limit: float) -> str:
    """The folder of a solver's runs. It goes by the definition, so a renamed solver keeps them."""
    code = solver.revision, versions("numpy")
    # Format 1 leaves the default limit out of the name.
    limit = [time_limit] if time_limit != RUN_TIME_LIMIT else []
    return f"{slug(str(solver))}-{digest(solver.describe(), code, *limit)[:12]}"


def problem_paths(grid: RunGrid, problem: Problem) -> list[str]:
    """The problem's own file, and a black box's programs and data."""
    file = grid.problem_files.get(problem.name)
    return [*([str(file)] if file else []), *watched_paths(problem.files)]


class Runs:
    """Makes one task for each run, however many studies have it. `tasks` go by the log's path."""

    def __init__(self, retry: bool) -> None:
        self._retry = retry
        self.tasks: dict[str, Task] = {}
        self._snapshot = cache(snapshot)  # A log with no {seed} in its name serves every seed.

    def add(self, grid: RunGrid, eps_obj: float | None) -> list[list[NamedRun]]:
        """For each of the grid's problems, its runs by solver and then by seed."""
        by_solver = [
            self._find_logs(solver, solver.source, grid)
            if isinstance(solver.source, Logs)
            else self._plan_runs(solver, solver.source, grid, eps_obj)
            for solver in grid.solvers
        ]
        return [[run for runs in on_problem for run in runs] for on_problem in zip(*by_solver)]

    def tasks_of(self, runs: Iterable[NamedRun]) -> list[Task]:
        logs = dict.fromkeys(run.source.log for run in runs if isinstance(run.source, RunSpec))
        return [self.tasks[log] for log in logs]

    def _plan_runs(
        self, named: NamedSolver, solver: Solver, grid: RunGrid, eps_obj: float | None
    ) -> list[list[NamedRun]]:
        by_problem = []
        for problem in grid.problems:
            own = solver.on(problem)
            folder = solver_folder(own, named.time_limit)
            content = problem.name, problem.fingerprint, *filter(None, [grid.noise])
            instance = f"{slug(problem.name)}-{digest(*content)[:12]}"
            cost = solve_cost(problem, solver.methods)
            reads = UsersFiles(problem_paths(grid, problem), watched_paths(solver.files))
            runs = []
            for seed in grid.seeds:
                log = f"{RUNS}/{folder}/{instance}/seed-{seed}.csv"
                spec = RunSpec(
                    own, problem, seed, named.time_limit, log, self._retry, grid.noise, eps_obj
                )
                if log not in self.tasks:
                    name, outputs = f"{folder}/{instance}/{seed}", (spec.record, log)
                    self.tasks[log] = Task(
                        "run_solver", name, (spec,), outputs, cost=cost, reads=reads
                    )
                runs.append(NamedRun(named.name, seed, spec, grid.noise))
            by_problem.append(runs)
        return by_problem

    def _find_logs(self, named: NamedSolver, logs: Logs, grid: RunGrid) -> list[list[NamedRun]]:
        origin = logs.origin
        missing: dict[str, None] = {}
        # The default budget is no limit on a study of logs alone, where nothing was run under it.
        has_budget = logs.budget_is_stated or any(
            isinstance(s.source, Solver) for s in grid.solvers
        )

        def find(problem: Problem, seed: int) -> NamedRun:
            if isinstance(origin, LogFiles):
                name = origin.name(problem, seed)
                path = user_path(name, origin.folder)
                log = None
                if path.is_file():
                    stated = seed if grid.states_seeds else None
                    selector = origin.selector(stated, grid.seeds, grid.problems)
                    file = self._snapshot(path)
                    log = ExternalLog(name, file, layout=origin.layout, selector=selector)
            else:
                name = f"{origin.name} ({problem.name}, seed {seed})"
                log = origin.log(problem, seed)
            if log is None:
                log, missing[name] = ExternalLog(name, None), None
            budget = logs.budget.for_run(problem) if has_budget else None
            may_be_missing = logs.missing == "failed"
            log = replace(log, budget=budget, cut=logs.cut, may_be_missing=may_be_missing)
            return NamedRun(named.name, seed, log, grid.noise)

        with located(named.place):
            found = [[find(problem, seed) for seed in grid.seeds] for problem in grid.problems]
            if missing and logs.missing == "error":
                raise InputError(
                    f"no log at {listed(missing, 5)}. "
                    "To count a missing log as a failed run, set `missing: failed`"
                )
        return found
