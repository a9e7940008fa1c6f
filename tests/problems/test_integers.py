"""`x_integer` and `y_integer`: what they mean, and that only whole values are ever evaluated."""

import math
import random
from pathlib import Path

import pandas as pd
import pytest

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from bilevel_referee.commands.check.black_boxes import try_black_box
from bilevel_referee.methods import wrappers
from bilevel_referee.methods.counting import Harness
from bilevel_referee.methods.registry import BUILTINS
from bilevel_referee.problems.problem_file import problem_text
from bilevel_referee.problems.shift import shifted
from bilevel_referee.problems.starts import perturbed
from support import (
    HEADER,
    LINE_FILE,
    black_box,
    results,
    run_program,
    solve,
    verdict_at,
    write,
)
from tasks import work

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

MOORE_BARD = "MooreBard1990Ex1"
MIXED = {
    **{"F": "(x1 - 2.2)^2 + x2^2 + y1", "f": "(y1 - x1/2)^2 + (y2 - x2)^2"},
    **{"x0": [0.6, 0.6], "y0": [4.4, 1.5], "x_integer": [True, False], "y_integer": [True, False]},
    **{"x_bounds": [[-0.5, 3.7], [-1, 1]], "y_bounds": [[None, 4.4], [-2.5, 2.5]]},
}
SPY = """
x0, y0, x_integer, y_integer = [0.6, 0.6], [4.4, 1.5], [True, False], [True, False]
x_bounds, y_bounds = [[-0.5, 3.7], [-1, 1]], [[-3, 4.4], [-2.5, 2.5]]
def note(x, y):
    with open("calls.txt", "a") as file: print(x[0], y[0], file=file)
    return 0
def F(x, y): return note(x, y) + (x[0] - 2.2)**2 + x[1]**2 + y[0]
def f(x, y): return note(x, y) + (y[0] - x[0]/2)**2 + (y[1] - x[1])**2
def g(x, y): return [note(x, y) - 1]
workdir = "shared"
"""


def from_file(content, name="p.yaml"):
    write(Path(), {name: content})
    return load_problem(name)


def called_at():
    return set(map(float, Path("calls.txt").read_text().split()))


def test_the_start_the_bounds_and_the_box_are_whole():
    problem = from_file(MIXED)
    assert (problem.x_integer, problem.y_integer) == ((True, False), (True, False))
    assert (problem.x0, problem.y0) == ((1, 0.6), (4, 1.5))
    assert problem.x_bounds == ((0, 3), (-1, 1))
    assert problem.y_bounds == ((-math.inf, 4), (-2.5, 2.5))
    assert problem.y_box[0] == (-36, 4)
    assert from_file(MIXED | {"x0": [3.7, 0]}).x0 == (3, 0)
    assert from_file(problem_text(problem), "copy.yaml").fingerprint == problem.fingerprint


def test_a_bound_that_rounding_puts_just_short_keeps_its_whole_value():
    problem = from_file(LINE_FILE + "g: [0.1*y1 + 100 - 100.3]\ny_integer: true")
    assert problem.g([0], [3]) == [0]
    assert problem.y_bounds[0][1] == 3


def test_only_whole_variables_change_the_fingerprint():
    plain, false, true = (
        from_file(LINE_FILE + more).fingerprint
        for more in ("", "x_integer: false\ny_integer: [false]", "y_integer: true")
    )
    assert plain == false != true


@pytest.mark.filterwarnings("ignore:it names no answer")
def test_the_optimum_of_moore_and_bard_stands_and_a_claim_that_is_not_whole_is_infeasible():
    rows = [(2, 2), (4, 3), (2, 1.1), (2.5, 2), (2 - 9e-7, 2 + 9e-7), (2, 2 + 2e-6)]
    log = pd.DataFrame(rows, columns=["x1", "y1"]).assign(n_ul=range(1, 7), n_ll=range(1, 7))
    with pytest.warns(UserWarning, match="3 of 6 rows are infeasible, since a variable that must"):
        found = referee_log(log, load_problem(MOORE_BARD), ["global"], history="all")
    expected = ["upheld", "revoked", "infeasible", "infeasible", "upheld", "infeasible"]
    assert list(found["verdict"]) == expected
    assert found["witness"][1] == (1,)
    assert (found["y"][4], found["F"][4]) == ((2,), -22)
    assert "whole" in found["note"][2]


@pytest.mark.parametrize("name", sorted(set(BUILTINS) - {"exact"}))
def test_only_a_method_that_searches_the_lattice_upholds(name):
    panel = [{"method": name, "lower_per_variable": 30}]
    found = verdict_at(load_problem(MOORE_BARD), [2], [2], panel, eps_obj=1e-6)
    upholding = dict.fromkeys(("cs", "mads", "mads-quad", "global"), "upheld")
    assert found.verdict == (upholding | {"scip": "certified"}).get(name, "inconclusive")
    assert ("cannot search among whole values" in found.note) == (found.verdict == "inconclusive")


def test_a_users_referee_upholds_if_it_names_integer_or_asks_only_for_whole_values():
    def by_differences(evaluate, start, budget, rng):
        evaluate([2]), evaluate([2 + 1e-8])

    def aware(evaluate, start, budget, rng, integer):
        assert integer.tolist() == [True]
        evaluate([1.9])

    def enumerating(evaluate, start, budget, rng):
        evaluate([[y] for y in range(6)])

    problem, methods = load_problem(MOORE_BARD), (by_differences, aware, enumerating)
    verdicts = [verdict_at(problem, [2], [2], [method], eps_obj=1e-6).verdict for method in methods]
    assert verdicts == ["inconclusive", "upheld", "upheld"]
    assert verdict_at(problem, [2], [3], [by_differences]).verdict == "revoked"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["mads-quad", "global", "ipopt", "de"])
def test_a_black_box_is_called_and_logged_at_whole_values(name):
    problem = from_file(SPY, "spy.py")
    log = run_solver(problem, upper=name, lower=name, budget_upper=3, lower_per_variable=8)
    assert all(value.is_integer() for value in [*log["x1"], *log["y1"]])
    log.loc[0, "y1"] += 0.5
    log["x1"] += 1e-8
    # The tolerance is measured alike whatever the referee, so once is enough.
    settings = {"start": "claimed", "eps_obj": None if name == "global" else 1e-6}
    referee_log(log, problem, [{"method": name, "lower_per_variable": 8}], **settings)
    assert math.isnan(problem.f([0.5, 0], [1, 1]))
    assert all(value.is_integer() for value in called_at())


def test_a_method_that_steers_by_slopes_gets_a_warning():
    with pytest.warns(UserWarning, match="slsqp steers by slopes.*whole variables of y"):
        run_solver(from_file(MIXED), lower="slsqp", budget_upper=2)


def test_check_a_shift_and_the_nominal_start_keep_to_whole_values():
    """x0 breaks G, so F⁰ needs a search and a sample of x."""
    problem = from_file(SPY + "def G(x, y): return [2 - x[0]]", "spy.py")
    assert not try_black_box(shifted(problem))[0].errors
    study = {"strategies": ["repaired"], "start_value": "nominal", "eps_obj": 1e-6}
    config = {
        **{"instances": ["spy.py"], "shift": {"radius": 2.5}, "studies": {"main": study}},
        **{"budget": {"upper": 6, "lower_per_variable": 10}, "solvers": {"A": {"lower": "cs"}}},
        "panels": {"one": {"referees": ["cs"]}},
    }
    work(Path.cwd(), config)
    assert results(Path(), "start-values.csv")[0]["rule"] == "sample"
    assert all(value.is_integer() for value in called_at())


def test_a_command_gets_integers_and_none_of_its_earlier_samples():
    """The first study leaves samples at points that are not whole, for later jobs to repeat."""
    script = 'open my $o, ">>", "calls.txt"; print $o "$ARGV[2]\\n"; print +($ARGV[2] - 0.7)**2;'
    write(
        Path(), {"box.pl": script, "a.csv": HEADER + "0,0.25,1,1\n", "b.csv": HEADER + "0,3,1,1\n"}
    )
    entry = {"name": "box", "command": "perl box.pl", "workdir": "shared", "x0": [0], "y0": [2]}
    config = {
        "budget": {"lower_per_variable": 6},
        "panels": {"one": {"referees": ["cs"]}},
        "studies": {"main": {"strategies": ["complete"], "eps_obj": 1e-6}},
    }
    work(Path.cwd(), config | {"instances": [entry], "solvers": {"A": {"logs": "a.csv"}}})
    assert 0.25 in called_at()
    Path("calls.txt").unlink()
    work(
        Path.cwd(),
        config | {"instances": [entry | {"y_integer": True}], "solvers": {"A": {"logs": "b.csv"}}},
    )
    assert all(line.lstrip("-").isdigit() for line in Path("calls.txt").read_text().split())
    assert results(Path(), "verdicts.csv")[0]["witness"] == "[1.0]"


def test_a_program_asks_which_variables_are_whole_and_its_claim_is_rounded():
    script = """$| = 1; print "problem integer\\n"; $told = <STDIN>;
        $told eq "1 0 1 0\\n" or die; print "claim 1.7 0.25 0.6 0.5\\n"; <STDIN>;"""
    record, rows, _ = run_program(["perl", "-e", script], Path.cwd(), from_file(MIXED))
    assert record.failure == ""
    assert [(row.x, row.y) for row in rows] == [((2, 0.25), (1, 0.5))]


def test_a_run_that_has_tried_every_point_is_told_to_stop():
    script = '$| = 1; do { $n++; print "claim 2 2\\n" } until <STDIN> =~ /stop/; exit($n > 10002)'
    record, rows, _ = run_program(["perl", "-e", script], Path.cwd(), MOORE_BARD)
    assert (record.failure, len(rows)) == ("", 1)


@pytest.mark.parametrize("seed", range(20))
def test_shifts_and_perturbed_starts_keep_whole_values_whole(seed):
    problem, radius = from_file(MIXED), 10 ** random.Random(seed).uniform(-1, 2)
    start = perturbed(problem, 1, radius, seed)
    moved = shifted(start, seed, radius)
    (a, b), (c, d) = moved.shift
    assert all(value.is_integer() for value in (start.x0[0], start.y0[0], a, c, moved.x0[0]))
    assert 1 <= min(abs(a), abs(c)) <= max(abs(a), abs(c)) <= max(1, radius)
    assert moved.F([2 + a, b], [1 + c, d]) == problem.F([2, 0], [1, 0])
    assert moved.x_bounds[0] == (a, 3 + a)
    assert from_file(problem_text(moved), "copy.yaml").fingerprint == moved.fingerprint


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"y_integer": [True, False]}, "y_integer: has 2 entries, but needs .* each of 1 "),
        (
            {"x_integer": True, "x_bounds": [[0.2, 0.8]]},
            "x_integer: .*no whole value .* 0.2 and 0.8",
        ),
    ],
)
def test_bad_input_is_refused_in_each_kind_of_problem(more, cause):
    start = {"x0": [0.5], "y0": [0]} | more
    with pytest.raises(InputError, match=f"p.yaml.*{cause}"):
        from_file({"F": "x1", "f": "y1"} | start)
    settings = "".join(f"{key} = {value}\n" for key, value in start.items())
    with pytest.raises(InputError, match=f"p.py.*{cause}"):
        from_file(settings + "F = f = lambda x, y: 0", "p.py")
    with pytest.raises(InputError, match=f"config.yaml.*{cause}"):
        black_box({"name": "box", "command": "perl"} | start, Path.cwd())


@pytest.mark.parametrize("value", ["len", "[]"])
def test_a_python_file_may_use_the_name_for_something_else(value):
    problem = from_file(f"x0 = y0 = [0.5]\ny_integer = {value}\nF = f = lambda x, y: y[0]", "p.py")
    assert problem.f([0], [0.5]) == 0.5


@pytest.mark.parametrize("method", ["de", "bayes"])
def test_a_rounded_method_is_stopped_once_it_only_repeats_itself(method, monkeypatch):
    """There are four points. It may repeat itself only so often after each new one."""
    monkeypatch.setattr(wrappers, "MOST_REPEATS_IN_A_ROW", 20)
    asked, evaluate = [], Harness.evaluate
    monkeypatch.setattr(Harness, "evaluate", lambda *call: asked.append(0) or evaluate(*call))
    whole = {"y_integer": True, "y_bounds": [[0, 3]]}
    problem = from_file({"F": "x1", "f": "(y1 - 1.2)^2", "x0": [0], "y0": [3], **whole})
    assert solve(method, problem, budget=1000).y == (1,)
    assert len(asked) <= 4 * (1 + 20)
