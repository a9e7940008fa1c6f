"""Expand a configuration into jobs, and write the orders that they read.

A run's or a case's path holds a fingerprint of all that decides it, so a file that exists is
right, whatever its time stamp. A study's files have fixed names instead. Each of their stages
takes a stamp as input, which is rewritten only when what decides that stage changes.
"""

import io
import os
import pickle
import platform
from collections.abc import Iterable
from pathlib import Path

from bilevel_referee.basics.files import to_json, write_file, write_if_changed
from bilevel_referee.basics.fingerprint import digest, file_digest, own_code, versions
from bilevel_referee.basics.paths import PACKAGE, SHIPPED
from bilevel_referee.basics.tables import print_rows
from bilevel_referee.basics.version import __version__
from bilevel_referee.jobs.case import Case, Entry, Hearing
from bilevel_referee.jobs.common import ORDERS, RESULTS
from bilevel_referee.logs.reader import read_log
from bilevel_referee.problems.problem import Problem
from bilevel_referee.profiles import lambdas
from bilevel_referee.profiles.record import InstanceEntry, SolverEntry, StudyRecord
from bilevel_referee.study.config import Audit, Config, Study
from bilevel_referee.study.runs import Runs, slug

Docket = tuple[list[Entry], list[Hearing]]

_FOLDERS = {"jobs.challenge": "challenges", "jobs.audit": "audits"}
_PACKAGES = "cyipopt cyipopt-wheels matplotlib nlopt numpy pynomadbbo pyscipopt snakemake sympy"


class Plan:
    """`cases` and `outputs` go by a case's name. `cases_of` has those of each study and audit."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.cases: dict[str, Case] = {}
        self.outputs: dict[str, Path] = {}
        self.cases_of: dict[str, list[str]] = {}
        self._runs = Runs()
        self._files: dict[Path, bytes] = {}
        self._orders: dict[Path, object] = {}
        for bundle in _bundles(config.studies.values()):
            self._plan_bundle(bundle)
        for audit in config.audits.values():
            self._plan_audit(audit)

    def run_files(self, case: str) -> list[str]:
        """The outputs of the run jobs that a case needs."""
        entries = (entry for entries, _ in self.cases[case].dockets for entry in entries)
        logs = dict.fromkeys(str(entry.path) for entry in entries if not entry.content)
        return [path for log in logs for path in (log, log.removesuffix("csv") + "json")]

    def shards(self, case: str) -> list[str]:
        hearings = (hearing for _, hearings in self.cases[case].dockets for hearing in hearings)
        count = self.config.shards
        if count == 1 or not any("complete" in hearing.strategies for hearing in hearings):
            return []
        return [f"{shard}-of-{count}" for shard in range(1, count + 1)]

    def write(self) -> None:
        """Check the logs that have not been heard yet, then write the orders and the stamps."""
        # Snakemake does not remake a deleted file while all that came from it is up to date. So
        # a case goes with any of its runs, and a study is stamped anew while it lacks a case.
        for name, output in self.outputs.items():
            if output.exists() and not all(map(os.path.exists, self.run_files(name))):
                output.unlink()
        waiting = {name for name, output in self.outputs.items() if not output.exists()}
        _check_logs(case for name, case in self.cases.items() if name in waiting)
        for path, order in (self._runs.orders | self._orders).items():
            write_if_changed(path, pickle.dumps(order))
        for path, content in self._files.items():
            write_if_changed(path, content)
        for name, cases in self.cases_of.items():
            stamp = ORDERS / "studies" / name / "gather.stamp"
            content = digest(cases, own_code("jobs.gather")).encode()
            if waiting.intersection(cases) or not (
                stamp.exists() and stamp.read_bytes().startswith(content)
            ):
                write_file(stamp, content + os.urandom(8).hex().encode())

    def _add_case(self, problem: Problem, dockets: list[Docket], job: str) -> str:
        content = [
            (
                [(e.solver, e.seed, e.name, e.content) for e in entries],
                [(h.name, h.rules.describe(), h.strategies) for h in hearings],
            )
            for entries, hearings in dockets
        ]
        published = repr(getattr(problem, "published", None)) if job == "jobs.audit" else None
        fingerprint = digest(problem.name, problem.fingerprint, published, content, own_code(job))
        name = f"{slug(problem.name)}-{fingerprint}"
        self.cases[name] = Case(problem, dockets, self.config.challenge_time_limit)
        self.outputs[name] = RESULTS / _FOLDERS[job] / f"{name}.csv"
        self._orders[ORDERS / "cases" / f"{name}.pickle"] = self.cases[name]
        return name

    def _plan_bundle(self, studies: list[Study]) -> None:
        def key(problem: Problem) -> tuple[str, str]:
            return problem.name, problem.fingerprint

        dockets: dict[tuple[str, str], tuple[Problem, list[Docket]]] = {}
        runs = {study.name: self._runs.add(study.entries) for study in studies}
        for study in studies:
            hearing = Hearing((study.name,), study.rules, study.strategies)
            for problem, entries in runs[study.name]:
                dockets.setdefault(key(problem), (problem, []))[1].append((entries, [hearing]))
        names = {k: self._add_case(*docket, "jobs.challenge") for k, docket in dockets.items()}
        for study in studies:
            self._gather(study.name, [names[key(problem)] for problem in study.entries.problems])
            self._orders[ORDERS / "studies" / study.name / "pack.pickle"] = runs[study.name]
            self._plan_study(study)

    def _plan_audit(self, audit: Audit) -> None:
        hearings = [Hearing(("scip (the truth)", "nominal"), audit.truth, audit.strategies)]
        hearings += [Hearing(key, rules, audit.strategies) for key, rules in audit.panels.items()]
        names = [
            self._add_case(problem, [(entries, hearings)], "jobs.audit")
            for problem, entries in self._runs.add(audit.entries)
        ]
        self._gather(audit.name, names)
        record = {
            "solvers": {c.name: c.source.describe() for c in audit.entries.contenders},
            "instances": {problem.name: problem.fingerprint for problem in audit.entries.problems},
            "seeds": audit.entries.seeds,
            "panels": {" / ".join(hearing.name): hearing.rules.describe() for hearing in hearings},
            "versions": _versions(),
        }
        self._files[ORDERS / "studies" / audit.name / "audit.json"] = to_json(record)

    def _gather(self, name: str, cases: list[str]) -> None:
        self.cases_of[name] = cases
        paths = [self.outputs[case] for case in cases]
        self._orders[ORDERS / "studies" / name / "gather.pickle"] = name, paths

    def _plan_study(self, study: Study) -> None:
        folder, problems = ORDERS / "studies" / study.name, study.entries.problems
        record = _record(study)
        self._files[folder / "study.json"] = record.to_json()
        if study.lambdas is None:
            self._orders[folder / "measure.pickle"] = problems
            self._stamp(study.name, "measure", [(p.name, p.fingerprint) for p in problems])
        else:
            table = io.StringIO()
            print_rows(table, [lambdas.COLUMNS, *study.lambdas.items()])
            self._files[folder / "lambda.csv"] = table.getvalue().encode()
        style = file_digest(SHIPPED / "resources" / "profiles.mplstyle"), versions("matplotlib")
        looks = [(solver.name, solver.label, solver.style) for solver in record.solvers]
        self._stamp(study.name, "score", study.lambdas is None, own_code("jobs.score"))
        self._stamp(study.name, "draw", style, own_code("figures.render"))
        self._stamp(study.name, "convergence", style, looks, own_code("figures.convergence"))
        page = file_digest(PACKAGE / "report" / "templates"), own_code("report.page")
        self._stamp(study.name, "report", list(self.config.studies), page)

    def _stamp(self, study: str, stage: str, *content: object) -> None:
        self._files[ORDERS / "studies" / study / f"{stage}.stamp"] = digest(content).encode()


def _check_logs(cases: Iterable[Case]) -> None:
    """Read each log made elsewhere, so that a bad one stops the workflow before any job."""
    logs = {
        (entry.content, case.problem.n_x, case.problem.n_y): (entry.path, case.problem)
        for case in cases
        for entries, _ in case.dockets
        for entry in entries
        if entry.content not in ("", "missing")
    }
    for path, problem in logs.values():
        read_log(path, problem)


def _bundles(studies: Iterable[Study]) -> list[list[Study]]:
    """Studies that share a referee share their challenge jobs, or both could solve one point."""
    bundles: list[tuple[set[str], list[Study]]] = []
    for study in studies:
        referees, members = {method.fingerprint for method in study.rules.referees}, [study]
        for bundle in [bundle for bundle in bundles if bundle[0] & referees]:
            bundles.remove(bundle)
            referees, members = referees | bundle[0], bundle[1] + members
        bundles.append((referees, members))
    return [members for _, members in bundles]


def _record(study: Study) -> StudyRecord:
    entries = study.entries
    return StudyRecord(
        study.name,
        study.title,
        [SolverEntry(c.name, c.label, c.style, c.source.describe()) for c in entries.contenders],
        [InstanceEntry(p.name, p.n_x, p.n_y, p.fingerprint) for p in entries.problems],
        entries.seeds,
        study.strategies,
        study.rules.describe(),
        study.efforts,
        study.lambda_,
        study.tau,
        _versions(),
    )


def _versions() -> dict[str, str]:
    ours = {"bilevel-referee": __version__, "python": platform.python_version()}
    return ours | versions(*_PACKAGES.split(), "scipy")
