"""The record of one run, the same in the workflow and in the Python functions."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from bilevel_referee import migrations
from bilevel_referee.errors import InputError
from bilevel_referee.files.writing import read_json, to_json, write_file
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.methods.solve_budget import Sized, described, outright, solve_budget
from bilevel_referee.solvers.marks import SELF_REPORTED


@dataclass(frozen=True)
class Evaluations:
    """A number of evaluations at each level, for a whole run."""

    upper: int
    lower: int


class Budget(NamedTuple):
    """The upper evaluations of a run, and the lower ones of each solve: see solve_budget.py.

    lower: The lower evaluations of a whole run, if there is such a total.
    """

    upper: int = 300
    lower_per_variable: int | None = None
    lower: int | None = None
    lower_per_solve: int | None = None

    def __str__(self) -> str:
        (count,) = described(self.lower_per_variable, self.lower_per_solve).values()
        each = "each solve" if self.lower_per_solve else "each solve and entry of y"
        in_all = f", up to {self.lower} in all" if self.lower else ""
        return f"{self.upper} upper evaluations and {count} lower ones for {each}{in_all}"

    def for_solve(self, problem: Sized) -> int:
        return solve_budget(problem, self.lower_per_variable, self.lower_per_solve)

    def for_run(self, problem: Sized) -> Evaluations:
        """With no total, a run may spend a full lower-level solve for each upper evaluation."""
        return Evaluations(self.upper, self.lower or self.upper * self.for_solve(problem))

    def on(self, *problems: Sized) -> "Budget":
        """With the budget of a solve filled in, if one key can state it for all these problems."""
        own = {outright(each, self.lower_per_variable, self.lower_per_solve) for each in problems}
        if len(own) != 1:
            return self
        return self._replace(**described(self.lower_per_variable, own.pop()))

    def stated(self) -> dict[str, int]:
        """As a configuration has it."""
        return {key: value for key, value in self._asdict().items() if value}

    def describe(self) -> dict[str, int]:
        """As part of a solver's settings."""
        solve = described(self.lower_per_variable, self.lower_per_solve)
        total = {"budget_lower": self.lower} if self.lower else {}
        return {"budget_upper": self.upper, **solve, **total}


@dataclass(frozen=True)
class Run:
    """One solver on one instance with one seed. Its claims are in its log.

    spent: All its evaluations, those after its last claim too.
    counted_by: `harness` if we counted them, and `solver` if we have only its own log's word.
    budget, time_limit: What it was allowed. None if there is no such limit.
    status: `ok`, `failed`, or `missing` for a log that does not exist.
    failure: Why it stopped early.
    warnings: What was wrong with the solver or its log, short of a failure.
    marks: The keys of MARKS that apply to its effort, besides what `counted_by` says.
    crashed, accident: As for a response, over all its evaluations and solves.
    at_set_accuracy: Its solves whose accuracy the upper method had set. It is written if not 0.
    source: The file of its log, for messages. It is not written.
    """

    spent: Evaluations
    counted_by: Literal["harness", "solver"]
    budget: Evaluations | None = None
    time_limit: float | None = None
    status: Literal["ok", "failed", "missing"] = "ok"
    failure: str = ""
    warnings: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()
    crashed: int = 0
    accident: str = ""
    at_set_accuracy: int = 0
    source: str = field(default="", compare=False)

    @property
    def effort_marks(self) -> tuple[str, ...]:
        return (SELF_REPORTED, *self.marks) if self.counted_by == "solver" else self.marks


MISSING = Run(Evaluations(0, 0), "solver", status="missing", failure="there is no log")


def last_counts(rows: Sequence[Row]) -> Evaluations:
    return Evaluations(rows[-1].n_ul, rows[-1].n_ll) if rows else Evaluations(0, 0)


def write_run(path: Path, run: Run) -> None:
    record = {key: v for key, v in asdict(run).items() if v or key != "at_set_accuracy"}
    del record["source"]
    write_file(path, to_json(record))


def read_run(path: Path, log: Log, budget: Evaluations, time_limit: float) -> Run:
    """The last three arguments fill in what the record leaves out."""
    data = read_json(path)
    try:
        logged = asdict(last_counts(log.rows))
        data = migrations.run_record(data, logged, asdict(budget), time_limit)
        data |= {name: Evaluations(**data[name]) for name in ("spent", "budget")}
        data |= {name: tuple(data.get(name, ())) for name in ("warnings", "marks")}
        return Run(**data, source=log.source)
    except (KeyError, TypeError):
        raise InputError(f"{path}: is damaged; delete it and run again") from None
