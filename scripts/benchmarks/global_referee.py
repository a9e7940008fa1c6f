"""Count the false claims that each referee misses, and time them side by side.

    python scripts/benchmarks/global_referee.py [bolib] [tuning] [held-out] [regression]

The claims are made on two cores first, and the referees are then timed in turn on one.
"""

import math
import os
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("TQDM_DISABLE", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

import wells_held_out
import wells_tuning
from bilevel_referee import load_problem
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.method import Method
from bilevel_referee.problems.catalogue import set_members
from bilevel_referee.referee.history import evaluate_rows
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.searches import Auto
from bilevel_referee.referee.settings import RefereeSettings
from false_claims import EPS_OBJ, SOLVERS, Claim, bolib_claims, well_claims
from regressions import regression

PANELS = {
    "internal": tuple(map(Method, SOLVERS)),
    "auto": (Auto(),),
    "global, 300": (Method("global", lower_per_variable=300),),
    "global, 100": (Method("global"),),
}
SEEDS = (0, 1, 2)


def bolib():
    names = [name for name in set_members("all") if not name.startswith("TollSetting")]
    return in_parallel(bolib_claims, [name for name in names if load_problem(name).n_y <= 10])


def with_wells(module):
    return in_parallel(well_claims, [each for seed in (0, 1) for each in module.lower_levels(seed)])


def regressions():
    for penalty in ("lasso", "ridge"):
        problem, y, least = regression(penalty, 100)
        yield penalty, problem, [Claim(penalty, problem.x0, y, problem.f(problem.x0, y), least)]


def in_parallel(function, entries):
    with ProcessPoolExecutor(2) as pool:
        return list(pool.map(function, entries))


def challenge(problem, claims, panel, seed):
    """Whether each claim escapes revocation, the solves that this took, and all its seconds."""
    settings = RefereeSettings(panel, eps_obj=EPS_OBJ, history="all")
    with closing(Referees(problem, time_limit=math.inf)) as referees:
        judges = Panel(referees, settings, seed)
        rows = evaluate_rows(judges, [Row(claim.x, claim.y, 0, 0) for claim in claims])
        referees.tolerance(EPS_OBJ)  # Every panel would pay the same for this.
        began = time.perf_counter()
        verdicts = judge(judges, rows, "complete")
        seconds = time.perf_counter() - began
    revoked = {verdict.claim for verdict in verdicts if verdict.name == "revoked"}
    solves = {each.solve: each.response for verdict in verdicts for each in verdict.challenges}
    return [row not in revoked for row in rows], solves.values(), seconds


def measure(title, cases):
    false, costs = Counter(), defaultdict(Counter)
    missed = defaultdict(Counter)
    for name, problem, claims in cases:
        kinds = ["solvers" if claim.maker in SOLVERS else claim.maker for claim in claims]
        false.update(kind for kind, claim in zip(kinds, claims) if claim.is_false)
        for label, panel in PANELS.items():
            for seed in SEEDS:
                kept, solves, seconds = challenge(problem, claims, panel, seed)
                for kind, claim, is_kept in zip(kinds, claims, kept):
                    missed[label, kind][seed, name, problem.n_y] += claim.is_false and is_kept
                costs[label]["seconds"] += seconds
                costs[label]["evaluations"] += sum(response.evaluations for response in solves)
    print(f"\n{title}: {len(cases)} problems. Missed under the seeds {SEEDS}:")
    for kind, total in false.items():
        for label in PANELS:
            by_seed, where = Counter(), Counter()
            for (seed, name, n_y), count in missed[label, kind].items():
                by_seed[seed] += count
                where[f"{name} (n_y = {n_y})"] += count
            share = by_seed.total() / total / len(SEEDS)
            most = ", ".join(f"{n} on {place}" for place, n in where.most_common(4) if n)
            counts = [by_seed[seed] for seed in SEEDS]
            print(f"  {kind:12} {label:12} {counts} of {total}, {share:.2%}  {most}")
    for label, cost in costs.items():
        ratios = (f"{cost[name] / costs['global, 300'][name]:.2f}x the {name}" for name in cost)
        print(f"  {label:12} {cost['seconds']:.1f} s:", ", ".join(ratios), flush=True)


SETS = {
    "bolib": bolib,
    "tuning": lambda: with_wells(wells_tuning),
    "held-out": lambda: with_wells(wells_held_out),
    "regression": lambda: list(regressions()),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SETS:
        measure(name, SETS[name]())
