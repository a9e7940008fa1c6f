"""Where things are in the results folder. Every cluster job reads this, so it imports little."""

from pathlib import Path

from bilevel_referee.files.paths import RESULTS

RUNS = RESULTS / "runs"
BATCHES = RESULTS / "batches"
PLANS = RESULTS / "plan"
# What the jobs of one workflow tell it and each other. The next workflow deletes it.
RUNNING = PLANS / "running"
STUDIES = RESULTS / "studies"
REPORT = RESULTS / "report.html"
SHARD_MARKERS = RESULTS / "shards"
RECEIPTS = RESULTS / "receipts"
SET_ASIDE = RESULTS / "set-aside"
# The files of settings that are inputs of jobs. A dry run needs them too, and must leave results/
# alone.
SETTINGS = Path(".snakemake") / "bilevel-referee"

_FOLDERS = ("runs", "challenges", "audits", "shards", "batches", "measured", "studies", "plan")
# The path of every output of our rules begins with one of these.
OUR_OUTPUTS = (str(REPORT), *(f"{RESULTS / folder}/" for folder in _FOLDERS))

# The files in a study's or an audit's folder, by the kind of task that writes them.
STUDY_FILES = {
    "gather": ("verdicts.csv", "runs.csv", "cost.csv", "start-values.csv", "tolerances.csv"),
    "score": (
        *("study.json", "lambda.csv", "solved.csv", "curves.csv", "ranking.csv", "sensitivity.csv"),
        *("comparisons.csv", "instances.csv", "regret.csv", "answers.csv", "targets.csv"),
        *("degenerate.csv", "ranking-without-degenerate.csv"),
        *("ranking.tex", "instances.tex", "cost.tex"),
    ),
    "audit_tables": (
        "audit.json",
        "audit.csv",
        "conflicts.csv",
        "published.csv",
        "uncertified.csv",
    ),
}


def shard_failures_folder(challenge_output: str) -> Path:
    """Where a challenge's shards tell it what must not be stored, such as a solve that failed."""
    return RUNNING / "shard-failures" / Path(challenge_output).stem
