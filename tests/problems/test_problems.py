import codecs
import json
import math
import pickle

import numpy as np
import pytest

from bilevel_referee import InputError, load_problem
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
from bilevel_referee.pipeline.study.instances import _black_box
from bilevel_referee.problems.catalogue import set_members
from bilevel_referee.problems.derivatives import Derivatives
from bilevel_referee.problems.problem_file import problem_text
from bilevel_referee.problems.python_problem import python_black_box
from bilevel_referee.problems.starts import perturbed
from support import EXAMPLES, LINE, LINE_FILE, ROOT

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def test_bolib_agrees_with_its_reference_values():
    problems = {name: load_problem(name) for name in set_members("all")}
    lines = (ROOT / "tests" / "data" / "bolib-values.jsonl").read_text().splitlines()
    records = list(map(json.loads, lines))
    assert {record["name"] for record in records} == set(problems)
    assert (len(problems), len(set(set_members("paper")) & set(problems))) == (171, 72)
    for record in records:
        for name in "FGfg":
            found = getattr(problems[record["name"]], name)(record["x"], record["y"])
            assert found == pytest.approx(record[name], rel=1e-9, abs=1e-9), record["name"]


@pytest.mark.parametrize(
    "name",
    [
        "Colson2002BIPA5",
        "GumusFloudas2001Ex5",
        "LuDebSinha2016a",
        "NieWangYe2017Ex58",
        "SMD4",
        "SMD9",
    ],
)
def test_derivatives_agree_with_differences(name):
    problem = load_problem(name)
    derivatives, rng = Derivatives(problem), np.random.default_rng(0)
    for _ in range(8):
        x, y = (tuple(rng.uniform(0.2, 1.1, n).tolist()) for n in (problem.n_x, problem.n_y))
        weights = rng.normal(size=1 + problem.n_constraints("lower"))
        pairs = [
            [tuple((y + sign * h).tolist()) for sign in (1, -1)] for h in 1e-6 * np.eye(len(y))
        ]
        first = [np.hstack(problem.lower(x, a)) - np.hstack(problem.lower(x, b)) for a, b in pairs]
        second = [
            weights @ (derivatives.jacobian(x, a) - derivatives.jacobian(x, b)) for a, b in pairs
        ]
        assert derivatives.jacobian(x, y) == pytest.approx(np.transpose(first) / 2e-6, 1e-5, 1e-6)
        lower = np.array(second)[np.tril_indices(len(y))] / 2e-6
        assert derivatives.hessian(x, y, tuple(weights)) == pytest.approx(lower, 1e-5, 1e-6)


def smd_optimum(number, p, q, r):
    """x, y, F and f at the published solution."""
    u, v, w = (p + r - 1) ** -0.5, (q - 1) ** -0.5, r**-0.5
    if number in (10, 12):
        d, extra = (math.atan(u), 0) if number == 10 else (math.atan(u - w), 1)
        F = (p + r) * (u - 2) ** 2 + q * v**2 + extra * (r * abs(u - w) - 1)
        return [u] * (p + r), [v] * q + [d] * r, F, p * u**2 + q * (v - 2) ** 2 + extra
    c = [1.0 if number in (5, 8) else 0.0] * (q + 2 * (number == 6))
    d = {2: 1.0, 7: 1.0, 11: math.exp(-w)}.get(number, 0.0)
    return [0.0] * (p + r), c + [d] * r, -(number == 11), number == 11


@pytest.mark.parametrize("sizes", [(1, 2, 1), (3, 3, 2)])
@pytest.mark.parametrize("number", range(1, 13))
def test_smd_at_its_known_optimum(number, sizes):
    problem = load_problem("SMD{}-p{}-q{}-r{}".format(number, *sizes))
    x, y, F, f = smd_optimum(number, *sizes)
    assert (problem.F(x, y), problem.f(x, y)) == pytest.approx((F, float(f)), abs=1e-12)
    assert max(problem.G(x, y) + problem.g(x, y)) <= 1e-12
    if number == 12 and sizes[2] > 1:  # Its published point, with equal entries in d, is beaten.
        assert F - 0.01 > problem.optimum.F
    else:
        assert (problem.optimum.F, problem.optimum.f) == pytest.approx((F, float(f)))
    for start in (tuple(y), problem.y0):
        response = respond(problem, Method("mads-quad"), tuple(x), start)
        assert not response.feasible or response.f >= f - 1e-9


@pytest.mark.parametrize(
    ("number", "F", "f"),
    [
        (1, 1 + 4 + 0.25 + 0.25, 1 + 4 + 0.25),
        (3, 1 + 4 + 0.25 + 0.0625, 1 + 4 + 0.0625),
        (4, 1 - 4 + 0.25 - 0.25, 1 + 4 + 0.25),
        (5, 1 - 5 + 0.25 - 0.25, 1 + 5 + 0.25),
        (6, 1 + 4 + 0.25 - 0.25, 1 + 4 + 0.25),
        (8, 20 - 20 * math.exp(-0.2) - 5 + 0.25 - 0.25, 1 + 5 + 0.25),
        (9, 1 - 4 + 0.25 - 0.25, 1 + 4 + 0.25),
        (10, 1 + 4 + 2.25 - 0.25, 1 + 4 + 0.25),
        (12, 1 + 4 + 2.25 - 0.25, 1 + 4 + 0.25),
    ],
)
def test_smd_away_from_its_optimum(number, F, f):
    problem, x, y = load_problem(f"SMD{number}"), [1, 0.5], [0, 2, 0]
    assert (problem.F(x, y), problem.f(x, y)) == pytest.approx((F, f))


@pytest.mark.parametrize(
    ("number", "F"), [(2, 1 - 4), (7, 1 + 1 / 400 - math.cos(1) - 4), (11, 1 - 4)]
)
def test_smd_with_logarithms_away_from_its_optimum(number, F):
    problem, x, y = load_problem(f"SMD{number}"), [1, 0.5], [0, 2, 1]
    assert (problem.F(x, y), problem.f(x, y)) == pytest.approx((F, 1 + 4 + 0.25))


def test_bounds_and_equalities_follow_the_inequalities():
    toll = load_problem(EXAMPLES / "toll.yaml")
    assert toll.G([3], [0, 0]) == [-3, 1]
    assert toll.g([3], [0.25, 2]) == [1.25, -1.25, -0.25, -0.75, -2]


def test_a_problem_survives_printing_and_pickling(tmp_path):
    toll = load_problem(EXAMPLES / "toll.yaml")
    toll.lower(toll.x0, toll.y0)
    (tmp_path / "copy.yaml").write_text(problem_text(toll))
    assert load_problem(tmp_path / "copy.yaml").fingerprint == toll.fingerprint
    assert pickle.loads(pickle.dumps(toll)).f([1], [1, 0]) == 1.5


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "utf-16-le"), (b"", "cp1252")],
)
def test_a_file_saved_on_windows_reads_the_same(tmp_path, mark, encoding):
    text = ("# Problème\n" + LINE_FILE).replace("\n", "\r\n")
    (tmp_path / "p.yaml").write_bytes(mark + text.encode(encoding))
    assert load_problem(tmp_path / "p.yaml").fingerprint == load_problem(LINE).fingerprint


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("g: [y1, y2]", r"p.yaml, line 5, g\[2\]: character 1: there is no y2"),
        ("f: y1", "line 5, f: the key 'f' appears twice"),
        ("y_bound: [[0, 1]]", "did you mean 'y_bounds'"),
        ("y_bounds: [[1, 0]]", "no value lies between"),
        ("y_bounds: [[0, 1], [0, 1]]", "each of 1 variables"),
        ("y_bounds: [[.nan, 1]]", "NaN"),
        ("g: !!python/object/apply:os.system [echo]", "is not allowed"),
        ("g: &a [*a]", "passes the limit"),
        ("g: [y1", "line 5.*not valid YAML"),
    ],
)
def test_bad_problem_files(tmp_path, extra, message):
    (tmp_path / "p.yaml").write_text(LINE_FILE + extra)
    with pytest.raises(InputError, match=message):
        load_problem(tmp_path / "p.yaml")


AMPL = "var x; var y >= 0;\nminimize F: (x - 1)^2 + y^2;\nsubject to\n  inner: 2*(y - x) = 0;\n"
GAMS = "$title Bard\n* Model: bilevel\nVariables x, y, f;\nEquation e; e.. f =e= sqr(y - x);\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.mod", AMPL),
        ("p.yaml", AMPL),
        ("p.mod", "minimize F: x^2;\n"),
        ("p.gms", GAMS),
        ("p.lp", "Minimize\n obj: x + y\nSubject To\n c1: x - y <= 1\nEnd\n"),
        ("p.jl", "model = BilevelModel()\n@variable(Lower(model), y)\n"),
        ("p.nl", "b3 1 1 0\n\0\1\2"),
    ],
)
def test_a_model_in_another_language_is_told_what_we_read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: is not a problem that we read. .* F, f, x0"):
        load_problem(tmp_path / name)


def test_perturbed_starts_are_seeded_and_bounded():
    problem = load_problem("Bard1988Ex2")
    first, again, other = (perturbed(problem, number, 0.1, 0) for number in (1, 1, 2))
    assert first == again
    assert len({problem.x0, first.x0, other.x0}) == 3
    assert np.all(np.abs(np.subtract(first.x0, problem.x0)) <= 0.1 * np.array(problem.x0))
    assert np.all(np.abs(first.y0) <= 0.1)


@pytest.mark.parametrize("failure", ["1 / 0", "os._exit(1)", "time.sleep(60)", "None", "[1, 2]"])
def test_a_python_black_box_that_fails_gives_nan_and_goes_on(tmp_path, failure):
    (tmp_path / "box.py").write_text(
        "import os, time\nx0 = y0 = [1]\nF = lambda x, y: x[0]\n"
        f"f = lambda x, y: {failure} if y[0] < 0 else y[0] ** 2\n"
    )
    box = python_black_box(tmp_path / "box.py", time_limit=1)
    assert math.isnan(box.f([0], [-1]))
    assert box.f([0], [3]) == 9


@pytest.mark.parametrize("failure", ["exit 3", "sleep 60", "echo word", "echo 1 2 3"])
def test_an_executable_that_fails_gives_nan_and_goes_on(tmp_path, failure):
    (tmp_path / "box.sh").write_text(f'if [ "$3" = -1.0 ]; then {failure}; else echo $3 1D0; fi')
    entry = {"name": "box", "command": "sh box.sh", "x0": [0], "y0": [0], "n_g": 1, "time_limit": 1}
    box = _black_box(entry, tmp_path)
    assert math.isnan(box.f([0], [-1]))
    assert box.lower((0.0,), (0.1,)) == (0.1, (1.0,))
