"""A stored response is used again for the same request, and for no other."""

import math
import os
from contextlib import closing

import numpy as np
import psutil
import pytest

from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.store import Store
from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.errors import ChangedError, StorageError
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.shared_counts import SolveCounts
from bilevel_referee.referee.history import evaluate_rows
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.revisions import METHODS
from bilevel_referee.usercode.isolation import call_isolated
from bilevel_referee.usercode.snapshot import keep_to, snapshot
from support import lower_level

# The follower wants y as low as g allows: x less the slack.
FLOOR = lower_level("y1", ["x1 - y1"])


def descend(evaluate, start, budget, rng, step=1):
    """Steps down from the start until the budget is spent."""
    for number in range(budget):
        evaluate([start[0] - number * step])


def ask(cache, problem=FLOOR, x=0.0, start=10.0, seed=0, budget=4, slack=0.0, **options):
    """As a new job would. It gives y, and whether that came from the cache."""
    counts = SolveCounts()
    method = find_method({"method": descend, "lower_per_variable": budget, "options": options})
    with closing(Responder(problem, method, (slack,), cache, counts=counts)) as responder:
        _, response = responder(Request((x,), (start,), seed))
    assert counts.fresh + counts.reused == 1
    return *response.y, "reused" if counts.reused else "fresh"


@pytest.mark.parametrize(
    ("change", "y"),
    [
        ({"x": 9.0}, 9),
        ({"start": 20.0}, 17),
        ({"budget": 2}, 9),
        ({"slack": 2.0}, 7),
        ({"step": 0.25}, 9.25),
        ({"problem": lower_level("-y1", ["x1 - y1"])}, 10),
    ],
    ids=["x", "start", "budget", "slack", "option", "problem"],
)
def test_a_response_is_not_used_for_a_request_that_differs(tmp_path, change, y):
    """Unchanged, the method tries 10, 9, 8 and 7, and g stops it at 8."""
    for source in ("fresh", "reused"):
        assert ask(tmp_path, x=8.0) == (8, source)
        assert ask(tmp_path, **{"x": 8.0, **change}) == (y, source)


def test_panels_on_one_problem_do_not_share_responses_across_budgets_or_slacks(tmp_path):
    """From y0 = 0 the method tries 0, −1, −2 and so on. At x = −2, g stops it at −2."""
    with closing(Referees(FLOOR, tmp_path)) as referees:
        for budget, eps_feas, y in ((2, 0, -1), (9, 0, -2), (9, 3, -5)):
            method = find_method({"method": descend, "lower_per_variable": budget})
            settings = RefereeSettings.under("paper", [method], eps_feas=eps_feas)
            panel = Panel(referees, settings)
            slack = panel.feasibility.search_slack("lower")
            assert panel.respond(method, (-2.0,), FLOOR.y0, slack)[1].y == (y,)


def test_a_key_has_every_bit_of_the_request_in_the_form_that_stored_caches_use():
    """The digest is from `printf '((0.5,), (1.0, -2.0))' | b2sum -l 96`."""
    assert Request((0.5,), (1.0, -2.0)).cache_keys()[0] == "0a22d10ccb5fbed58e64b0c4"
    values = [(0.0,), (-0.0,), (1.0,), (math.nextafter(1, 2),)]
    assert len({Request(x, start).cache_keys()[0] for x in values for start in values}) == 16


@pytest.mark.parametrize(
    ("method", "solves"), [("cs", 1), ("mads", 3), (lambda f, start, *_: f(start), 3)]
)
def test_seeds_share_a_response_only_if_a_built_in_method_drew_no_number(tmp_path, method, solves):
    problem, counts = lower_level("y1^2 + y2^2", y0=(3, 3)), SolveCounts()
    method = find_method({"method": method, "lower_per_variable": 5})

    def job():
        responder = Responder(problem, method, (), tmp_path, counts=counts)
        return [responder(Request(problem.x0, problem.y0, seed)) for seed in (0, 1, 2, 0)]

    first = job()
    assert (counts.fresh, counts.reused) == (solves, 0)
    assert job() == first
    assert (counts.fresh, counts.reused) == (solves, solves)


def test_referees_solve_with_the_runs_seed_and_a_later_job_pays_nothing(tmp_path):
    settings = RefereeSettings(
        (find_method(lambda evaluate, _, __, rng: evaluate([rng.random()])),), eps_obj=0
    )
    counts = SolveCounts()
    for seed in (5, 6, 5):
        with closing(Referees(FLOOR, tmp_path, counts=counts)) as referees:
            panel = Panel(referees, settings, seed)
            (verdict,) = judge(panel, evaluate_rows(panel, [Row((0.0,), (2.0,), 1, 1)]), "complete")
        (response,) = (each.response for each in verdict.challenges)
        assert (response.y, response.evaluations) == ((np.random.default_rng(seed).random(),), 1)
    assert (counts.fresh, counts.reused) == (2, 1)


def test_a_record_stands_under_its_key_with_its_fields_in_the_order_of_format_1(tmp_path):
    """The method tries 5 and 4, and g asks for y ≥ 1."""
    method = find_method({"method": descend, "lower_per_variable": 2})
    responder = Responder(FLOOR, method, (0.0,), tmp_path)
    key, response = responder(Request((1.0,), (5.0,), 0))
    record = Store(tmp_path / FLOOR.fingerprint / responder.identity).get(key)
    assert record[:8] == [[4], 4, 0, 2, response.seconds, True, None, ""]


def test_a_fresh_solve_shows_the_points_that_it_evaluated():
    method, seen = find_method({"method": descend, "lower_per_variable": 2}), {}
    Responder(FLOOR, method, (0.0,))(Request((1.0,), (5.0,), 0), seen)
    assert seen == {(5,): (5, (-4,)), (4,): (4, (-3,))}


def test_a_solve_whose_process_dies_has_no_point_and_is_tried_again_by_another_seed_or_job(
    tmp_path,
):
    method = find_method(lambda *_: os._exit(3))
    for seeds, failures in (((0, 0, 1), 2), ((0,), 1)):
        with closing(Responder(FLOOR, method, (0.0,), tmp_path, time_limit=600)) as responder:
            *_, (_, response) = (responder(Request((1.0,), (5.0,), seed)) for seed in seeds)
        assert len(responder.failures) == failures
        assert (response.y, response.f, response.violation) == ((5,), math.inf, math.inf)
        assert (response.evaluations, response.seconds) == (0, 0)
        assert response.failure == "exited with status 3"
        assert response.failure in response.trace
    assert list(tmp_path.iterdir()) == []


def test_nothing_is_stored_from_a_solve_during_which_a_watched_file_changed(tmp_path):
    data = tmp_path / "data.txt"
    data.write_text("as planned")
    method = find_method(lambda evaluate, start, *_: (evaluate(start), data.write_text("edited")))
    responder = Responder(FLOOR, method, (0.0,), tmp_path / "cache")

    def job():
        keep_to([snapshot(data)])
        responder(Request((1.0,), (5.0,), 0))

    with pytest.raises(ChangedError, match=r"data\.txt"):
        call_isolated(job, 600)  # A process never stops watching a file.
    assert not (tmp_path / "cache").exists()


def test_a_new_revision_solves_again(tmp_path, monkeypatch):
    def fresh_solves():
        counts = SolveCounts()
        Responder(FLOOR, find_method("cs"), (0.0,), tmp_path, counts=counts)(
            Request((1.0,), (5.0,), 0)
        )
        return counts.fresh

    assert (fresh_solves(), fresh_solves()) == (1, 0)
    monkeypatch.setitem(METHODS, "cs", "next")
    assert (fresh_solves(), fresh_solves()) == (1, 0)


def test_a_store_reads_every_writers_records_and_passes_over_what_it_cannot_open(tmp_path):
    first, second = Store(tmp_path), Store(tmp_path)
    first.add("a", {"y": [0.1]})
    second.add("b", [math.inf])
    first.add("c", "two\nlines")
    (tmp_path / "0.v1.records").mkdir()
    assert list(map(Store(tmp_path).get, "abcd")) == [{"y": [0.1]}, [math.inf], "two\nlines", None]


def test_a_store_closes_its_file_and_leaves_it_as_readable_as_any_other(tmp_path):
    """One job may write for thousands of methods and problems."""
    (tmp_path / "plain").touch()
    Store(tmp_path).add("a", 1)
    assert not [file for file in psutil.Process().open_files() if str(tmp_path) in file.path]
    plain, records = (next(tmp_path.glob(name)).stat().st_mode for name in ("plain", "*.records"))
    assert records == plain


def test_a_store_that_cannot_be_written_names_its_folder(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(StorageError, match="taken: cannot be written"):
        Store(tmp_path / "taken").add("a", 1)


@pytest.mark.parametrize(("f", "stuck"), [("(1e9*y1 - 1)^2", True), ("y1^2", False)])
def test_a_record_that_ends_before_stuck_is_read_as_a_whole_one(tmp_path, f, stuck):
    """`cs` stays at y0 = 0 on both. Its steps are too long for the first."""
    problem, method, request = lower_level(f), find_method("cs"), Request((1.0,), (0.0,))
    responder = Responder(problem, method, (), tmp_path)
    record = [[0.0], problem.f([1], [0]), 0.0, 41, 0.1, False, None, ""]
    Store(tmp_path / problem.fingerprint / responder.identity).add(request.cache_keys()[0], record)
    _, stored = responder(request)
    assert (stored.seconds, stored.stuck) == (0.1, stuck)
    assert Responder(problem, method, ())(request)[1].stuck == stuck
