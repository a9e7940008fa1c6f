"""A user's Python program runs this as it starts, so that it lists its own modules as it ends.

edits/watch.py puts this folder first on the program's PYTHONPATH. The program may have another
Python than ours, so this uses the standard library alone.
"""

import atexit
import os
import sys


def _is_installed(path: str) -> bool:
    """Whether a file is Python's or a library's. Those are known by version, and not listed."""
    is_standard = path.startswith(os.path.dirname(os.__file__) + os.sep)
    return is_standard or "/site-packages/" in path or "/dist-packages/" in path


def _list_modules(listing: str) -> None:
    with open(listing, "ab") as file:
        for module in filter(lambda m: issubclass(type(m), type(os)), sys.modules.copy().values()):
            # Not getattr, which would make a lazy module load.
            path = object.__getattribute__(module, "__dict__").get("__file__")
            if isinstance(path, str) and not _is_installed(path):
                file.write(os.fsencode(os.path.abspath(path)) + b"\n")


def _start() -> None:
    if "BILEVEL_REFEREE_MODULES" in os.environ:
        atexit.register(_list_modules, os.environ["BILEVEL_REFEREE_MODULES"])
    # This file hides any sitecustomize.py that the user's Python has, so run that one too.
    sys.path[:] = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    this = sys.modules.pop("sitecustomize")
    try:
        __import__("sitecustomize")
    except ImportError:
        sys.modules["sitecustomize"] = this


_start()
