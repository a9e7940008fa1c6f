"""Ipopt from either package, and the rest of the product where a back end is absent."""

import os
import subprocess
import sys

import pytest

from bilevel_referee import InputError
from bilevel_referee.methods.lookup import find_method
from support import (
    LINE,
    LOG_A,
    ROOT,
    command,
    load_config,
    lower_level,
    results,
    run,
    solve,
    write,
)


def without(folder, *modules):
    """The environment of a machine on which these cannot be imported."""
    write(folder, {f"absent/{name}.py": f"raise ImportError('no {name}')" for name in modules})
    path = filter(None, [str(folder / "absent"), os.environ.get("PYTHONPATH")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(path)}


def test_with_no_ipopt_and_no_nomad_the_rest_works(tmp_path):
    environment = without(tmp_path, "cyipopt", "casadi", "PyNomad")
    write(tmp_path, {"a.csv": LOG_A})
    words = "referee", "a.csv", "--problem", LINE, "--referee", "ipopt"
    said = command(*words, cwd=tmp_path, env=environment, status=2).stderr
    assert "needs Ipopt. Get it from `pip install casadi`" in said
    config = {
        **{"instances": [LINE], "budget": {"upper": 5}},
        "solvers": {"A": {"logs": "a.csv"}, "B": {"lower": "mads-quad"}},
        "panels": {"proof": {"referees": ["scip"]}},
        "studies": {"main": {"strategies": ["complete"], "eps_obj": 1e-6}},
    }
    run(tmp_path, config, env=environment)
    assert [each["status"] for each in results(tmp_path, "runs.csv")] == ["ok", "ok"]
    rows = [row for row in results(tmp_path, "verdicts.csv") if row["solver"] == "A"]
    assert [row["verdict"] for row in rows] == ["certified", "certified", "revoked"]


def test_a_configuration_that_needs_an_absent_one_is_refused_with_its_place(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyNomad", None)
    write(tmp_path, {"config.yaml": {"instances": [LINE], "solvers": {"A": {"lower": "nomad"}}}})
    told = r"config.yaml, line 1, solvers.A.lower: the method 'nomad' needs NOMAD"
    with pytest.raises(InputError, match=told):
        load_config({}, [tmp_path / "config.yaml"], {}, None)


@pytest.mark.parametrize(
    ("method", "module", "machine", "advice"),
    [
        ("scip", "pyscipopt", "x86_64", "pip install pyscipopt"),
        ("global", "nlopt", "x86_64", "pip install nlopt"),
        ("nomad", "PyNomad", "x86_64", "pip install pynomadbbo"),
        ("nomad", "PyNomad", "aarch64", "no wheel for ARM Linux"),
    ],
)
def test_asking_for_an_absent_one_says_how_to_get_it(monkeypatch, method, module, machine, advice):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr("platform.machine", lambda: machine)
    with pytest.raises(InputError, match=advice):
        find_method(method)


@pytest.mark.slow
def test_the_ipopt_in_casadi_passes_the_tests_of_ipopt(tmp_path):
    environment = without(tmp_path, "cyipopt")
    found = (
        "from bilevel_referee.methods.registry import *; print(BUILTINS['ipopt'].distributions())"
    )
    assert b"casadi" in subprocess.check_output([sys.executable, "-c", found], env=environment)
    files = [
        "tests/methods/test_methods.py",
        "tests/referee/test_notes.py",
        "tests/backends/test_back_ends.py",
    ]
    words = (
        "-k",
        "ipopt and not casadi and not rest_works and not slsqp and not scip",
        "-p",
        "no:cacheprovider",
    )
    command(*files, *words, program="pytest", cwd=ROOT, env=environment)


@pytest.mark.parametrize(("method", "option"), [("ipopt", "max_iter"), ("nomad", "MAX_BB_EVAL")])
def test_a_count_may_be_written_as_a_real(method, option):
    problem = lower_level("(y1 - 3)^4")
    assert (
        solve(method, problem, **{option: 1e3}).f < 1e-6 < solve(method, problem, **{option: 2e0}).f
    )
    with pytest.raises(InputError, match="refuses the option"):
        solve(method, problem, **{option: 2.5})


def test_ipopt_takes_a_large_whole_number_for_a_real():
    problem = lower_level("(y1 - 3)^4")
    assert solve("ipopt", problem, diverging_iterates_tol=10**10).f < 1e-6
    with pytest.raises(InputError, match="refuses the option"):
        solve("ipopt", problem, max_iter=10**10)
