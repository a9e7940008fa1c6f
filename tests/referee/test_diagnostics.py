"""Each warning about a log comes on one side of its threshold, and not on the other."""

import math
import re
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

from bilevel_referee import load_problem, referee_log
from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.shared_counts import SolveCounts
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import Answer
from bilevel_referee.referee import accidents
from bilevel_referee.referee.accidents import Accident
from bilevel_referee.referee.history import evaluate_rows
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.settings import RefereeSettings
from scoring import do
from support import LINE, results

pytestmark = pytest.mark.usefixtures("referees_in_process")


@dataclass(frozen=True, kw_only=True)
class Box(BlackBox):
    """A black box within this process. `function(level, x, y)` is F or f, or a crash's cause."""

    function_of_point: Callable
    keeps_program = False

    @property
    def processes(self):
        return {"upper": self, "lower": self}

    def answer(self, level, x, y):
        value = self.function_of_point(level, *x, *y)
        return Answer((), 0, value) if isinstance(value, str) else Answer((value,), 0)

    def runner(self, level):
        return self

    def close(self):
        pass


def box(function):
    sizes = {"x0": (0.0,), "y0": (0.0,), "n_G": 0, "n_g": 0}
    bounds = dict.fromkeys(("upper", "lower"), ((-math.inf, math.inf),))
    return Box(
        name="box", time_limit=1, source="", bounds=bounds, function_of_point=function, **sizes
    )


def rows_at(points, **more):
    return [Row((float(x),), (float(y),), 1, 1, **more) for x, y in points]


def test_crashes_in_a_referees_solve_are_counted_once_and_solved_again_only_on_request(tmp_path):
    """Of y = 0 to 4, f crashes above 2. So does F at x = 8 and 9, in two logs."""

    def outage(level, x, y):
        return "no licence" if (y > 2 if level == "lower" else x > 7) else 0.0

    method = find_method(lambda evaluate, *_: [evaluate([y]) for y in range(5)])
    settings, counts = RefereeSettings.under("paper", [method]), SolveCounts()
    for options, fresh in (({}, 1), ({}, 1), ({"retry": True}, 2)):
        with closing(Referees(box(outage), tmp_path, counts=counts, **options)) as referees:
            for x in (8, 9):
                panel = Panel(referees, settings)
                judge(panel, evaluate_rows(panel, rows_at([(0, 0), (x, 0)])), "complete")
                met = [Accident(1, "no licence"), Accident(2, "no licence")]
                assert list(panel.accidents.values()) == met
        assert accidents.total(referees.accidents.values()) == Accident(2 + 1 + 1, "no licence")
        assert counts.fresh == fresh


def test_a_responder_keeps_a_solve_that_had_crashes_unless_it_is_told_to_retry(tmp_path):
    method, counts = find_method({"method": "cs", "lower_per_variable": 3}), SolveCounts()
    for _ in range(2):
        responder = Responder(box(lambda *_: "no licence"), method, (), tmp_path, counts=counts)
        assert responder(Request((0.0,), (0.0,), 0))[1].crashed == 3
    assert (counts.fresh, counts.reused) == (1, 1)


def test_G_is_not_evaluated_at_a_response_that_is_no_better_than_the_claim():
    """f is 0 everywhere, and the upper level would crash at the referee's y = 1."""
    problem = box(lambda level, x, y: "no licence" if (level, y) == ("upper", 1) else 0.0)
    settings = RefereeSettings((find_method(lambda evaluate, *_: evaluate([1])),))
    with closing(Referees(problem)) as referees:
        panel = Panel(referees, settings)
        (verdict,) = judge(panel, evaluate_rows(panel, rows_at([(0, 0)])), "complete")
    assert (verdict.name, verdict.witness, referees.accidents) == ("upheld", (1,), {})


def test_a_crash_is_named_before_a_clock():
    met = [Accident(0, "time limit"), Accident(), Accident(2, "first"), Accident(1, "second")]
    assert accidents.total(met) == Accident(3, "first")


def warnings_on(rows, problem="SMD2", **settings):
    """Each row of the log is x, y, and any further columns by name."""
    names = ["x1", "x2", "y1", "y2", "y3"]
    counted = ({"n_ul": n, "n_ll": 9 * n} for n in count(1))
    log = pd.DataFrame([dict(zip(names, point)) | more | next(counted) for point, more in rows])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        referee_log(log, load_problem(problem), ["cs"], **settings)
    return [str(each.message) for each in caught]


# On SMD2 at x = 0, F is −f, and f = y1² + y2² + log²(y3).
FALSE, TRUE, ELSEWHERE = (0, 0, 1, 0, 1), (0, 0, 0, 0, 1), (0.5, 0, 0, 0, 1)


@pytest.mark.parametrize(
    ("points", "answers", "eps_obj", "corrects"),
    [
        ([FALSE, TRUE], None, 0.99, 2),
        ([FALSE, ELSEWHERE, TRUE, ELSEWHERE], None, 0, 3),
        ([FALSE, TRUE], [0, 0], 0, 2),
        ([FALSE, TRUE], [0, 1], 0, None),
        ([FALSE, TRUE], None, 1, None),
        ([TRUE, FALSE], None, 0, None),
        ([FALSE, ELSEWHERE], None, 0, None),
    ],
)
def test_an_answer_that_the_solver_gave_up(points, answers, eps_obj, corrects):
    more = [{"answer": each} for each in answers] if answers else [{}] * len(points)
    found = warnings_on(list(zip(points, more)), eps_obj=eps_obj)
    expected = rf"names no answer, so we judge row 1, .* row {corrects} corrects"
    assert [bool(re.search(expected, each)) for each in found] == [True] * bool(corrects)


@pytest.mark.usefixtures("in_an_empty_folder")
def test_claims_through_the_pipe_get_the_warnings_of_a_log():
    claims = {"whole": [f"{1 / 3} {2 / 3}"], "corrects": ["0 0", "0 1"]}
    solvers = {
        name: {"command": ["sh", "-c", "".join(f"echo claim {each}; read a;" for each in own)]}
        for name, own in claims.items()
    }
    do({"instances": [LINE], "solvers": solvers}, "run_solver")
    whole, corrects = (run["warnings"] for run in results(Path(), "runs.csv"))
    assert whole == ""
    assert "row 2 corrects" in corrects
