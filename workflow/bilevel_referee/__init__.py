"""Referee-based benchmarking of bilevel derivative-free solvers.

The names in `__all__` are the whole public API. The subpackages may change in any release.
"""

from bilevel_referee.version import __version__ as __version__

TYPE_CHECKING = False  # Each job imports this file, and `typing` would slow its start by a third.
if TYPE_CHECKING:
    from bilevel_referee.api import (
        compute_profiles,
        compute_tables,
        draw_profiles,
        load_problem,
        referee_log,
        run_solver,
    )
    from bilevel_referee.errors import InputError
    from bilevel_referee.problems.problem import Problem

__all__ = [
    "InputError",
    "Problem",
    "compute_profiles",
    "compute_tables",
    "draw_profiles",
    "load_problem",
    "referee_log",
    "run_solver",
]


def __getattr__(name: str) -> object:
    """Import the API on first use, since a job of the workflow needs none of it."""
    if name not in __all__:
        raise AttributeError(f"module 'bilevel_referee' has no attribute '{name}'")
    from bilevel_referee import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
