"""Shrink a box by interval propagation, without losing a point that meets the constraints."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate

from bilevel_referee.backends.scip.forms import LARGEST, Atom, Box, Form, Interval, Piece, variable
from bilevel_referee.backends.scip.intervals import (
    EVERYTHING,
    TINY,
    image,
    magnitude,
    meet,
    preimage,
    saturate,
)

# A variable that can pass this has no scale, and SCIP would take its bound for infinite.
FAR = 1e20

Node = Atom | Form
# The values that each subexpression can take.
Ranges = dict[Node, Interval]


class _Empty(Exception):
    """No point is left."""


def nodes_of(forms: Iterable[Form]) -> list[Node]:
    """Every subexpression once, each after its operands."""
    ordered: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in ordered:
            for operand in node.terms if isinstance(node, Form) else node.operands:
                visit(operand)
            ordered[node] = None

    for form in forms:
        visit(form)
    return list(ordered)


def variables_of(piece: Piece) -> list[int]:
    """The indices of the variables on which anything but a bound depends."""
    nodes = nodes_of((piece.objective, *piece.constraints))
    return sorted(int(node.number) for node in nodes if isinstance(node, Atom) and node.name == "y")


def contract(
    constraints: Sequence[Form], box: Box, others: Sequence[Form] = (), passes: int = 60
) -> Ranges | None:
    """The ranges where each constraint is ≤ 0 and `others` are defined. None if that is nowhere."""
    nodes = nodes_of((*constraints, *others))
    ranges = _widest_ranges(nodes)
    ranges.update(dict.fromkeys(constraints, (-math.inf, 0.0)))
    ranges.update({variable(index): interval for index, interval in enumerate(box)})
    if any(low > high for low, high in box):
        return None
    try:
        for _ in range(passes):
            before = box_of(ranges, len(box))
            for node in nodes:
                _narrow(ranges, node, range_of(node, ranges))
            for node in reversed(nodes):
                _narrow_operands(ranges, node)
            if not any(map(_has_shrunk, before, box_of(ranges, len(box)))):
                break
    except _Empty:
        return None
    return ranges


def box_of(ranges: Ranges, n_y: int) -> Box:
    return tuple(ranges[variable(index)] for index in range(n_y))


def range_of(node: Node, ranges: Ranges) -> Interval:
    """The values of a node, from the ranges of its operands."""
    if isinstance(node, Atom):
        operands = [ranges[operand] for operand in node.operands]
        return image(node, operands) if operands else ranges[node]
    lows, highs = _summands(node, ranges)
    return math.fsum(lows), math.fsum(highs)


def halves(box: Box, indices: Sequence[int], turn: int) -> list[Box]:
    """Split one of these variables: an unbounded one if there is any, and each in its turn."""
    wide = [index for index in indices if box[index][0] < middle(box[index]) < box[index][1]]
    wide = [index for index in wide if magnitude(box[index]) >= FAR] or wide
    if not wide:
        return []
    index = wide[turn % len(wide)]
    (low, high), cut = box[index], middle(box[index])
    return [(*box[:index], half, *box[index + 1 :]) for half in ((low, cut), (cut, high))]


def middle(interval: Interval) -> float:
    """The midpoint, or the middle order of magnitude of an interval that spans many."""
    low, high = interval
    near, far = max(low, -high, 0.0), magnitude(interval)
    if far < 1e3 * max(near, 1):
        return (low + high) / 2
    if low < -1 and high > 1:
        return 0.0
    return math.copysign(math.sqrt(max(near, 1)) * math.sqrt(far), low + high)


def _widest_ranges(nodes: list[Node]) -> Ranges:
    """Powers and products are cut off at LARGEST, or y^4 − y^3 would be inf − inf for a free y.

    Those of an exponential or a quotient are not, since they get there at an ordinary y.
    """
    steep: set[Node] = set()
    for node in nodes:
        operands = node.terms if isinstance(node, Form) else node.operands
        itself = isinstance(node, Atom) and (node.name == "exp" or node.number < 0)
        if itself or not steep.isdisjoint(operands):
            steep.add(node)
    return {
        node: EVERYTHING if isinstance(node, Form) or node in steep else (-LARGEST, LARGEST)
        for node in nodes
    }


def _has_shrunk(before: Interval, after: Interval) -> bool:
    """By a twentieth of its width, or at one end by half of that end's distance from 0."""
    return after[1] - after[0] < 0.95 * (before[1] - before[0]) or any(
        abs(new - old) > 0.5 * abs(old) for old, new in zip(before, after)
    )


def _narrow(ranges: Ranges, node: Node, interval: Interval) -> None:
    low, high = ranges[node] = meet(ranges[node], saturate(*interval))
    if low > high:
        raise _Empty


def _narrow_operands(ranges: Ranges, node: Node) -> None:
    if isinstance(node, Atom):
        if operands := [ranges[operand] for operand in node.operands]:
            for operand, interval in zip(node.operands, preimage(node, ranges[node], operands)):
                _narrow(ranges, operand, interval)
        return
    low, high = ranges[node]
    lows, highs = _summands(node, ranges)
    if low <= math.fsum(lows) and math.fsum(highs) <= high:
        return
    most = _sums_without_each([high, *(-value for value in lows)])
    least = _sums_without_each([-low, *highs])
    # The first two sums lack the form's own range and its constant.
    for (atom, coefficient), above, below in zip(node.rounded[1], most[2:], least[2:]):
        ends = -below / coefficient, above / coefficient
        _narrow(ranges, atom, ends if coefficient > 0 else (ends[1], ends[0]))


def _summands(form: Form, ranges: Ranges) -> tuple[list[float], list[float]]:
    """The lower and the upper ends of the constant and of each term."""
    constant, terms = form.rounded
    lows, highs = [constant - 5e-16 * abs(constant)], [constant + 5e-16 * abs(constant)]
    for atom, coefficient in terms:
        first, second = ranges[atom] if coefficient > 0 else ranges[atom][::-1]
        low, high = saturate(coefficient * first, coefficient * second)
        lows.append(low - 5e-16 * abs(low) if low or not first else -TINY)
        highs.append(high + 5e-16 * abs(high) if high or not second else TINY)
    return lows, highs


def _sums_without_each(values: list[float]) -> list[float]:
    """Rounded upward. Taking each value from the total would lose the small ones beside it."""
    error = 2.3e-16 * (len(values) + 2)
    raised = [value + error * abs(value) for value in values]
    before = accumulate(raised[:-1], initial=0.0)
    after = list(accumulate(reversed(raised[1:]), initial=0.0))
    return [left + right for left, right in zip(before, reversed(after))]
