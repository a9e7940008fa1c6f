"""Records on disk: append-only files with one writer each, and a checksum on every line.

Nothing is locked or rewritten, so any number of jobs on any shared file system can use one
folder. A line is `CRC32 KEY JSON`. One that is torn or damaged is passed over, as if absent.
"""

import json
import os
import weakref
import zlib
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from bilevel_referee.files.writing import FORMAT, storing

_SUFFIX = f".v{FORMAT}.records"


class Store:
    """A mapping that is read once, at the first look-up."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()  # A solver may change the working folder.

    @cached_property
    def _records(self) -> dict[bytes, bytes]:
        records = {}
        for path in sorted(self._folder.glob(f"*{_SUFFIX}")):
            with suppress(OSError), path.open("rb") as file:
                for line in file:
                    body = line[9:].removesuffix(b"\n")
                    if line[:8] == _checksum(body):
                        key, _, value = body.partition(b" ")
                        records[key] = value
        return records

    @cached_property
    def _descriptor(self) -> int:
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._folder / f"{os.urandom(8).hex()}{_SUFFIX}"
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        weakref.finalize(self, os.close, descriptor)
        return descriptor

    def get(self, key: str) -> Any:
        value = self._records.get(key.encode())
        return None if value is None else json.loads(value)

    def add(self, key: str, value: Any) -> None:
        """Hand the record to the system at once, so that it outlives a killed process."""
        body = f"{key} {json.dumps(value, separators=(',', ':'))}".encode()
        line = b"%s %s\n" % (_checksum(body), body)
        with storing(self._folder):
            while line:
                line = line[os.write(self._descriptor, line) :]


def _checksum(body: bytes) -> bytes:
    return b"%08x" % zlib.crc32(body)
