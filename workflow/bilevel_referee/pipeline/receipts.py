"""Receipts have the checksums of the files that a task read and wrote.

Snakemake knows only that a file exists, and how old it is. A receipt shows whether it is still the
file that we wrote: not damaged, not edited, and not made under other settings.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bilevel_referee import migrations
from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import file_digest
from bilevel_referee.files.paths import RESULTS
from bilevel_referee.files.writing import read_json, storing, to_json, write_file
from bilevel_referee.pipeline.kinds import TASK_KINDS
from bilevel_referee.pipeline.paths import RECEIPTS

# Gives a file's checksum, or raises InputError if it cannot be read.
Checksum = Callable[[str], str]


@dataclass(frozen=True)
class Receipt:
    """That of the task with this `kind` and `name`, and the fields of Task."""

    kind: str
    name: str
    settings: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def path(self) -> Path:
        if TASK_KINDS[self.kind].solves:
            stem = self.outputs[0].removeprefix(f"{RESULTS}/").rpartition(".")[0]
            return Path(f"{RECEIPTS}/{stem}.json")
        return RECEIPTS / self.name / f"{self.kind}.json"

    def write(self, input_checksums: dict[str, str]) -> None:
        """The inputs' checksums must be from before the work, so that a change during it shows."""
        files = input_checksums | {name: file_digest(name) for name in self._checked_outputs}
        write_file(self.path, to_json({"fingerprint": self.settings, "files": files}))

    def holds(self, checksum_of: Checksum = file_digest) -> bool:
        """Whether the outputs are whole, and were made from these settings and inputs."""
        if not all(map(os.path.exists, self.outputs)):
            return False
        if not (path := self.path).exists():
            return migrations.is_done_without_receipt(self.kind, self.settings, self.outputs)
        stored = stored_receipt(path)
        try:
            return stored.get("fingerprint") == self.settings and stored.get("files") == {
                name: checksum_of(name) for name in self.inputs + self._checked_outputs
            }
        except InputError:
            return False

    def set_aside(self, folder: Path) -> list[str]:
        """Move the outputs that are not as we wrote them into `folder`, and name them."""
        written = stored_receipt(self.path).get("files", {})
        existing = (name for name in self.outputs if Path(name).is_file())
        changed = [name for name in existing if file_digest(name) != written.get(name)]
        for file in map(Path, changed):
            with storing(place := folder / file.relative_to(RESULTS)):
                place.parent.mkdir(parents=True, exist_ok=True)
                file.rename(place)
        return changed

    @property
    def _checked_outputs(self) -> tuple[str, ...]:
        """Timings vary, so a measured table of λ is kept whatever it holds."""
        return () if self.kind == "measure_lambda" else self.outputs


def stored_receipt(path: Path) -> dict[str, Any]:
    """Empty if it is missing or damaged."""
    try:
        return read_json(path)
    except InputError:
        return {}
