"""Count the false claims that each referee misses, and time them side by side.

    python scripts/benchmarks/global_referee.py [bolib] [tuning] [held-out] [regression] [convex]

The claims are made on two cores first, and the referees are then timed in turn on one.
`convex` counts the evaluations that `global` saves by stopping early, on BOLIB's convex levels.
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

import numpy as np

import wells_held_out
import wells_tuning
from bilevel_referee import load_problem, run_solver
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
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


def bolib_names():
    names = [name for name in set_members("all") if not name.startswith("TollSetting")]
    return [name for name in names if load_problem(name).n_y <= 10]


def bolib():
    return in_parallel(bolib_claims, bolib_names())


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


def seems_convex(problem, x):
    """Whether f and each constraint lie below 300 random chords in the box, of many lengths."""
    rng, (low, high) = np.random.default_rng(0), np.array(problem.y_box).T
    for _ in range(300):
        a = rng.uniform(low, high)
        b = a + (rng.uniform(low, high) - a) * 10 ** rng.uniform(-2, 0)
        at_a, between, at_b = (
            np.append(problem.f(x, y), problem.g(x, y)) for y in (a, (a + b) / 2, b)
        )
        if not (2 * between - at_a - at_b <= 1e-9 * (1 + abs(at_a) + abs(at_b))).all():
            return False
    return True


def solves_if_convex(name):
    """With the early stop and without, at x0 and at the middle and the end of a run."""
    problem = load_problem(name)
    log = run_solver(problem, lower="cs").filter(regex="^x").to_numpy().tolist()
    xs = [problem.x0, tuple(log[len(log) // 2]), tuple(log[-1])]
    if not all(seems_convex(problem, x) for x in xs):
        return []
    methods = [Method("global", {"may_stop": may}, lower_per_variable=300) for may in (True, False)]
    return [[respond(problem, m, x, problem.y0, k) for m in methods] for k, x in enumerate(xs)]


def convex():
    levels = list(filter(None, in_parallel(solves_if_convex, bolib_names())))
    every = [pair for own in levels for pair in own]
    # Where no y meets g there can be no claim, and where f runs off there is no optimum.
    solvable = [(early, full) for early, full in every if full.feasible and full.f > -1e20]
    print(f"\n{len(levels)} convex lower levels")
    for title, pairs in (("At every x", every), ("At those with a solution", solvable)):
        early, full = np.sum([[each.evaluations for each in pair] for pair in pairs], axis=0)
        print(f"  {title}: {len(pairs)} solves, {1 - early / full:.1%} of the evaluations saved")
    worse = sum(not early.feasible or early.f > full.f + EPS_OBJ for early, full in solvable)
    print(f"  {worse} of those end higher for it")


SETS = {
    "bolib": bolib,
    "tuning": lambda: with_wells(wells_tuning),
    "held-out": lambda: with_wells(wells_held_out),
    "regression": lambda: list(regressions()),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or [*SETS, "convex"]:
        convex() if name == "convex" else measure(name, SETS[name]())
