"""Write the report: one HTML file that needs nothing beside it."""

import base64
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2

from bilevel_referee.basics.files import write_file
from bilevel_referee.basics.tables import read_table
from bilevel_referee.figures.catalogue import CAPTIONS, figure_names
from bilevel_referee.figures.style import STRATEGY_TITLES, looks_of
from bilevel_referee.profiles.record import StudyRecord, read_record
from bilevel_referee.report.findings import SEEDS_SHOWN, read_findings

# With many seeds a figure's SVG outgrows its PNG.
_LARGEST_SVG = 700_000


def write_report(path: Path, folders: list[Path]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    studies = [_study(folder) | {"index": index} for index, folder in enumerate(folders)]
    page = environment.get_template("report.html").render(
        studies=studies,
        data=[study["data"] for study in studies],
        titles=STRATEGY_TITLES,
        captions=CAPTIONS,
        seeds_shown=SEEDS_SHOWN,
    )
    write_file(path, page)


def _study(folder: Path) -> dict[str, Any]:
    record = read_record(folder / "study.json")
    findings = read_findings(folder, record)
    looks = looks_of(record.solvers)
    ranking: dict[str, list[dict[str, str]]] = {}
    for row in read_table(folder / "ranking.csv"):
        if row["tau"] == "all" and row["effort"] == record.main_effort:
            ranking.setdefault(row["strategy"], []).append(row)
    return {
        "record": record,
        "unrefereed": record.strictest == "none",
        "findings": findings,
        "looks": looks,
        "ranking": ranking,
        "compared": [name for name in dict.fromkeys(("none", record.strictest)) if name in ranking],
        "cost": list(read_table(folder / "cost.csv")),
        "flips": _flips(folder, record),
        "figures": {name: _image(folder / name) for name in figure_names(len(looks))},
        "settings": json.dumps(json.loads(record.to_json()), indent=1, ensure_ascii=False),
        "data": {
            "solvers": [{"name": name, **asdict(look)} for name, look in looks.items()],
            "instances": [instance.name for instance in record.instances],
            "runs": list(findings.traces.values()),
        },
    }


def _flips(folder: Path, record: StudyRecord) -> dict[str, list[tuple[float, float]]]:
    """For each parameter, the neighbouring values between which the ranking changes."""
    flips: dict[str, list[tuple[float, float]]] = {}
    before = 0.0
    for row in read_table(folder / "sensitivity.csv"):
        if row["solver"] == record.solvers[0].name:
            between = [(before, float(row["value"]))] if row["flip"] == "true" else []
            flips.setdefault(row["parameter"], []).extend(between)
            before = float(row["value"])
    return flips


def _image(stem: Path) -> str:
    svg = stem.with_suffix(".svg")
    small = svg.stat().st_size <= _LARGEST_SVG
    path, kind = (svg, "svg+xml") if small else (stem.with_suffix(".png"), "png")
    return f"data:image/{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
