"""What each strategy costs in evaluations, and how far its scores lie from Complete's.

    python scripts/benchmarks/strategy_costs.py [figure3] [field] [--in FOLDER]

figure3: The paper's third study, under our defaults in place of its rules.
field: The study `field`, on the runs of its published pack.

It works in a temporary folder, or else in FOLDER, where a second run finds all its solves.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

import pandas as pd

from bilevel_referee.files.document import read_document
from support import BIN, ROOT, write

STRATEGIES = ["none", "end-point", "reverse", "decisive", "complete"]
# How many times fewer evaluations than `complete` it must take.
TARGETS = {"figure3": 5, "field": 8}


def figure3():
    config = read_document(ROOT / "config.yaml").data
    study = config["studies"]["figure3"]
    main = {"solvers": study["solvers"], "lambda": str(ROOT / study["lambda"])}
    return {key: config[key] for key in ("instances", "budget", "solvers")}, main


def field():
    config = read_document(ROOT / "resources" / "field.yaml").data
    study = config["studies"]["field"]
    return config | {"solvers": {name: {"pack": "field"} for name in study["solvers"]}}, study


def measure(name, folder):
    config, study = {"figure3": figure3, "field": field}[name]()
    write(folder, {"config.yaml": config | {"studies": {name: study | {"strategies": STRATEGIES}}}})
    tables = Path("results", "studies", name)
    words = [BIN / "bilevel-referee", "run", "config.yaml", tables / "solved.csv"]
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    cost, solved, ranking, verdicts = (
        pd.read_csv(folder / tables / f"{table}.csv", low_memory=False).set_index("strategy")
        for table in ("cost", "solved", "ranking", "verdicts")
    )
    scores = ranking[ranking["tau"] == "all"].pivot(columns="solver", values="score")
    rows = verdicts.set_index(["solver", "instance", "seed", "row"], append=True)
    false = rows.loc["complete"].query("verdict == 'revoked'").index
    table = cost[["challenged", "evaluations"]].assign(
        times_fewer=cost["evaluations"]["complete"] / cost["evaluations"],
        false_kept=[rows.loc[s].query("kept").index.isin(false).sum() for s in cost.index],
        wrong_efforts=[
            (solved.loc[s, "N"].to_numpy() != solved.loc["complete", "N"].to_numpy()).sum()
            for s in cost.index
        ],
        score_error=(scores - scores.loc["complete"]).abs().max(axis=1),
    )
    print(f"\n{name}: {len(solved.loc['complete'])} efforts\n{table.round(3).to_string()}")
    own = table.loc["decisive"]
    is_exact = not (own["wrong_efforts"] or own["score_error"] or own["false_kept"])
    beats_reverse = name != "field" or own["evaluations"] < table["evaluations"]["reverse"]
    return is_exact and beats_reverse and own["times_fewer"] >= TARGETS[name]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", default=list(TARGETS))
    parser.add_argument("--in", dest="folder", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.folder or Path(temporary)
        missed = [name for name in arguments.studies if not measure(name, folder / name)]
    sys.exit(f"decisive misses its target on: {', '.join(missed)}" if missed else 0)
