"""Answers change only with their revision.

Stored answers would differ in the last bit on another processor. So today's code is compared with
the commit that brought in its revisions, both run here and now.
"""

import json
import random
import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from functools import cache

import pytest

from bilevel_referee import revisions
from bilevel_referee.methods import replay
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.registry import BUILTINS
from bilevel_referee.methods.response import respond
from releases import HAS_CYIPOPT, RELEASE_1, git
from support import EXAMPLES, ROOT, copy_checkout, edit, lower_level, run, write

FILE = "workflow/bilevel_referee/revisions.py"
# What tests/helpers/answers.py takes besides the built-in methods, and the revision of each.
OTHERS = {"user": "USERS_METHODS", "black-box": "BLACK_BOXES"}


def first_commit(deciding):
    """The first commit at which `deciding` picks today's revisions, if they are committed."""
    for commit, values in history():
        if [r.current for r in deciding(values)] == [r.current for r in deciding(vars(revisions))]:
            return commit
    return None


@cache
def history():
    commits = git("log", "--reverse", "--format=%h", "--", FILE).decode().split()
    versions = [(commit, {"__name__": __name__}) for commit in commits]
    for commit, values in versions:
        exec(git("show", f"{commit}:{FILE}"), values)
    return versions


def method_commits():
    """For each method, the commit whose answers it must give."""
    found = {}
    runnable = [name for name, each in BUILTINS.items() if HAS_CYIPOPT or not each.with_ipopt]
    for name in (*runnable, *OTHERS):

        def deciding(values, name=name):
            own = values["METHODS"].get(name) or values.get(
                OTHERS.get(name), revisions.Revision("")
            )
            return own, values["HARNESS"], values["SOLVERS"]["nested"]

        if commit := first_commit(deciding):
            # The file began with release 1's digests for all of these.
            found[name] = RELEASE_1 if commit == history()[0][0] else commit
    return found


def answers(folder, names, environment=None):
    words = [sys.executable, ROOT / "tests" / "helpers" / "answers.py", "answers.json", *names]
    subprocess.run(words, cwd=folder, env=environment, check=True)
    return json.loads((folder / "answers.json").read_text())


def changed_methods(folder, at_commit, commits, environment=None):
    by_commit, before = defaultdict(list), {}
    for name, commit in commits.items():
        by_commit[commit].append(name)
    for commit, names in by_commit.items():
        before |= answers(folder, names, at_commit(commit))
    now = answers(folder, commits, environment)
    return [name for name in commits if now[name] != before[name]]


def test_no_answer_has_changed_under_its_revision(tmp_path, at_commit):
    changed = changed_methods(tmp_path, at_commit, method_commits())
    assert not changed, f"Give these, or the harness, a new revision in {FILE}"


def test_the_comparison_notices_a_small_change(tmp_path, at_commit):
    package, environment = copy_checkout(tmp_path / "checkout")
    edit(package / "backends" / "direct_search.py", "growth=1)", "growth=2)")
    commits = dict.fromkeys(("cs", "mads"), RELEASE_1)
    assert changed_methods(tmp_path, at_commit, commits, environment) == ["cs"]


def runs_then_and_now(folder, earlier, config, files):
    for name, environment in (("then", earlier), ("now", None)):
        write(folder / name, files)
        run(folder / name, config, until=["main/runs.csv"], env=environment)
        runs = sorted((folder / name / "results" / "runs").rglob("seed-0.*"))
        yield [re.sub(r'"format": \d', "", path.read_text()) for path in runs]


def test_algorithms_and_programs_are_run_as_under_their_revisions(tmp_path, at_commit):
    commit = first_commit(lambda v: (v["SOLVERS"]["algorithm"], v["SOLVERS"]["program"]))
    if commit is None:
        pytest.skip("Their revisions are not committed yet.")
    config = {
        "instances": ["Bard1988Ex3"],
        "budget": {"upper": 4, "lower_per_variable": 20},
        "solvers": {
            "whole": {"algorithm": f"{EXAMPLES}/penalty.py:solve"},
            "asks": {"command": ["perl", f"{EXAMPLES}/compass.pl", "{seed}", "{budget_lower}"]},
            "writes": {"command": "cp own.csv {log}"},
        },
        "studies": {"main": {"strategies": ["none"]}},
    }
    own = "x1,x2,y1,y2,n_ul,n_ll\n0,1,2,1,1,9\n0,2,2,1,5,99\n"
    then, now = runs_then_and_now(tmp_path, at_commit(commit), config, {"own.csv": own})
    assert len(then) == 7
    assert then == now, f"Give algorithms and programs a new revision in {FILE}"


def test_bl_cma_es_runs_as_under_its_revision(tmp_path, at_commit):
    commit = first_commit(lambda v: [v["SOLVERS"].get("bl-cma-es", revisions.Revision(""))])
    if commit is None:
        pytest.skip("Its revision is not committed yet.")
    config = {
        "instances": ["TP6"],
        "budget": {"upper": 30},
        "solvers": {"whole": {"algorithm": "bl-cma-es"}},
        "studies": {"main": {"strategies": ["none"]}},
    }
    then, now = runs_then_and_now(tmp_path, at_commit(commit), config, {})
    assert len(then) == 2
    assert then == now, f"Give bl-cma-es a new revision in {FILE}"


def test_every_built_in_method_has_a_revision_that_is_not_an_earlier_one():
    assert revisions.METHODS.keys() == BUILTINS.keys()
    others = (getattr(revisions, name) for name in ("HARNESS", *OTHERS.values()))
    for revision in (*others, *revisions.METHODS.values(), *revisions.SOLVERS.values()):
        assert revision.current not in revision.replaced


@pytest.mark.parametrize("name", [name for name in BUILTINS if BUILTINS[name].constraints_first])
def test_a_replayed_solve_is_the_solve_itself(name, monkeypatch):
    """Whether g has x in it or not, and where f fails or is huge at only some x."""
    solved = []
    monkeypatch.setattr(replay, "respond", lambda *call: solved.append(0) or respond(*call))
    rng, method = random.Random(0), find_method({"method": name, "lower_per_variable": 30})
    count = 0
    for f in ("x1*y1 + y2^2", "log(x1 + y1)", "exp(300*x1*y2)"):
        for g in ("y1^2 + y2^2 + 1", "y1^2 + (y2 - max(x1, 1))^2 + 1", "(y1 - 2)^2 + y2^2 - x1"):
            problem = lower_level(f, [g], y0=(0.5, 2))
            replayer = replay.Replayer(problem, method, (0.0,))
            for _ in range(8):
                request = (rng.uniform(-1, 2),), problem.y0, int(rng.random() < 0.2)
                expected = respond(problem, method, *request)
                assert replace(replayer(*request), seconds=0) == replace(expected, seconds=0)
                count += 1
    assert count / 2 < len(solved) < count - 5
