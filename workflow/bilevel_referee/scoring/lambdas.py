"""λ, the cost of an upper evaluation over that of a lower one: measuring it, and its table."""

import csv
import math
import statistics
import time
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from bilevel_referee.errors import InputError, located
from bilevel_referee.files.tables import write_table
from bilevel_referee.files.text import read_text
from bilevel_referee.logs.cells import COMMENT_MARKS, readings, split
from bilevel_referee.logs.numbers import Numbers
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import LEVELS, Evaluator, Problem
from bilevel_referee.problems.starts import unperturbed_name

COLUMNS = ("instance", "lambda")


def measure(problem: Problem) -> float:
    """A problem's λ: the median of a few timings at (x0, y0), to three digits.

    Formulas are timed in CPU time. A black box works in another process, so it is timed by the
    clock.
    """
    formulas = isinstance(problem, FormulaProblem)
    clock = time.process_time if formulas else time.perf_counter
    calls, rounds = (1000, 9) if formulas else (1, 3)

    def cost(evaluate: Evaluator) -> float:
        began = clock()
        for _ in range(calls):
            evaluate(problem.x0, problem.y0)
        return max(clock() - began, 1e-9)

    upper, lower = problem.upper, problem.lower
    if problem.stochastic:  # Those two would each give a mean, of different numbers of draws.
        upper, lower = (partial(problem.draw, level, seed=1) for level in LEVELS)
    ratios = [cost(upper) / cost(lower) for _ in range(1 + rounds)]
    return float(f"{statistics.median(ratios[1:]):.3g}")  # The first round only warms up.


def write_measured(path: Path, problems: Iterable[Problem]) -> None:
    write_table(path, COLUMNS, [(problem.name, measure(problem)) for problem in problems])


def read_lambdas(path: Path, instances: Iterable[str]) -> dict[str, float]:
    """λ for each of `instances`, from the table in a file."""
    return pick_lambdas(_read(path), instances, str(path))


def pick_lambdas(
    table: Mapping[str, float], instances: Iterable[str], source: str
) -> dict[str, float]:
    """λ for each of `instances`. A perturbed start with no row takes the λ of its problem."""
    chosen = {}
    for name in instances:
        key = name if name in table else unperturbed_name(name)
        if key not in table:
            raise InputError(f"{source}: has no row for {name}; add one, or use `lambda: measure`")
        chosen[name] = table[key]
    return chosen


def _read(path: Path) -> dict[str, float]:
    lines = read_text(path, 10_000_000).split("\n")
    headers = (
        (number, delimiter, [name.lower() for name in names])
        for number, line in enumerate(lines)
        for delimiter, names in readings(line)
    )
    header = next((found for found in headers if set(COLUMNS) <= set(found[2])), None)
    if header is None:
        raise InputError(f"{path}: has no header with the columns instance and lambda")
    first, delimiter, names = header
    rows = {}
    for number, line in enumerate(lines[first + 1 :], first + 2):
        try:
            cells = [cell.strip() for cell in next(split([line], delimiter), [])]
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        if any(cells) and not line.lstrip().startswith(COMMENT_MARKS):
            if len(cells) <= max(map(names.index, COLUMNS)) or any(cells[len(names) :]):
                raise InputError(
                    f"{path}, line {number}: does not have the header's {len(names)} cells"
                )
            rows[number] = [cells[names.index(column)] for column in COLUMNS]
    numbers = Numbers((text for _, text in rows.values()), delimiter)
    table: dict[str, float] = {}
    for number, (name, text) in rows.items():
        with located(f"{path}, line {number}"):
            if not name or name in table:
                raise InputError(f"{name} appears twice" if name else "names no instance")
            table[name] = numbers.value(text)
            if not 0 <= table[name] < math.inf:
                raise InputError(f"lambda must be a finite number of at least 0, found '{text}'")
    return table
