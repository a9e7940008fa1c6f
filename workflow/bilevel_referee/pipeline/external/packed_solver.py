"""A solver of someone's published study, known by the logs in their pack."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bilevel_referee import migrations
from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.fingerprint import digest, shortened
from bilevel_referee.pipeline.external.logs import ExternalLog
from bilevel_referee.pipeline.external.pack_file import RECORD, log_file, open_pack
from bilevel_referee.problems.noise import Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.scoring.study_record import (
    InstanceRecord,
    SolverRecord,
    read_record,
    read_runs,
)
from bilevel_referee.solvers.marks import IMPLAUSIBLE, NOT_COUNTED, split
from bilevel_referee.solvers.run import Budget, Evaluations, Run
from bilevel_referee.usercode.snapshot import Snapshot


@dataclass(frozen=True)
class PackedSolver:
    """`name` is the pack's path as configured, and the others are as the pack has them.

    logs: The solver's runs, by instance and seed.
    """

    name: str
    solver: SolverRecord
    instances: list[InstanceRecord]
    logs: dict[tuple[str, int], ExternalLog]
    noise: Noise
    budget: Budget

    def check_noise(self, noise: Noise) -> None:
        if noise != self.noise:
            raise InputError(
                f"its runs in {self.name} saw {self.noise}, and this study's solvers would see "
                f"{noise}. Set `noise` to theirs"
            )

    def log(self, problem: Problem, seed: int) -> ExternalLog | None:
        """None if the pack has no such run. An instance goes by its fingerprint, then its name."""
        named = next((i for i in self.instances if i.name == problem.name), None)
        equal = [i for i in self.instances if i.fingerprint == problem.fingerprint]
        if named and not equal:
            raise InputError(
                f"{problem.name} is not the problem of that name in {self.name}: their "
                "fingerprints differ. The formulas or code, the constraints' order, the box, the "
                "start and any shift must be the same. `bilevel-referee redraw` unpacks its "
                "problem files"
            )
        if not equal:
            return None
        return self.logs.get((problem.name if named in equal else equal[0].name, seed))

    def describe(self) -> dict[str, Any]:
        was = self.solver.settings
        content = digest([log.file and log.file.digest for log in self.logs.values()])
        return {"pack": self.name, "solver": self.solver.name, "fingerprint": content, "was": was}


def read_packed(name: str, path: Path, solver: str) -> PackedSolver:
    """No code and no formula of the pack is run."""
    with open_pack(path) as pack, TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for member in (RECORD, "runs.csv"):
            pack.extract(member, folder)
        record = read_record(folder / RECORD)
        solvers = {each.name: each for each in record.solvers}
        if solver not in solvers:
            raise InputError(
                f"has no solver '{solver}'; {nearest(solver, solvers)}"
                " (`solver` gives its name in the pack)"
            )
        is_ours = migrations.has_our_logs(pack.format, solvers[solver].settings)
        logs = {}
        for number, row in enumerate(read_runs(folder / "runs.csv", record, rejoining=True), 1):
            if row["solver"] == solver:
                member, file, run = log_file(number), None, _run(row)
                if row["status"] != "missing":
                    file = Snapshot(str(path.absolute()), shortened(pack.checksum(member)))
                log = ExternalLog(f"{name}/{member}", file, member=member, run=run, is_ours=is_ours)
                logs[row["instance"], int(row["seed"])] = log
    return PackedSolver(
        name=name,
        solver=solvers[solver],
        instances=record.instances,
        logs=logs,
        noise=Noise(**record.noise),
        budget=record.scored_budget,
    )


def _run(row: dict[str, str]) -> Run:
    """A run as the pack's runs.csv has it. Its counts are the solver's word, as far as we know."""
    marks = split(row["effort_marks"])
    # A 0 that their study counted itself is no missing count.
    if row.get("counted_by") == "harness" and not int(row["n_ll"]):
        marks = [mark for mark in marks if mark != NOT_COUNTED]
    return Run(
        Evaluations(int(row["n_ul"]), int(row["n_ll"])),
        "solver",
        status="ok" if row["status"] == "ok" else "failed",
        failure=row["failure"],
        marks=tuple(mark for mark in (NOT_COUNTED, IMPLAUSIBLE) if mark in marks),
        crashed=int(row["crashed"]),
    )
