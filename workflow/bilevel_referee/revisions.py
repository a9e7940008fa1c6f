"""The revision of each part of our code that decides a stored answer.

Cached responses and finished runs are filed under these, so an upgrade keeps them. Change a
revision only when that part's answers change, and move the old one into `replaced` with the reason.
Its records then stay on disk unused, and the workflow tells users why it solves again.
tests/project/test_revisions.py fails if answers change under one revision.

A revision is any new text, such as "2". The long ones are release 1's digests of its source.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Revision:
    """`replaced` has each earlier revision, and why its answers are no longer used."""

    current: str
    replaced: Mapping[str, str] = field(default_factory=dict)


# What every solve goes through: the evaluation of problems, the counting, and the seeding.
HARNESS = Revision("fc60311284c95cbe90c6")

_STATUS = "release 1 did not read the library's exit status, so a failed solve could uphold"

METHODS = {
    "cs": Revision("e525b18c780dae3695b5"),
    "mads": Revision("e525b18c780dae3695b5"),
    "mads-quad": Revision("18c7f2d9a13706a7a9b2"),
    "nelder-mead": Revision("2", {"c3b13129f7c83da7cf3f": _STATUS}),
    "cobyla": Revision("2", {"c3b13129f7c83da7cf3f": _STATUS}),
    "global": Revision("1"),
    "ipopt": Revision("2", {"321629e9a09134e9e1d2": _STATUS}),
    "scip": Revision(
        "2", {"e545f41f93ac218f974c": "release 1 could certify false claims at small scales"}
    ),
    "nomad": Revision("2", {"f390027af0c18a144555": _STATUS}),
    "line-search": Revision("1"),
    "cobyqa": Revision("1"),
    "zeroth-order": Revision("1"),
    "bayes": Revision("1"),
    "de": Revision("1"),
    "cma-es": Revision("1"),
    "exact": Revision("1"),
}

# What we do around a user's method. Its own code has a fingerprint.
USERS_METHODS = Revision(
    "2", {"": "release 1 could share its answers between seeds, and took no step inside g"}
)

# How a black box is evaluated.
BLACK_BOXES = Revision(
    "2", {"": "release 1 did not record which of its evaluations crashed or timed out"}
)

_UNCOUNTED = "release 1 did not record the evaluations after a run's last claim"
_UNCHECKED = "its counts and its claims were not checked"

# How each kind of solver is run and logged.
SOLVERS = {
    "nested": Revision("34eefc76cb6d014e4d95"),
    "algorithm": Revision("3", {"47284f59b7419df4a7c8": _UNCOUNTED, "2": _UNCHECKED}),
    "program": Revision(
        "4",
        {
            "390853f71caaaa664fb2": _UNCOUNTED,
            "2": _UNCHECKED,
            "3": "a line of totals or a second run in its own log could be read as claims",
        },
    ),
    "bl-cma-es": Revision("1"),
}
