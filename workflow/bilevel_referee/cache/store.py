"""Records on disk: append-only files with one writer each, and a checksum on every line.

Nothing is locked or rewritten, so any number of jobs on any shared file system can use one
folder. A line is `CRC32 KEY JSON`. One that is torn or damaged is passed over, as if absent.
A long point stands in the JSON as `{"doubles": BASE64}`.
"""

import base64
import json
import os
import shutil
import tempfile
import time
import weakref
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from bilevel_referee.files.writing import storing
from bilevel_referee.points import Packed

# These files have a version of their own, since a new one would leave every paid record unread.
_SUFFIX = ".v1.records"
# A longer value stays on disk, so that a million records fit in memory whatever their size.
_LONGEST_KEPT = 160
# A store with no folder takes a temporary one at a longer value, since gradients would fill memory.
_LONGEST_IN_MEMORY = 4000
# The bits of an offset within a file.
_OFFSET_BITS = 44
# `refresh` takes no more than one part in this many of the time.
_REFRESH_SHARE = 20


def _as_json(point: Packed) -> dict[str, str]:
    return {"doubles": base64.b64encode(point).decode()}


def _from_json(mapping: dict[str, Any]) -> object:
    return Packed(base64.b64decode(mapping["doubles"])) if "doubles" in mapping else mapping


_encode = json.JSONEncoder(separators=(",", ":"), default=_as_json).encode
_decode = json.JSONDecoder(object_hook=_from_json).decode


class Store:
    """A mapping that is read at the first look-up. With no folder, nothing outlives it."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder and folder.absolute()  # A solver may change the working folder.
        # Each value's text, or else its file's number and the offset of its line, as one integer.
        self._values: dict[bytes, bytes | int] = {}
        self._files: list[str] = []
        # By a file's path: its number, and how much of it has been read.
        self._read: dict[str, tuple[int, int]] = {}
        self._next_refresh = 0.0

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def get(self, key: str) -> Any:
        if not self._next_refresh:
            self.refresh()
        value = self._values.get(key.encode())
        if isinstance(value, int):
            value = self._on_disk(*divmod(value, 1 << _OFFSET_BITS))
        return None if value is None else _decode(value.decode())

    def items(self) -> Iterator[tuple[str, Any]]:
        """In the order of their keys."""
        self.refresh()
        for key in sorted(map(bytes.decode, self._values)):
            if (value := self.get(key)) is not None:
                yield key, value

    def refresh(self) -> None:
        """Take in what others have added since, unless that was done a moment ago."""
        if (began := time.monotonic()) < self._next_refresh:
            return
        is_first, grown = not self._next_refresh, list(self._grown_files())
        now = time.monotonic()
        self._next_refresh = now + (0 if is_first else _REFRESH_SHARE * (now - began))
        for path in sorted(grown):
            with suppress(OSError):
                self._take_in(path)

    def _grown_files(self) -> Iterator[str]:
        if not self._folder:
            return
        with suppress(OSError):
            for entry in os.scandir(self._folder):
                _, read = self._read.get(entry.path, (0, 0))
                if entry.name.endswith(_SUFFIX) and entry.stat().st_size > read:
                    yield entry.path

    def _take_in(self, path: str) -> None:
        number, offset = self._read.get(path) or self._listed(path)
        with Path(path).open("rb") as file:
            file.seek(offset)
            for line in file:
                key, value = _parsed(line)
                if value:
                    is_long = len(value) > _LONGEST_KEPT
                    self._values[key] = number << _OFFSET_BITS | offset if is_long else value
                if line.endswith(b"\n"):  # Or else its writer may still be at work on it.
                    offset += len(line)
        self._read[path] = number, offset

    def _listed(self, path: str) -> tuple[int, int]:
        self._read[path] = len(self._files), 0
        self._files.append(path)
        return self._read[path]

    def _on_disk(self, number: int, offset: int) -> bytes | None:
        with suppress(OSError), Path(self._files[number]).open("rb") as file:
            file.seek(offset)
            return _parsed(file.readline())[1] or None
        return None

    @cached_property
    def _own_file(self) -> tuple[int, str]:
        assert self._folder
        self._folder.mkdir(parents=True, exist_ok=True)
        path = str(self._folder / f"{os.urandom(8).hex()}{_SUFFIX}")
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        weakref.finalize(self, os.close, descriptor)
        self._listed(path)
        return descriptor, path

    def add(self, key: str, value: Any, *, sync: bool = False) -> None:
        """Hand the record to the system at once, so that it outlives a killed process.

        With `sync` it also outlives a loss of power, which takes some milliseconds.
        """
        text = _encode(value).encode()
        self._values[key.encode()] = text
        if not self._folder:
            if len(text) <= _LONGEST_IN_MEMORY:
                return
            self._folder = Path(tempfile.mkdtemp(prefix="bilevel-referee-"))
            weakref.finalize(self, _remove, self._folder, os.getpid())
        body = b"%s %s" % (key.encode(), text)
        line = b"%s %s\n" % (_checksum(body), body)
        with storing(self._folder):
            descriptor, path = self._own_file
            number, offset = self._read[path]
            self._read[path] = number, offset + len(line)
            while line:
                line = line[os.write(descriptor, line) :]
            if sync:
                os.fsync(descriptor)
        if len(text) > _LONGEST_KEPT:
            self._values[key.encode()] = number << _OFFSET_BITS | offset


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _parsed(line: bytes) -> tuple[bytes, bytes]:
    """A line's key and value. Both are empty if it is damaged."""
    body = line[9:].removesuffix(b"\n")
    key, _, value = body.partition(b" ")
    return (key, value) if line[:8] == _checksum(body) else (b"", b"")


def _checksum(body: bytes) -> bytes:
    return b"%08x" % zlib.crc32(body)
