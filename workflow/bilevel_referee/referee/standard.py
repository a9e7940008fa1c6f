"""The standard to which one instance's claims were held: its tolerance, and its referees."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bilevel_referee.errors import listed


class Standard(NamedTuple):
    """A row of tolerances.csv.

    source: Whether eps_obj was `measured` or `stated`, or follows from an `eps_obj_scale`.
    referees: Those that challenged every claim.
    if_open: Those that `auto` added for a claim that the others left open.
    """

    instance: str
    eps_obj: float
    source: str
    referees: str
    if_open: str

    @property
    def panel(self) -> str:
        return self.referees + f" (then {self.if_open} if a claim is open)" * bool(self.if_open)


def standard_lines(standards: Sequence[Standard]) -> Iterator[str]:
    """For a summary: who refereed, and at which eps_obj."""
    panels = Counter(each.panel for each in standards)
    if len(panels) == 1:
        yield f"Referees: {standards[0].panel}."
    for panel in panels if len(panels) > 1 else ():
        names = (each.instance for each in standards if each.panel == panel)
        yield f"Referees on {listed(names, 2)}: {panel}."
    if standards:
        least, most = (f"{pick(s.eps_obj for s in standards):.2g}" for pick in (min, max))
        how = ", ".join(dict.fromkeys(_SOURCES[each.source] for each in standards))
        yield f"eps_obj = {least}{f' to {most} by instance' * (least != most)} ({how})."


_SOURCES = {"measured": "measured", "stated": "stated", "eps_obj_scale": "from eps_obj_scale"}
