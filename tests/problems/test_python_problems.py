"""A Python problem takes the same keys as a formula file."""

import random

import pytest

from bilevel_referee import InputError, load_problem
from support import verdict_at, write

BASE = """
import numpy as np
x0, y0 = [1], [0.5, 0.5]
def F(x, y): return x[0] + y[0]
def f(x, y): return y[0] - 2 * y[1]
"""


def load(tmp_path, code):
    write(tmp_path, {"box.py": BASE + code})
    return load_problem(tmp_path / "box.py")


def test_it_gives_the_same_constraints_in_the_same_order_as_a_formula_file(tmp_path):
    box = load(
        tmp_path,
        "G = lambda x, y: x[0] - 3\nH = lambda x, y: [x[0] - y[1], y[0]]\nx_bounds = [(None, 2)]\n"
        "g = lambda x, y: [y[0] - 5]\nh = lambda x, y: y[0] + y[1] - 1\n"
        "y_bounds = np.array([[0, np.inf], [-2, 0.7]])",
    )
    keys = {"F": "x1 + y1", "f": "y1 - 2*y2", "x0": [1], "y0": [0.5, 0.5]}
    keys |= {"G": ["x1 - 3"], "H": ["x1 - y2", "y1"], "x_bounds": [[None, 2]]}
    keys |= {"g": ["y1 - 5"], "h": ["y1 + y2 - 1"], "y_bounds": [[0, None], [-2, 0.7]]}
    write(tmp_path, {"formulas.yaml": keys})
    formulas, rng = load_problem(tmp_path / "formulas.yaml"), random.Random(0)
    assert box.g([0], [3, 1]) == [-2, 3, -3, -3, -3, pytest.approx(0.3)]
    for _ in range(20):
        x, y = (rng.uniform(-3, 3),), (rng.uniform(-3, 3), rng.uniform(-3, 3))
        assert (box.upper(x, y), box.lower(x, y)) == (formulas.upper(x, y), formulas.lower(x, y))


def test_a_referee_keeps_to_its_bounds(tmp_path):
    box = load(tmp_path, "y_bounds = [[0, 1], [0, 1]]")
    assert verdict_at(box, [1], [0, 1], ["cs"]).verdict == "upheld"
    assert verdict_at(box, [1], [0, 2], ["cs"]).verdict == "infeasible"


@pytest.mark.parametrize("code", ["H = np.eye(2)", "H = [[2, 0], [0, 2]]", "h = 1e-3", "g = None"])
def test_a_matrix_or_a_step_of_that_name_is_the_files_own(tmp_path, code):
    box = load(tmp_path, code)
    assert (box.G([1], [1, 1]), box.g([1], [1, 1]), box.warnings) == ([], [], ())


@pytest.mark.parametrize(
    "code", ["def h(y): return y[0]", "def h(x, y): return y[0]\ndef F(x, y): return h(x, y)"]
)
def test_a_helper_of_that_name_stays_one_with_a_warning(tmp_path, code):
    box = load(tmp_path, code)
    assert box.g([1], [1, 1]) == []
    with pytest.warns(UserWarning, match="the function h is not taken for equality constraints"):
        verdict_at(box, [1], [1, 1], ["cs"])


def test_a_stated_size_makes_it_a_constraint(tmp_path):
    box = load(tmp_path, "n_h = 1\ndef h(x, y): return y[0]\ndef F(x, y): return h(x, y)")
    assert (box.g([1], [3, 1]), box.warnings) == ([3, -3], ())


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("y_bounds = [0, 1]", r"box.py, y_bounds: needs one \[low, high\] for each of 2"),
        ("y_bounds = [[0, 1], [2]]", "y_bounds: needs one"),
        ("x_bounds = [['low', 1]]", "x_bounds: needs one"),
        ("y_bounds = [[0, 1], [2, 1]]", r"y_bounds\[1\]: no value lies between 2.0 and 1.0"),
        ("x_bounds = [[np.nan, 1]]", "no value lies between nan"),
        ("h = ['y1 + y2 - 1']", r"h must be one function h\(x, y\)"),
        ("H = [lambda x, y: x[0]]", "H must be one function"),
        ("G = np.eye(2)", "G must be one function"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, code, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, code)


def test_a_file_as_windows_may_save_it(tmp_path):
    (tmp_path / "BOX.PY").write_text(BASE, "utf-8-sig", newline="\r\n")
    assert load_problem(tmp_path / "BOX.PY").f([0], [1, 2]) == -3
    (tmp_path / "wide.py").write_text(BASE, "utf-16")
    with pytest.raises(InputError, match=r"wide\.py: is UTF-16"):
        load_problem(tmp_path / "wide.py")


def test_bounds_that_seem_to_be_lows_and_highs_get_a_warning(tmp_path):
    (warning,) = load(tmp_path, "y_bounds = ([0, 0], [1, 1])").warnings
    assert "y0 fits it only as all the lows" in warning
    for pairs in ("[[0, 1], [None, 1]]", "[[2, 3], [2, 3]]"):
        assert load(tmp_path, f"y_bounds = {pairs}").warnings == ()
