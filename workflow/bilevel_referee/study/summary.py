"""What the workflow says when it ends: its solves, and all that the user should look into."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from bilevel_referee.basics.files import write_file
from bilevel_referee.basics.tables import read_table
from bilevel_referee.jobs.common import JOB_LOGS, RESULTS, TRACEBACK
from bilevel_referee.study.plan import Plan

_BEGUN = JOB_LOGS / "begun"
_TALLY = re.compile(rb"\n(solver|referee) solves: (\d+) fresh, (\d+) reused\n$")
_SHOWN = 5


def begin() -> None:
    """Mark the time on the results' own file system, whose clock the jobs' logs will have."""
    write_file(_BEGUN, "")


def summary(plan: Plan) -> str:
    return "\n".join([*_troubles(plan), *_solves()])


def _solves() -> Iterator[str]:
    since = _BEGUN.stat().st_mtime_ns
    totals: Counter[tuple[str, str]] = Counter()
    for path in JOB_LOGS.rglob("*.log"):
        if path.stat().st_mtime_ns >= since and (match := _TALLY.search(_tail(path))):
            totals[match[1].decode(), "fresh"] += int(match[2])
            totals[match[1].decode(), "reused"] += int(match[3])
    for who in ("solver", "referee"):
        yield f"{who.title()} solves: {totals[who, 'fresh']} fresh, {totals[who, 'reused']} reused"


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 200))
        return file.read()


def _troubles(plan: Plan) -> Iterator[str]:
    failed, warnings = {}, {}
    for name in plan.config.studies:
        table = RESULTS / "studies" / name / "runs.csv"
        for run in read_table(table) if table.exists() else ():
            who = f"{run['solver']} on {run['instance']}, seed {run['seed']}"
            if run["status"] == "failed":
                trace = Path(run["log"]).with_suffix(TRACEBACK)
                failed[f"failed: {who}: {run['failure']} (see {trace})"] = True
            elif run["status"] == "missing":
                warnings[run["log"]] = f"warning: {run['log']} is missing, and counts as failed"
            for warning in filter(None, run["warnings"].split(" | ")):
                warnings.setdefault(warning, f"warning: {who}: {warning}")
    for case, output in plan.outputs.items():
        if (trace := output.with_suffix(TRACEBACK)).exists():
            failed[f"failed: a referee on {plan.cases[case].problem.name} (see {trace})"] = True
    for lines in (list(warnings.values()), list(failed)):
        yield from lines[:_SHOWN]
        if len(lines) > _SHOWN:
            yield f"... and {len(lines) - _SHOWN} more, in runs.csv and the report"
    if failed:
        yield "To try the failures again: bilevel-referee run CONFIG --retry-failed"
