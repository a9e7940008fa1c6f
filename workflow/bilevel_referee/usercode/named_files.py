"""The files that a user's code names, where its private folder cannot show what it reads."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from bilevel_referee.usercode.mirror import is_for_tools
from bilevel_referee.usercode.reads import configuration_file

# Only so many bytes at the start of a file are searched for names.
_OF_A_TEXT, _OF_A_PROGRAM = 1 << 20, 16 << 20
# Comments and Python's docstrings, which speak of files that the code does not read.
_PROSE = re.compile(
    r'^[ \t]*(?:%|//|#(?!include|define)).*|[ \t]#[ \t].*|^[ \t]*"""(?s:.*?)"""', re.MULTILINE
)
_ASKS_FOR_HOME = re.compile(r"expanduser|homedir|Path\.home")
# A path in quotes may have blanks.
_QUOTED, _BARE = re.compile(r"""["']([^"'\n]+)["']"""), re.compile(r"[\w./+~-]+")


def text_of(file: Path, *, even_if_compiled: bool = False) -> str:
    with suppress(OSError), file.open("rb") as opened:
        content = opened.read(_OF_A_TEXT)
        if b"\0" not in content:
            return content.decode(errors="replace")
        if even_if_compiled:
            content += opened.read(_OF_A_PROGRAM)
            return b"\n".join(re.findall(rb"[ -~]{3,}", content)).decode()
    return ""


def reached_by_dots(texts: Iterable[str], starts: Iterable[Path]) -> tuple[Path, ...]:
    """What paths with `..` in these texts lead to, from any of these folders.

    It is mirrored too. A file brings its folder, unless that is above one of the `starts`.
    """
    names = {name for text in texts for name in re.findall(r"(?:\.\./)+[\w./+-]+", text)}
    starts, found = list(starts), []
    for path in (
        Path(os.path.normpath(start / name)) for name in sorted(names) for start in starts
    ):
        above = {folder for start in starts for folder in (start, *start.parents)}
        wanted = path if os.path.isdir(path) or path.parent in above else path.parent
        if os.path.exists(wanted) and wanted not in above:
            found.append(wanted)
    return tuple(dict.fromkeys(found))


def reached_in_place(
    texts: Iterable[str], folder: Path, starts: Sequence[Path] = ()
) -> frozenset[str]:
    """The files of `folder` that the names in these texts can be joined into, as real paths.

    A path begins at `/`, at `~`, at an environment variable that is named, or at one of `starts`.
    A file that is found may name others, as an input deck does. The configuration is left out,
    since a usage message may name it, and every new setting would then cost all the evaluations.
    """
    own = folder.resolve()
    names = {name for text in texts for name in _names(text)}
    files: set[str] = set()
    while new := _joined(names, own, starts) - files - {configuration_file()}:
        files |= new
        readable = map(Path, filter(os.path.isfile, new))  # To open a named pipe would hang.
        names.update(name for file in readable for name in _names(text_of(file)))
    return frozenset(files)


def _names(text: str) -> list[str]:
    text = _ASKS_FOR_HOME.sub(" ~/ ", _PROSE.sub("", text))
    found = [*_QUOTED.findall(text), *_BARE.findall(text)]
    # `$HOME/study` is a variable and a path.
    return [*found, *(part for name in found for part in name.split("/", 1) if part)]


def _joined(names: set[str], own: Path, starts: Iterable[Path]) -> set[str]:
    # In a private folder PWD leads into that.
    variables = (os.environ[name] for name in names & os.environ.keys() - {"PWD", "OLDPWD"})
    homes = (os.path.expanduser(name) for name in names if name.startswith("~/"))
    written_out = [name for name in (*names, *variables, *homes) if name.startswith("/")]
    waiting, seen, files = [*written_out, *map(str, starts)], set(), set()
    while waiting:
        given = Path(os.path.normpath(waiting.pop()))
        real = Path(os.path.realpath(given))
        path = given if own in given.parents else real  # A link in the folder may lead out of it.
        steps = [each for each in (path, *path.parents) if own in each.parents]
        is_on_the_way = steps or (own.is_relative_to(path) and path != path.parent)
        if is_on_the_way and real not in seen and not any(map(is_for_tools, map(str, steps))):
            seen.add(real)
            if os.path.isdir(path):
                waiting += _entries_named(str(path), names)
            else:
                files.add(str(real))
    return files


def _entries_named(folder: str, names: set[str]) -> Iterator[str]:
    with suppress(OSError):
        entries = {*os.listdir(folder), "."}
        paths = (f"{folder}/{name}" for name in names if name.partition("/")[0] in entries)
        yield from filter(os.path.exists, paths)
