"""Users' commands. They are split into words once, and never pass through a shell."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.snapshot import Snapshot, snapshot

_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


@dataclass(frozen=True)
class Command:
    """It runs in `folder`. `files` are those that its words name, and those that it depends on."""

    words: tuple[str, ...]
    folder: Path
    files: tuple[Snapshot, ...]

    @property
    def fingerprint(self) -> str:
        return digest(self.words, [file.digest for file in self.files])


def read_command(text: str | list[str], folder: Path, depends: Iterable[Path] = ()) -> Command:
    try:
        words = shlex.split(text) if isinstance(text, str) else list(map(str, text))
    except ValueError as error:
        raise InputError(f"cannot split the command into words: {error}") from None
    if not words or not shutil.which(folder / words[0] if "/" in words[0] else words[0]):
        raise InputError(f"'{''.join(words[:1])}' is not found, or is not executable")
    # os.path.isfile, unlike Path.is_file, accepts a word that is too long to be a file name.
    files = [folder / word for word in words if os.path.isfile(folder / word)]  # noqa: PTH113
    return Command(tuple(words), folder.absolute(), tuple(map(snapshot, [*files, *depends])))


def check_placeholders(text: str, known: Collection[str]) -> None:
    for name in _PLACEHOLDER.findall(text):
        if name not in known:
            raise InputError(f"unknown placeholder {{{name}}}; {nearest(name, known)}")


def fill(text: str, values: Mapping[str, object]) -> str:
    return _PLACEHOLDER.sub(lambda match: str(values[match[1]]), text)
