"""Bring what release 1 wrote up to today's shape, as it is read. Today's passes unchanged."""

from collections.abc import Iterable
from statistics import mode
from typing import Any

Record = dict[str, Any]
Row = dict[str, str]


def run_record(data: Record, spent: Record, budget: Record, time_limit: float) -> Record:
    """A run's JSON had only `failure`, `warnings` and `own_log`. The arguments give the rest."""
    if "own_log" in data:
        data["counted_by"] = "solver" if data.pop("own_log") else "harness"
        data["status"] = "failed" if data["failure"] else "ok"
        data |= {"spent": spent, "budget": budget, "time_limit": time_limit}
    return data


def study_record(data: Record) -> Record:
    """study.json had no `budget`, so it gets the commonest among the solvers that had one."""
    if not data.get("budget"):
        ran = [own for solver in data["solvers"] if "budget_upper" in (own := solver["settings"])]
        budgets = [(s["budget_upper"], s.get("lower", s)["lower_per_variable"]) for s in ran]
        data["budget"] = dict(zip(("upper", "lower_per_variable"), mode(budgets))) if ran else None
    return data


def run_row(row: Row, settings: Record, rejoining: bool) -> Row:
    """runs.csv had no accidents and no marks. `scip` is marked only as it enters a new study."""
    uncounted = rejoining and settings.get("lower", {}).get("method") == "scip"
    marks = "self-reported" if "logs" in settings else "not counted" if uncounted else ""
    accidents = {"crashed": "0", "crashed_in_refereeing": "0", "accident": ""}
    return {"effort_marks": marks, **accidents} | row


def verdict_row(row: Row) -> Row:
    """verdicts.csv had no `answer` and no `F_rounding`."""
    return {"answer": "", "F_rounding": ""} | row


def as_published(study: Record, verdicts: Iterable[Row]) -> tuple[Iterable[Row], str]:
    """The verdicts as the study's own release scored them, and a note if today's scores differ."""
    if study.get("budget") is not None:
        return verdicts, ""
    return (row | {"F_rounding": "0"} for row in verdicts), (
        "Its scores may differ from those first published: they now take their horizon from "
        "the budget, and values of F that differ only by rounding tie."
    )
