"""Check an unpacked study's verdicts against its formulas, without solving anything."""

import math
from collections.abc import Iterator
from pathlib import Path

from bilevel_referee import migrations
from bilevel_referee.defaults import rules
from bilevel_referee.errors import InputError
from bilevel_referee.files.tables import read_table, vector
from bilevel_referee.pipeline.external.pack_file import problem_file
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.problem import Level, Point, Problem
from bilevel_referee.problems.problem_file import read_problem
from bilevel_referee.problems.rounding import rounding_of_F, rounding_of_f
from bilevel_referee.problems.slopes import scales
from bilevel_referee.problems.tolerance import within
from bilevel_referee.referee.challenge import is_below
from bilevel_referee.referee.digits import MOST_ALLOWED, SLIGHT
from bilevel_referee.referee.strategies import repairs
from bilevel_referee.referee.table import with_points
from bilevel_referee.scoring.study_record import START_TABLE, StudyRecord, read_start_values

# Another processor's exp or sin may differ in the last bits.
_ROUNDING = 1e-12


class _Instance:
    """A problem, and what its study allowed. A pack does not say how a log had been printed."""

    def __init__(self, problem: Problem, eps_obj: float, record: StudyRecord) -> None:
        self.problem, self.eps_obj = problem, eps_obj
        self.feasibility = Feasibility(problem, record.rules["eps_feas"])
        self.allows_for_digits = rules(record.rules["preset"]).allows_for_digits

    def meets(self, level: Level, x: Point, y: Point) -> bool:
        objective, constraints = self.problem.draw(level, x, y, 1)
        values = objective, tuple(value - _ROUNDING for value in constraints)
        errors = (SLIGHT * scales(self.problem, x, y)).tolist() if self.allows_for_digits else []
        return not self.feasibility.excess(level, x, y, values, errors)


def recheck(folder: Path, record: StudyRecord) -> tuple[int, int]:
    """The number of verdicts checked, and of those passed over, which are on black boxes."""
    problems = {}
    for number, instance in enumerate(record.instances, 1):
        if (path := folder / problem_file(number)).exists():
            problem = read_problem(path)
            is_same = problem.fingerprint == instance.fingerprint
            if not is_same or problem.eps_obj_scale != instance.eps_obj_scale:
                raise InputError(f"{path}: is not the problem that the study was run on")
            problems[instance.name] = _Instance(problem, instance.eps_obj or 0, record)
    checked = skipped = 0
    verdicts = map(migrations.verdict_row, read_table(folder / "verdicts.csv"))
    for line, row in enumerate(with_points(verdicts), 2):
        if row["instance"] not in problems:
            skipped += 1
            continue
        for fault in _faults(row, problems[row["instance"]], record):
            raise InputError(f"{folder / 'verdicts.csv'}, line {line}: {fault}")
        checked += 1
    for line, row in enumerate(read_start_values(folder, record), 2):
        if row["instance"] in problems and row["F"]:
            x, y = problems[row["instance"]].problem.pair(vector(row["x"]), vector(row["y"]))
            for fault in _faults_of_F(row, "F", x, y, problems[row["instance"]]):
                raise InputError(f"{folder / START_TABLE}, line {line}: {fault}")
    return checked, skipped


def _faults(row: dict[str, str], instance: _Instance, record: StudyRecord) -> Iterator[str]:
    problem, eps_obj = instance.problem, instance.eps_obj
    x, y = problem.pair(vector(row["x"]), vector(row["y"]))
    is_revoked, is_kept = row["verdict"] == "revoked", row["kept"] == "true"
    if row["verdict"] == "infeasible":  # A named answer that is no claim, under `repaired`.
        if is_kept:
            yield "an infeasible row is kept"
        return
    is_repaired = is_revoked and is_kept and repairs(row["strategy"])
    yield from _faults_of_F(row | {"F_rounding": ""} if is_repaired else row, "F", x, y, instance)
    yield from _differs(row, "f", problem.lower(x, y)[0])
    beaten = False
    if row["witness"]:
        _, witness = problem.pair(x, vector(row["witness"]))
        g = problem.lower(x, y)[1]
        f_witness = problem.lower(x, witness)[0]
        around = instance.feasibility.slack_around(g)
        if not (instance.meets("lower", x, witness) or within(problem.lower(x, witness), around)):
            yield "the witness breaks g"
        must_meet_G = is_revoked and record.rules["witness"] == "both-levels"
        if must_meet_G and not instance.meets("upper", x, witness):
            yield "the witness breaks G"
        yield from _differs(row, "f_witness", f_witness)
        yield from _differs(row, "gap", float(row["f"]) - float(row["f_witness"] or "nan"))
        # An f_rounding that is too large would let a false claim stand.
        points = (y, float(row["f"])), (witness, f_witness)
        rounding = float(row["f_rounding"] or 0)
        allowed = (MOST_ALLOWED + 1) * eps_obj if instance.allows_for_digits else 0
        if rounding > max(allowed, *(2 * rounding_of_f(problem, x, *point) for point in points)):
            yield f"f_rounding is {rounding}, which is more than the problem gives"
        f, f_witness = float(row["f"]), float(row["f_witness"])
        beaten = is_below(f_witness, f, max(eps_obj, rounding))
        if is_repaired:
            yield from _faults_of_F(row, "F_repaired", x, witness, instance)
    if beaten != (is_revoked or row["shielded"] == "true"):
        yield f"the verdict {row['verdict']} does not follow from the witness"
    if is_revoked and is_kept and not is_repaired:
        yield "a revoked claim is kept"
    if repairs(row["strategy"]) and not is_repaired:
        yield from _differs(row, "F_repaired", float(row["F"]) if is_kept else math.inf)


def _faults_of_F(
    row: dict[str, str], column: str, x: Point, y: Point, instance: _Instance
) -> Iterator[str]:
    """Of a value of F that is scored, and of the point that should give it."""
    problem = instance.problem
    F = problem.upper(x, y)[0]
    if not (instance.meets("upper", x, y) and instance.meets("lower", x, y)):
        yield f"the {'claim' if column == 'F' else 'repaired point'} is infeasible"
    # An F_rounding that is too large would make a tie of a real difference in F.
    if float(row["F_rounding"] or 0) > 2 * rounding_of_F(problem, x, y, F):
        yield f"F_rounding is {row['F_rounding']}, which is more than the problem gives"
    yield from _differs(row, column, F)


def _differs(row: dict[str, str], column: str, value: float) -> Iterator[str]:
    if not math.isclose(value, float(row[column] or "nan"), rel_tol=_ROUNDING, abs_tol=_ROUNDING):
        yield f"{column} is {row[column]}, but the problem gives {value!r}"
