"""λ, the cost of an upper evaluation over that of a lower one: measuring it, and its table."""

import math
import statistics
import time
import unicodedata
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from bilevel_referee.errors import InputError, located
from bilevel_referee.files.tables import write_table
from bilevel_referee.files.text import read_text
from bilevel_referee.logs.numbers import Numbers
from bilevel_referee.logs.splitting import UNCLOSED_QUOTE, SplitRow, header_readings, split_rows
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
    x0, y0 = problem.pair(problem.x0, problem.y0)

    def cost(evaluate: Evaluator) -> float:
        began = clock()
        for _ in range(calls):
            evaluate(x0, y0)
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
    composed = partial(unicodedata.normalize, "NFC")  # macOS keeps an accent apart from its letter.
    table, chosen = {composed(name): value for name, value in table.items()}, {}
    for name in instances:
        key = composed(name if composed(name) in table else unperturbed_name(name))
        if key not in table:
            raise InputError(f"{source}: has no row for {name}; add one, or use `lambda: measure`")
        chosen[name] = table[key]
    return chosen


def _read(path: Path) -> dict[str, float]:
    lines = read_text(path, 10_000_000).split("\n")
    delimiter, header = _header(lines, path)
    names = [name.lower() for name in header.cells]
    rows = {}
    for row in split_rows(lines, header.last_line, delimiter, str(path)):
        number, cells = row.first_line, row.cells
        if row.last_line > len(lines):
            raise InputError(f"{path}, line {number}: {UNCLOSED_QUOTE}")
        if len(cells) <= max(map(names.index, COLUMNS)) or any(cells[len(names) :]):
            cause = f"does not have the header's {len(names)} cells"
            raise InputError(f"{path}, line {number}: {cause}")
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


def _header(lines: list[str], path: Path) -> tuple[str, SplitRow]:
    """With the delimiter that it shows."""
    for delimiter, row in header_readings(lines):
        if set(COLUMNS) <= {name.lower() for name in row.cells}:
            return delimiter, row
    raise InputError(f"{path}: has no header with the columns instance and lambda")
