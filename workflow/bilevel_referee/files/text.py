"""The one place where users' files become text, and their words become numbers."""

import math
import re
from pathlib import Path

from bilevel_referee.errors import InputError

# Code pages agree on digits and ASCII letters, so to take one for another changes no number.
# The second has a sign for every byte, so any file fits one of them.
_CODE_PAGES = ("cp1252", "cp850")
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", *_CODE_PAGES]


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
    return decode(read_bytes(path, limit), path)[0]


def decode(data: bytes, path: Path) -> tuple[str, bool]:
    """The text, with every line end as a newline, and whether its code page had to be guessed."""
    from charset_normalizer import from_bytes  # Most jobs read no user's file.

    # Our files are mostly ASCII. The library's `best` looks for prose, and reads UTF-8's ε as Îµ.
    matches = from_bytes(
        data, threshold=math.inf, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    )
    match = max(matches, key=lambda each: (_share_of_ascii(str(each)), each == "cp1252"))
    text = re.sub(r"\r\r\n|\r\n?", "\n", str(match)).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        cause = "holds binary data, or is UTF-16 that is cut short; save it as plain text"
        raise InputError(f"{path}, line {line}: {cause}")
    return text, match.encoding in _CODE_PAGES


def _share_of_ascii(text: str) -> float:
    return (len(text.encode("ascii", "ignore")) - text.count("\0")) / (len(text) or 1)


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
