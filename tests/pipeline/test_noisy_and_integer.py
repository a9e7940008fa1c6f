"""Whole variables, added noise and a stochastic problem, from `check` to a report and a pack."""

import re
import runpy
import shutil

import numpy as np
from scipy.optimize import minimize

from bilevel_referee.files.tables import vector
from support import EXAMPLES, command, results, write

STUDY = {"strategies": ["none", "complete", "repaired"], "start_value": "nominal"}
COUNTED = """
def f(x, y, seed, own=f):
    with open("calls.txt", "a") as file: file.write(".")
    return own(x, y, seed)
"""


def test_one_workflow_makes_all_three_kinds_of_study(tmp_path):
    shutil.copytree(EXAMPLES / "minibatch", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "model.py").open("a") as file:
        file.write(COUNTED)
    config = {
        "budget": {"upper": 6, "lower_per_variable": 120},
        "instances": ["MooreBard1990Ex1", "SMD1-mixed"],
        "solvers": {
            "cs": {"lower": "cs"},
            "lazy": {"lower": {"method": "cs", "lower_per_variable": 1}},
            "long": {"algorithm": "train.py:solve", "options": {"steps": 300}},
            "short": {"algorithm": "train.py:solve", "options": {"steps": 3}},
        },
        "panels": {"check": {"referees": [{"method": "global", "lower_per_variable": 60}]}},
        "studies": {
            "main": STUDY
            | {"solvers": ["cs", "lazy"], "noise": {"F": 0.1, "f": 0.01}, "shift": {"seed": 1}},
            "iris": STUDY
            | {"solvers": ["long", "short"], "instances": ["model.py"], "eps_obj": 0.02},
        },
    }
    write(tmp_path, {"config.yaml": config})
    said = command("check", "config.yaml", cwd=tmp_path).stdout.partition("Study iris")[2]
    assert "includes 30 replications" in said
    forecast = int(re.search(r"Referee \(repaired\): up to ([\d,]+)", said)[1].replace(",", ""))
    (tmp_path / "calls.txt").unlink()
    packs = [f"results/studies/{name}/pack.zip" for name in config["studies"]]
    command("run", "config.yaml", "results/report.html", *packs, "--cores", 2, cwd=tmp_path)
    runs = results(tmp_path, "runs.csv", "iris")
    assert (tmp_path / "calls.txt").stat().st_size < forecast + sum(int(r["n_ll"]) for r in runs)

    report = (tmp_path / "results" / "report.html").read_text()
    assert "Solvers saw noise of 0.1 in F and 0.01 in f." in report
    assert "What the noise may hide" in report
    assert "agree with the formulas. " in command("redraw", packs[0], "one", cwd=tmp_path).stdout
    assert "cannot be checked" in command("redraw", packs[1], "two", cwd=tmp_path).stdout

    # The mean of f is the loss on all the training data, which SciPy can minimise.
    model = runpy.run_path(str(EXAMPLES / "minibatch" / "model.py"))
    gaps = {"upheld": [], "revoked": []}
    for row in results(tmp_path, "verdicts.csv", "iris"):
        if row["strategy"] == "complete":
            decay, y = 10 ** vector(row["x"])[0], np.array(vector(row["y"]))

            def mean(y, decay=decay):
                return model["loss"](y, model["training"]) + decay * (y @ y) / 2

            gaps[row["verdict"]].append(mean(y) - minimize(mean, y, bounds=model["y_bounds"]).fun)
    assert min(gaps["revoked"]) > 0.02
    assert max(gaps["upheld"]) < 0.1

    theirs = {"pack": packs[0], "solver": "cs"}
    del config["studies"]
    write(tmp_path, {"again.yaml": config | {"solvers": {"theirs": theirs}, "shift": {"seed": 1}}})
    refusal = command("check", "again.yaml", cwd=tmp_path, status=2).stderr
    assert "saw noise of 0.1 in F and 0.01 in f, and this study's solvers would see no" in refusal
