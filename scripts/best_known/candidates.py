"""Cheap searches for points that may be admissible. Nothing here is proven."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import bilevel_referee as br
from bilevel_referee.arrays import Array
from bilevel_referee.methods.lookup import MethodSpec, find_method
from bilevel_referee.methods.response import Response, respond
from bilevel_referee.problems.problem import Point, Problem
from kkt import Kkt

# The random x of each kind, the solves in a chain, and the x of one nested search.
SAMPLES = 30
ROUNDS = 5
NESTED_BUDGET = 150


def _lower(problem: Problem) -> dict[str, Any]:
    """The `global` method, with more evaluations for each variable where there are few."""
    return {"method": "global", "lower_per_variable": max(50, 400 // problem.n_y)}


def _response(problem: Problem, x: Point) -> Response:
    return respond(problem, find_method(_lower(problem)), x, problem.y0)


def split(problem: Problem, z: Array) -> tuple[Point, Point]:
    return problem.pair(z[: problem.n_x].tolist(), z[problem.n_x :].tolist())


def better_response(problem: Problem, z: Array, margin: float = 1e-8) -> Point | None:
    """The response of the `global` method at this x, if it beats y by a relative margin."""
    x, y = split(problem, z)
    response = _response(problem, x)
    beats = response.f < problem.f(x, y) - margin * max(1, abs(response.f))
    return response.y if response.feasible and beats else None


def from_scip(kkt: Kkt) -> Iterator[Array]:
    """Solve the KKT problem globally, and again with each response that beats its solution."""
    rivals: list[Point] = []
    for _ in range(ROUNDS):
        if (z := kkt.global_solution(rivals)) is None:
            return
        yield z
        yield from descents(kkt, z)
        if not (rival := better_response(kkt.problem, z)):
            return
        rivals.append(rival)


def from_samples(kkt: Kkt) -> Iterator[Array]:
    """Go down from the responses at x0, at random x in the box, and at x of mixed magnitudes."""
    problem, rng = kkt.problem, np.random.default_rng(0)
    low, high = np.array(problem.x_box).T
    x0 = np.clip(problem.x0, low, high)
    even = rng.uniform(low, high, (SAMPLES, problem.n_x))
    mixed = x0 + (even - x0) * 10 ** rng.uniform(-2, 2, even.shape)
    for x in (x0, *even, *mixed):
        yield from _from_response(kkt, x)


def from_multiples(kkt: Kkt, z: Array) -> Iterator[Array]:
    """Go down from z, and from the responses at multiples of its x, in case F falls far out."""
    yield from descents(kkt, z)
    for factor in (0.99, 1.01, 2, 4, 10):
        yield from _from_response(kkt, factor * z[: kkt.n_x])


def _from_response(kkt: Kkt, x: Array) -> Iterator[Array]:
    x = np.clip(x, *np.array(kkt.problem.x_bounds).T)
    z = np.r_[x, _response(kkt.problem, tuple(x.tolist())).y]
    yield z
    yield from descents(kkt, z)


def descents(kkt: Kkt, z: Array) -> Iterator[Array]:
    """Local solutions of the KKT problem, each from the last with another set of constraints."""
    rivals: list[Point] = []
    for turn in range(ROUNDS):
        end = kkt.local_solution(z, rivals, release=turn % 2 == 1)
        if not np.isfinite(end).all() or (turn and np.allclose(end, z, rtol=0, atol=1e-10)):
            return
        yield (z := end)
        if rival := better_response(kkt.problem, z):
            yield np.r_[z[: kkt.n_x], rival]
            rivals.append(rival)


def from_nested_search(kkt: Kkt, z: Array, upper: MethodSpec) -> Iterator[Array]:
    """Search over x from z, which needs no multipliers and can close in on a jump or a kink."""
    x, y = split(kkt.problem, z)
    problem = replace(kkt.problem, x0=x, y0=y)
    log = br.run_solver(
        problem, upper=upper, lower=_lower(problem), budget_upper=NESTED_BUDGET, eps_feas=0
    )
    yield from log.filter(regex=r"^[xy]\d+$").to_numpy()
