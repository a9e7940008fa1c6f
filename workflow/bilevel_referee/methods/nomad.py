"""NOMAD 4 through PyNomad, with every constraint under the extreme barrier."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bilevel_referee.basics.errors import InputError
from bilevel_referee.methods.harness import Evaluate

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
    point = [float(value) for value in start]
    count = len(evaluate(point)[1])
    raised: list[BaseException] = []

    def blackbox(trial: Any) -> int:
        # PyNomad swallows an exception, so it is kept and raised when NOMAD returns.
        if raised:
            return 0
        try:
            objective, constraints = evaluate([trial.get_coord(i) for i in range(len(point))])
        except BaseException as error:
            raised.append(error)
            return 0
        trial.setBBO(" ".join(map(repr, (objective, *constraints))).encode())
        return int(objective < math.inf)

    parameters = {
        "BB_OUTPUT_TYPE": "OBJ" + " EB" * count,
        "MAX_BB_EVAL": budget,
        "INITIAL_FRAME_SIZE": f"* {radius_init!r}",
        "MIN_FRAME_SIZE": f"* {radius_min!r}",
        "SEED": int(rng.integers(1, _SEEDS)),
        "DISPLAY_DEGREE": 0,
        **{name.upper(): value for name, value in options.items()},
    }
    lines = [f"{name} {_spelling(value)}" for name, value in parameters.items()]
    PyNomad.setSeed(0)  # Without this NOMAD ignores a seed that it has had before.
    PyNomad.optimize(blackbox, point, [], [], lines)
    if raised:
        raise raised[0]


def check_options(options: Mapping[str, Any]) -> None:
    """Start NOMAD on a toy problem. It refuses an option by printing, and evaluates nothing."""
    for name, value in options.items():
        if name.upper() in _OURS:
            raise InputError(f"the option {name} is set by the harness")
        if not _accepts(name, value):
            raise InputError(f"NOMAD refuses the option '{name} {_spelling(value)}'")


def _accepts(name: str, value: Any) -> bool:
    if isinstance(value, str) and "(" in value:
        return True  # A vector can only be checked against the real dimension.
    calls = []

    def evaluate(point: Sequence[float]) -> tuple[float, tuple[float, ...]]:
        calls.append(point)
        return 0.0, ()

    try:
        nomad(evaluate, [0.0, 0.0], 1, np.random.default_rng(0), 1.0, 1e-6, **{name: value})
    except RuntimeError:
        return False
    return len(calls) > 1


def _spelling(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
