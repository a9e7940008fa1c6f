"""NOMAD 4 through PyNomad, with every constraint under the extreme barrier."""

import math
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import PyNomad

from bilevel_referee.backends.direct_search import Incumbent
from bilevel_referee.backends.interrupts import keeping_interrupts
from bilevel_referee.errors import InputError
from bilevel_referee.methods.counting import Ending, Evaluate
from bilevel_referee.methods.merit import violation_of
from bilevel_referee.problems.problem import Point, Values
from bilevel_referee.usercode.isolation import Crash, silenced

# NOMAD reaches a seed by drawing that many numbers, so a large one is slow.
_SEEDS = 10_000
_OURS = ("DIMENSION", "X0", "BB_OUTPUT_TYPE", "SEED", "HISTORY_FILE", "NB_THREADS_PARALLEL_EVAL")
_TIMED_OUT = -4
# NOMAD's flag for a failure, −3, also comes with a frame that has converged. So the text decides.
_FAILED = re.compile("error|fail|problem with|unknown|ctrl-c", re.IGNORECASE)


def nomad(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
    **options: Any,
) -> Ending:
    """`options` are NOMAD's own parameters."""
    parameters = {
        "INITIAL_FRAME_SIZE": f"* {radius_init!r}",
        "MIN_FRAME_SIZE": f"* {radius_min!r}",
        "MAX_BB_EVAL": budget,
        "SEED": int(rng.integers(1, _SEEDS)),
        "DISPLAY_DEGREE": 0,
        **{name.upper(): _spelling(value) for name, value in options.items()},
    }
    best = Incumbent(evaluate, _fitted(start, parameters))
    if best.violation > 0 and str(parameters.get("CS_OPTIMIZATION")).lower() in ("yes", "true"):
        # NOMAD's own phase one cannot poll coordinates, and ends the process if asked to.
        def squared_violation(point: Sequence[float]) -> Values:
            if best.improved_by(tuple(point)) and best.violation == 0:
                raise _Feasible
            excess = violation_of(evaluate(point))
            return excess * excess, ()

        with suppress(_Feasible):
            return _optimize(squared_violation, best.point, parameters)
    return _optimize(evaluate, best.point, parameters)


def _fitted(start: Sequence[float], parameters: Mapping[str, Any]) -> Point:
    """The start, within any bounds among the parameters.

    NOMAD ends the process if it is outside them, or if a vector has the wrong length.
    """
    point = tuple(start)
    for name, value in parameters.items():
        entries = _entries(value)
        if entries and len(entries) != len(point):
            raise ValueError(f"{name} has {len(entries)} entries, for {len(point)} variables")
        if name in ("LOWER_BOUND", "UPPER_BOUND"):
            entries = entries or re.findall(r"^\s*\*\s+(\S+)", value) * len(point)
            clip = max if name == "LOWER_BOUND" else min
            edges = {index: float(entry) for index, entry in enumerate(entries) if entry != "-"}
            point = tuple(clip(v, edges.get(index, v)) for index, v in enumerate(point))
    return point


def _entries(value: object) -> list[str]:
    """Those of a vector, which NOMAD writes as `( 0 - 2.5 )`."""
    vector = re.fullmatch(r"\s*\((.*)\)\s*", str(value))
    return vector[1].split() if vector else []


class _Feasible(Exception):
    """Phase one is over."""


def _optimize(evaluate: Evaluate, start: Point, parameters: dict[str, Any]) -> Ending:
    objective, constraints = evaluate(start)
    if objective == math.inf:
        return Ending()  # NOMAD cannot start from a failed evaluation.

    def blackbox(trial: Any) -> int:
        restore_handlers()
        if raised:
            return 0
        point = tuple(trial.get_coord(i) for i in range(len(start)))
        # NOMAD rounds the start, which could move it across a boundary.
        if all(math.isclose(a, b, rel_tol=1e-13, abs_tol=1e-13) for a, b in zip(point, start)):
            point = start
        try:
            objective, constraints = evaluate(point)
        except BaseException as error:  # PyNomad would swallow the error, so we raise it later.
            raised.append(error)
            return 0
        trial.setBBO(" ".join(map(repr, (objective, *constraints))).encode())
        return int(objective < math.inf)

    lines = [f"{name} {value}" for name, value in parameters.items()]
    lines.append("BB_OUTPUT_TYPE OBJ" + " EB" * len(constraints))
    PyNomad.setSeed(0)  # Without this NOMAD ignores a seed that it has had before.
    raised: list[BaseException] = []
    with keeping_interrupts(raised) as restore_handlers:
        result = PyNomad.optimize(blackbox, list(start), [], [], lines)
    if raised:
        raise raised.pop()
    timed_out = result["run_flag"] == _TIMED_OUT
    if timed_out or _FAILED.search(result["stop_reason"]):
        return Ending(note=f"stopped: {result['stop_reason']}", aborted=True, timed_out=timed_out)
    return Ending()


def check_options(options: Mapping[str, Any]) -> None:
    """Start NOMAD on a toy problem. A bad value ends the process, and a bad name is printed."""
    for name in options:
        if name.upper() in _OURS:
            raise InputError(f"the option {name} is set by the harness")
    start = [0.0] * (max((len(_entries(_spelling(v))) for v in options.values()), default=0) or 2)
    with tempfile.NamedTemporaryFile() as printed:
        with silenced(printed.name):
            nomad(lambda _: (0.0, ()), start, 3, np.random.default_rng(0), 1, 1e-6, **options)
        if b"Unknown parameter" in printed.read():
            raise Crash("unknown parameter")


def _spelling(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"( {' '.join('-' if entry is None else str(entry) for entry in value)} )"
    if isinstance(value, float) and value.is_integer():  # Such as 1e3, for a count.
        return str(int(value))
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
