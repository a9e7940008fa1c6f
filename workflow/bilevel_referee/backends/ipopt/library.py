"""Find Ipopt. cyipopt has no wheels for Python 3.14, so there we use the copy in CasADi's."""

import importlib
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

# The distributions that Ipopt may come from.
CYIPOPT, CASADI = ("cyipopt", "cyipopt-wheels"), ("casadi",)


@dataclass(frozen=True)
class Library:
    """`Problem` is cyipopt's class or one like it, and a callback raises `Failed` for no value.

    distributions: Those whose versions decide its answers.
    """

    Problem: Any
    Failed: type[Exception]
    distributions: tuple[str, ...]


@cache
def find_ipopt() -> Library | None:
    with suppress(ImportError):
        cyipopt = _import_cyipopt()
        return Library(cyipopt.Problem, cyipopt.CyIpoptEvaluationError, CYIPOPT)
    with suppress(ImportError):
        from bilevel_referee.backends.ipopt import c_interface

        return Library(c_interface.Problem, c_interface.Failed, CASADI)
    return None


def _import_cyipopt() -> Any:
    """Without its SciPy front end, whose import takes longer than a job's solves."""
    if "scipy" in sys.modules or "cyipopt" in sys.modules:
        return importlib.import_module("cyipopt")
    sys.modules["scipy"] = None  # type: ignore[assignment]
    try:
        return importlib.import_module("cyipopt")
    finally:
        # A plug-in that imports cyipopt later then gets all of it.
        for name in ("scipy", "cyipopt", "cyipopt.scipy_interface"):
            sys.modules.pop(name, None)
