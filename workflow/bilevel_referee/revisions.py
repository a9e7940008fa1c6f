"""The revision of each part of our code that decides a stored answer.

Stored solves and runs are filed under these, so an upgrade keeps them. When a part's answers
change, give it a revision that it has never had: the next number, or "2" after a long one.
tests/project/test_revisions.py fails if answers change under one revision.
"""

# What every solve goes through: the evaluation of problems, the counting, and the seeding.
HARNESS = "fc60311284c95cbe90c6"

METHODS = {
    "cs": "e525b18c780dae3695b5",
    "mads": "e525b18c780dae3695b5",
    "mads-quad": "18c7f2d9a13706a7a9b2",
    "nelder-mead": "2",
    "cobyla": "2",
    "global": "2",
    "ipopt": "3",
    "scip": "2",
    "nomad": "2",
    "line-search": "1",
    "cobyqa": "1",
    "slsqp": "1",
    "lbfgs": "1",
    "zeroth-order": "1",
    "bayes": "1",
    "de": "1",
    "cma-es": "1",
    "exact": "2",
}

# What we do around a user's method. Its own code has a fingerprint.
USERS_METHODS = "2"

# How a black box is evaluated.
BLACK_BOXES = "2"

# The data and the functions of the set `learning`.
LEARNING = "1"

# How a referee's search on a stochastic problem is seeded, and how its candidate is chosen.
CANDIDATES = "2"

# How each kind of solver is run and logged.
SOLVERS = {
    "nested": "34eefc76cb6d014e4d95",
    "algorithm": "3",
    "program": "4",
    "bl-cma-es": "1",
}
