"""The evaluations of one lower-level solve, as they are stated or as suits the problem."""

from typing import Protocol

# The default for each entry of y, and the default in gradients for a problem that gives them.
PER_VARIABLE, GRADIENTS = 100, 1000


class Sized(Protocol):
    """A problem, or what scoring knows of one."""

    @property
    def n_y(self) -> int: ...

    @property
    def gradient_cost(self) -> int | None: ...


def with_slope(problem: Sized) -> int:
    """The lower evaluations of a value with its gradient: by `grad_f`, or else by differences."""
    return 1 + (problem.gradient_cost or problem.n_y)


def outright(problem: Sized, per_variable: int | None, per_solve: int | None) -> int | None:
    """The budget, unless it goes by the entries of y."""
    if per_solve or per_variable or not problem.gradient_cost:
        return per_solve
    return GRADIENTS * with_slope(problem)


def solve_budget(problem: Sized, per_variable: int | None, per_solve: int | None) -> int:
    return (
        outright(problem, per_variable, per_solve) or (per_variable or PER_VARIABLE) * problem.n_y
    )


def described(per_variable: int | None, per_solve: int | None) -> dict[str, int]:
    """As part of the settings of a method or a solver."""
    if per_solve:
        return {"lower_per_solve": per_solve}
    return {"lower_per_variable": per_variable or PER_VARIABLE}
