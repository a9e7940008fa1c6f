"""Find a problem from its name or its file."""

import random
from dataclasses import replace
from pathlib import Path

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.paths import SHIPPED, user_path
from bilevel_referee.problems import smd
from bilevel_referee.problems.problem import Point, Problem
from bilevel_referee.problems.problem_file import read_problem
from bilevel_referee.problems.python_problem import python_black_box

_FOLDER = SHIPPED / "problems"
SETS = ("paper", "all")


def set_members(name: str) -> list[str]:
    lines = (_FOLDER / f"{name}.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def find_problem(name: str, folder: Path = Path()) -> Problem:
    """A shipped problem by its name, or a problem file or Python black box by its path."""
    if name in set_members("all"):
        return read_problem(_FOLDER / "bolib" / f"{name}.yaml")
    if smd.NAME.fullmatch(name):
        return smd.smd_problem(name)
    path = user_path(name, folder)
    if path.suffix.lower() == ".py":
        return python_black_box(path)
    if path.suffix or path.is_file():
        return read_problem(path)
    known = [*set_members("all"), *smd.FAMILY, *SETS]
    raise InputError(f"unknown problem '{name}'; {nearest(name, known)}")


def perturbed(problem: Problem, number: int, radius: float, seed: int) -> Problem:
    """The problem from another start: each entry v moves by up to radius·max(1, |v|)."""
    # Python keeps the stream of random() the same in every version.
    rng = random.Random(f"{problem.name} {number} {seed}")

    def moved(point: Point) -> Point:
        return tuple(v + (2 * rng.random() - 1) * radius * max(1, abs(v)) for v in point)

    name = f"{problem.name}-start{number}"
    return replace(problem, name=name, x0=moved(problem.x0), y0=moved(problem.y0))
