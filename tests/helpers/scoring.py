"""Studies of logs that are small enough to score by hand.

The tasks of the plan are done in this process and in the current folder, without Snakemake.
"""

from pathlib import Path

from bilevel_referee.pipeline.kinds import TASK_KINDS
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.scoring.headline import read_headline
from bilevel_referee.scoring.study_record import read_record
from support import HEADER, load_config, results, write

# F is x and the follower's answer is 0, so a claim (x, y) has F = x and a gap of y.
FLAT = {"F": "x1", "f": "y1", "g": ["-y1"], "x0": [0], "y0": [0]}
FOLDER = Path("results/studies/main")
# The horizon is one evaluation past it: 510 upper ones, which are 2⁸ − 1 units, and 5,091 lower.
BUDGET = {"upper": 509, "lower_per_variable": 10}


def do(config, *more):
    """Make the study's tables, and do the tasks of `more` kinds too, such as `run_solver`."""
    write(Path(), {"config.yaml": config})
    for task in Tasks(load_config({}, [Path("config.yaml")], {}, None)):
        if task.kind in ("challenge", "gather", "score", *more):
            TASK_KINDS[task.kind].load()(*task.arguments)


def study(logs, problem=FLAT, panel=None, budget=BUDGET, more=(), **settings):
    """Score the logs, which go by solver, instance and seed.

    The paper's rules make F⁰ and F* easy to work by hand. `preset=None` gives our defaults.
    """
    solvers, instances, seeds = (list(dict.fromkeys(names)) for names in zip(*logs))
    settings = {
        key: value for key, value in ({"preset": "paper"} | settings).items() if value is not None
    }
    config = {
        "instances": [f"{name}.yaml" for name in instances],
        "seeds": seeds,
        "budget": budget,
        "solvers": {name: {"logs": name + "-{instance}-{seed}.csv"} for name in solvers},
        "panels": {"one": panel or {"referees": ["cs"]}},
        "studies": {"main": {"strategies": ["none"], "efforts": ["upper"], **settings}},
    }
    files = {"{}-{}-{}.csv".format(*run): text for run, text in logs.items()}
    files |= {f"{name}.yaml": problem for name in instances if not Path(f"{name}.yaml").exists()}
    write(Path(), files)
    do(config, *more)


def log(*claims):
    """Each claim is (F, j) or (F, j, gap), and is made after 2ʲ − 1 units of upper effort.

    The horizon is at j = 8, so to solve at j scores 1 − log 2ʲ / log 2⁸ = (8 − j)/8.
    """
    rows = ((F, sum(gap), 2 * (2**j - 1), 20 * (2**j - 1)) for F, j, *gap in claims)
    return HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows)


def column(name, table, *keys, **where):
    rows = (row for row in results(Path(), table) if where.items() <= row.items())
    return {" ".join(row[key] for key in keys): float(row[name]) for row in rows}


def headline():
    return read_headline(FOLDER, read_record(FOLDER / "study.json"))
