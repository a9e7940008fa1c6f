"""The installed libraries that a user's code imports, and what tells one install from another."""

import os
import re
import site
import sys
from collections.abc import Iterable, Mapping
from functools import cache

from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.paths import PACKAGE


def libraries_of(module: str) -> list[str]:
    """The distributions that provide a module. Ours is left out: revisions.py stands for it."""
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names or top == PACKAGE.name:
        return []
    return _providers().get(top, [])


def with_requirements(libraries: Iterable[str]) -> set[str]:
    """These libraries, and the installed libraries that they need in turn."""
    found: dict[str, str] = {}
    waiting = sorted(libraries)
    for name in waiting:  # The list grows as requirements are met.
        key = _key(name)
        if key not in found and key != PACKAGE.name and install_of(name):
            found[key] = name
            waiting += _requirements(name)
    return set(found.values())


@cache
def install_of(library: str) -> str:
    """A library's version, or an empty text if it is not installed.

    A library from a folder or a repository can change under one version, so the fingerprint of its
    files' checksums is added.
    """
    from importlib import metadata

    try:
        found = metadata.distribution(library)
    except metadata.PackageNotFoundError:
        return ""
    local = found.read_text("direct_url.json")
    return f"{found.version} {digest(found.read_text('RECORD'))}" if local else found.version


@cache
def is_fixed(library: str) -> bool:
    """Whether only an install changes a library's files. An editable one's can change any time."""
    from importlib import metadata

    found = metadata.distribution(library)
    if re.search(r'"editable":\s*true', found.read_text("direct_url.json") or ""):
        return False
    return bool(found.read_text("RECORD") or site_module(str(found.locate_file("x"))))


def site_module(path: str) -> str:
    """The top module of a file in Python's site-packages, or an empty text for any other file."""
    for folder in _site_folders():
        if path.startswith(folder):
            return re.split(r"[./]", path.removeprefix(folder), maxsplit=1)[0]
    return ""


@cache
def _site_folders() -> list[str]:
    return [folder + os.sep for folder in (*site.getsitepackages(), site.getusersitepackages())]


def _key(library: str) -> str:
    return re.sub(r"[-_.]+", "_", library).lower()


@cache
def _requirements(library: str) -> list[str]:
    from importlib import metadata

    needed = (
        line for line in metadata.requires(library) or () if not re.search("; *.*extra", line)
    )
    return [re.split(r"[^\w.-]", line, maxsplit=1)[0] for line in needed]


@cache
def _providers() -> Mapping[str, list[str]]:
    from importlib import metadata

    return metadata.packages_distributions()
