"""Users' commands. They are split into words once, and never pass through a shell."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.usercode.depends import NOTHING, Depends
from bilevel_referee.usercode.libraries import install_of, with_requirements
from bilevel_referee.usercode.named_files import reached_by_dots, reached_in_place, text_of
from bilevel_referee.usercode.private_folder import PrivateFolder, Workdir, Workplace
from bilevel_referee.usercode.programs import files_within, neighbouring_code, on_path, reached_code
from bilevel_referee.usercode.reads import FOLDERS, WATCHED, Entry, ReadRecord, look_up
from bilevel_referee.usercode.snapshot import Snapshot, library_snapshots, snapshot

_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


@dataclass(frozen=True)
class Command:
    """It runs in a private folder that mirrors `folder`.

    files: Those that its words name and that it depends on, its programs on the PATH, and the
        code that its scripts import or name.
    """

    words: tuple[str, ...]
    folder: Path
    files: tuple[Snapshot, ...]
    workplace: Workplace

    @property
    def fingerprint(self) -> str:
        return self.workplace.record.fingerprint

    @property
    def has_seed(self) -> bool:
        return "seed" in _PLACEHOLDER.findall(" ".join(self.words))

    def words_in(self, private: PrivateFolder) -> list[str]:
        """Its words, with each absolute path into its folder made to lead into the private one."""
        own = "|".join(re.escape(str(each)) for each in (self.folder, self.folder.resolve()))
        pattern = re.compile(rf"(?<![\w./-])(?:{own})(?=/)")
        return [pattern.sub(lambda _: str(private.cwd), word) for word in self.words]


def note_named_files(words: Sequence[str], private: PrivateFolder) -> None:
    """Record the files outside its private folder that the words of a command name."""
    for file in files_within(words, private.cwd):
        private.note_read(os.path.realpath(file))


def read_command(
    text: str | list[str],
    folder: Path,
    depends: Depends = NOTHING,
    version: str = "",
    workdir: Workdir = None,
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
    base = digest(words, [file.digest for file in named], *filter(None, more))
    beside = neighbouring_code(words, folder.absolute(), code)
    neighbours = [path for path in beside if os.path.realpath(path) not in known]
    record = ReadRecord(folder.resolve(), base, (*known, *map(os.path.realpath, code)))
    texts = [*words, *map(text_of, (*code, *neighbours))]
    record = _look_up(record, neighbours, texts, workdir == "shared")
    starts = [record.folder, *(f.parent for f in code if f.is_relative_to(folder.absolute()))]
    workplace = Workplace(
        record,
        own=record.folder,
        nearby=(record.folder, *reached_by_dots(texts, starts)),
        always_copied=(*depends.paths, *files) if workdir == "private" else (),
        is_shared=workdir == "shared",
        named_in_place=_named_in_place(
            words, [*code, *neighbours], folder.absolute(), starts if workdir == "shared" else ()
        ),
    )
    if workdir == "shared":  # A shell script may build a program there, which must stop no job.
        direct = set(map(str, map(on_path, words)))
        reached = [file for file in reached if file.path.endswith(".py") or file.path in direct]
    all_files = (*named, *reached, *library_snapshots(installs))
    return Command(tuple(words), folder.absolute(), all_files, workplace)


def _named_in_place(
    words: Sequence[str], code: Sequence[Path], folder: Path, starts: Sequence[Path]
) -> frozenset[str]:
    """A file that a word names is left out, since `note_named_files` is stricter with it."""
    texts = [text_of(file, even_if_compiled=file.is_relative_to(folder)) for file in code]
    in_words = map(os.path.realpath, files_within(words, folder))
    return reached_in_place([*words, *texts], folder, starts).difference(in_words)


def _look_up(
    record: ReadRecord, neighbours: Sequence[Path], texts: Sequence[str], is_shared: bool
) -> ReadRecord:
    """A neighbour counts once it is read, or from the start if we could not see that."""
    if not neighbours:
        return look_up(replace(record, implied=() if is_shared else (WATCHED,)))
    files = [(path, snapshot(path).digest) for path in neighbours]
    entries = {path: Entry("file", record.name_of(path.resolve()), own) for path, own in files}
    unseen = [path for path in entries if not path.resolve().is_relative_to(record.folder)]
    if any(str(record.folder) in text for text in texts):  # It may call them by absolute paths.
        unseen = list(entries)
    implied = {WATCHED, *(entries[path] for path in unseen)}
    if not is_shared and record.was_watched():
        return look_up(replace(record, implied=tuple(sorted(implied))), only_watched=True)
    # Until its reads have been recorded, it goes by the fingerprint of all its neighbours.
    base = digest(record.base, sorted((path.name, own) for path, own in files))
    whole = look_up(replace(record, base=base))
    if is_shared:
        return replace(whole, implied=tuple(entries.values()))
    if any(copy.parent.exists() for copy in FOLDERS):  # Stored work may have read any of them.
        implied.update(entries.values(), whole.entries(FOLDERS))
    return replace(whole, base=record.base, implied=tuple(sorted(implied)))


def check_placeholders(text: str, known: Collection[str]) -> None:
    for name in _PLACEHOLDER.findall(text):
        if name not in known:
            raise InputError(f"unknown placeholder {{{name}}}; {nearest(name, known)}")


def with_seed(words: Sequence[str], seed: int) -> list[str]:
    """A black box has no other placeholder, so any other braces are its own."""
    return [_PLACEHOLDER.sub(lambda m: str(seed) if m[1] == "seed" else m[0], w) for w in words]


def fill(text: str, values: Mapping[str, object]) -> str:
    return _PLACEHOLDER.sub(lambda match: str(values[match[1]]), text)
