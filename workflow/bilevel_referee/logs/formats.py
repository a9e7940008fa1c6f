"""From a log's bytes to its text. A format that is not text is named, with a way to export it."""

import gzip
import io
import re
import zlib
from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.text import decode, read_bytes

MAX_BYTES = 200_000_000
GZIP = b"\x1f\x8b"

_NAME_THEM = ", then give `columns` (--columns)"
_WORKBOOK = 'In Python: pandas.read_excel("{}").to_csv("log.csv", index=False)'
_MATLAB = (
    "In MATLAB or Octave, with a row for each claim in the matrix M: "
    "load('{}'); dlmwrite('log.csv', M, 'precision', 17)" + _NAME_THEM
)
_NUMPY = 'In Python: numpy.savetxt("log.csv", numpy.load("{}")%s, delimiter=",")' + _NAME_THEM
_UNPACK = "Unpack it, or compress it with gzip"

# How each starts, its name, and how to export it. A zip archive lists its members at its end.
_FORMATS = (
    (rb"PK\x03\x04.*xl/workbook", "an Excel workbook", _WORKBOOK),
    (rb"PK\x03\x04.*opendocument\.spreadsheet", "an OpenDocument workbook", _WORKBOOK),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", _WORKBOOK),
    (rb"PK\x03\x04.*\.npy", "a NumPy .npz archive", _NUMPY % '["ARRAY"]'),
    (rb"\x93NUMPY", "a NumPy .npy array", _NUMPY % ""),
    (rb"MATLAB \d\.\d MAT-file|Octave-1-[LB]", "a MATLAB .mat file", _MATLAB),
    (rb"PAR1.*\0", "a Parquet file", 'In Python: pandas.read_parquet("{}").to_csv("log.csv")'),
    (rb"\x80[\x02-\x05]", "a pickle", 'In Python: pandas.read_pickle("{}").to_csv("log.csv")'),
    (rb"X\n\0\0", "an R .rds file", 'In R: write.csv(readRDS("{}"), "log.csv")'),
    (rb"RDX\d\n", "an R workspace", 'In R: write.csv(get(load("{}")), "log.csv")'),
    (rb"\x89HDF", "an HDF5 file", "Export it as CSV from the program that wrote it"),
    (rb"PK\x03\x04", "a zip archive", _UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed with bzip2, xz or Zstandard", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
)


def text_of(data: bytes, path: Path) -> str:
    """It goes by the content, whatever the file's name."""
    if data.startswith(GZIP):
        data = _unpacked(data, path)
    if path.suffix.lower() == ".mat" and b"\0" in data:  # Versions 4 and HDF5 have no usual start.
        raise _not_a_log(path, "a MATLAB .mat file", _MATLAB)
    for start, name, advice in _FORMATS:
        if re.match(start, data, re.DOTALL):
            raise _not_a_log(path, name, advice)
    return decode(data, path)[0]


def check_octave(text: str, source: str, has_names: bool) -> None:
    """Octave saves as text by default. That is a table only if it has a single matrix."""
    if text.startswith("# Created by Octave") and (text.count("\n# name: ") > 1 or not has_names):
        raise _not_a_log(Path(source), "an Octave .mat file in text form", _MATLAB)


def _not_a_log(path: Path, name: str, advice: str) -> InputError:
    return InputError(f"{path}: is {name}, which we do not read. {advice.replace('{}', path.name)}")


def _unpacked(data: bytes, path: Path) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            content = file.read(MAX_BYTES + 1)
    except EOFError:
        raise InputError(f"{path}: is a gzip file that is cut short") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged gzip file: {error}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: unpacked, is larger than the limit of {MAX_BYTES / 1e6:g} MB")
    return content


def own_log_text(path: Path, has_failed: bool) -> str:
    """The log that a program has written. One that failed may have died within its last row."""
    text = text_of(read_bytes(path, MAX_BYTES), path)
    return text[: text.rfind("\n") + 1] if has_failed else text
