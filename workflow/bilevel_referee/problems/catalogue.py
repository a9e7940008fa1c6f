"""Find a problem from its name or its file."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.paths import SHIPPED, user_path
from bilevel_referee.files.tables import read_table
from bilevel_referee.problems import smd
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.problem_file import read_problem
from bilevel_referee.problems.python_problem import python_black_box

_FOLDER = SHIPPED / "problems"
LISTED_SETS = ("paper", "all")
# Each also comes without the problems that have no best known point.
SETS = (*LISTED_SETS, *(f"{name}-known" for name in LISTED_SETS))


def set_members(name: str) -> list[str]:
    if name not in LISTED_SETS:
        return [each for each in set_members(name.removesuffix("-known")) if each in _best_known()]
    lines = (_FOLDER / f"{name}.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def find_problem(name: str, folder: Path = Path()) -> Problem:
    """A shipped problem by its name, or a problem file or Python black box by its path."""
    if name in set_members("all"):
        problem = read_problem(_FOLDER / "bolib" / f"{name}.yaml")
        return replace(problem, optimum=_best_known().get(name))
    if smd.NAME.fullmatch(name):
        return smd.smd_problem(name)
    path = user_path(name, folder)
    if path.suffix.lower() == ".py":
        return python_black_box(path)
    if path.suffix or path.is_file():
        return read_problem(path)
    known = [*set_members("all"), *smd.FAMILY, *SETS]
    raise InputError(f"unknown problem '{name}'; {nearest(name, known)}")


@cache
def _best_known() -> dict[str, Optimum]:
    rows = read_table(_FOLDER / "best-known.csv")
    return {row["instance"]: Optimum(float(row["F"]), float(row["f"])) for row in rows if row["F"]}
