"""Count the false certificates of `scip` on random formulas at scales from 1e-9 to 1e9.

    python scripts/benchmarks/scip_certificates.py SEED COUNT

A certificate is a bound with no note. It is false if a feasible point lies below it by more than
1e-6, plus 1e-12 of the bound to allow for rounding. f and g at that point are computed with 400
digits. It is tight if the lowest point known would be certified at eps_obj = 1e-6.
"""

import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
from scaled_formulas import is_false, lowest_value, random_case

# Shorter than the default, since the few solves that loop would take most of the time.
SCIP = Method("scip", {"limits/time": 2.0})


def main(seed, count):
    counts, notes, seconds = Counter(), Counter(), 0.0
    for index in range(count):
        case = random_case(f"{seed}-{index}")
        problem = case.problem()
        began = time.process_time()
        response = respond(problem, SCIP, problem.x0, problem.y0)
        seconds += time.process_time() - began
        if response.bound is None or response.note:
            notes[response.note or response.failure or "no note"] += 1
            continue
        lowest = lowest_value(case)
        counts["certificates"] += 1
        counts["strictly false"] += lowest < response.bound - 1e-6
        if is_false(response.bound, lowest):
            counts["false"] += 1
            print(f"{seed}-{index}: bound {response.bound!r}, but f = {lowest!r}", flush=True)
        else:
            counts["tight"] += min(lowest, response.f) <= response.bound + 1e-6
    for note, times in notes.most_common():
        print(f"{times:6} without a certificate: {note}")
    print(
        f"{count} formulas, {counts['certificates']} certificates, {counts['false']} false "
        f"({counts['strictly false']} with no allowance for rounding), "
        f"{counts['tight']} true and tight, {seconds:.0f} s"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))
