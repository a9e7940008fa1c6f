"""Receipts say what a file with a fixed name, such as a study's `ranking.csv`, was made from.

A run's or a challenge's path holds its fingerprint, so it needs none.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import file_digest
from bilevel_referee.files.writing import read_json, storing, to_json, write_file

Digests = dict[str, str]


@dataclass(frozen=True)
class Receipt:
    """`fingerprint` covers the task's settings and code. The file at `path` adds its files'."""

    path: Path
    fingerprint: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def begin(self) -> Digests:
        """Withdraw the old receipt, and give the digests of the inputs for `write`."""
        with storing(self.path):
            self.path.unlink(missing_ok=True)
        return {name: file_digest(Path(name)) for name in self.inputs}

    def write(self, input_digests: Digests) -> None:
        """The inputs' digests must be from before the work, so that a change during it shows."""
        files = input_digests | {name: file_digest(Path(name)) for name in self.outputs}
        write_file(self.path, to_json({"fingerprint": self.fingerprint, "files": files}))

    def holds(self, digest_of: Callable[[Path], str]) -> bool:
        """Whether the outputs were made by this very task, from the inputs as they now are."""
        try:
            stored = read_json(self.path)
            return stored.get("fingerprint") == self.fingerprint and stored.get("files") == {
                name: digest_of(Path(name)) for name in self.inputs + self.outputs
            }
        except InputError:  # The receipt or one of the files is missing or damaged.
            return False
