"""Read and write problem files. Bounds and equalities become inequalities, after the file's own."""

import json
import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from bilevel_referee.errors import InputError, located
from bilevel_referee.files.document import MAX_BYTES, Document, read_document
from bilevel_referee.files.schema import validate
from bilevel_referee.files.text import read_bytes
from bilevel_referee.problems.formula import Formula, parse
from bilevel_referee.problems.formula_problem import FormulaProblem, Published
from bilevel_referee.problems.optimum import read_optimum
from bilevel_referee.problems.problem import Shift
from bilevel_referee.problems.ranges import Refuse, finite_sides, own_box_of, read_ranges

# A key of a problem file, where YAML has keys. AMPL's `minimize F:` is none.
_OWN_KEY = re.compile(rb"(^|[{,])[ \t]*[\"']?(F|f|x0|y0)[\"']?[ \t]*:(?!=)", re.MULTILINE)


def read_problem(path: Path) -> FormulaProblem:
    try:
        return problem_from(read_document(path), path.stem)
    except InputError:
        content = read_bytes(path, MAX_BYTES).replace(b"\0", b"")  # UTF-16 has such bytes.
        if not content.strip() or _OWN_KEY.search(content):
            raise
        raise InputError(
            f"{path}: is not a problem that we read. We read formulas in YAML, under the keys F, "
            "f, x0 and y0 (docs/problems.md), and black boxes in Python or behind a command "
            "(docs/simulations.md). Rewrite a model in AMPL, GAMS or the like as one of those"
        ) from None


def problem_from(document: Document, name: str) -> FormulaProblem:
    validate(document, "problem")
    data = document.data
    problem = FormulaProblem(
        name=name,
        x0=tuple(map(float, data["x0"])),
        y0=tuple(map(float, data["y0"])),
        upper_formulas=_level(document, "F", "G", "H", "x"),
        lower_formulas=_level(document, "f", "g", "h", "y"),
        published=Published(**data.get("published", {})),
        optimum=read_optimum(data.get("optimum")),
        stated_scale=float(data.get("eps_obj_scale", 0)) or None,
    )
    if "shifted_by" in data:
        shift = Shift(*(tuple(map(float, data["shifted_by"][letter])) for letter in "xy"))
        if (len(shift.x), len(shift.y)) != (problem.n_x, problem.n_y):
            raise document.error(("shifted_by",), "needs an amount for each entry of x0 and of y0")
        problem = problem.under(shift)
    refusal = partial(_refusal, document)
    if data.keys() & {"x_box", "y_box"}:  # Most have none, and need not wait for their bounds.
        own_box = own_box_of(data, problem.x_bounds, problem.y_bounds, refusal)
        problem = replace(problem, own_box=own_box)
    return problem.with_integer(data, refusal)


def problem_text(problem: FormulaProblem) -> str:
    """A problem file that reads back to the same problem."""
    lines = []
    for names, formulas in (("FG", problem.upper_formulas), ("fg", problem.lower_formulas)):
        objective, *constraints = (json.dumps(formula.text) for formula in formulas)
        lines += [f"{names[0]}: {objective}", f"{names[1]}:{'' if constraints else ' []'}"]
        lines += [f"  - {text}" for text in constraints]
    lines += [f"x0: {list(problem.x0)}", f"y0: {list(problem.y0)}"]
    lines += [f"{letter}_integer: {json.dumps(own)}" for letter, own in problem.integer.items()]
    if problem.shift:
        lines.append(f"shifted_by: {json.dumps(problem.shift._asdict())}")
    for letter, box in problem.own_box.items():
        pairs = [[side if math.isfinite(side) else None for side in pair] for pair in box]
        lines.append(f"{letter}_box: {json.dumps(pairs)}")
    if problem.optimum:
        lines.append(f"optimum: {json.dumps(problem.optimum.stated())}")
    if problem.stated_scale:
        lines.append(f"eps_obj_scale: {problem.eps_obj_scale!r}")
    if published := {k: v for k, v in vars(problem.published).items() if v not in (None, "")}:
        lines.append(f"published: {json.dumps(published)}")
    return "\n".join([*lines, ""])


def _level(
    document: Document, objective: str, inequalities: str, equalities: str, letter: str
) -> tuple[Formula, ...]:
    data = document.data

    def formula(text: object, *keys: str | int) -> Formula:
        with located(document.place(*keys)):
            return parse(str(text), len(data["x0"]), len(data["y0"]))

    formulas = [formula(data[objective], objective)]
    for index, text in enumerate(data.get(inequalities) or []):
        formulas.append(formula(text, inequalities, index))
    for index, text in enumerate(data.get(equalities) or []):
        formulas += [formula(text, equalities, index), formula(f"-({text})", equalities, index)]
    formulas += [formula(text) for text in _bounds(document, letter)]
    return tuple(formulas)


def _bounds(document: Document, letter: str) -> list[str]:
    key, size = f"{letter}_bounds", len(document.data[f"{letter}0"])
    bounds = read_ranges(document.data.get(key), size, _refusal(document, key))
    return [
        f"{side!r} - {letter}{index + 1}" if sign < 0 else f"{letter}{index + 1} - {side!r}"
        for index, sign, side in finite_sides(bounds)
    ]


def _refusal(document: Document, key: str) -> Refuse:
    return lambda index, cause: document.error((key,) if index is None else (key, index), cause)
