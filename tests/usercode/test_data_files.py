"""A data file is part of what reads it, and a file that the code only works in is not."""

import shutil
import sys

from support import HEADER, results, write

MODEL = """
from pathlib import Path
number = lambda: float(Path(__file__).with_name("data.txt").read_text())
x0 = y0 = [0]
F = lambda x, y: x[0]
f = lambda x, y: (y[0] - number()) ** 2
def solve(problem, *_): problem.claim([0], [number()])
"""


def verdicts(bench, *words, **options):
    bench.run(*words, until=["main/verdicts.csv"], **options)
    rows = results(bench.folder, "verdicts.csv")
    return {(row["solver"], row["instance"]): (row["y"], row["verdict"]) for row in rows}


def test_two_files_with_one_text_and_other_data_are_two_problems_and_two_solvers(bench):
    for name, number in (("north", 1), ("south", 2)):
        write(bench.folder, {f"{name}/model.py": MODEL, f"{name}/data.txt": str(number)})
    places = ("north", "south")
    bench.config.update(
        instances=[{"python": f"{name}/model.py", "name": name} for name in places],
        solvers={name: {"algorithm": f"{name}/model.py:solve"} for name in places},
        panels={"p": {"referees": ["cs"]}},
    )

    def expected(**numbers):
        return {
            (solver, problem): (f"[{y}.0]", "upheld" if y == best else "revoked")
            for solver, y in numbers.items()
            for problem, best in numbers.items()
        }

    assert verdicts(bench) == expected(north=1, south=2)
    write(bench.folder, {"south/data.txt": "3"})
    bench.config["instances"].reverse()
    assert verdicts(bench) == expected(north=1, south=3)
    assert len(list(bench.folder.glob("results/runs/*/*/seed-0.json"))) == 4 + 3


def test_each_way_that_a_command_names_a_file_and_none_that_it_writes(bench):
    claim = 'echo "claim 0 $(cat {})"; read a'
    scripts = {
        "option.sh": claim.format("${1#*=}") + '; date +%N > "${2#*=}"',
        "short.sh": claim.format("${1#-p}"),
        "plain.sh": claim.format("$1"),
        "reads.py": "print('claim 0', open('y.txt').read(), flush=True); input()",
        # It counts its runs in a file that it reads first.
        "counts.py": "def solve(problem, *_):\n n = int(open('n.txt').read())\n"
        " open('n.txt', 'w').write(str(n + 1)); problem.claim([0], [float(open('y.txt').read())])",
    }
    commands = {
        "option": "sh option.sh --params=y.txt --out=out.txt",
        "short": "sh short.sh -py.txt",
        "placeholder": "sh plain.sh {instance}.txt",
        "inline": ["sh", "-c", claim.format("<y.txt -") + "; date +%N >out.txt"],
        "python": [sys.executable, "reads.py"],
    }
    solvers = {name: {"command": command} for name, command in commands.items()}
    solvers["counts"] = {"algorithm": "counts.py:solve"}
    write(bench.folder, scripts | {"out.txt": "", "n.txt": "0"})
    bench.config.update(solvers=solvers, runs_per_job=9)
    bench.study["strategies"] = ["none"]
    for y in (1, 2):
        write(bench.folder, {"y.txt": str(y), "line.txt": str(y)})
        assert verdicts(bench) == {(name, "line"): (f"[{y}.0]", "unchallenged") for name in solvers}
    verdicts(bench)
    assert "Nothing to be done" in bench.said


def test_an_edit_to_data_during_a_run_is_told_and_not_kept(bench):
    write(bench.folder, {"model.py": MODEL, "data.txt": "1", "a.csv": HEADER + "0,1,1,1\n"})
    bench.config.update(instances=["model.py"], solvers={"A": {"logs": "a.csv"}}, shards=1)
    with bench.paused(1):
        write(bench.folder, {"data.txt": "2"})
    assert "changed while the workflow ran" in bench.said or "is not the function" in bench.said
    assert verdicts(bench) == {("A", "model"): ("[1.0]", "revoked")}


def test_solves_with_no_record_of_data_are_used_unless_the_black_box_reads_some(bench):
    plain = "x0 = y0 = [0]\nF = lambda x, y: x[0]\nf = lambda x, y: (y[0] - 1) ** 2"
    write(bench.folder, {"model.py": MODEL, "plain.py": plain, "data.txt": "1"})
    logs = {f"{name}.csv": HEADER + "0,2,1,1\n" for name in ("model", "plain", "command")}
    write(bench.folder, logs | {"box.sh": "echo $3"})
    command = {"name": "command", "command": "sh box.sh", "x0": [0], "y0": [0]}
    bench.config.update(
        instances=["model.py", "plain.py", command | {"y_bounds": [[0, 3]]}],
        solvers={"A": {"logs": "{instance}.csv"}},
        panels={"p": {"referees": [{"method": "cs", "lower_per_variable": 9}]}},
    )
    assert {verdict for _, verdict in verdicts(bench).values()} == {"revoked"}
    for pattern in ("*/loaded", "cache/evaluations", "challenges"):  # Release 2 left solves alone.
        for folder in list((bench.folder / "results").glob(pattern)):
            shutil.rmtree(folder)
    write(bench.folder, {"data.txt": "2"})
    assert verdicts(bench)["A", "model"] == ("[2.0]", "upheld")
    assert "Referee solves: 1 fresh" in bench.said
    verdicts(bench)
    assert "Nothing to be done" in bench.said
