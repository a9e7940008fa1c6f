"""The revision of each part of our code that decides a stored answer.

Cached responses and finished runs are filed under these, so an upgrade keeps them. Change a
revision only when that part's answers change, and list the old one in migrations.py with a reason.
Its records then stay on disk unused, and the workflow tells users why it solves again.
tests/project/test_revisions.py fails if answers change under one revision.

A revision is any new text, such as "2". The long ones are digests of the source as it once was.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bilevel_referee.migrations import REPLACED


@dataclass(frozen=True)
class Revision:
    """`replaced` has each earlier revision, and why its answers are no longer used."""

    current: str
    replaced: Mapping[str, str] = field(default_factory=dict)


# What every solve goes through: the evaluation of problems, the counting, and the seeding.
HARNESS = Revision("fc60311284c95cbe90c6")


METHODS = {
    "cs": Revision("e525b18c780dae3695b5"),
    "mads": Revision("e525b18c780dae3695b5"),
    "mads-quad": Revision("18c7f2d9a13706a7a9b2"),
    "nelder-mead": Revision("2", REPLACED["nlopt"]),
    "cobyla": Revision("2", REPLACED["nlopt"]),
    "global": Revision("1"),
    "ipopt": Revision("3", REPLACED["ipopt"]),
    "scip": Revision("2", REPLACED["scip"]),
    "nomad": Revision("2", REPLACED["nomad"]),
    "line-search": Revision("1"),
    "cobyqa": Revision("1"),
    "slsqp": Revision("1"),
    "zeroth-order": Revision("1"),
    "bayes": Revision("1"),
    "de": Revision("1"),
    "cma-es": Revision("1"),
    "exact": Revision("1"),
}

# What we do around a user's method. Its own code has a fingerprint.
USERS_METHODS = Revision("2", REPLACED["user"])

# How a black box is evaluated.
BLACK_BOXES = Revision("2", REPLACED["black-box"])

# How a referee's search on a stochastic problem is seeded, and how its candidate is chosen.
CANDIDATES = Revision("2")


# How each kind of solver is run and logged.
SOLVERS = {
    "nested": Revision("34eefc76cb6d014e4d95"),
    "algorithm": Revision("3", REPLACED["algorithm"]),
    "program": Revision("4", REPLACED["program"]),
    "bl-cma-es": Revision("1"),
}
