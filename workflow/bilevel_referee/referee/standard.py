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
        if self.if_open:
            return f"{self.referees} (then {self.if_open} if a claim is open)"
        return self.referees


def standard_lines(standards: Sequence[Standard]) -> Iterator[str]:
    """For a summary: who refereed, and at which eps_obj."""
    panels = Counter(each.panel for each in standards)
    if len(panels) == 1:
        yield f"Referees: {standards[0].panel}."
    else:
        for panel in panels:
            names = (each.instance for each in standards if each.panel == panel)
            yield f"Referees on {listed(names, 2)}: {panel}."
    if standards:
        least, most = (f"{pick(s.eps_obj for s in standards):.2g}" for pick in (min, max))
        span = least if least == most else f"{least} to {most} by instance"
        how = ", ".join(dict.fromkeys(_SOURCES[each.source] for each in standards))
        yield f"eps_obj = {span} ({how})."


_SOURCES = {"measured": "measured", "stated": "stated", "eps_obj_scale": "from eps_obj_scale"}
