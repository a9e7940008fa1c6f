"""Find by evaluation the bounds that a black box states only in g, and those that depend on x."""

import numpy as np

from bilevel_referee.backends.global_search.space import Space
from bilevel_referee.problems.problem import moved


def narrow_to_constraints(space: Space, rng: np.random.Generator) -> None:
    """Move the sides of the box to where a constraint that seems linear in one variable ends.

    A few values can mislead, so the bounds stay as they are, and some points still go beyond.
    """
    start, box = space.start, space.box
    sides = np.array([space.low, space.high]).T
    here = np.array(space.evaluate(start)[1])
    if not start or len(here) <= space.bound_count or not np.isfinite(here).all():
        return
    # A step in each variable towards its farther side, and then a double step in all at once.
    farther = np.where(start - box[:, 0] > box[:, 1] - start, box[:, 0], box[:, 1])
    step = (farther - start) * rng.uniform(0.3, 0.35, len(start))
    probes = [moved(start, index, value) for index, value in enumerate((start + step).tolist())]
    space.expect([*probes, far := tuple((start + 2 * step).tolist())])
    changes = np.array([space.evaluate(probe)[1] for probe in probes]) - here
    together = np.array(space.evaluate(far)[1]) - here
    linear = np.abs(together - 2 * changes.sum(axis=0)) <= 1e-9 * np.abs(together)
    found = np.zeros_like(sides, dtype=bool)
    for j in np.flatnonzero(linear & ((changes != 0).sum(axis=0) == 1) & np.isfinite(together)):
        i = int(np.flatnonzero(changes[:, j])[0])
        slope = changes[i, j] / step[i]
        side = int(slope > 0)
        # Twelve digits drop the rounding of the slope, so that a side such as 0.3 is met exactly.
        edge = float(f"{start[i] - here[j] / slope:.12g}")
        if sides[i, 0] <= edge <= sides[i, 1] and edge != sides[i, side]:
            sides[i, side], found[i, side] = edge, True
    # The other side stays where it was, unless the start lies beyond the new one.
    outside = ((start < sides[:, 0]) | (start > sides[:, 1]))[:, None]
    space.narrow(np.where(found | outside, sides, box).tolist())
