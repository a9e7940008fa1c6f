"""Read a study's pack, which may come from anyone. scoring/public/ lists what is read of it."""

import hashlib
import io
import json
import os
import re
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import IO, Any

from bilevel_referee import migrations
from bilevel_referee.errors import InputError, located, nearest
from bilevel_referee.files import document
from bilevel_referee.files.paths import PUBLISHED, user_path
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import FORMAT, replacing, to_json, write_file
from bilevel_referee.logs import formats
from bilevel_referee.problems.formula_problem import FormulaProblem, Published
from bilevel_referee.problems.problem_file import problem_text, read_problem
from bilevel_referee.scoring.public import values
from bilevel_referee.scoring.public.columns import LOG, TABLES, copy_table
from bilevel_referee.scoring.public.record import public_record
from bilevel_referee.usercode.snapshot import times_of

README, RECORD, MANIFEST = "README.txt", "study.json", "manifest.json"

# All its members may unpack to _FREE_BYTES, and to _MOST_RATIO times the pack's size beyond that.
_FREE_BYTES, _MOST_RATIO = 100_000_000, 30
_MOST_MEMBERS, _MOST_UNLISTED = 250_000, 1000
# The archive's index is read whole, and takes 62 bytes for a log.
_LARGEST_INDEX = 80 * _MOST_MEMBERS
# The most bytes of each member that a pack may have, by the pattern of its name.
_LARGEST = {
    r"(verdicts|solved)\.csv": 50_000_000_000,
    r"logs/[1-9][0-9]*\.csv": formats.MAX_BYTES,
    r"problems/[1-9][0-9]*\.yaml": document.MAX_BYTES,
    "|".join(map(re.escape, TABLES)): 200_000_000,
    "|".join(map(re.escape, (README, RECORD, MANIFEST))): 30_000_000,
}
# A password is a RuntimeError, and so are settings that are nested too deep.
_DAMAGE = EOFError, OverflowError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error
_MANIFEST = values.keys(
    {
        "format": values.number(1, 1e6, whole=True),
        "sha256": values.by_name(values.matching("[0-9a-f]{64}", "a checksum")),
    },
    ("format", "sha256"),
)


def problem_file(number: int) -> str:
    return f"problems/{number}.yaml"


def log_file(number: int) -> str:
    return f"logs/{number}.csv"


def public_problem(problem: FormulaProblem, name: str) -> str:
    """Its formulas and numbers, with no comment and no remark of its author's."""
    return f"# {json.dumps(name)}\n{problem_text(replace(problem, published=Published()))}"


def find_pack(text: str, folder: Path) -> Path:
    """The user's file at this path from `folder`, or else our published pack of that name."""
    own = user_path(text, folder)
    published = {path.stem: path for path in sorted(PUBLISHED.glob("*.zip"))}
    is_name = own.stem == text
    if own.is_file() or not is_name:
        return own
    if text not in published:
        raise InputError(f"'{text}' is no file and no published pack; {nearest(text, published)}")
    return published[text]


def most_unpacked(packed_bytes: int) -> int:
    return _FREE_BYTES + _MOST_RATIO * packed_bytes


class _Bounded(io.BufferedReader):
    """`zipfile` reads an archive's index at once, and builds an object for each of its entries."""

    def read(self, size: int | None = -1, /) -> bytes:
        if (size or 0) > _LARGEST_INDEX:
            raise InputError(f"has more than the limit of {_MOST_MEMBERS:,} files")
        return super().read(size)


class PackFile:
    """An open pack, whose sizes are within the limits. Its errors name the member."""

    def __init__(self, path: Path) -> None:
        file = _Bounded(io.FileIO(path))
        weakref.finalize(self, file.close)
        self._archive = zipfile.ZipFile(file)
        members = self._archive.infolist()
        check_sizes(members, path.stat().st_size)
        self._names = {member.filename for member in members}
        for name in sorted({RECORD, MANIFEST, *TABLES} - {*migrations.LATER_TABLES, *self._names}):
            raise InputError(f"is not a whole pack: it has no {name}")
        with located(MANIFEST):
            manifest = _MANIFEST(_from_json(self._read(MANIFEST)))
        self.format: int = manifest["format"]
        self._checksums: dict[str, str] = manifest["sha256"]
        if self.format > FORMAT:
            raise InputError(f"has format {self.format}, which needs a later bilevel-referee")

    def has(self, name: str) -> bool:
        """Whether it has this member or lists it. One that was taken out is then refused."""
        return name in self._names or name in self._checksums

    def checksum(self, name: str) -> str:
        if name not in self._names or name not in self._checksums:
            raise InputError(f"is not a whole pack: it or its {MANIFEST} has no {name}")
        return self._checksums[name]

    def read(self, name: str) -> bytes:
        self._check(name)
        return self._read(name)

    @cached_property
    def record(self) -> dict[str, Any]:
        """The public data of study.json."""
        content = self.read(RECORD)
        with located(RECORD):
            return public_record(_from_json(content))

    def extract(self, name: str, folder: Path) -> None:
        """Write the public part of the record, of a table, or of a log in our columns."""
        if name == RECORD:
            write_file(folder / name, to_json(self.record))
            return
        self._check(name)
        with (
            io.TextIOWrapper(self._archive.open(name), "utf-8", newline="") as source,
            replacing(folder / name) as draft,
            draft.open("w", encoding="utf-8", newline="") as target,
        ):
            copy_table(source, target, TABLES.get(name, LOG), self.record, name)

    def _check(self, name: str) -> None:
        expected = self.checksum(name)
        with self._open(name) as file:
            found = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[arg-type]
        if found != expected:
            raise InputError(f"{name} has changed since it was packed")

    def _read(self, name: str) -> bytes:
        """In pieces, since `zipfile` would otherwise inflate past the size that a header states."""
        with self._open(name) as file:
            return b"".join(iter(lambda: file.read(1 << 20), b""))

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        try:
            with self._archive.open(name) as file:
                yield file
        except (*_DAMAGE, OSError) as error:
            raise InputError(f"{name} is damaged, or not as its header says: {error}") from None


def check_sizes(members: list[zipfile.ZipInfo], packed_bytes: int) -> None:
    if len(members) > _MOST_MEMBERS:
        raise InputError(f"has more than the limit of {_MOST_MEMBERS:,} files")
    if (total := sum(each.file_size for each in members)) > (most := most_unpacked(packed_bytes)):
        largest = max(members, key=lambda member: member.file_size)
        raise InputError(
            f"unpacks to {total / 1e6:,.0f} MB, and the limit for a pack of its size is "
            f"{most / 1e6:,.0f} MB. Its largest file is {largest.filename:.100}"
        )
    unlisted = 0
    for member in members:
        name = member.filename
        limit = next((n for pattern, n in _LARGEST.items() if re.fullmatch(pattern, name)), None)
        if limit is None:
            unlisted += 1
        elif member.file_size > limit:
            raise InputError(f"{name} is larger than the limit of {limit / 1e6:,.0f} MB")
        # `zipfile` cannot inflate the other methods in pieces.
        elif member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} is compressed by another method than deflate")
    if unlisted > _MOST_UNLISTED:
        raise InputError(f"has {unlisted:,} files that are no part of a pack")


def _from_json(content: bytes) -> object:
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None


@contextmanager
def open_pack(path: Path) -> Iterator[PackFile]:
    """Whatever is wrong with the pack within this block becomes an InputError that names it."""
    try:
        yield _opened(path, times_of(str(path)), os.getpid())
    except InputError as error:
        raise InputError(f"{path}: {values.printable(str(error))}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read as a pack: {error.strerror}") from None
    except _DAMAGE as error:
        cause = values.printable(str(error))
        raise InputError(f"{path}: cannot be read as a pack: {cause}") from None


@lru_cache(maxsize=16)
def _opened(path: Path, times: object, process: int) -> PackFile:
    """To open a large pack for each of its logs would take minutes. A fork needs its own file."""
    return PackFile(path)


def unpack(path: Path, folder: Path) -> None:
    """Write again what is public in it. No name in the pack decides where a file goes."""
    with open_pack(path) as pack:
        for name in (RECORD, *filter(pack.has, TABLES)):
            pack.extract(name, folder)
        for number, instance in enumerate(pack.record["instances"], 1):
            if pack.has(name := problem_file(number)):
                write_file(folder / name, pack.read(name))
                problem = read_problem(folder / name)
                write_file(folder / name, public_problem(problem, instance["name"]))
        ours = {
            solver["name"]
            for solver in pack.record["solvers"]
            if migrations.has_our_logs(pack.format, solver["settings"])
        }
        for number, run in enumerate(read_table(folder / "runs.csv"), 1):
            if run["solver"] in ours and pack.has(name := log_file(number)):
                pack.extract(name, folder)
