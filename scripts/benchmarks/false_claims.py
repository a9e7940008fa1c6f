"""Claims that are known to be false, to measure a referee on. Neither truth uses `global`."""

import random
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.stats import qmc

import bilevel_referee as br
from bilevel_referee.files.document import Document
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.formula import FUNCTIONS, OPERATORS
from bilevel_referee.problems.problem_file import problem_from

EPS_OBJ = 1e-6
_TRUTH = {"eps_obj": EPS_OBJ, "witness": "lower-level", "preset": "paper"}
SOLVERS = ("cs", "mads", "mads-quad")
ON_ARRAYS = {
    **OPERATORS,
    **{name: getattr(np, name, None) for name in FUNCTIONS},
    "^": np.power,
    "number": float,
    "max": lambda *values: np.max(np.broadcast_arrays(*values), axis=0),
    "min": lambda *values: np.min(np.broadcast_arrays(*values), axis=0),
}


@dataclass(frozen=True)
class Claim:
    """`f_best` is the least f known at x, and `maker` a solver, `second well` or `just off`."""

    maker: str
    x: tuple
    y: tuple
    f: float
    f_best: float

    @property
    def is_false(self):
        return self.f_best < self.f - EPS_OBJ


def bolib_claims(name):
    """The histories of the paper's three solvers, with SCIP as the truth."""
    problem, claims = br.load_problem(name), []
    with warnings.catch_warnings(action="ignore"):
        for solver in SOLVERS:
            log = br.run_solver(problem, lower=solver)
            rows = br.referee_log(log, problem, ["scip"], **_TRUTH)
            claims += [
                Claim(solver, row.x, row.y, row.f, min(row.f, row.f_witness))
                for row in rows[rows["verdict"].isin(["revoked", "certified"])].itertuples()
            ]
    return name, problem, claims


def well_claims(entry):
    """At three x: each solver's response, the second well's bottom, and a near miss."""
    name, data = entry
    problem, claims = problem_from(Document(name, data), name), []
    rng = random.Random(data["f"])
    for x in [(rng.uniform(-1, 1),) for _ in range(3)]:
        bottoms = wells(problem, x)
        responses = {name: respond(problem, Method(name), x, problem.y0) for name in SOLVERS}
        found = [(name, each.f, each.y) for name, each in responses.items() if each.feasible]
        best = min([bottoms[0][0], *(f for _, f, _ in found)])
        found += [("second well", f, y) for f, y in bottoms if f > best + 100 * EPS_OBJ][:1]
        found += just_off(problem, x, bottoms[0], rng)
        claims += [Claim(maker, x, y, f, best) for maker, f, y in found]
    return name, problem, claims


def just_off(problem, x, bottom, rng):
    """A feasible point whose f is 4e-6 above the bottom's, if one lies towards a random point."""
    least, near = bottom[0], np.array(bottom[1])
    far = np.array([rng.uniform(*pair) for pair in problem.y_bounds])
    for _ in range(60):
        middle = (near + far) / 2
        near, far = (middle, far) if problem.f(x, middle) < least + 4e-6 else (near, middle)
    y = tuple(near.tolist())
    return [("just off", problem.f(x, y), y)] if max(problem.g(x, y)) <= 0 else []


def wells(problem, x):
    """(f, y) from the deepest up: 65,536 Sobol points, and SciPy from the best in each well."""
    low, high = np.array(problem.y_bounds).T
    free = high > low
    unit = qmc.Sobol(problem.n_y, rng=0).random_base2(16) * free
    points = low + unit * (high - low)
    algebra = {**ON_ARRAYS, "x": x.__getitem__, "y": points.T.__getitem__}
    f, *g = (formula.fold(algebra) for formula in problem.lower_formulas)
    f = np.where(np.max(np.broadcast_arrays(*g), axis=0) <= 0, f, np.inf)
    lowest = np.argsort(f)[:20_000]
    neighbours = KDTree(unit).query(unit[lowest], 6 * free.sum() + 4)[1]
    starts = lowest[(f[lowest] <= f[neighbours].min(axis=1)) & np.isfinite(f[lowest])][:25]
    return sorted(bottom(problem, x, unit[start], low, high) for start in starts)


def bottom(problem, x, start, low, high):
    best = [np.inf, None]
    own = slice(problem.n_constraints("lower") - 2 * problem.n_y)  # All but the bounds.

    def values(unit):
        y = tuple(np.clip(low + unit * (high - low), low, high).tolist())
        f, g = problem.lower(x, y)
        if max(g) <= 0 and f < best[0]:
            best[:] = f, y
        return f, -np.array(g[own])

    def barrier(unit):
        f, room = values(unit)
        return f if (room >= 0).all() else 1e30

    box, size = [(0, 1)] * len(start), len(start)
    simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, 0.005, -0.005))])
    options = {"initial_simplex": simplex, "xatol": 1e-10, "fatol": 1e-10, "maxfev": 400 * size}
    end = minimize(barrier, start, method="Nelder-Mead", bounds=box, options=options).x
    inside = [{"type": "ineq", "fun": lambda unit: values(unit)[1] - 1e-12}] * (own.stop > 0)
    near = [(max(0, v - 0.02), min(1, v + 0.02)) for v in end]
    minimize(
        lambda u: values(u)[0], end, method="SLSQP", bounds=near, constraints=inside, tol=1e-13
    )
    return tuple(best)
