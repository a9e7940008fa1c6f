"""Writing files so that a crash or a full disk never leaves half of one."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bilevel_referee.errors import InputError, StorageError

# The version of the records of runs and studies, and of packs. `migrations` reads earlier ones.
FORMAT = 2


@contextmanager
def storing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a StorageError."""
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"{path}: cannot be written: {error.strerror}. "
            "Finished work is kept, so mend that and run again."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{os.urandom(6).hex()}{path.suffix}")
    try:
        with storing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_file(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


def write_if_changed(path: Path, content: bytes) -> None:
    """Leave an equal file alone, so that its time stamp tells when it last changed."""
    if not path.is_file() or path.read_bytes() != content:
        write_file(path, content)


def to_json(data: dict[str, Any]) -> bytes:
    return (json.dumps({"format": FORMAT, **data}, indent=1, ensure_ascii=False) + "\n").encode()


def read_json(path: Path) -> dict[str, Any]:
    """What `to_json` wrote, without the format version."""
    try:
        data = json.loads(path.read_bytes())
        version = data.pop("format")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: is damaged; delete it and run again") from None
    if version not in range(1, FORMAT + 1):
        raise InputError(f"{path}: has format {version}, which needs a later bilevel-referee")
    return dict(data)
