"""All that exists only for the files of earlier releases.

Format 1 has gained keys and columns since release 1. The functions here bring a record or a row up
to today's shape as it is read, and leave one of today's unchanged. The modules of this folder
have the migrations that must evaluate a problem or look at a user's code.
"""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from statistics import mode
from typing import Any

Record = dict[str, Any]
Row = dict[str, str]

# A pack of format 1 may lack these.
LATER_TABLES = ("start-values.csv", "tolerances.csv")


def is_done_without_receipt(kind: str, settings: str, outputs: Sequence[str]) -> bool:
    """Runs had no receipts in format 1, and in release 1 a measured table of λ had none."""
    if kind == "measure_lambda":
        return _is_stamped(Path(outputs[0]), settings)
    return kind == "run_solver" and _is_whole_run(*map(Path, outputs))


def _is_whole_run(record: Path, log: Path) -> bool:
    """A log that was cut at a line end shows only by the rows that a study counted in it."""
    try:
        json.loads(record.read_bytes())
        text = log.read_bytes()
    except (OSError, ValueError):
        return False
    rows = _counted_rows(record.absolute().parents[3]).get(str(log), 0)
    return text.endswith(b"\n") and text.count(b"\n") > rows


@cache
def _counted_rows(results: Path) -> dict[str, int]:
    rows: dict[str, int] = {}
    for table in results.glob("studies/*/runs.csv"):
        with suppress(OSError, ValueError, KeyError, TypeError, csv.Error):
            runs = csv.DictReader(table.read_text(encoding="utf-8").splitlines(keepends=True))
            rows |= {run["log"]: int(run["rows"]) for run in runs}
    return rows


def _is_stamped(table: Path, fingerprint: str) -> bool:
    """Whether a measured table of λ, which cannot be made again, has a stamp for its receipt."""
    stamp = table.parents[1] / "plan" / "studies" / table.stem / "measure.stamp"
    with suppress(OSError):
        is_newer = table.stat().st_mtime_ns >= stamp.stat().st_mtime_ns
        return is_newer and stamp.read_text() == fingerprint
    return False


def has_our_logs(pack_format: int, solver: Mapping[str, Any]) -> bool:
    """Whether we wrote this solver's logs in a pack. Format 1 has users' files, byte for byte."""
    if "was" in solver:  # Its runs came from another pack.
        return has_our_logs(pack_format, solver["was"])
    return pack_format > 1 or "logs" not in solver


def run_record(data: Record, spent: Record, budget: Record, time_limit: float) -> Record:
    """A run's JSON had only `failure`, `warnings` and `own_log`. The arguments give the rest."""
    if "own_log" in data:
        data["counted_by"] = "solver" if data.pop("own_log") else "harness"
        data["status"] = "failed" if data["failure"] else "ok"
        data |= {"spent": spent, "budget": budget, "time_limit": time_limit}
    return data


def study_record(data: Record) -> Record:
    """study.json had no `budget`, so it gets the commonest among the solvers that had one.

    In format 1 every eps_obj was stated, unchecked claims were kept, and the paper's witness rule
    was the default. Before it had keys for them, F⁰ and F* were the paper's too.
    """
    if "preset" not in (rules := data["rules"]):
        rules["preset"] = "paper" if rules["witness"] == "both-levels" else None
        rules["keeps_unchecked"] = True
        for each in data["instances"] if rules["referees"] else ():
            eps_obj = rules["eps_obj"] * each.get("eps_obj_scale", 1)
            each |= {"eps_obj": eps_obj, "eps_obj_source": "stated"}
            each["referees"] = ", ".join(rules["referees"])
    if not data.get("budget"):
        ran = [own for solver in data["solvers"] if "budget_upper" in (own := solver["settings"])]
        budgets = [(s["budget_upper"], s.get("lower", s)["lower_per_variable"]) for s in ran]
        data["budget"] = dict(zip(("upper", "lower_per_variable"), mode(budgets))) if ran else None
    added = {"time_limits": {}, "reference": "per-seed", "start_value": "first-kept", "noise": {}}
    return added | data


def run_row(row: Row, settings: Record, rejoining: bool) -> Row:
    """runs.csv had no accidents and no marks. `scip` is marked only as it enters a new study."""
    uncounted = rejoining and settings.get("lower", {}).get("method") == "scip"
    marks = "self-reported" if "logs" in settings else "not counted" if uncounted else ""
    accidents = {"crashed": "0", "crashed_in_refereeing": "0", "accident": ""}
    return {"effort_marks": marks, **accidents} | row


def verdict_row(row: Row) -> Row:
    """verdicts.csv had none of these columns."""
    added = "answer", "F_rounding", "f_rounding", "F_repaired", "gap_low", "gap_high", "by_a_hair"
    return dict.fromkeys(added, "") | row


def curve_row(row: Mapping[str, Any]) -> Record:
    """curves.csv had none of these columns."""
    added = {"reference": "per-seed", "start_value": "first-kept", "unchecked": 0}
    return {**added, "has_gradients": False, **row}


def as_published(study: Record, verdicts: Iterable[Row]) -> tuple[Iterable[Row], str]:
    """The verdicts as the study's own release scored them, and a note if today's scores differ."""
    if study.get("budget") is not None:
        return verdicts, ""
    return (row | {"F_rounding": "0"} for row in verdicts), (
        "Its scores may differ from those first published: they now take their horizon from "
        "the budget, and values of F that differ only by rounding tie."
    )
