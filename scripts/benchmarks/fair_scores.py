"""The figures of docs/fairness.md: how scores move with eps_obj, and what `shift` takes away.

It runs in the folder that it is given, or else in a temporary one.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import bilevel_referee as br
from bilevel_referee.problems.catalogue import set_members
from bilevel_referee.problems.shift import shifted

TOLERANCES = {"fine": 1e-9, "coarse": 1e-4}
MOST_MOVEMENT = 0.03
SETTINGS = {
    **{"strategies": ["none", "complete", "repaired"], "witness": "lower-level"},
    **{"reference": "known", "start_value": "nominal"},
}
PANELS = {"best": {"referees": [{"method": "global", "lower_per_variable": 300}]}}
# The study for which MOST_MOVEMENT was set. A repair is charged a solve's whole budget, so scores
# move more where that is far above what a solver spends, as in the field.
STUDY = {
    "preset": "paper",
    "instances": ["tp", "smd-5"],
    "perturbed_starts": {"count": 1, "radius": 0.01, "keep_original": False},
    "seeds": 3,
    "budget": {"upper": 100, "lower_per_variable": 80, "lower": 24000},
    "runs_per_job": 48,
    "panels": PANELS,
}
SOLVERS = {
    "direct-search": {"upper": "mads", "lower": "mads-quad"},
    "tightening": {
        "upper": {"method": "line-search", "options": {"accuracy_factor": 0.01}},
        "lower": "line-search",
    },
    "trust-region": {"upper": "cobyqa", "lower": "cobyla"},
    "bayes": {"upper": "bayes", "lower": "cobyla"},
    **{m: {"upper": m, "lower": m} for m in ("line-search", "zeroth-order", "de", "cma-es")},
    "bl-cma-es": {"algorithm": "bl-cma-es"},
    **{f"over-{m}": {"upper": "line-search", "lower": m} for m in ("slsqp", "cobyla")},
    "never-solves": {"upper": "line-search", "lower": "stay.py:solve"},
}
FULL_SIZE = ("tp", "pmm", "smd", "applications", "bolib-bounded")


def run(folder, name, config):
    """Make the studies of a configuration, and give a function that reads their tables."""
    (folder / f"{name}.yaml").write_text(json.dumps(config))
    targets = [f"results/studies/{study}/ranking.csv" for study in config["studies"]]
    program = Path(sys.executable).with_name("bilevel-referee")
    subprocess.run([program, "run", f"{name}.yaml", *targets], cwd=folder, check=True)
    return lambda study, table: pd.read_csv(folder / "results" / "studies" / study / f"{table}.csv")


def against_eps_obj(folder):
    (folder / "stay.py").write_text("def solve(evaluate, start, budget, rng): evaluate(start)\n")
    studies = {name: SETTINGS | {"eps_obj": value} for name, value in TOLERANCES.items()}
    read = run(folder, "eps", STUDY | {"solvers": SOLVERS, "studies": studies})
    overall = {name: read(name, "ranking").query("tau == 'all'") for name in studies}
    scores = pd.concat(overall, names=["eps_obj"]).pivot_table(
        "score", "solver", ["strategy", "eps_obj"], sort=False
    )
    print(scores.round(3).to_string())
    for strategy in ("complete", "repaired"):
        moved = (scores[strategy]["coarse"] - scores[strategy]["fine"]).abs()
        print(f"{strategy}: {moved.idxmax()} moves most, by {moved.max():.3f}")
    return moved.max() <= MOST_MOVEMENT


def bl_cma_es(folder):
    """With the budget of its paper, where it ends near the optimum after many rough claims."""
    first_kept = SETTINGS | {"start_value": "first-kept"}
    config = {
        **{"instances": ["SMD1", "SMD2", "SMD3"], "seeds": 10, "panels": PANELS},
        "preset": "paper",
        "budget": {"upper": 500, "lower_per_variable": 83},
        "solvers": {"bl-cma-es": SOLVERS["bl-cma-es"]},
        "studies": {
            name: settings | {"eps_obj": 1e-6}
            for name, settings in (("first-kept", first_kept), ("nominal", SETTINGS))
        },
    }
    read = run(folder, "bl-cma-es", config)
    for study in config["studies"]:
        ranking = read(study, "ranking").query("tau == 'all'")
        print(study, ranking[["strategy", "score", "solved"]].round(3).to_string(index=False))


def guessing_the_origin():
    """How often x = 0 and one solve come within 1e-4 of the optimum, at the field's full size."""
    problems = [br.load_problem(name) for key in FULL_SIZE for name in set_members(key)]
    for title, own in (("as shipped", problems), ("under shift", map(shifted, problems))):
        names = [problem.name for problem in own if is_solved_at_the_origin(problem)]
        print(f"x = 0 is optimal on {len(names)} of {len(problems)}, {title}:", *names)


def is_solved_at_the_origin(problem):
    lower = "exact" if problem.has_own_solver else {"method": "global", "lower_per_variable": 300}
    with warnings.catch_warnings(action="ignore"):
        log = br.run_solver(problem, upper=lambda f, x0, *_: f(0 * x0), lower=lower)
    x, y = (log.filter(regex=rf"^{letter}\d").iloc[0].tolist() for letter in "xy")
    is_feasible = max([0, *problem.G(x, y), *problem.g(x, y)]) <= 0
    return is_feasible and problem.F(x, y) <= problem.optimum.F + 1e-4


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        place = Path(sys.argv[1] if sys.argv[1:] else temporary)
        is_met = against_eps_obj(place)
        bl_cma_es(place)
    guessing_the_origin()
    sys.exit(0 if is_met else f"A repaired score moves by more than {MOST_MOVEMENT}.")
