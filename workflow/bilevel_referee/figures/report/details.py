"""What the report says about one study, read from the tables in its folder."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from bilevel_referee import migrations
from bilevel_referee.files.tables import read_table
from bilevel_referee.points import MANY
from bilevel_referee.referee.strategies import answer_index
from bilevel_referee.referee.table import with_points
from bilevel_referee.scoring.benchmark import RunKey, run_of
from bilevel_referee.scoring.gaps import Gaps
from bilevel_referee.scoring.public import messages
from bilevel_referee.scoring.public.columns import public_row
from bilevel_referee.scoring.study_record import StudyRecord, read_runs

# The page shows a study's first seeds, and thins long histories to about this many points in all.
SEEDS_SHOWN = 3
POINTS_SHOWN = 12_000
_SUMMED = ("rows", "infeasible", "claims", "crashed", "crashed_in_refereeing")
_EVIDENCE = (
    *("x", "y", "f", "referee", "witness", "f_witness", "gap", "proven_gap", "note"),
    *("gap_low", "gap_high"),
)


@dataclass
class StudyDetails:
    """All under the study's main strategy.

    runs: The public part of runs.csv.
    counts: By solver, the number of runs, rows or claims of each kind.
    revokers: By referee and solver, the claims for which that referee gave the best witness.
    gaps: By solver, those of its revoked claims.
    notes: By solver, instance and kind of note, the claims that have one.
    doubts: By solver, `gap_high` for each claim that stands by the test on a stochastic problem.
    traces: For the page's script: each run that is shown, with its points.
    """

    runs: list[dict[str, str]]
    counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    revokers: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    gaps: dict[str, Gaps] = field(default_factory=lambda: defaultdict(Gaps))
    notes: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    doubts: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    traces: dict[RunKey, dict[str, Any]] = field(default_factory=dict)


def read_details(folder: Path, record: StudyRecord) -> StudyDetails:
    runs = read_runs(folder / "runs.csv", record)
    details = StudyDetails([public_row("runs.csv", run) for run in runs])
    _count_runs(details, record)
    strategy = record.main_strategy
    verdicts = with_points(map(_with_short_points, read_table(folder / "verdicts.csv")))
    own = (
        row | {"note": messages.NOTE(row["note"])}
        for row in verdicts
        if row["strategy"] == strategy
    )
    scales = {instance.name: instance.eps_obj_scale for instance in record.instances}
    for run, rows in groupby(map(migrations.verdict_row, own), run_of):
        trace = details.traces.get(run)
        claims, outcomes = [], []  # Not the rows themselves, which would fill memory on a long run.
        for row in rows:
            if row["verdict"] == "infeasible":  # A named answer that is worth nothing.
                if trace:
                    trace["best"] = None
                continue
            _count_claim(details, row)
            if row["verdict"] == "revoked":
                is_a_hair = row["by_a_hair"] == "true"
                details.gaps[run[0]].add(float(row["gap"]), is_a_hair, scales[run[1]])
            if trace:
                _trace(trace, row)
            claims.append((float(row["F"]), row["answer"] == "false"))
            outcomes.append(row["verdict"])
        if (index := answer_index(claims)) is not None:
            verdict = outcomes[index]
            details.counts[run[0]][f"returned {verdict}"] += 1
            if trace:
                trace["returned"] = verdict
    return details


def _with_short_points(row: dict[str, str]) -> dict[str, str]:
    """Of a long point, the page shows only the first three entries."""
    for name in ("x", "y", "witness"):
        if row[name].count(" ") >= MANY:
            row[name] = " ".join(row[name].split(" ", 3)[:3]) + " …]"
    return row


def _count_claim(details: StudyDetails, row: dict[str, str]) -> None:
    solver, verdict = row["solver"], row["verdict"]
    details.counts[solver][verdict] += 1
    if row["shielded"] == "true":
        details.counts[solver]["shielded"] += 1
    if verdict == "revoked":
        details.revokers[row["referee"]][solver] += 1
    if verdict == "upheld" and row["gap_high"] and row["shielded"] != "true":
        details.doubts[solver].append(max(0.0, float(row["gap_high"])))
    if row["note"]:
        details.notes[solver, row["instance"], row["note"]] += 1


def _count_runs(details: StudyDetails, record: StudyRecord) -> None:
    shown = [run for run in details.runs if int(run["seed"]) in record.seeds[:SEEDS_SHOWN]]
    total = sum(int(run["claims"]) for run in shown)
    most = math.inf if total <= POINTS_SHOWN else max(10, POINTS_SHOWN // len(shown))
    for run in details.runs:
        counts = details.counts[run["solver"]]
        counts.update({name: int(run[name]) for name in _SUMMED})
        counts.update(runs=1, failed=int(run["status"] != "ok"), empty=int(run["claims"] == "0"))
    for run in shown:
        claims = int(run["claims"])
        details.traces[run_of(run)] = {
            **{name: run[name] for name in ("solver", "instance", "seed", "status", "failure")},
            "claims": claims,
            "end": int(run["n_ul"]),
            "stride": max(1, math.ceil(claims / most)),
            "left": claims,
            "revoked": 0,
            "best": None,
            "points": [],
        }


def _trace(trace: dict[str, Any], row: dict[str, str]) -> None:
    """Add a claim to the data of report.js. Counting down keeps the last one of a thinned run."""
    F, kept = float(row["F"]), row["kept"] == "true"
    trace["left"] -= 1
    trace["revoked"] += row["verdict"] == "revoked"
    worth = float(row["F_repaired"]) if kept and row["F_repaired"] else None
    if row["F_repaired"]:
        trace["best"] = worth if row["new_answer"] == "true" else trace["best"]
    elif kept and (trace["best"] is None or trace["best"] > F):
        trace["best"] = F
    if trace["left"] % trace["stride"] == 0:
        verdict = "kept by the witness rule" if row["shielded"] == "true" else row["verdict"]
        evidence = [] if verdict == "unchallenged" else [row[name] for name in _EVIDENCE]
        trace["points"].append(
            [int(row["row"]), int(row["n_ul"]), F, trace["best"], verdict, worth, *evidence]
        )
