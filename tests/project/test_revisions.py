"""Answers change only with their revision. test_takeover.py repeats an algorithm's run too."""

import json
import random
from dataclasses import replace

import pytest

from answers import REVISIONS, STORED, answers, filed_under
from bilevel_referee import revisions
from bilevel_referee.cache import replay
from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.registry import BUILTINS
from bilevel_referee.methods.response import respond
from support import lower_level


@pytest.mark.parametrize("part", REVISIONS)
def test_no_answer_has_changed_under_its_revision(part, tmp_path):
    stored, now = json.loads(STORED.read_text()).get(part, {}), filed_under(part)
    assert stored.get("revisions") == now["revisions"], "Run tests/helpers/answers.py"
    if stored["libraries"] != now["libraries"]:
        pytest.skip(f"its answers were stored under {stored['libraries']}")
    # Another processor may differ in the last bits.
    expected = {case: pytest.approx(sums, 1e-6, 1e-6) for case, sums in stored["answers"].items()}
    assert answers(part, tmp_path) == expected, "Give it, or the harness, a new revision"


def test_every_built_in_method_has_a_revision():
    assert revisions.METHODS.keys() == BUILTINS.keys()


@pytest.mark.parametrize("name", [name for name in BUILTINS if BUILTINS[name].constraints_first])
def test_a_replayed_solve_is_the_solve_itself(name, monkeypatch):
    """Whether g has x in it or not, and where f fails or is huge at only some x."""
    solved = []
    monkeypatch.setattr(replay, "respond", lambda *a, **k: solved.append(0) or respond(*a, **k))
    rng, method = random.Random(0), find_method({"method": name, "lower_per_variable": 30})
    count = 0
    for f in ("x1*y1 + y2^2", "log(x1 + y1)", "exp(300*x1*y2)"):
        for g in ("y1^2 + y2^2 + 1", "y1^2 + (y2 - max(x1, 1))^2 + 1", "(y1 - 2)^2 + y2^2 - x1"):
            problem = lower_level(f, [g], y0=(0.5, 2))
            replayer = replay.Replayer(problem, method, (0.0,))
            for _ in range(8):
                request = (rng.uniform(-1, 2),), problem.y0, int(rng.random() < 0.2)
                expected = respond(problem, method, *request)
                assert replace(replayer(Request(*request)), seconds=0) == replace(
                    expected, seconds=0
                )
                count += 1
    assert count / 2 < len(solved) < count - 5
