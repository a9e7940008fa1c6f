"""Whole variables, added noise and a stochastic problem, from `check` to a report and a pack."""

import re
import runpy
import shutil

import numpy as np
import pytest
from scipy.optimize import minimize

from bilevel_referee import InputError
from bilevel_referee.files.tables import vector
from reports import redrawn, report_of
from scoring import FOLDER
from support import EXAMPLES, command, results, write
from tasks import TABLES, work

STUDY = {"strategies": ["none", "complete", "repaired"], "start_value": "nominal"}
COUNTED = """
def f(x, y, seed, own=f):
    with open({calls!r}, "a") as file: file.write(".")
    return own(x, y, seed)
"""


def test_a_noisy_study_of_whole_variables(tmp_path):
    config = {
        "budget": {"upper": 4, "lower_per_variable": 30},
        "instances": ["MooreBard1990Ex1", "SMD1-mixed"],
        "shift": {"seed": 1},
        "solvers": {
            "cs": {"lower": "cs"},
            "lazy": {"lower": {"method": "cs", "lower_per_variable": 1}},
        },
        "panels": {"check": {"referees": [{"method": "global", "lower_per_variable": 60}]}},
        "studies": {"main": STUDY | {"noise": {"F": 0.1, "f": 0.01}}},
    }
    work(tmp_path, config, kinds=(*TABLES, "pack"))
    assert "revoked" in {row["verdict"] for row in results(tmp_path, "verdicts.csv")}
    assert "Solvers saw noise of 0.1 in F and 0.01 in f." in report_of(tmp_path / FOLDER)
    assert "agree with the formulas. " in redrawn(tmp_path / FOLDER / "pack.zip", tmp_path / "new")

    config["solvers"] = {"theirs": {"pack": str(FOLDER / "pack.zip"), "solver": "cs"}}
    refusal = "saw noise of 0.1 in F and 0.01 in f, and this study's solvers would see no"
    with pytest.raises(InputError, match=refusal):
        work(tmp_path, config | {"studies": {"main": STUDY}})


def test_a_study_of_training_on_mini_batches(tmp_path):
    shutil.copytree(EXAMPLES / "minibatch", tmp_path, dirs_exist_ok=True)
    calls = tmp_path / "calls.txt"
    with (tmp_path / "model.py").open("a") as file:
        file.write(COUNTED.format(calls=str(calls)))
    config = {
        "budget": {"upper": 2, "lower_per_variable": 120},
        "instances": ["model.py"],
        "solvers": {
            "long": {"algorithm": "train.py:solve", "options": {"steps": 300}},
            "short": {"algorithm": "train.py:solve", "options": {"steps": 3}},
        },
        "panels": {"check": {"referees": [{"method": "global", "lower_per_variable": 60}]}},
        "studies": {"main": STUDY | {"eps_obj": 0.02}},
    }
    write(tmp_path, {"config.yaml": config})
    said = command("check", "config.yaml", cwd=tmp_path).stdout
    assert "includes 30 replications" in said
    forecast = int(re.search(r"Referee \(repaired\): up to ([\d,]+)", said)[1].replace(",", ""))
    calls.unlink()
    work(tmp_path, kinds=(*TABLES, "pack"))
    spent = sum(int(run["n_ll"]) for run in results(tmp_path, "runs.csv"))
    assert spent <= calls.stat().st_size < forecast + spent
    assert "What the noise may hide" in report_of(tmp_path / FOLDER)
    assert "cannot be checked" in redrawn(tmp_path / FOLDER / "pack.zip", tmp_path / "new")

    # The mean of f is the loss on all the training data, which SciPy can minimise.
    model = runpy.run_path(str(EXAMPLES / "minibatch" / "model.py"))
    gaps = {"upheld": [], "revoked": []}
    for row in results(tmp_path, "verdicts.csv"):
        if row["strategy"] == "complete":
            decay, y = 10 ** vector(row["x"])[0], np.array(vector(row["y"]))

            def mean(y, decay=decay):
                return model["loss"](y, model["training"]) + decay * (y @ y) / 2

            gaps[row["verdict"]].append(mean(y) - minimize(mean, y, bounds=model["y_bounds"]).fun)
    assert min(gaps["revoked"]) > 0.02
    assert max(gaps["upheld"]) < 0.1
