"""Give one scaled piece to SCIP, and read how the solve ended."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyscipopt
from pyscipopt.scip import buildGenExprObj

from bilevel_referee.backends.scip.boxes import nodes_of
from bilevel_referee.backends.scip.forms import Atom, Form, Piece
from bilevel_referee.backends.scip.options import configure
from bilevel_referee.backends.scip.scaling import Scaled
from bilevel_referee.backends.scip.whole import WholeVariables
from bilevel_referee.methods.counting import Ending
from bilevel_referee.problems.integers import Integer, rounded
from bilevel_referee.problems.problem import Point
from bilevel_referee.usercode.isolation import silenced

_ENDINGS = {
    "optimal": Ending(),
    "gaplimit": Ending(),
    "infeasible": Ending(),
    "unbounded": Ending(note="SCIP finds the lower level unbounded"),
    "inforunbd": Ending(note="SCIP finds the lower level unbounded or infeasible"),
    "timelimit": Ending(note="time limit", timed_out=True),
    "nodelimit": Ending(note="node limit"),
    "totalnodelimit": Ending(note="node limit"),
    "stallnodelimit": Ending(note="limit on nodes without progress"),
    "sollimit": Ending(note="solution limit"),
    "bestsollimit": Ending(note="solution limit"),
    "restartlimit": Ending(note="restart limit"),
    "primallimit": Ending(note="limit on the objective"),
    "duallimit": Ending(note="limit on the bound"),
    "memlimit": Ending(note="memory limit"),
}


@dataclass(frozen=True)
class Answer:
    """SCIP's answer, in the units of f and y.

    bound: With the scaling's error taken off. inf if no point is feasible, −inf if none is proven.
    ending: Has a note unless SCIP finished.
    """

    bound: float
    ending: Ending
    point: Point | None = None
    seconds: float = 0.0


def solve(scaled: Scaled, integer: Integer, options: Mapping[str, Any]) -> Answer:
    model: Any = pyscipopt.Model()
    model.hideOutput()
    gap = min(options["limits/absgap"] / min(scaled.f_unit, 1.0), 1e15)
    configure(model, {**options, "limits/absgap": gap})
    try:
        with silenced():  # SCIP's LP solver writes warnings past hideOutput.
            z = [model.addVar(lb=low, ub=high) for low, high in scaled.piece.box]
            whole = WholeVariables(model, scaled, z, integer)
            _build(model, scaled.piece, z, whole)
            model.optimize()
        status = model.getStatus()
    except Exception as error:  # PySCIPOpt has no narrower class.
        return Answer(-math.inf, Ending(note=f"numerical trouble: {error}", aborted=True))
    if status == "userinterrupt":  # SCIP catches Ctrl-C for itself.
        raise KeyboardInterrupt
    ending = _ENDINGS.get(status, Ending(note=f"SCIP ended with status {status}", aborted=True))
    bound, point = model.getDualbound(), None
    if scaled.doubt or ending.aborted or not whole.is_trusted:
        bound = -math.inf
    elif status == "infeasible":
        bound = math.inf
    elif abs(bound) < model.infinity():
        bound = scaled.offset + scaled.f_unit * bound - scaled.error
    else:
        bound = -math.inf
    if model.getNSols():
        best = model.getBestSol()
        point = tuple(
            origin + unit * min(max(best[entry], low), high)
            for entry, origin, unit, (low, high) in zip(
                z, scaled.origins, scaled.units, scaled.piece.box
            )
        )
        point = rounded(point, integer)
    return Answer(bound, ending, point, model.getSolvingTime())


def _build(model: Any, piece: Piece, z: list[Any], whole: WholeVariables) -> None:
    built: dict[Atom | Form, Any] = {}
    for node in nodes_of((piece.objective, *piece.constraints)):
        if isinstance(node, Form):
            constant, terms = node.rounded
            built[node] = sum((c * built[atom] for atom, c in terms), pyscipopt.Expr() + constant)
        elif node.name == "y":
            built[node] = z[int(node.number)]
        elif (table := whole.table_for(node)) is not None:
            built[node] = table
        else:
            # PySCIPOpt multiplies polynomials out, which loses digits and can take for ever.
            built[node] = _apply(node, *(buildGenExprObj(built[form]) for form in node.operands))
    for constraint in piece.constraints:
        model.addCons(built[constraint] <= 0)
    if all(atom.name == "y" for atom in piece.objective.terms):
        model.setObjective(built[piece.objective] + 0 * z[0])
    else:
        height = model.addVar(lb=None)
        model.addCons(built[piece.objective] - height <= 0)
        model.setObjective(height)


def _apply(atom: Atom, first: Any, second: Any = None) -> Any:
    if atom.name == "*":
        return first * second
    if atom.name == "^":
        return first**atom.number
    return abs(first) if atom.name == "abs" else getattr(pyscipopt, atom.name)(first)
