"""Print the answers of the methods named, as JSON. It runs under any release: it has the API alone.

Each method is a solver's lower level, a referee, and (but for scip) an upper level, on problems
with and without constraints, infeasible starts, kinks and failed evaluations.
"""

import inspect
import json
import sys
import warnings
from functools import partial
from pathlib import Path

import bilevel_referee as br

# A release without `preset` has the paper's rules in any case.
if "preset" in inspect.signature(br.run_solver).parameters:
    br.run_solver = partial(br.run_solver, preset="paper")
    br.referee_log = partial(br.referee_log, preset="paper")

PROBLEMS = "Bard1988Ex2 LuDebSinha2016a MitsosBarton2006Ex39 Outrata1990Ex2a SMD5 TollSettingP1"


def user_method(evaluate, start, budget, rng):
    """It shows the harness: the seeding, free repeats, the budget, and the choice of the best."""
    while True:
        evaluate(start)
        evaluate(start + rng.standard_normal(len(start)))


def stay(evaluate, start, budget, rng):
    """A lower level that no built-in method's revision bears on."""
    evaluate(start), evaluate(start + 1)


BOX = """
x0, y0, y_bounds = [1], [1, 1], [[0.25, None], [None, None]]
def F(x, y): return x[0] ** 2 + y[0] ** 2
def f(x, y): return (x[0] + y[0] - 1) ** 2 + 1 / float(y[1]) ** 2 + y[1] ** 2
"""


def answers(name):
    if name == "black-box":
        Path("box.py").write_text(BOX)
        yield br.run_solver(br.load_problem("box.py"), lower="cs", budget_upper=4).to_csv()
        return
    if name == "exact":
        for problem in map(br.load_problem, ("Ridge", "Lasso", "Denoising")):
            yield br.run_solver(problem, lower=name, budget_upper=6).to_csv()
        return
    method = user_method if name == "user" else name
    # These three are slow, and so is SCIP on SMD5.
    size = {"nomad": 3, "cobyqa": 4, "bayes": 4}.get(name, 40)
    count = 2 if name in ("nomad", "scip", "cobyqa", "bayes") else 6
    names = [n for n in PROBLEMS.split() if (name, n) != ("scip", "SMD5")]
    for problem in map(br.load_problem, names):
        lower = {"method": method, "lower_per_variable": size}
        log = br.run_solver(problem, lower=lower, seed=1, budget_upper=count)
        yield log.to_csv()
        options = {
            "start": "claimed",
            "history": "all",
            "seed": 2,
            "eps_feas": 0,
            "eps_obj": 1e-6,
        }
        verdicts = br.referee_log(log.tail(2), problem, [lower], **options)
        yield verdicts[["witness", "f_witness", "lower_bound"]].to_csv()
    if name == "user":  # It ends just outside g, and so gets the step inside.
        problem = br.load_problem("Bard1988Ex1")
        yield br.run_solver(problem, lower=lambda f, *_: f([3 + 1e-9]), budget_upper=1).to_csv()
    if name != "scip":
        problem = br.load_problem("Bard1988Ex3")
        yield br.run_solver(
            problem, upper=method, lower=stay, budget_upper=12, warm_start=True
        ).to_csv()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with open(sys.argv[1], "w") as file:  # noqa: PTH123
        json.dump({name: list(answers(name)) for name in sys.argv[2:]}, file)
