"""The single-level problem in which the lower level's KKT conditions stand for its optimality.

It makes the optimistic choice among ties, and its y are exact. But where the lower level is not
convex its solutions may be beaten, and where that has no multipliers it misses points.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyscipopt
import sympy
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.optimize import minimize, nnls

from bilevel_referee.arrays import Array
from bilevel_referee.problems.derivatives import compile_expressions, sympy_algebra
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point

# A constraint is active if it is above minus this.
ACTIVE = 1e-6
# No entry of x or y goes further from 0 in a solve. Far beyond it SCIP certifies little.
REACH = 1e3
# The time limit is only there because SCIP can loop within one node.
SCIP_OPTIONS = {
    "limits/nodes": 300,
    "limits/time": 60,
    "limits/absgap": 1e-7,
    "numerics/feastol": 1e-7,
}


class Kkt:
    """A point z is x and then y. A point w is z and then a multiplier for each entry of g.

    `values` of w has F, G, f, g and the Lagrangian's gradient in y, in the rows that the attributes
    `G`, `f`, `g` and `gradient` give. A rival is a response that y must be as good as.
    """

    def __init__(self, problem: FormulaProblem) -> None:
        self.problem = problem
        x = sympy.symbols(f"x:{problem.n_x}", real=True)
        y = sympy.symbols(f"y:{problem.n_y}", real=True)
        F, *G = (formula.fold(sympy_algebra(x, y)) for formula in problem.upper_formulas)
        f, *g = (formula.fold(sympy_algebra(x, y)) for formula in problem.lower_formulas)
        weights = sympy.symbols(f"w:{len(g)}", real=True)
        lagrangian = f + sum(weight * each for weight, each in zip(weights, g))
        self._symbols = (*x, *y, *weights)
        self._rows = [F, *G, f, *g, *map(lagrangian.diff, y)]
        self.n_x, self.n_z, self.f = len(x), len(x) + len(y), 1 + len(G)
        self.G, self.g = np.arange(1, self.f), self.f + 1 + np.arange(len(g))
        self.gradient = np.arange(len(self._rows) - len(y), len(self._rows))
        slopes = [
            row.diff(s) if row.has(s) else sympy.S.Zero for row in self._rows for s in self._symbols
        ]
        self._values = compile_expressions((self._symbols,), self._rows)
        self._slopes = compile_expressions((self._symbols,), slopes)

    def values(self, w: Array) -> Array:
        return self._values(w.tolist())

    def slopes(self, w: Array) -> Array:
        return self._slopes(w.tolist()).reshape(-1, len(w))

    def extended(self, z: Array) -> Array:
        """z with the multipliers that fit it best."""
        w: Array = np.r_[z, np.zeros(len(self.g))]
        values = self.values(w)
        active = self.n_z + np.flatnonzero(values[self.g] > -ACTIVE)
        matrix = self.slopes(w)[np.ix_(self.gradient, active)]
        if active.size and np.isfinite(matrix).all() and np.isfinite(values).all():
            w[active] = nnls(matrix, -values[self.gradient], maxiter=1000)[0]
        return w

    def sharpened(self, z: Array) -> Array:
        """z with y moved to the KKT point beside it, if Newton's method finds one.

        A y that is optimal to 1e-12 in f can be 1e-6 away, and F must not profit from that.
        """
        start = self.extended(z)
        held = np.flatnonzero(start[self.n_z :] > ACTIVE)
        # A constraint that the first attempt breaks is held at 0 in the second.
        for _ in range(2):
            w = self._newton(start, held)
            broken = np.flatnonzero(self.values(w)[self.g] > 1e-11)
            if not broken.size:
                return w[: self.n_z] if np.allclose(w[: self.n_z], z, rtol=1e-3, atol=1e-3) else z
            held = np.union1d(held, broken)
        return z

    def _newton(self, start: Array, held: NDArray[np.intp]) -> Array:
        """Solve for y and the multipliers of the held constraints, or else give back the start."""
        rows, free = np.r_[self.gradient, self.g[held]], np.r_[self.n_x : self.n_z, self.n_z + held]
        w = start.copy()
        for _ in range(50):
            matrix, residual = self.slopes(w)[np.ix_(rows, free)], self.values(w)[rows]
            if not (np.isfinite(matrix).all() and np.isfinite(residual).all()):
                return start
            step = np.linalg.lstsq(matrix, residual, rcond=1e-13)[0]
            w[free] -= step
            if np.abs(step).max() <= 1e-15 * np.abs(w[free]).max():
                break
        return w if np.abs(residual).max() < 1e-9 else start

    def local_solution(self, z: Array, rivals: Sequence[Point], release: bool) -> Array:
        """Go down from z by SLSQP, with its active constraints held at 0.

        With `release`, those that have no multiplier may become inactive.
        """
        w = self.extended(z)
        held = w[self.n_z :] > ACTIVE if release else self.values(w)[self.g] > -ACTIVE
        free = np.r_[: self.n_z, self.n_z + np.flatnonzero(held)]

        def at(v: Array, y: Point | None = None) -> Array:
            point = np.zeros(len(w))
            point[free] = v
            if y:
                point[self.n_x : self.n_z] = y
            return point

        def constraint(kind: str, rows: Array) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda v: -self.values(at(v))[rows],
                "jac": lambda v: -self.slopes(at(v))[np.ix_(rows, free)],
            }

        def cut(rival: Point) -> dict[str, Any]:
            return {
                "type": "ineq",
                "fun": lambda v: (self.values(at(v, rival)) - self.values(at(v)))[self.f],
                "jac": lambda v: (
                    self.slopes(at(v, rival))[self.f, free] * (free < self.n_x)
                    - self.slopes(at(v))[self.f, free]
                ),
            }

        # SLSQP stops at equalities that depend on each other, so those become inequalities.
        equal = np.r_[self.gradient, self.g[held]]
        matrix = np.nan_to_num(self.slopes(w)[np.ix_(equal, free)])
        _, triangle, order = qr(matrix.T, pivoting=True)
        equal = equal[order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1e-9)]]
        others = np.setdiff1d(np.r_[self.G, self.g], equal)
        result = minimize(
            lambda v: self.values(at(v))[0],
            w[free],
            jac=lambda v: self.slopes(at(v))[0, free],
            method="SLSQP",
            bounds=[(0, None) if index >= self.n_z else (-REACH, REACH) for index in free],
            constraints=[constraint("eq", equal), constraint("ineq", others), *map(cut, rivals)],
            options={"ftol": 1e-14, "maxiter": 60},
        )
        return at(result.x)[: self.n_z]

    def global_solution(self, rivals: Sequence[Point]) -> Array | None:
        """SCIP's best point, if it finds one. Formulas with kinks or waves are not tried."""
        if any(row.has(sympy.Piecewise, sympy.sin, sympy.cos) for row in self._rows):
            return None
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams(SCIP_OPTIONS)
        z = [model.addVar(lb=-REACH, ub=REACH) for _ in range(self.n_z)]
        weights = [model.addVar() for _ in self.g]
        names = {name: getattr(pyscipopt, name) for name in ("exp", "log", "sqrt")}
        build: Callable[..., list[Any]] = sympy.lambdify(self._symbols, self._rows, [names, "math"])
        rows = [row + pyscipopt.Expr() for row in build(*z, *weights)]
        objective = model.addVar(lb=None, obj=1)
        model.addCons(rows[0] - objective <= 0)
        for index in self.G:
            model.addCons(rows[index] <= 0)
        for index in self.gradient:
            model.addCons(rows[index] == 0)
        for index, weight in zip(self.g, weights):
            slack = model.addVar()
            model.addCons(rows[index] + slack == 0)
            model.addConsSOS1([slack, weight])
        for rival in rivals:
            model.addCons(rows[self.f] - build(*z[: self.n_x], *rival, *weights)[self.f] <= 0)
        try:
            model.optimize()
        except Exception:  # PySCIPOpt raises nothing narrower for numerical trouble.
            return None
        return np.array([model.getVal(each) for each in z]) if model.getNSols() else None
