"""A Python problem takes the same keys as a formula file."""

import random

import pytest

from bilevel_referee import InputError, load_problem
from support import verdict_at, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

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
    assert verdict_at(box, [1], [0, 1], ["cs"], eps_obj=1e-6).verdict == "upheld"
    assert verdict_at(box, [1], [0, 2], ["cs"], eps_obj=1e-6).verdict == "infeasible"


@pytest.mark.parametrize(
    "code",
    [
        *("H = np.eye(2)", "H = [[2, 0], [0, 2]]", "h = 1e-3", "g = None", "g = 9.81"),
        "G = np.eye(2)\ndef F(x, y): return y @ G @ y",
        "def h(y): return y[0]\ndef F(x, y): return h(y)",
        "def h(a, b): return a * b\ndef F(x, y): return h(x[0], y[0])",
        "maximize = True\ndef F(x, y): return -x[0] if maximize else x[0]",
        "from scipy.optimize import minimize\ndef maximize(f): return minimize(f, 0)",
        "maximize = pessimistic = False\noptimistic = minimize = True\nsense = 'min'",
        "pessimistic = 0.8\ny_int = 3.5\nmax_iter = 1\ndirection = [1, -1]\nz_bounds = [0, 1]",
        "y_max = 2\ny_bounds = [[None, None], [None, None]]\ny_intercept = 1\nn_y = 2",
        "def y_integer(y): return round(y)\ndef stochastic(): pass",
        "stochastic, optimum, y_box, workdir = 'sgd', 3, 2, '.'\n"
        "def F(x, y): return len(stochastic + workdir) + optimum + y_box",
    ],
)
def test_the_files_own_things_may_have_such_names(tmp_path, code):
    box = load(tmp_path, code)
    assert (box.G([1], [1, 1]), box.g([1], [1, 1])) == ([], [])
    assert (box.y_integer, box.stochastic, box.optimum) == ((False, False), False, None)


def test_flags_of_numpy_are_read(tmp_path):
    box = load(tmp_path, "y_integer = np.array([False, True])\nx_integer = np.True_")
    assert (box.x_integer, box.y_integer) == ((True,), (False, True))


def test_a_stated_size_makes_it_a_constraint(tmp_path):
    box = load(tmp_path, "n_h = 1\ndef h(x, y): return y[0]\ndef F(x, y): return h(x, y)")
    assert box.g([1], [3, 1]) == [3, -3]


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
        ("def h(y): return y[0]", r"h: cannot be called as h\(x, y\)"),
        ("def h(x, y): return y[0]\ndef F(x, y): return h(x, y)", "may be a helper.* set n_h"),
        ("def g1(x, y): return y[0]", r"g1: is not a setting; give the constraints as G\(x, y\)"),
        ("y_bounds = ([0, 0], [1, 1])", "y0 fits it only as all the lows"),
        ("y_integer = [1]", r"box.py, y_integer: must be True, False, or a list"),
        ("y_integer = [0, 1]\nwhole = len(y_integer)", "y_integer: must be True"),
        ("x_integer = 'all'", "x_integer: must be True"),
        ("y_integers = True", r"box.py, y_integers: is not a setting; did you mean y_integer\?"),
        ("yInteger = [True, False]", "did you mean y_integer"),
        ("y_interger = True", "did you mean y_integer"),
        ("y_binary = True", "did you mean y_integer"),
        ("integrality = np.array([0, 1])", "did you mean x_integer or y_integer"),
        ("y_bound = [[0, 1], [0, 1]]", "did you mean y_bounds"),
        ("y_lb = [0, 0]", "did you mean y_bounds"),
        ("bounds = [(0, 1), (0, 1)]", "did you mean x_bounds or y_bounds"),
        ("maximize = True", "maximize: is not a setting; both levels minimise"),
        ("MAXIMISE_F = 1", "both levels minimise"),
        ("minimize = False", "both levels minimise"),
        ("lower_sense = 'max'", "both levels minimise"),
        ("sense = -1", "both levels minimise"),
        ("pessimistic = True", "pessimistic: is not a setting; only the optimistic problem"),
        ("optimistic = False", "only the optimistic problem"),
        ("formulation = 'Pessimistic'", "only the optimistic problem"),
        ("is_stochastic = True", "did you mean stochastic"),
        ("stochastic = 1", "stochastic: must be True or False"),
        ("stochastic = True", "stochastic: is True, but f has no argument named seed"),
        ("strict_bound = True", "did you mean strict_bounds"),
        ("strict_bounds = 'yes'", "strict_bounds: must be True or False"),
        ("workdir = 'Private'", 'workdir: must be "private" or "shared"'),
        ("optimum = 0.5", "optimum: must be a mapping"),
        ("eps_obj_scale = -1", "eps_obj_scale: must be a positive number"),
        ("eps_obj = 1e-3", "state it in the study"),
        ("y_box = [0, 1]", "y_box: needs one"),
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
