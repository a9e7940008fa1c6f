"""Tell SCIP which variables are whole, when it knows them only as z, scaled to order 1."""

import math
from typing import Any

import pyscipopt

from bilevel_referee.backends.scip.boxes import nodes_of
from bilevel_referee.backends.scip.forms import Atom
from bilevel_referee.backends.scip.scaling import Scaled
from bilevel_referee.problems.integers import Integer

# A variable with a wider box stays continuous, which only lowers the bound, until that is split.
_WIDEST = 2.0**20
_LONGEST_TABLE = 1024


class WholeVariables:
    """Ties each whole variable's z to an integer of SCIP's. Its origin is whole, as its box is.

    is_trusted: False once the model has a part on which SCIP's bound may be false.
    """

    def __init__(self, model: Any, scaled: Scaled, z: list[Any], integer: Integer) -> None:
        self.is_trusted = True
        self._model, self._scaled = model, scaled
        self._steps: dict[int, Any] = {}
        self._choices: dict[int, dict[int, Any]] = {}
        for index, (unit, (low, high)) in enumerate(zip(scaled.units, scaled.piece.box)):
            if integer[index] and 0 < unit <= _WIDEST:
                self._steps[index] = model.addVar(vtype="I", lb=unit * low, ub=unit * high)
                model.addCons(unit * z[index] == self._steps[index])
                # SCIP would otherwise put steps/unit for z, and bring back tiny coefficients.
                model.setParam("presolving/donotaggr", True)
                model.setParam("presolving/donotmultaggr", True)

    def table_for(self, atom: Atom) -> Any:
        """A sine or cosine of one whole variable, as a choice among its values. Else None.

        SCIP 10 proves a false bound for about one in seven sums of such waves, as they stand.
        """
        if atom.name not in ("sin", "cos"):
            return None
        within = (node for node in nodes_of(atom.operands) if isinstance(node, Atom))
        if not any(node.name == "y" and node.number in self._steps for node in within):
            return None
        constant, ((first, slope), *others) = atom.operands[0].rounded
        index = int(first.number)
        if others or first.name != "y" or self._scaled.units[index] > _LONGEST_TABLE:
            self.is_trusted = False
            return None
        wave, unit = getattr(math, atom.name), self._scaled.units[index]
        return pyscipopt.quicksum(
            wave(constant + slope * step / unit) * chosen
            for step, chosen in self._choice_of(index).items()
        )

    def _choice_of(self, index: int) -> dict[int, Any]:
        """For each value of the variable, a binary one that is 1 where it has that value."""
        if index not in self._choices:
            model, unit = self._model, self._scaled.units[index]
            low, high = (round(unit * side) for side in self._scaled.piece.box[index])
            own = self._choices[index] = {k: model.addVar(vtype="B") for k in range(low, high + 1)}
            model.addCons(pyscipopt.quicksum(own.values()) == 1)
            model.addCons(pyscipopt.quicksum(k * b for k, b in own.items()) == self._steps[index])
        return self._choices[index]
