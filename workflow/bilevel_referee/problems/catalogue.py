"""Find a problem from its name or its file."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.paths import SHIPPED, user_path
from bilevel_referee.files.tables import read_table
from bilevel_referee.problems import applications, learning, pmm, smd
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.problem_file import read_problem
from bilevel_referee.problems.python_problem import python_black_box

_FOLDER = SHIPPED / "problems"
# The sets that have a folder of their name, with a file for each member.
_IN_FOLDERS = {
    "tp": [f"TP{number}" for number in range(1, 11)],
    "mixed-integer": [
        *("MooreBard1990Ex1", "MooreBard1990Ex2", "CapraraEtal2016Ex1", "YueEtalEx2"),
        *("Linderoth", "MibSExample1", "SMD1-mixed", "SMD2-mixed", "SMD3-mixed", "SMD5-whole"),
        *("SMD10-mixed", "SMD10-whole", "SMD11-whole"),
    ],
}


@cache
def _listed(name: str) -> list[str]:
    lines = (_FOLDER / f"{name}.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def _with_best_known(name: str) -> list[str]:
    return [each for each in _listed(name) if each in _best_known()]


# Each set's members, by its name.
SETS: dict[str, Callable[[], list[str]]] = {
    **{name: partial(_listed, name) for name in ("paper", "all", "bolib-bounded")},
    **{f"{name}-known": partial(_with_best_known, name) for name in ("paper", "all")},
    **{name: members.copy for name, members in _IN_FOLDERS.items()},
    "pmm": pmm.FAMILY.copy,
    **{f"smd-{size}": partial(smd.names_at, size) for size in smd.USUAL_SIZES},
    "smd": lambda: [name for size in smd.USUAL_SIZES for name in smd.names_at(size)],
    "applications": applications.FAMILY.copy,
    "learning": learning.FAMILY.copy,
}
# The sets that between them have every family, each with the credit for it.
FAMILIES = {
    "all": "BOLIB (Zhou, Zemkoho and Tin, 2020)",
    "tp": "TP (Sinha, Malo and Deb)",
    "smd": "SMD (Sinha, Malo and Deb, 2014)",
    "pmm": "PMM (Mejía et al.)",
    "applications": "the applications (denoising after Ehrhardt and Roberts)",
    "learning": "the learning set (denoising after Ehrhardt and Roberts)",
    "mixed-integer": "the mixed-integer set (Moore and Bard, 1990, others, and variants of SMD)",
}


def set_members(name: str) -> list[str]:
    return list(SETS[name]())


def file_of(name: str, folder: Path) -> Path | None:
    """The file that a problem's name stands for, unless the problem is made by code."""
    if name in set_members("all"):
        return _FOLDER / "bolib" / f"{name}.yaml"
    path = user_path(name, folder)
    # A user's file keeps its meaning when a family that we add has a problem of the same name.
    if not smd.NAME.fullmatch(name) and (path.suffix or path.is_file()):
        return path
    homes = (key for key, members in _IN_FOLDERS.items() if name in members)
    return next((_FOLDER / key / f"{name}.yaml" for key in homes), None)


def find_problem(name: str, folder: Path = Path()) -> Problem:
    """A shipped problem by its name, or a problem file or Python black box by its path."""
    if path := file_of(name, folder):
        if path.suffix.lower() == ".py":
            return python_black_box(path, folder=folder)
        stated = read_problem(path)
        is_bolib = name in set_members("all")
        return replace(stated, optimum=_best_known().get(name)) if is_bolib else stated
    if smd.NAME.fullmatch(name):
        return smd.smd_problem(name)
    if pmm.NAME.fullmatch(name):
        return pmm.pmm_problem(name)
    if applications.NAME.fullmatch(name):
        return _with_best_known_of("applications", applications.application(name))
    if learning.NAME.fullmatch(name):
        return _with_best_known_of("learning", learning.learning_problem(name))
    known = [*(member for family in FAMILIES for member in set_members(family)), *SETS]
    raise InputError(f"unknown problem '{name}'; {nearest(name, known)}")


def _with_best_known_of(table: str, problem: Problem) -> Problem:
    sized = f"{problem.name.partition('-')[0]}-n{problem.n_y}"
    return replace(problem, optimum=_best_known(table).get(sized))


@cache
def _best_known(table: str = "best-known") -> dict[str, Optimum]:
    rows = read_table(_FOLDER / f"{table}.csv")
    return {row["instance"]: Optimum(float(row["F"]), float(row["f"])) for row in rows if row["F"]}
