"""A user's Python program runs this as it starts, so that it lists the files that it uses.

edits/watch.py puts this folder first on the program's PYTHONPATH. The program may have another
Python than ours, so this uses the standard library alone.
"""

import os
import sys

TYPE_CHECKING = False  # To import typing would slow every start of the program.
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def _is_installed(path: str) -> bool:
    """Whether a file is Python's or a library's. Those are known by version, and not listed."""
    is_standard = path.startswith(os.path.dirname(os.__file__) + os.sep)
    return is_standard or "/site-packages/" in path or "/dist-packages/" in path


def _lister(listing: str) -> "Callable[[str, tuple[Any, ...]], None]":
    """An audit hook. It writes each line at once, since the program may be killed."""
    listed = {("written", listing)}

    def on_event(event: str, arguments: "tuple[Any, ...]") -> None:
        if event == "exec":
            kind, name = "code", getattr(arguments[0], "co_filename", None)
        elif event in ("import", "os.rename"):
            kind, name = "code" if event == "import" else "written", arguments[1]
        elif event == "open" and not arguments[2] & os.O_EXCL:  # Not a temporary file.
            kind = "written" if arguments[2] & (os.O_WRONLY | os.O_RDWR) else "data"
            name = arguments[0]
        else:
            return
        if isinstance(name, (str, bytes, os.PathLike)):
            path = os.path.abspath(os.fsdecode(name))
            if (kind, path) not in listed and not _is_installed(path):
                listed.add((kind, path))
                kind = "code" if kind == "data" and path.endswith(".py") else kind
                if os.path.exists(listing):  # A program may leave another running after it.
                    with open(listing, "ab") as file:
                        file.write(os.fsencode(kind + " " + os.path.realpath(path) + "\n"))

    return on_event


def _start() -> None:
    listing = os.environ.get("BILEVEL_REFEREE_MODULES", "")
    if listing and hasattr(sys, "addaudithook"):
        sys.addaudithook(_lister(listing))
    # This file hides any sitecustomize.py that the user's Python has, so run that one too.
    sys.path[:] = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    this = sys.modules.pop("sitecustomize")
    try:
        __import__("sitecustomize")
    except ImportError:
        sys.modules["sitecustomize"] = this


_start()
