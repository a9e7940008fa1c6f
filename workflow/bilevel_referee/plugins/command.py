"""Users' commands. They are split into words once, and never pass through a shell."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from bilevel_referee.edits.libraries import install_of, with_requirements
from bilevel_referee.edits.loaded import LoadRecord, look_up
from bilevel_referee.edits.programs import on_path, reached_code
from bilevel_referee.edits.snapshot import Snapshot, library_snapshots, snapshot
from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.fingerprint import digest

_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


@dataclass(frozen=True)
class Command:
    """It runs in `folder`.

    files: Those that its words name and that it depends on, its programs on the PATH, and what
        its Python scripts import. The fingerprint also covers what its shell scripts name.
    loads: The record of its modules, if it runs Python.
    """

    words: tuple[str, ...]
    folder: Path
    files: tuple[Snapshot, ...]
    fingerprint: str
    loads: LoadRecord | None = None


def read_command(
    text: str | list[str], folder: Path, depends: Iterable[Path] = (), version: str = ""
) -> Command:
    try:
        words = shlex.split(text) if isinstance(text, str) else list(map(str, text))
    except ValueError as error:
        raise InputError(f"cannot split the command into words: {error}") from None
    if not words or not shutil.which(folder / words[0] if "/" in words[0] else words[0]):
        raise InputError(f"'{''.join(words[:1])}' is not found, or is not executable")
    # os.path.isfile, unlike Path.is_file, accepts a word that is too long to be a file name.
    files = [folder / word for word in words if os.path.isfile(folder / word)]  # noqa: PTH113
    named = list(map(snapshot, [*files, *depends]))
    code, libraries = reached_code(words, folder.absolute())
    known = {os.path.realpath(file.path) for file in named}
    reached = [snapshot(path) for path in code if os.path.realpath(path) not in known]
    installs = {name: install_of(name) for name in with_requirements(libraries)}
    more = sorted(file.digest for file in reached), installs, version
    fingerprint = digest(words, [file.digest for file in named], *filter(None, more))
    # A shell script may build a program that it names, so a change to that must not stop a job.
    direct = set(map(str, map(on_path, words)))
    watched = [file for file in reached if file.path.endswith(".py") or file.path in direct]
    all_files = (*named, *watched, *library_snapshots(installs))
    loads = None
    if any(path.suffix == ".py" for path in code) or "python" in " ".join(words):
        here, base = folder.resolve(), fingerprint
        fingerprint, _ = look_up(base, here)
        loads = LoadRecord(here, base, fingerprint, tuple(map(os.path.realpath, code)))
    return Command(tuple(words), folder.absolute(), all_files, fingerprint, loads)


def check_placeholders(text: str, known: Collection[str]) -> None:
    for name in _PLACEHOLDER.findall(text):
        if name not in known:
            raise InputError(f"unknown placeholder {{{name}}}; {nearest(name, known)}")


def fill(text: str, values: Mapping[str, object]) -> str:
    return _PLACEHOLDER.sub(lambda match: str(values[match[1]]), text)
