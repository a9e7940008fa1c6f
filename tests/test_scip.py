"""SCIP's bounds are true, or else it says why it has none."""

import math
import random

import numpy as np
import pytest

from bilevel_referee import load_problem
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from support import lower_level, solve

BOX = ["-3 - y1", "y1 - 3"]


def test_scip_finds_the_minimum_that_a_local_method_misses():
    problem = load_problem("Mirrlees1999")
    local, best = (respond(problem, find_method(m), (2.0,), (1.0,)) for m in ("ipopt", "scip"))
    assert (*local.y, local.f) == pytest.approx((0.893974, -1.044176), abs=1e-6)
    assert (*best.y, best.f, best.bound) == pytest.approx(
        (-0.980384, -2.019034, -2.019034), abs=1e-6
    )


@pytest.mark.parametrize(
    ("f", "g", "options", "note"),
    [
        ("y1", [], {}, "unbounded"),
        ("y1", ["y1^2 + 1"], {}, "infeasible"),
        ("log(y1 + 1)", BOX, {}, "at a pole"),
        ("y1", [*BOX, "log(y1 + 2) - 1"], {}, "at a pole"),
        ("+".join(f"max(y1, {k})" for k in range(7)), [], {}, "over 6 choices"),
        ("floor(y1) + y1^2", [], {}, "unsupported: SCIP has no floor"),
        (
            "16*y1^4 + 2*y1^3 - 8*y1^2 - 1.5*y1",
            ["y1 - 1", "-y1 - 1"],
            {"limits/nodes": 1},
            "node limit",
        ),
        ("sin(9*y1)*y1", ["y1 - 9", "-y1"], {"limits/time": 0}, "time limit"),
    ],
)
def test_scip_says_when_it_proves_nothing(f, g, options, note):
    assert note in solve("scip", lower_level(f, g), **options).note


@pytest.mark.parametrize(
    ("f", "g", "least"),
    [
        ("(y1 + 1)^2", [*BOX, "log(y1 + 2) - 1"], 0),
        ("(y1 + 0.5)^2", [*BOX, "exp(y1/(y1 + 2)) - 1"], 0),
        ("max(2*y1 - 1, 2 - y1/2)", [], 1.4),
        ("max(y1 + (y1 + -1), 2 - 0.5*y1, 0)", [], 1.4),
        ("abs(y1)^4 + min(0.5 + y1, 1)", ["(y1*y1)^(-2) - 1"], 0.5),
        ("y1^2", ["max(1 - y1, 0) - 0.5", "min(2 - y1, 1)"], 4),
        ("y1 - log(max(y1, 0))", BOX, 1),
        ("y1 + 1/max(y1, 0)", BOX, 2),
    ],
)
def test_bounds_that_are_known_by_hand(f, g, least):
    response = solve("scip", lower_level(f, g))
    assert (response.note, response.failure) == ("", "")
    assert (response.bound, response.f) == pytest.approx((least, least), abs=1e-6)


def random_formula(rng, depth):
    if depth == 0:
        return f"({rng.choice([0, 0.5, 1, 2])} + {rng.choice([-2, -1, 1])}*y1)"
    forms = "({}+{}) ({}*{}) ({}/{}) max({},{}) min({},{}) log({}) sqrt({}) sin({}) abs({})^3"
    operands = [random_formula(rng, rng.randrange(depth)) for _ in range(2)]
    return rng.choice(forms.split()).format(*operands)


def test_no_point_of_a_grid_lies_below_a_bound():
    rng, proven = random.Random(0), 0
    for _ in range(100):
        f, g = random_formula(rng, 2), [f"{random_formula(rng, 1)} - 1"]
        problem = lower_level(f, g + rng.choice([BOX, []]))
        response = solve("scip", problem, **{"limits/nodes": 50, "limits/time": 0.2})
        if response.bound is not None and not response.note:
            values = (problem.lower(problem.x0, (y,)) for y in np.arange(-3, 3, 1 / 64).tolist())
            least = min((f for f, g in values if f < math.inf and np.max(g) <= 0), default=math.inf)
            assert response.bound <= least + 1e-6, (f, g)
            proven += 1
    assert proven > 30
