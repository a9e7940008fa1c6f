"""Users' commands. They are split into words once, and never pass through a shell."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.usercode.depends import NOTHING, Depends
from bilevel_referee.usercode.libraries import install_of, with_requirements
from bilevel_referee.usercode.loaded import LoadRecord, look_up
from bilevel_referee.usercode.programs import files_within, neighbouring_code, on_path, reached_code
from bilevel_referee.usercode.snapshot import Snapshot, library_snapshots, snapshot
from bilevel_referee.usercode.watch import ProgramWatch

_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


@dataclass(frozen=True)
class Command:
    """It runs in `folder`.

    files: Those that its words name and that it depends on, its programs on the PATH, and what
        its Python scripts import. The fingerprint also covers what its shell scripts name.
    code: The programs, scripts and modules that its words lead to, with its neighbours.
    neighbours: The `.m` and `.jl` files that it may call, besides those that it names.
    earlier_fingerprint: That of releases in which its neighbours did not count.
    loads: The record of what else it turns out to read.
    """

    words: tuple[str, ...]
    folder: Path
    files: tuple[Snapshot, ...]
    code: tuple[Path, ...]
    neighbours: tuple[Snapshot, ...]
    earlier_fingerprint: str
    loads: LoadRecord

    @property
    def fingerprint(self) -> str:
        return self.loads.fingerprint

    def as_earlier(self) -> "Command":
        return replace(self, loads=replace(self.loads, fingerprint=self.earlier_fingerprint))

    @property
    def has_seed(self) -> bool:
        return "seed" in _PLACEHOLDER.findall(" ".join(self.words))

    @cached_property
    def runs_python(self) -> bool:
        return any(path.suffix == ".py" for path in self.code) or "python" in " ".join(self.words)

    def watch(self, scratch: Path | None = None) -> ProgramWatch:
        return ProgramWatch(self.loads, self.neighbours, self.runs_python, scratch)

    def named_data(self, words: Sequence[str]) -> list[Path]:
        """The files that these words name, besides those in its fingerprint. Some may be output."""
        files = files_within(words, self.folder)
        return [file for file in files if os.path.realpath(file) not in self.loads.covered]


def read_command(
    text: str | list[str], folder: Path, depends: Depends = NOTHING, version: str = ""
) -> Command:
    try:
        words = shlex.split(text) if isinstance(text, str) else list(map(str, text))
    except ValueError as error:
        raise InputError(f"cannot split the command into words: {error}") from None
    if not words or not shutil.which(folder / words[0] if "/" in words[0] else words[0]):
        raise InputError(f"'{''.join(words[:1])}' is not found, or is not executable")
    # os.path.isfile, unlike Path.is_file, accepts a word that is too long to be a file name.
    files = [folder / word for word in words if os.path.isfile(folder / word)]  # noqa: PTH113
    named = list(map(snapshot, [*files, *depends.paths]))
    code, libraries = reached_code(words, folder.absolute())
    known = {os.path.realpath(file.path) for file in named}
    reached = [snapshot(path) for path in code if os.path.realpath(path) not in known]
    installs = {name: install_of(name) for name in with_requirements(libraries)}
    more = sorted(file.digest for file in reached), installs, version, depends.matched
    earlier = fingerprint = digest(words, [file.digest for file in named], *filter(None, more))
    beside = neighbouring_code(words, folder.absolute(), code)
    neighbours = [snapshot(path) for path in beside if os.path.realpath(path) not in known]
    if neighbours:  # A function is found by its file's name.
        fingerprint = digest(earlier, sorted((Path(f.path).name, f.digest) for f in neighbours))
    code = [*code, *beside]
    # A shell script may build a program that it names, so a change to that must not stop a job.
    direct = set(map(str, map(on_path, words)))
    watched = [file for file in reached if file.path.endswith(".py") or file.path in direct]
    all_files = (*named, *watched, *library_snapshots(installs))
    covered = (*known, *map(os.path.realpath, code))
    loads, _ = look_up(LoadRecord(folder.resolve(), fingerprint, covered))
    return Command(
        tuple(words), folder.absolute(), all_files, tuple(code), tuple(neighbours), earlier, loads
    )


def check_placeholders(text: str, known: Collection[str]) -> None:
    for name in _PLACEHOLDER.findall(text):
        if name not in known:
            raise InputError(f"unknown placeholder {{{name}}}; {nearest(name, known)}")


def with_seed(words: Sequence[str], seed: int) -> list[str]:
    """A black box has no other placeholder, so any other braces are its own."""
    return [_PLACEHOLDER.sub(lambda m: str(seed) if m[1] == "seed" else m[0], w) for w in words]


def fill(text: str, values: Mapping[str, object]) -> str:
    return _PLACEHOLDER.sub(lambda match: str(values[match[1]]), text)
