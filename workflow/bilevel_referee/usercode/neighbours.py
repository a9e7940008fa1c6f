"""A command's neighbours: the `.m` and `.jl` files that it could call without naming them.

MATLAB and Octave find a function by its file's name, and Julia may work out what it includes.
Neighbours count as its code wherever we cannot see which of them it reads: see command.py.
"""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from bilevel_referee.files.paths import RESULTS

# By a file's ending, the folders below its own in which its language also looks.
_SUBFOLDERS = {".m": ("private", "+*", "@*"), ".jl": ("src",)}
_INTERPRETER = re.compile(r"(octave|matlab)(-cli|-gui)?[-\d.]*")
# Its options that name a folder of code.
_FOLDER_OPTIONS = ("--path", "-p", "-sd")
# A call that may bring in the code of another folder, and the rest of its line.
_REACHES = re.compile(r"\b(addpath|genpath|run|cd|include|includet|LOAD_PATH)\b(?=(.*))")


def neighbours(
    scripts: Sequence[Path], words: Sequence[str], folders: Sequence[Path]
) -> list[Path]:
    """Those of the `scripts` that a command names, and of any MATLAB or Octave that it starts.

    `words` has the command's own, and those of its shell scripts. It may work in any of `folders`.
    """
    places = [(file.parent, file.suffix) for file in scripts if file.suffix in _SUBFOLDERS]
    if any(_INTERPRETER.fullmatch(Path(word).name) for word in words):
        parts = (part for word in words for part in word.split("=", 1))
        lists = (part for before, part in pairwise(parts) if before in _FOLDER_OPTIONS)
        names = [".", *(name for each in lists for name in each.split(":"))]
        places += ((path, ".m") for path in _existing(names, folders) if path.is_dir())
        places += _reached("\n".join(words), ".m", folders)
    places = list(dict.fromkeys(places))
    found = []
    for place, ending in places:  # The list grows with what the files bring in.
        below = [each for name in _SUBFOLDERS[ending] for each in _matching(place, name)]
        more = [(each, ending) for each in below if each.is_dir() and not each.is_symlink()]
        for file in filter(Path.is_file, _matching(place, f"*{ending}")):
            found.append(file)
            if os.access(file, os.R_OK):
                more += _reached(file.read_text(errors="replace"), ending, [place, *folders])
        places += (each for each in dict.fromkeys(more) if each not in places)
    return sorted(found)


def _reached(text: str, ending: str, starts: Sequence[Path]) -> Iterator[tuple[Path, str]]:
    """The folders that a text adds to its path or includes from, as far as its quotes show."""
    for call, rest in _REACHES.findall(text):
        quoted = [name.lstrip("$") for name in re.findall(r"""["']([^"']+)["']""", rest)]
        # The parts may be joined to each other, or to the file's own folder. Or MATLAB's command
        # form has no quotes, as in `addpath lib`.
        names = [*quoted, "/".join(name.strip("/") for name in quoted)]
        names += re.findall(r"^ +([\w./-]+) *(?:$|[;&])", rest)
        is_recursive = call == "genpath"
        for path in _existing(names if any(names) or not is_recursive else ["."], starts):
            if path.suffix == ending:
                yield path.parent, ending
            elif path.is_dir():
                yield from ((each, ending) for each in (_tree(path) if is_recursive else [path]))


def _existing(names: Sequence[str], starts: Sequence[Path]) -> Iterator[Path]:
    paths = (os.path.normpath(start / name) for name in names if name for start in starts)
    # os.path.exists, unlike Path.exists, accepts a word that is too long to be a file name.
    return (Path(path) for path in paths if os.path.exists(path))  # noqa: PTH110


def _tree(top: Path) -> Iterator[Path]:
    for parent, names, _ in os.walk(top):
        names[:] = sorted(n for n in names if not n.startswith(".") and n != RESULTS.name)
        yield Path(parent)


def _matching(folder: Path, pattern: str) -> list[Path]:
    """Hidden files are left out, such as those that editors and macOS put beside a file."""
    return sorted(path for path in folder.glob(pattern) if not path.name.startswith("."))
