"""NOMAD 4 through PyNomad, with every constraint under the extreme barrier."""

import math
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bilevel_referee.backends.direct_search import Incumbent
from bilevel_referee.errors import InputError
from bilevel_referee.harness.counting import Evaluate, violation
from bilevel_referee.plugins.isolation import Crash, silenced
from bilevel_referee.problems.problem import Point, Values

try:
    import PyNomad
except ImportError:
    raise InputError(
        "the method 'nomad' needs the nomad extra: in the bilevel-referee folder run "
        "`pip install '.[nomad]'` or `make install`"
    ) from None

# NOMAD reaches a seed by drawing that many numbers, so a large one is slow.
_SEEDS = 10_000
_OURS = ("DIMENSION", "X0", "BB_OUTPUT_TYPE", "SEED", "HISTORY_FILE", "NB_THREADS_PARALLEL_EVAL")


def nomad(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
    **options: Any,
) -> None:
    """`options` are NOMAD's own parameters."""
    parameters = {
        "INITIAL_FRAME_SIZE": f"* {radius_init!r}",
        "MIN_FRAME_SIZE": f"* {radius_min!r}",
        "MAX_BB_EVAL": budget,
        "SEED": int(rng.integers(1, _SEEDS)),
        "DISPLAY_DEGREE": 0,
        **{name.upper(): _spelling(value) for name, value in options.items()},
    }
    best = Incumbent(evaluate, start)
    if best.violation > 0 and str(parameters.get("CS_OPTIMIZATION")).lower() in ("yes", "true"):
        # NOMAD's own phase one cannot poll coordinates, and ends the process if asked to.
        def squared_violation(point: Sequence[float]) -> Values:
            if best.improved_by(tuple(point)) and best.violation == 0:
                raise _Feasible
            objective, constraints = evaluate(point)
            excess = violation(constraints) if objective < math.inf else math.inf
            return excess * excess, ()

        with suppress(_Feasible):
            _optimize(squared_violation, best.point, parameters)
        if best.violation > 0:
            return
    _optimize(evaluate, best.point, parameters)


class _Feasible(Exception):
    """Phase one is over."""


def _optimize(evaluate: Evaluate, start: Point, parameters: dict[str, Any]) -> None:
    objective, constraints = evaluate(start)
    if objective == math.inf:
        return  # NOMAD cannot start from a failed evaluation.
    raised: list[BaseException] = []

    def blackbox(trial: Any) -> int:
        # PyNomad swallows an exception, so it is kept and raised when NOMAD returns.
        if raised:
            return 0
        point = tuple(trial.get_coord(i) for i in range(len(start)))
        # NOMAD rounds the start, which could move it across a boundary.
        if all(math.isclose(a, b, rel_tol=1e-13, abs_tol=1e-13) for a, b in zip(point, start)):
            point = start
        try:
            objective, constraints = evaluate(point)
        except BaseException as error:
            raised.append(error)
            return 0
        trial.setBBO(" ".join(map(repr, (objective, *constraints))).encode())
        return int(objective < math.inf)

    lines = [f"{name} {value}" for name, value in parameters.items()]
    lines.append("BB_OUTPUT_TYPE OBJ" + " EB" * len(constraints))
    PyNomad.setSeed(0)  # Without this NOMAD ignores a seed that it has had before.
    PyNomad.optimize(blackbox, list(start), [], [], lines)
    if raised:
        raise raised.pop()


def check_options(options: Mapping[str, Any]) -> None:
    """Start NOMAD on a toy problem. A bad value ends the process, and a bad name is printed."""
    for name in options.keys() & {*_OURS, *map(str.lower, _OURS)}:
        raise InputError(f"the option {name} is set by the harness")
    # A vector can only be checked against the real dimension.
    scalars = {name: value for name, value in options.items() if "(" not in str(value)}
    with tempfile.NamedTemporaryFile() as printed:
        with silenced(printed.name):
            nomad(lambda _: (0.0, ()), [0.0, 0.0], 1, np.random.default_rng(0), 1, 1e-6, **scalars)
        if b"Unknown parameter" in printed.read():
            raise Crash("unknown parameter")


def _spelling(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
