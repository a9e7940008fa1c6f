"""Print the tables of docs/field.md, from the results of `make field` in the current folder."""

import pandas as pd

from bilevel_referee.problems.catalogue import set_members
from bilevel_referee.problems.starts import unperturbed_name

SETS = ("bolib-bounded", "tp", "pmm", "smd-5", "smd-10", "smd-20", "applications")
SET_OF = {name: key for key in SETS for name in set_members(key)}


def read(name: str) -> pd.DataFrame:
    table = pd.read_csv(f"results/studies/field/{name}.csv", low_memory=False)
    if "instance" in table:
        table["set"] = table["instance"].map(unperturbed_name).map(SET_OF)
    return table


def show(title: str, table: pd.DataFrame, rows: str, columns: str, values: str) -> None:
    means = table.pivot_table(values, rows, columns, sort=False)
    print(f"{title}\n{means.round(3).to_string()}\n")


if __name__ == "__main__":
    ranking = read("ranking").query("tau == 'all'")
    show("Scores", ranking, "solver", "strategy", "score")
    sweep = read("sensitivity").query("parameter == 'eps_obj'")
    sweep = sweep.assign(share=sweep["false_answers"] / sweep["answers"])
    for column in ("answers", "share", "score"):
        show(f"Against eps_obj: {column}", sweep, "solver", "value", column)
    answers = read("verdicts").query("strategy == 'end-point' and verdict != 'unchallenged'")
    answers = answers.assign(false=answers["verdict"] == "revoked")
    show("The share of answers that are false", answers, "solver", "set", "false")
    solved = read("solved").query("strategy == 'complete' and tau == 0.1")
    solved = solved.assign(solved=solved["N"] < float("inf"))
    show("The share of runs that solve at τ = 0.1", solved, "solver", "set", "solved")
