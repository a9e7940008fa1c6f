"""Check an unpacked study's verdicts against its formulas, without solving anything."""

import math
from collections.abc import Iterator
from pathlib import Path

from bilevel_referee import migrations
from bilevel_referee.errors import InputError
from bilevel_referee.external.pack_file import problem_file
from bilevel_referee.files.tables import read_table, vector
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.problem_file import read_problem
from bilevel_referee.problems.rounding import rounding_of
from bilevel_referee.problems.tolerance import Slack, slack_for, within
from bilevel_referee.referee.challenge import beats
from bilevel_referee.tables.study_record import StudyRecord

# Another processor's exp or sin may differ in the last bits.
_ROUNDING = 1e-12


def recheck(folder: Path, record: StudyRecord) -> tuple[int, int]:
    """The number of verdicts checked, and of those passed over, which are on black boxes."""
    problems = {}
    for number, instance in enumerate(record.instances, 1):
        if (path := folder / problem_file(number)).exists():
            problem = read_problem(path)
            if problem.fingerprint != instance.fingerprint:
                raise InputError(f"{path}: is not the problem that the study was run on")
            exact = slack_for(record.rules["eps_feas"], problem)
            G, g = (tuple(entry + _ROUNDING for entry in part) for part in (exact.G, exact.g))
            problems[instance.name] = problem, Slack(G, g)
    checked = skipped = 0
    for line, row in enumerate(map(migrations.verdict_row, read_table(folder / "verdicts.csv")), 2):
        if row["instance"] not in problems:
            skipped += 1
            continue
        for fault in _faults(row, *problems[row["instance"]], record):
            raise InputError(f"{folder / 'verdicts.csv'}, line {line}: {fault}")
        checked += 1
    return checked, skipped


def _faults(
    row: dict[str, str], problem: Problem, slack: Slack, record: StudyRecord
) -> Iterator[str]:
    x, y = problem.pair(vector(row["x"]), vector(row["y"]))
    upper, lower = problem.upper(x, y), problem.lower(x, y)
    values = {"F": upper[0], "f": lower[0]}
    if not (within(upper, slack.G) and within(lower, slack.g)):
        yield "the claim is infeasible"
    # An F_rounding that is too large would make a tie of a real difference in F.
    if float(row["F_rounding"] or 0) > 2 * rounding_of(problem, "upper", x, y, upper[0]):
        yield f"F_rounding is {row['F_rounding']}, which is more than the problem gives"
    if row["witness"]:
        _, witness = problem.pair(x, vector(row["witness"]))
        values["f_witness"] = problem.lower(x, witness)[0]
        if not within(problem.lower(x, witness), slack.g):
            yield "the witness breaks g"
        strict = row["verdict"] == "revoked" and record.rules["witness"] == "both-levels"
        if strict and not within(problem.upper(x, witness), slack.G):
            yield "the witness breaks G"
    for name, value in values.items():
        if not math.isclose(value, float(row[name]), rel_tol=_ROUNDING, abs_tol=_ROUNDING):
            yield f"{name} is {row[name]}, but the problem gives {value!r}"
    beaten = bool(row["witness"]) and beats(
        float(row["f_witness"]), float(row["f"]), record.rules["eps_obj"]
    )
    if beaten != (row["verdict"] == "revoked" or row["shielded"] == "true"):
        yield f"the verdict {row['verdict']} does not follow from the witness"
    if row["verdict"] == "revoked" and row["kept"] == "true":
        yield "a revoked claim is kept"
