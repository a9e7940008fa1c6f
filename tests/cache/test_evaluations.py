"""The store of evaluations, and the check that a black box stays one function."""

import math
import random
from contextlib import closing

import pytest

from bilevel_referee import InputError, load_problem
from bilevel_referee.cache.evaluations import check_stored_values, evaluating
from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.store import Store
from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.problems.starts import perturbed
from bilevel_referee.usercode.relay import LimitExcludingBlackBox
from costly import CHECKS_OF_A_CHALLENGE, calls, slow_box
from support import HEADER, command, lower_level, verdict_at, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

# We cannot see that it reads the environment.
UNSEEN = """
import os, time
x0 = y0 = [0]
F = lambda x, y: x[0]
f = lambda x, y: time.sleep({seconds}) or (y[0] - float(os.environ["SLOPE"]) * x[0]) ** 2
"""


def box(folder, code):
    write(folder, {"box.py": code})
    return load_problem("box.py")


def values(problem, cache, *points):
    """f at each, within one task."""
    with evaluating(problem, cache) as (checked, _):
        return [checked.f([x], [y]) for x, y in points]


def test_a_point_is_paid_for_once_whatever_the_start(tmp_path):
    problem, points = box(tmp_path, slow_box()), [(x / 8, 0.5) for x in range(20)]
    expected = [(x + y - 1) ** 2 for x, y in points]
    assert values(problem, tmp_path, *points, *points) == expected * 2
    assert len(calls(tmp_path)) == 20 + 2  # The first is confirmed twice in a new process.
    assert values(perturbed(problem, 1, 0.5, 0), tmp_path, *points, (0, 3)) == [*expected, 4]
    assert len(calls(tmp_path)) == 22 + 2 + 1  # Two samples, and the new point.


def test_zero_and_minus_zero_are_two_points(tmp_path):
    code = "import math, time\nx0 = y0 = [1]\nF = f = lambda x, y: time.sleep(0.005) or "
    problem = box(tmp_path, code + "math.copysign(1, y[0])")
    assert values(problem, tmp_path, (1, 0.0), (1, -0.0)) == [1, -1]


def test_a_crash_is_not_stored_and_a_nan_is(tmp_path):
    code = slow_box().replace("or (x[0] + y[0] - 1)**2", "or [1.0, float('nan')][int(y[0])]")
    problem = box(tmp_path, code)
    for _ in range(2):
        assert list(map(math.isnan, values(problem, tmp_path, (0, 0), (0, 1), (0, 2)))) == [0, 1, 1]
    made = [float.fromhex(y) for _, _, y, _ in calls(tmp_path)]
    assert (made.count(1), made.count(2)) == (1, 2 * 5)  # Each task tests the crash anew.


def test_a_cheap_black_box_stores_next_to_nothing(tmp_path):
    problem = box(tmp_path, "x0 = y0 = [1]\nF = f = lambda x, y: x[0]")
    values(problem, tmp_path / "cache", *((x, 0) for x in range(2000)))
    lines = [line for path in (tmp_path / "cache").rglob("*.records") for line in path.open()]
    assert len(lines) < 100  # A busy machine makes a few of them slow.


def test_a_task_sees_what_another_stores_while_it_runs(tmp_path):
    problem = box(tmp_path, slow_box(0.02))
    with evaluating(problem, tmp_path) as (checked, _):
        checked.f([0], [0])
        values(load_problem("box.py"), tmp_path, (2, 2))
        before = len(calls(tmp_path))
        assert checked.f([2], [2]) == 9
    assert len(calls(tmp_path)) == before


@pytest.mark.parametrize("seconds", [0, 0.005])
def test_an_unseen_change_stops_the_task_even_if_the_start_hides_it(tmp_path, monkeypatch, seconds):
    problem = box(tmp_path, UNSEEN.format(seconds=seconds))
    monkeypatch.setenv("SLOPE", "2")
    assert values(problem, tmp_path, (0, 0), (3, 0.5)) == [0, 5.5**2]
    monkeypatch.setenv("SLOPE", "3")
    for point in ((0, 0), (7, 7)):  # One is stored, and the other would be.
        with pytest.raises(InputError, match=r"gave f = 30\.25, and now gives 72\.25") as error:
            values(problem, tmp_path, point)
    for cure in ("`depends`", "`version`", "seed that", "fix its seed"):
        assert cure in str(error.value)
    monkeypatch.setenv("SLOPE", "2")
    assert values(problem, tmp_path, (7, 7)) == [49]


def test_a_solve_from_before_there_were_samples_is_checked(tmp_path, monkeypatch):
    problem, method = box(tmp_path, UNSEEN.format(seconds=0)), find_method("cs")
    monkeypatch.setenv("SLOPE", "2")
    assert Responder(problem, method, (), tmp_path)(Request((1.0,), (0.0,), 0))[1].y == (2,)
    problem.close()
    monkeypatch.setenv("SLOPE", "3")
    with (
        pytest.raises(InputError, match="gave f = 0, and now gives 1"),
        evaluating(problem, tmp_path) as (checked, _),
    ):
        Responder(checked, method, (), tmp_path)(Request((1.0,), (0.0,), 0))


@pytest.mark.parametrize("draw", ["np.random.rand()", "random.random()"])
def test_unseeded_data_is_refused(tmp_path, draw):
    code = f"import random, numpy as np\nt = {draw}\nx0 = y0 = [1]\nF = f = lambda x, y: y[0] - t"
    with pytest.raises(InputError, match="unseeded random data"):
        verdict_at(box(tmp_path, code), [1], [1], ["cs"])


def test_noise_from_a_generator_that_is_seeded_at_import_is_seen_at_the_first_point(tmp_path):
    code = "import random\nr = random.Random(0)\nx0 = y0 = [1]\nF = f = lambda x, y: r.random()"
    with evaluating(box(tmp_path, code)) as (checked, evaluations):
        checked.f([0], [0])
        assert evaluations.is_noisy()


def test_a_black_box_that_cannot_run_here_and_now_stops_no_workflow(tmp_path, monkeypatch):
    problem = box(tmp_path, UNSEEN.format(seconds=0))
    monkeypatch.setenv("SLOPE", "2")
    values(problem, tmp_path, (3, 0.5))
    assert check_stored_values([problem], tmp_path) == []
    monkeypatch.delenv("SLOPE")
    (note,) = check_stored_values([problem], tmp_path)
    assert note.startswith("no stored value was checked")
    assert note.endswith("KeyError: 'SLOPE'")


def test_the_command_referee_pays_for_a_point_once(tmp_path):
    write(tmp_path, {"box.py": slow_box(), "a.csv": HEADER + "2,0,1,1\n"})
    words = "referee a.csv --problem box.py --referee cs --lower-per-variable 30 --eps-obj 1e-6"
    first = command(*words.split()).stdout
    paid = len(calls(tmp_path))
    assert command(*words.split()).stdout == first
    assert len(calls(tmp_path)) - paid <= CHECKS_OF_A_CHALLENGE < paid / 4


def test_noise_is_never_hidden_by_the_store(tmp_path):
    problem = box(tmp_path, "import random\n" + slow_box().replace("- 1)**2", "- random.random())"))
    assert values(problem, tmp_path, (0, 0)) == values(problem, tmp_path, (0, 0))
    with evaluating(problem, tmp_path) as (_, evaluations):
        assert evaluations.spread("lower", (0.0,), (0.0,))[0] > 0.01


@pytest.mark.parametrize("scale", [1e-20, 1, 1e12])
def test_a_change_is_seen_whatever_the_size_of_f(tmp_path, monkeypatch, scale):
    problem = box(tmp_path, UNSEEN.format(seconds=0).rstrip() + f" * {scale}")
    monkeypatch.setenv("SLOPE", "2")
    values(problem, tmp_path, (3, 0.5))
    monkeypatch.setenv("SLOPE", "3")
    with pytest.raises(InputError, match="is not the function that it was"):
        values(problem, tmp_path, (3, 0.5))


def test_noise_in_the_last_digits_keeps_its_store(tmp_path):
    code = slow_box().replace("- 1)**2", "- 1)**2 + 1e-11 * random.random()")
    problem = box(tmp_path, "import random\n" + code)
    assert values(problem, tmp_path, (0, 0)) == values(problem, tmp_path, (0, 0))


def slowly(evaluate, start, budget, rng):
    for y in range(budget):
        evaluate([-y / 100])


@pytest.mark.parametrize(("limit", "is_cut"), [(0.3, True), (LimitExcludingBlackBox(0.3), False)])
def test_a_stated_limit_keeps_the_best_point_and_the_default_leaves_out_the_black_box(
    tmp_path, limit, is_cut
):
    """At x = 3, f falls with each of the 20 points."""
    problem = box(tmp_path, slow_box(0.03))
    method = find_method({"method": slowly, "lower_per_variable": 20})
    with evaluating(problem, tmp_path) as (checked, _):
        checked.f([0], [0])
        with closing(Responder(checked, method, (0, 0), time_limit=limit)) as responder:
            response = responder(Request((3.0,), (0.0,), 0))[1]
    made = len(calls(tmp_path)) - 3
    assert (made < 20, "time limit" in response.failure) == (is_cut, is_cut)
    y = -(made - 1) / 100  # Even the evaluation that was under way counts.
    assert (response.y, response.f, response.evaluations) == ((y,), (3 + y - 1) ** 2, made)


@pytest.mark.parametrize("end", ["time.sleep(60)", "os._exit(1)"])
def test_a_referee_on_formulas_keeps_its_best_point_when_it_is_lost(tmp_path, end):
    code = f"import os, time\ndef solve(evaluate, *_): evaluate([1]), evaluate([5]), {end}"
    write(tmp_path, {"lost.py": code})
    problem, method = lower_level("y1^2"), find_method("lost.py:solve")
    with closing(Responder(problem, method, (), time_limit=0.5)) as responder:
        response = responder(Request((0.0,), (3.0,), 0))[1]
    assert (response.y, response.f, bool(response.failure)) == ((1,), 1, True)


def test_a_store_gives_what_a_dictionary_does_with_long_values_and_torn_lines(tmp_path):
    rng, stores, expected = random.Random(0), [Store(tmp_path) for _ in range(3)], {}
    for number in range(200):
        expected[f"k{number}"] = [rng.random() for _ in range(rng.choice([1, 50]))]
        rng.choice(stores).add(f"k{number}", expected[f"k{number}"])
        rng.choice(stores).refresh()
    line = next(tmp_path.iterdir()).read_bytes().splitlines(keepends=True)[0]
    (late := tmp_path / "late").mkdir()
    (late / "a.v1.records").write_bytes(line[:15])
    reader = Store(late)
    assert not list(reader.items())
    (late / "a.v1.records").write_bytes(line)
    for store in (*stores, reader):
        store._next_refresh = 1e-9
    assert [dict(store.items()) for store in stores] == [expected] * 3
    ((key, value),) = reader.items()
    assert value == expected[key]


def test_a_rare_slow_point_of_a_cheap_black_box_is_stored(tmp_path):
    """By the 900th point the referee's worker calls the black box itself."""
    slow = slow_box("0.3").replace("time.sleep", "y[0] == -9 and time.sleep")
    problem = box(tmp_path, slow)
    method = find_method({"method": slowly, "lower_per_variable": 1000})
    with evaluating(problem, tmp_path) as (checked, evaluations):
        with closing(Responder(checked, method, (0, 0), time_limit=600)) as responder:
            response = responder(Request((5.0,), (0.0,), 0))[1]
        assert evaluations.answer("lower", (5.0,), (-9.0,)).is_stored
    assert (response.y, response.f, response.evaluations) == ((-4,), 0, 1000)
