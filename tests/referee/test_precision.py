"""A black box with unseeded noise or few digits is judged rightly, or refused."""

import random
from pathlib import Path

import pandas as pd
import pytest

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from support import HEADER, command, write
from tasks import work

pytestmark = [
    pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process"),
    pytest.mark.filterwarnings("error"),
]

# The response is y = x.
NEAR = """
import random
from numpy import float32 as s
x0, y0 = [{x0}], [0.5]
draws = random.Random(0)
noise = lambda size: random.gauss(0, size)
def F(x, y): return (x[0] - 1)**2 + y[0]**2 + {F}
def f(x, y):
    with open("calls.txt", "a") as file: file.write(".")
    (x,), (y,), d = x, y, (y[0] - x[0])**2
    return float({f})
def g(x, y): return [y[0] - 9 + {g}]
workdir = "shared"
"""


def near(f="d", F="0", g="0", x0=2):
    write(Path(), {"near.py": NEAR.format(f=f, F=F, g=g, x0=x0)})
    return load_problem("near.py")


def verdicts(problem, **settings):
    """On three exact claims, and then on one that is far off."""
    rng = random.Random(0)
    xs = sorted((rng.uniform(1, 2) for _ in range(3)), reverse=True)
    log = pd.DataFrame({"x1": [*xs, 1], "y1": [*xs, 0.25]})
    found = referee_log(log.assign(n_ul=range(1, 5), n_ll=range(1, 5)), problem, **settings)
    return list(found["verdict"])


@pytest.mark.parametrize(
    ("parts", "name"),
    [
        ({"f": "d + noise(1e-4)"}, "f"),
        ({"f": "1e-12 * (d + noise(1e-4))"}, "f"),
        ({"F": "noise(1e-3)"}, "F"),
        ({"F": "(x[0] - 2) * noise(1e-3)"}, "F"),
        ({"g": "noise(1e-4)"}, "g"),
    ],
)
def test_noise_that_matters_is_refused(parts, name):
    with pytest.raises(InputError, match=f"near is noisy: its values of {name} .*`stochastic`"):
        verdicts(near(**parts))


def test_noise_that_vanishes_at_the_start_revokes_no_true_claim():
    problem = near(f="d + (x - 2) * draws.gauss(0, 1e-3)")
    # The measured tolerance may cover it, as it does an integrator's error. A smaller one cannot.
    try:
        assert verdicts(problem) == ["upheld"] * 3 + ["revoked"]
    except InputError as error:
        assert "near is noisy" in str(error)
    with pytest.raises(InputError, match="near is noisy: its values of f"):
        verdicts(problem, eps_obj=1e-6)


@pytest.mark.parametrize(
    ("parts", "settings"),
    [
        ({"f": "d + noise(1e-11)", "F": "noise(1e-11)", "g": "noise(1e-11)"}, {}),
        ({"f": "1e12 * (d + noise(1e-11))"}, {}),
        ({"f": "d + noise(1e-4)", "F": "noise(1e-4)"}, {"eps_obj": 0.05}),
        ({"f": "'%g' % d"}, {}),
        ({"f": "'%g' % (1e-12 * d)"}, {}),
        ({"f": "'%g' % d"}, {"eps_obj": 1e-9}),
        ({"f": "s(d)"}, {}),
        ({"f": "'%g' % (d + 5)"}, {"eps_obj": 1e-4}),
        ({"f": "int(1000 * d)"}, {}),
    ],
)
def test_what_is_far_below_the_tolerance_changes_nothing(parts, settings):
    assert verdicts(near(**parts), referees=["cs"], **settings) == ["upheld"] * 3 + ["revoked"]


@pytest.mark.parametrize(
    ("parts", "form"),
    [
        ({"f": "'%g' % (d + 50)"}, "with only 6 digits"),
        ({"f": "'%g' % (1e12 * (d + 50))"}, "with only 6 digits"),
        ({"f": "'%.4f' % d"}, "with only . digits"),
        ({"f": "s(d + 500)"}, "in single precision"),
        # Its terms cancel, but not at the start's x.
        ({"f": "(s(y) + 9 * s(x))**2 - 20 * s(x) * (s(y) + 4 * s(x))", "x0": 0}, "in single"),
    ],
)
def test_too_few_digits_are_the_black_boxs_fault(parts, form):
    with pytest.raises(InputError, match=f"near gives f {form}.* with 17 digits"):
        verdicts(near(**parts))


def test_noise_stops_every_way_in_before_a_solver_has_spent_its_budget():
    problem = near("d + noise(1e-4)")
    with pytest.raises(InputError, match="`stochastic`"):
        run_solver(problem)
    config = {"instances": ["near.py"], "solvers": {"mine": {"lower": "mads"}}}
    write(Path(), {"config.yaml": config, "a.csv": HEADER + "1,1,1,1\n"})
    with pytest.raises(InputError, match="`stochastic`"):
        work(Path.cwd())
    for words in (["check", "config.yaml"], ["referee", "a.csv", "--problem", "near.py"]):
        said = command(*words, status=2).stderr
        assert ("`stochastic`" in said, "Traceback" in said) == (True, False)
    assert len(Path("calls.txt").read_text()) < 4 * 1000


def test_noise_is_refused_in_a_costly_black_box_too():
    with pytest.raises(InputError, match="`stochastic`"):
        verdicts(near("__import__('time').sleep(0.005) or d + noise(1e-4)"), eps_obj=1e-6)
    assert len(Path("calls.txt").read_text()) < 30
