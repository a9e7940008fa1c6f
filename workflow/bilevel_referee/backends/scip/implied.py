"""Constraints that follow from a piece's own, and bound variables where those alone do not.

Propagation looks at one constraint at a time, so it cannot see that a triangle is bounded.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pyscipopt
from pyscipopt.scip import PY_SCIP_LPPARAM

from bilevel_referee.backends.scip.boxes import Ranges
from bilevel_referee.backends.scip.forms import Atom, Form, combine
from bilevel_referee.backends.scip.intervals import magnitude
from bilevel_referee.usercode.isolation import silenced

# A variable with a smaller range than this is not worth two linear programs.
_WIDE = 10.0
# The LP solver can loop on larger numbers than this, so limits beyond it are left out.
_HUGE = 1e12


def weighted_sums(constraints: Sequence[Form], ranges: Ranges) -> list[Form]:
    """Sums of the constraints that bound one variable, or press hardest on the last constraint.

    A linear program proposes the weights. Any that are not negative give a true constraint, so
    the LP solver's tolerances and errors can do no harm.
    """
    rows = [form for form in constraints if form.terms]
    sums: list[Form] = []
    if len(rows) > 1:
        with suppress(Exception), silenced():  # PySCIPOpt has no narrower class.
            sums.extend(_sums_from_duals(rows, ranges))
    return sums


def _sums_from_duals(rows: list[Form], ranges: Ranges) -> Iterator[Form]:
    atoms = list(dict.fromkeys(atom for row in rows for atom in row.terms))
    column = {atom: index for index, atom in enumerate(atoms)}
    wide = [atom for atom in atoms if atom.name == "y" and magnitude(ranges[atom]) > _WIDE]
    program = pyscipopt.LP()
    program.setIntParam(PY_SCIP_LPPARAM.LPITLIM, 10 * (len(rows) + len(atoms)))
    infinity = program.infinity()
    for low, high in (ranges[atom] for atom in atoms):
        low, high = low if abs(low) < _HUGE else -infinity, high if abs(high) < _HUGE else infinity
        program.addCol([], lb=low, ub=high)
    sizes = [max(abs(coefficient) for _, coefficient in row.rounded[1]) for row in rows]
    for row, size in zip(rows, sizes):
        constant, terms = row.rounded
        entries = [(column[atom], coefficient / size) for atom, coefficient in terms]
        # With some room, since a program without a feasible point gives no weights.
        limit = -constant / size + 1e-5 * (1 + abs(constant / size))
        program.addRow(entries, lhs=-infinity, rhs=limit if abs(limit) < _HUGE else infinity)

    def minimise(costs: list[tuple[Atom, float]]) -> list[tuple[float, Form]]:
        for atom, cost in costs:
            program.chgObj(column[atom], cost)
        program.solve()
        duals = program.getDual() if program.isOptimal() else []
        for atom, _ in costs:
            program.chgObj(column[atom], 0.0)
        return [(-dual / size, row) for dual, size, row in zip(duals, sizes, rows) if dual < 0]

    if parts := minimise([(atom, c / sizes[-1]) for atom, c in rows[-1].rounded[1]]):
        yield combine((1 / sizes[-1], rows[-1]), *parts)
    for atom in wide:
        for direction in (1.0, -1.0):
            if len(parts := minimise([(atom, direction)])) > 1:
                yield combine(*parts)
