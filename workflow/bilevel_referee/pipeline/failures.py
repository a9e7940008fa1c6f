"""The files beside a run's or a challenge's output that say what a retry might mend."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from bilevel_referee.files.writing import read_json, to_json, write_file
from bilevel_referee.referee.accidents import Accident


def traceback_of(output: str | Path) -> Path:
    """This file exists if a solver or a referee failed."""
    return Path(output).with_suffix(".traceback.txt")


def can_retry(output: str) -> bool:
    """Whether its task met a failure, or an evaluation that crashed, when it was last done."""
    return traceback_of(output).exists() or bool(accident_of(output))


def keep_traceback(output: Path, text: str) -> None:
    """Save the traceback of a failure, or remove an earlier one if `text` is empty."""
    _keep(traceback_of(output), text.encode(errors="backslashreplace"))


def keep_accident(output: Path, accident: Accident) -> None:
    _keep(_accident_file(output), to_json(asdict(accident) | {"own": True}) if accident else b"")


def accident_of(output: str | Path) -> Accident:
    stored = _stored_accident(output)
    return Accident(stored.get("crashed", 0), stored.get("cause", ""))


def may_hide_an_outage(output: str | Path) -> bool:
    """Whether it met crashes that were never shown to be the model's own."""
    stored = _stored_accident(output)
    return bool(stored.get("crashed")) and not stored.get("own")


def _stored_accident(output: str | Path) -> dict[str, Any]:
    path = _accident_file(output)
    return read_json(path) if path.exists() else {}


def _accident_file(output: str | Path) -> Path:
    return Path(output).with_suffix(".accidents.json")


def _keep(path: Path, content: bytes) -> None:
    if content:
        write_file(path, content)
    else:
        path.unlink(missing_ok=True)
