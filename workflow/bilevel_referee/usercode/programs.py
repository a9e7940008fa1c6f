"""Find the code that a command may run, as far as its words and its scripts show.

That code is part of the command's fingerprint, so a change here can orphan stored work.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from bilevel_referee.usercode.imports import files_of, module_files, user_code
from bilevel_referee.usercode.neighbours import neighbours

_SCRIPTS = (".py", ".sh", ".pl", ".rb", ".lua", ".js", ".jl", ".R", ".r", ".m", ".jar", ".tcl")
# The first bytes of a script, and of a compiled program on Linux and on macOS.
_PROGRAM_STARTS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
# The system's own programs are left out: they may differ between the nodes of one cluster.
_SYSTEM = ("/bin/", "/sbin/", "/lib/", "/lib64/", "/usr/bin/", "/usr/sbin/", "/usr/lib", "/System/")


def is_system_file(path: str) -> bool:
    return path.startswith(_SYSTEM) or os.path.realpath(path) == os.path.realpath(sys.executable)


def on_path(word: str) -> Path | None:
    """The program that the PATH gives for a plain name, unless it is one of the system's own."""
    found = re.fullmatch(r"(?![-\d.+e]+$)[\w.+-]+", word) and shutil.which(word)
    return Path(found).absolute() if found and not is_system_file(found) else None


def reached_code(words: Sequence[str], folder: Path) -> tuple[list[Path], set[str]]:
    """The programs, scripts and modules that a command's words lead to, and their libraries."""
    files = list(dict.fromkeys(_named(words, folder)))
    for file in files:  # The list grows with what shell scripts name.
        if _language(file) == "shell":
            inner = _shell_words(file.read_text(errors="replace"))
            for place in (folder, file.parent):
                files += (f for f in dict.fromkeys(_named(inner, place)) if f not in files)
    sources, libraries = user_code(*(f.resolve() for f in files if _language(f) == "python"))
    return list(dict.fromkeys([*files, *sorted(sources)])), libraries


def neighbouring_code(words: Sequence[str], folder: Path, code: Sequence[Path]) -> list[Path]:
    """The `.m` and `.jl` files that a command may also run. `code` is that of `reached_code`."""
    shells = [file for file in code if _language(file) == "shell"]
    texts = (file.read_text(errors="replace") for file in shells)
    lines = [*words, *(line for text in texts for line in text.splitlines())]
    parts = [part for line in lines for part in _shell_words(line)]
    folders = [folder, *(file.parent for file in shells)]
    found = neighbours([*code, *files_within(words, folder)], [*lines, *parts], folders)
    return [file for file in found if file not in code and not is_system_file(str(file))]


def files_within(words: Sequence[str], folder: Path) -> list[Path]:
    """The files that words or their parts name, as in `--data=a.txt`, `-da.txt` or `sh -c '…'`."""
    names = []
    for word in words:
        parts = [word, word.partition("=")[2], *re.split(r"""[\s=,:;<>|&()"'`@]+""", word)]
        names += [*parts, *re.findall(r"""["']([^"']+)["']""", word)]
        names += (part[2:] for part in parts if re.match(r"-\w.", part))
    paths = (os.path.normpath(folder / name) for name in dict.fromkeys(names) if name)
    return [Path(path) for path in paths if os.path.isfile(path) and not is_system_file(path)]


def _named(words: Sequence[str], folder: Path) -> Iterator[Path]:
    for before, word in pairwise(["", *words]):
        if " " in word:  # The word may be a whole command, as after `sh -c`.
            yield from _named(_shell_words(word), folder)
        if before == "-m" and re.fullmatch(r"[A-Za-z_][\w.]*", word):
            yield from files_of(folder, f"{word}.__main__")
            yield from (file for file, _ in module_files(f"{word}.__main__"))
        elif program := on_path(word):
            yield program
        path = os.path.normpath(folder / word)
        if is_code(path) and not is_system_file(path):
            yield Path(path)


def _shell_words(text: str) -> list[str]:
    """Split a shell's text. `$DIR/name` and `$(...)/name` become `./name`, as a guess."""
    return re.findall(r"[\w./+-]+", re.sub(r"""(\$\w+|[)}])["']?/""", " ./", text))


def _first_line(file: Path) -> bytes:
    with suppress(OSError), file.open("rb") as opened:
        return opened.readline(300)
    return b""


def is_code(path: str) -> bool:
    return os.path.isfile(path) and (path.endswith(_SCRIPTS) or is_program(Path(path)))


def is_program(file: Path) -> bool:
    """The first bytes are checked too, since on some file systems every file is executable."""
    return os.access(file, os.X_OK) and _first_line(file).startswith(_PROGRAM_STARTS)


def _language(file: Path) -> str:
    first = _first_line(file)
    if file.suffix == ".py" or re.match(rb"#!.*python", first):
        return "python"
    return "shell" if file.suffix == ".sh" or re.match(rb"#!.*sh\b", first) else ""
