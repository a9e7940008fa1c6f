"""The one place where users' files become text."""

import codecs
import math
import re
from pathlib import Path

from bilevel_referee.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes. A larger one is refused unread."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 1e6:g} MB")
    return data


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path) -> str:
    """The text of a file in any common encoding, with every line end as a newline."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}, byte {error.start}: is not valid {encoding}; is the file cut short?"
            ) from None
        # Code pages agree on digits and ASCII letters, so this guess cannot change a number.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: holds binary data; save it as plain text")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def guessed_line(data: bytes) -> int:
    """The first line that `decode` reads as Windows-1252 for want of a mark, or 0 if none."""
    try:
        if not _marked_encoding(data):
            data.decode()
    except UnicodeDecodeError as error:
        return len(data[: error.start + 1].splitlines())
    return 0


def to_float(text: str) -> float:
    """A number as Python, C, Fortran, MATLAB or R prints it. Anything else is a ValueError."""
    if "_" in text:  # Python alone would read 1_5 as 15.
        raise ValueError(text)
    try:
        return float(text)
    except ValueError:
        word = text.strip().lower().replace("−", "-").replace("∞", "inf")
    if re.fullmatch(r"[-+]?(na|nan\(\w*\)|1\.#(qnan|snan|ind)0*)", word):
        return math.nan
    return float(_fortran(re.sub(r"1\.#inf0*$", "inf", word)))


def _fortran(word: str) -> str:
    """Fortran writes D for the exponent, and no letter at all before one of three digits."""
    return re.sub(r"(\.[0-9]+)([-+][0-9]{3})$", r"\1e\2", word.replace("d", "e"))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None
