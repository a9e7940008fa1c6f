"""Where the log of each run is: in our results, or wherever the user keeps it."""

import re
from pathlib import Path

from bilevel_referee.basics.errors import InputError
from bilevel_referee.basics.fingerprint import digest, file_digest, own_code, versions
from bilevel_referee.basics.paths import user_path
from bilevel_referee.cache.responder import identity
from bilevel_referee.jobs.case import Entry
from bilevel_referee.jobs.common import ORDERS, RESULTS
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.solver import Solver
from bilevel_referee.study.config import Entries
from bilevel_referee.study.contenders import Contender, Logs


def slug(text: str) -> str:
    """The part of a name that is safe in any path or command. A fingerprint makes it unique."""
    return re.sub(r"[^A-Za-z0-9_+-]", "_", text)[:60].lstrip("-")


class Runs:
    """A solver's folder is named for what it is, and not for what the configuration calls it."""

    def __init__(self) -> None:
        self.orders: dict[Path, object] = {}

    def add(self, entries: Entries) -> list[tuple[Problem, list[Entry]]]:
        """The runs on each problem."""
        columns = [
            _found_logs(contender, contender.source, entries)
            if isinstance(contender.source, Logs)
            else self._own_logs(contender, contender.source, entries)
            for contender in entries.contenders
        ]
        return [
            (problem, [entry for runs in row for entry in runs])
            for problem, *row in zip(entries.problems, *columns)
        ]

    def _own_logs(
        self, contender: Contender, solver: Solver, entries: Entries
    ) -> list[list[Entry]]:
        code = own_code("jobs.run", type(solver).__module__.partition(".")[2]), versions("numpy")
        folder = f"{slug(str(solver))}-{digest(solver.describe(), code)[:12]}"
        self.orders[ORDERS / "solvers" / f"{folder}.pickle"] = solver, contender.time_limit
        column = []
        for problem in entries.problems:
            instance = f"{slug(problem.name)}-{digest(problem.name, problem.fingerprint)[:12]}"
            self.orders[ORDERS / "problems" / f"{instance}.pickle"] = problem
            shared = ""
            if isinstance(solver, Nested):
                shared = identity(solver.lower, slack_for(solver.eps_feas, problem).g)
            names = {s: f"{RESULTS}/runs/{folder}/{instance}/seed-{s}.csv" for s in entries.seeds}
            column.append(
                [Entry(contender.name, s, Path(n), n, identity=shared) for s, n in names.items()]
            )
        return column


def _found_logs(contender: Contender, logs: Logs, entries: Entries) -> list[list[Entry]]:
    def entry(problem: Problem, seed: int) -> Entry:
        name = logs.name(problem, seed)
        path = user_path(name, logs.folder)
        return Entry(
            contender.name, seed, path, name, file_digest(path) if path.is_file() else "missing"
        )

    column = [[entry(problem, seed) for seed in entries.seeds] for problem in entries.problems]
    missing = list({e.name: 0 for runs in column for e in runs if e.content == "missing"})
    if missing and logs.missing == "error":
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(
            f"{contender.place}: no log at {', '.join(missing[:5])}{more}. "
            "To count a missing log as a failed run, set `missing: failed`"
        )
    return column
