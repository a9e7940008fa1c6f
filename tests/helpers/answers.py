"""The answers of each part that has a revision, on a few small cases.

    PYTHONPATH=tests/helpers python tests/helpers/answers.py

stores them in tests/data/frozen/answers.json, for each part that is new there, or whose revisions
or libraries have changed. It leaves the other parts' answers alone.
"""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np

import bilevel_referee as br
from bilevel_referee import revisions
from bilevel_referee.files.fingerprint import versions
from bilevel_referee.methods.registry import BUILTINS
from bilevel_referee.solvers.builtin_algorithm import ALGORITHMS
from releases import FROZEN
from support import EXAMPLES, bl_cma_es, run_program

STORED = FROZEN / "answers.json"
# By part, the revisions that decide its answers, besides the harness's.
REVISIONS = {
    **{name: [revisions.METHODS[name], revisions.SOLVERS["nested"]] for name in BUILTINS},
    "user": [revisions.USERS_METHODS, revisions.SOLVERS["nested"]],
    "black-box": [revisions.BLACK_BOXES, revisions.METHODS["cs"], revisions.SOLVERS["nested"]],
    "program": [revisions.SOLVERS["program"]],
    "bl-cma-es": [revisions.SOLVERS["bl-cma-es"], revisions.SOLVERS["algorithm"]],
}
# With and without constraints, infeasible starts, kinks and failed evaluations.
PROBLEMS = ["Bard1988Ex2", "LuDebSinha2016a", "MitsosBarton2006Ex39", "Outrata1990Ex2a", "SMD5"]
# On the first problem, cobyqa and slsqp take other paths on another processor. The rest is slow.
FEWER = {"cobyqa": PROBLEMS[1:4], "slsqp": PROBLEMS[1:]} | dict.fromkeys(
    ("nomad", "scip", "ipopt"), PROBLEMS[:3]
)
BOX = """
x0, y0, y_bounds = [1], [1, 1], [[0.25, None], [None, None]]
def F(x, y): return x[0] ** 2 + y[0] ** 2
def f(x, y): return (x[0] + y[0] - 1) ** 2 + 1 / float(y[1]) ** 2 + y[1] ** 2
"""


def filed_under(part):
    if part in BUILTINS:
        libraries = BUILTINS[part].distributions()
    else:
        libraries = ALGORITHMS[part].libraries if part in ALGORITHMS else ()
    own = [revisions.HARNESS, *REVISIONS[part]]
    return {"revisions": own, "libraries": versions("numpy", *libraries)}


def answers(part, folder):
    """For each case, the sum of each column of its log."""
    with warnings.catch_warnings(action="ignore"):
        return {
            case: np.nansum(np.array(log, dtype=float), axis=0).tolist()
            for case, log in _logs(part, folder)
        }


def _logs(part, folder):
    if part == "black-box":
        (folder / "box.py").write_text(BOX)
        yield "box", _nested(folder / "box.py", lower="cs", budget_upper=4)
    elif part == "exact":
        for name in ("Ridge", "Lasso", "Denoising"):
            yield name, _nested(name, lower=part, budget_upper=3).iloc[:, :6]
    elif part == "program":
        words = ["perl", f"{EXAMPLES}/compass.pl", "{seed}", "{budget_lower}"]
        yield "compass", _numbers(run_program(words, folder, "Bard1988Ex3", (4, 20))[1])
    elif part == "bl-cma-es":
        yield "TP6", _numbers(bl_cma_es(br.load_problem("TP6"), 0, 20, 30))
    else:
        yield from _logs_of_method(part)


def _logs_of_method(part):
    """As a lower level and, but for scip, as an upper level."""
    method = _random_search if part == "user" else part
    lower = {"method": method, "lower_per_variable": 30}
    if part in ("nomad", "cobyqa", "bayes"):  # Their steps are slow.
        lower["lower_per_variable"] = 4
    for name in FEWER.get(part, PROBLEMS):
        yield name, _nested(name, lower=lower, seed=1, budget_upper=2)
    if part == "user":  # This one ends just outside g, and so gets the step inside.
        yield "inside", _nested("Bard1988Ex1", lower=lambda f, *_: f([3 + 1e-9]), budget_upper=1)
    if part != "scip":
        options = {"upper": method, "lower": _two_points, "warm_start": True}
        yield "upper", _nested("Bard1988Ex3", budget_upper=12, **options)


def _nested(name, **options):
    return br.run_solver(br.load_problem(name), preset="paper", **options)


def _numbers(rows):
    return [[*row.x, *row.y, row.n_ul, row.n_ll] for row in rows]


def _random_search(evaluate, start, budget, rng):
    """Its answers show the harness's seeding, free repeats, budget and choice of the best."""
    while True:
        evaluate(start)
        evaluate(start + rng.standard_normal(len(start)))


def _two_points(evaluate, start, budget, rng):
    """A lower level that no built-in method's revision bears on."""
    evaluate(start), evaluate(start + 1)


if __name__ == "__main__":
    stored = json.loads(STORED.read_text())
    for part in REVISIONS:
        if not filed_under(part).items() <= stored.get(part, {}).items():
            with tempfile.TemporaryDirectory() as scratch:
                stored[part] = filed_under(part) | {"answers": answers(part, Path(scratch))}
    lines = (f"{json.dumps(part)}: {json.dumps(stored[part])}" for part in REVISIONS)
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
