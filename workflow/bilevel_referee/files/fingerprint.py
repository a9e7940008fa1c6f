"""Fingerprints of data and files. They never depend on where a file is, or on its time stamp."""

import hashlib
import json
from functools import cache
from pathlib import Path

from bilevel_referee.errors import InputError

_LENGTH = 20  # Hexadecimal digits, so 80 bits.


def digest(*parts: object) -> str:
    """The fingerprint of some JSON-like data."""
    return bytes_digest(json.dumps(parts, sort_keys=True, default=repr).encode())


def bytes_digest(content: bytes) -> str:
    return shortened(hashlib.sha256(content).hexdigest())


def shortened(sha256: str) -> str:
    """The fingerprint of the content that has this checksum."""
    return sha256[:_LENGTH]


def file_digest(path: Path | str) -> str:
    """The fingerprint of a file's content, or of all the files in a folder."""
    content = hashlib.sha256()
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123 (a Path would double the cost)
            while part := file.read(1 << 16):
                content.update(part)
    except IsADirectoryError:
        return digest([(file.name, file_digest(file)) for file in files_in(Path(path))])
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return shortened(content.hexdigest())


def files_in(folder: Path) -> list[Path]:
    """What counts as a folder's content: all but Python's bytecode, which comes and goes."""
    return [file for file in sorted(folder.iterdir()) if file.name != "__pycache__"]


@cache
def versions(*distributions: str) -> dict[str, str]:
    """The version of each distribution that is installed."""
    from importlib import metadata

    found = {}
    for name in sorted(distributions):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found
