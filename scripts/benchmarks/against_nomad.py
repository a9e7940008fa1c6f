"""Time and quality of our direct searches beside NOMAD's, on the same lower-level problems.

    python scripts/benchmarks/against_nomad.py [paper|others]

The problems are those of the set with n_y <= 5, since NOMAD's default takes minutes on a larger
one. Each is taken at up to three seeded x at which SCIP finds the global optimum f*.
"""

import random
import statistics
import sys
import time

import numpy as np

from bilevel_referee.methods.method import Method
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.methods.response import respond
from bilevel_referee.methods.solve import solve as solve_level
from bilevel_referee.methods.subproblem import Subproblem
from bilevel_referee.problems.catalogue import find_problem, set_members

TAU = 1e-4
NO_SEARCH = {
    "DIRECTION_TYPE": "ORTHO 2N",
    "QUAD_MODEL_SEARCH": False,
    "NM_SEARCH": False,
    "SPECULATIVE_SEARCH": False,
    "EVAL_QUEUE_SORT": "DIR_LAST_SUCCESS",
}
PAIRS = {
    "cs": {"CS_OPTIMIZATION": True},
    "mads": NO_SEARCH,
    "mads-quad": {},
}


def cases(which):
    paper = set_members("paper")
    names = paper if which == "paper" else [n for n in set_members("all") if n not in paper]
    for problem in map(find_problem, names):
        rng, found = random.Random(problem.name), 0
        for _ in range(30 if problem.n_y <= 5 else 0):
            x = tuple(value + rng.uniform(-1, 1) for value in problem.x0)
            truth = respond(problem, Method("scip"), x, problem.y0)
            if truth.feasible and not truth.note:
                yield problem, x, found, truth.f
                if (found := found + 1) == 3:
                    break


def solve(method, problem, x, seed):
    """The seconds, the first feasible value and the best one."""
    first = []

    def function(y):
        values = problem.lower(x, y)
        if not first and max(values[1], default=0) <= 0:
            first.append(values[0])
        return values

    level = Subproblem(problem, x)
    harness = level.harness(function, problem.y0, 100 * problem.n_y)
    method.load()
    began = time.perf_counter()
    solve_level(method, level, harness, Randomness(seed, seed_globals=False))
    seconds = time.perf_counter() - began
    return seconds, first, harness.objective if harness.violation == 0 else np.inf


def compare(name, results):
    """A table row, from the optimum and both solves of each case."""
    solved = np.zeros(2)
    for optimum, *pair in results:
        best = min(optimum, *(value for _, _, value in pair))
        worst = max((value for _, first, _ in pair for value in first), default=best)
        solved += [value <= best + TAU * (worst - best) for _, _, value in pair]
    ours, theirs = 100 * solved / len(results)
    mine, nomad = np.array([(a[0], b[0]) for _, a, b in results]).T
    return (
        f"| `{name}` | {1e3 * mine.mean():.2f} ms | {1e3 * nomad.mean():.0f} ms "
        f"| {nomad.sum() / mine.sum():.0f}× | {statistics.median(nomad / mine):.0f}× "
        f"| {ours:.1f}% | {theirs:.1f}% |"
    )


def main(which="paper"):
    chosen = list(cases(which))
    print(f"{len(chosen)} solves of {len({case[0].name for case in chosen})} problems ({which})\n")
    print("| Method | Ours | NOMAD | Ratio of means | Median ratio | Ours solve | NOMAD solves |")
    print("|---|---|---|---|---|---|---|")
    for name, options in PAIRS.items():
        # Each method makes its solves in a row, as it does in a run.
        ours, theirs = (
            [solve(method, problem, x, seed) for problem, x, seed, _ in chosen]
            for method in (Method(name), Method("nomad", options))
        )
        results = list(zip((case[3] for case in chosen), ours, theirs))
        print(compare(name, results), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
