"""Find a problem from its name or its file."""

from pathlib import Path

from bilevel_referee.basics.errors import InputError, nearest
from bilevel_referee.basics.paths import SHIPPED, user_path
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.problem_file import read_problem

_FOLDER = SHIPPED / "problems"
SETS = ("paper", "all")


def set_members(name: str) -> list[str]:
    lines = (_FOLDER / f"{name}.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def find_problem(name: str, folder: Path = Path()) -> Problem:
    """A shipped problem by its name, or a problem file by its path from `folder`."""
    if name in set_members("all"):
        return read_problem(_FOLDER / "bolib" / f"{name}.yaml")
    path = user_path(name, folder)
    if path.suffix or path.is_file():
        return read_problem(path)
    raise InputError(f"unknown problem '{name}'; {nearest(name, [*set_members('all'), *SETS])}")
