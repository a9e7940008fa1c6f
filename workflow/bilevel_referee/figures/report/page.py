"""Write the report: one HTML file that needs nothing beside it."""

import base64
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2

from bilevel_referee.defaults import PAPER_CAVEAT
from bilevel_referee.figures.catalogue import CAPTIONS, figure_names
from bilevel_referee.figures.report.details import SEEDS_SHOWN, StudyDetails, read_details
from bilevel_referee.figures.report.overview import overview_of
from bilevel_referee.figures.style import styles_and_notes
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import write_file
from bilevel_referee.referee.strategies import STRATEGIES, repairs
from bilevel_referee.scoring import gaps, targets
from bilevel_referee.scoring.headline import read_headline
from bilevel_referee.scoring.public import messages
from bilevel_referee.scoring.public.record import read_public_record
from bilevel_referee.scoring.study_record import StudyRecord, read_record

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
        titles={name: strategy.title for name, strategy in STRATEGIES.items()},
        captions=CAPTIONS,
        versions={k: v for study in studies for k, v in study["public"]["versions"].items()},
        seeds_shown=SEEDS_SHOWN,
        gaps=gaps,
        reasons=targets.REASONS,
        paper_caveat=PAPER_CAVEAT,
        reason_kind=messages.REASON,
    )
    write_file(path, page)


def _study(folder: Path) -> dict[str, Any]:
    record, public = read_record(folder / "study.json"), read_public_record(folder / "study.json")
    details = read_details(folder, record)
    styles, notes = styles_and_notes(folder, record)
    headline = read_headline(folder, record)
    figures = figure_names(len(styles), record.main_strategy)
    return {
        "record": record,
        "public": public,
        "details": details,
        "styles": styles,
        "footnotes": " ".join(notes),
        "headline": headline,
        "overview": overview_of(headline),
        "revokers": _revokers(details, record),
        "powers": _powers(details, record),
        "diagnoses": _diagnoses(details, record),
        "cost": list(read_table(folder / "cost.csv")),
        "flips": _flips(folder, record),
        "figures": {name: _image(folder / name) for name in figures},
        "settings": json.dumps(public, indent=1, ensure_ascii=False),
        "data": {
            "solvers": [{"name": name, **asdict(style)} for name, style in styles.items()],
            "instances": [instance.name for instance in record.instances],
            "repaired": repairs(record.main_strategy),
            "runs": list(details.traces.values()),
        },
    }


def _revokers(details: StudyDetails, record: StudyRecord) -> list[str]:
    """The panel's referees, and in place of `auto` those of its searches that revoked a claim."""
    named = (name for name in record.rules["referees"] if name != "auto")
    return list(dict.fromkeys([*named, *details.revokers]))


def _powers(details: StudyDetails, record: StudyRecord) -> range:
    """The powers of ten for the gaps' histograms: from eps_obj's to that of 1, and any beyond."""
    found = [power for own in details.gaps.values() for power in own.counts]
    least = [gaps.power_of(2 * i.eps_obj / i.eps_obj_scale) for i in record.instances if i.eps_obj]
    return range(min(least + found), max(0, *found) + 1) if found else range(0)


def _diagnoses(details: StudyDetails, record: StudyRecord) -> dict[str, str]:
    """For each solver whose revocations are mostly by a hair."""
    found = {s.name: details.gaps[s.name].diagnosis() for s in record.solvers}
    return {name: text for name, text in found.items() if text}


def _flips(folder: Path, record: StudyRecord) -> dict[tuple[str, str], list[tuple[float, float]]]:
    """For each parameter and strategy, the neighbouring values between which ranks change."""
    flips: dict[tuple[str, str], list[tuple[float, float]]] = {}
    before = 0.0
    for row in read_table(folder / "sensitivity.csv"):
        if row["solver"] == record.solvers[0].name:
            between = [(before, float(row["value"]))] if row["flip"] == "true" else []
            flips.setdefault((row["parameter"], row["strategy"]), []).extend(between)
            before = float(row["value"])
    return flips


def _image(stem: Path) -> str:
    svg = stem.with_suffix(".svg")
    small = svg.stat().st_size <= _LARGEST_SVG
    path, kind = (svg, "svg+xml") if small else (stem.with_suffix(".png"), "png")
    return f"data:image/{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
