"""Count the false claims that each referee misses on lower levels with whole variables.

    python scripts/benchmarks/integer_referees.py [REFEREE ...] [--seed 0] [--count 150]

The problems and their truth are those of integers_held_out.py. It all runs on one core.
"""

import argparse
import os
import random
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("TQDM_DISABLE", "1")

import pandas as pd

import integers_held_out
from bilevel_referee import referee_log
from bilevel_referee.methods.lookup import MethodSpec
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.problem import Point, Problem, moved
from false_claims import EPS_OBJ, SOLVERS
from integers_held_out import FALSE_BY, Case, Truth

PANELS: dict[str, Sequence[MethodSpec]] = {
    "internal": SOLVERS,
    "auto": ["auto"],
    "global-300": [{"method": "global", "lower_per_variable": 300}],
    "global-100": [{"method": "global", "lower_per_variable": 100}],
    "scip": ["scip"],
}
TRUE = "true"
KINDS = SECOND, STOPPED, RANDOM, JUST_OFF = (
    "second best",
    "where `cs` or `mads` stops",
    "random",
    "continuous entry just off",
)


def claims_at(problem: Problem, truth: Truth, rng: random.Random) -> dict[Point, str]:
    """The kind of each claim, by its y. A point of two kinds counts once, as the first of them."""
    x, claims = truth.x, {truth.best: TRUE}
    made = [(SECOND, truth.second)]
    made += [(STOPPED, respond(problem, Method(name), x, problem.y0).y) for name in ("cs", "mads")]
    made += [(RANDOM, truth.any_false)]
    made += [(JUST_OFF, y) for y in just_off(problem, truth, rng)]
    for kind, y in made:
        if excess(problem, truth, y) > FALSE_BY:
            claims.setdefault(y, kind)
    return claims


def excess(problem: Problem, truth: Truth, y: Point) -> float:
    """How far f is above the least, or NaN if y is infeasible."""
    f, g = problem.lower(truth.x, y)
    return f - problem.f(truth.x, truth.best) if all(v <= 0 for v in g) else float("nan")


def just_off(problem: Problem, truth: Truth, rng: random.Random) -> Iterator[Point]:
    """The best point with one continuous entry moved, until f is 1e-4 higher or g would break."""
    continuous = [index for index, whole in enumerate(problem.y_integer) if not whole]
    for index in rng.sample(continuous, len(continuous)):
        for far in rng.sample(problem.y_bounds[index], 2):
            near = truth.best[index]
            for _ in range(60):
                middle = (near + far) / 2
                is_close = excess(problem, truth, moved(truth.best, index, middle)) < 1e-4
                near, far = (middle, far) if is_close else (near, middle)
            if excess(problem, truth, y := moved(truth.best, index, near)) > FALSE_BY:
                yield y
                return


def log_of(case: Case, rng: random.Random) -> pd.DataFrame:
    """A row for each claim. A referee sees no other claim than the one that it challenges."""
    rows = [
        {"x": truth.x, "y": y, "kind": kind, "group": case.group}
        for truth in case.truths
        for y, kind in claims_at(case.problem, truth, rng).items()
    ]
    return pd.DataFrame(rows).assign(n_ul=range(1, len(rows) + 1), n_ll=range(1, len(rows) + 1))


def verdicts_of(log: pd.DataFrame, problem: Problem, panel: str, seed: int) -> list[str]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        rows = referee_log(
            log[["x", "y", "n_ul", "n_ll"]],
            problem,
            PANELS[panel],
            eps_obj=EPS_OBJ,
            history="all",
            seed=seed,
        )
    # A referee that raises would otherwise pass for one that only misses claims.
    for message in (str(each.message) for each in caught if " failed" in str(each.message)):
        print(f"{problem.name}: {message}", file=sys.stderr)
    assert not rows["verdict"].isin(["infeasible", "unclaimed", "unchallenged"]).any(), problem.name
    return list(rows["verdict"])


def table(claims: pd.DataFrame, seconds: dict[str, float]) -> Iterator[str]:
    """`claims` has a column of verdicts for each panel. A claim is missed unless it is revoked."""

    def line(*cells: object) -> str:
        return f"| {' | '.join(map(str, cells))} |"

    def shares(title: str, rows: pd.DataFrame, counted: pd.DataFrame, of: Iterable[str]) -> str:
        hits = {panel: counted.loc[rows.index, panel] for panel in of}
        cells = {panel: f"{each.mean():.1%} ({each.sum()})" for panel, each in hits.items()}
        return line(title, f"{len(rows):,}", *(cells.get(panel, "") for panel in seconds))

    true, false = claims[claims["kind"] == TRUE], claims[claims["kind"] != TRUE]
    revoked, certified = claims == "revoked", claims == "certified"
    yield line("", "Claims", *seconds)
    yield "|---" * (len(seconds) + 2) + "|"
    yield shares("**False claims missed**", false, ~revoked, seconds)
    parts = {kind: false[false["kind"] == kind] for kind in KINDS}
    for group in sorted(set(false["group"]), reverse=True):
        parts[group] = rows = false[false["group"] == group]
        parts[f"{group}: {SECOND}"] = rows[rows["kind"] == SECOND]
    yield from (shares(key, rows, ~revoked, seconds) for key, rows in parts.items() if len(rows))
    yield shares("**False claims `inconclusive`**", false, claims == "inconclusive", seconds)
    yield shares("**True claims revoked**", true, revoked, seconds)
    if "scip" in seconds:
        yield shares("**False certificates**", false, certified, ["scip"])
        yield shares("**True claims certified**", true, certified, ["scip"])
    yield line("Seconds", "", *(f"{each:.0f}" for each in seconds.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("referees", nargs="*", help=f"any of {', '.join(PANELS)} (default: all)")
    parser.add_argument("--seed", type=int, default=0, help="for the problems and the referees")
    parser.add_argument("--count", type=int, default=integers_held_out.COUNT, help="of problems")
    arguments = parser.parse_args()
    if arguments.count < 1 or arguments.seed < 0 or set(arguments.referees) - set(PANELS):
        parser.error(f"give referees among {', '.join(PANELS)}, a count above 0 and a seed from 0")
    cases = list(integers_held_out.cases(arguments.seed, arguments.count))
    print(integers_held_out.summary(cases), end="\n\n", flush=True)
    rng, seconds = random.Random(arguments.seed), {}
    logs = [log_of(case, rng) for case in cases]
    for panel in arguments.referees or PANELS:
        began = time.perf_counter()
        for case, log in zip(cases, logs):
            log[panel] = verdicts_of(log, case.problem, panel, arguments.seed)
        seconds[panel] = time.perf_counter() - began
    print(*table(pd.concat(logs, ignore_index=True), seconds), sep="\n")


if __name__ == "__main__":
    main()
