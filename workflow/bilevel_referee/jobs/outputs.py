"""The tables in a study's or an audit's folder, by the kind of task that writes them.

Snakemake reads this on every cluster node, so it imports nothing.
"""

STUDY_FILES = {
    "gather": ("verdicts.csv", "runs.csv", "cost.csv"),
    "score": (
        *("study.json", "lambda.csv", "solved.csv", "curves.csv", "ranking.csv", "sensitivity.csv"),
        *("comparisons.csv", "instances.csv", "regret.csv"),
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
