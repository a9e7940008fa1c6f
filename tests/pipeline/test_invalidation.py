"""Only invalidated points are solved again. The solves are counted from outside.

In the worked example A claims x = 2, 1, 0.25 (false), and B claims x = 3, 0.8 (false), 0.5.
"""

import os
import re
import shutil

from support import (
    HEADER,
    IN_PLACE,
    LINE_FILE,
    LOG_A,
    ROOT,
    WORKED,
    command,
    copy_checkout,
    edit,
    results,
    stable_files,
    write,
)

ALL = [0.25, 0.5, 0.8, 1, 2, 3]
SPY = "spy.py:solve"


def spy(**options):
    return {"method": SPY, "options": options}


def test_strategies_one_after_another_solve_each_point_once(bench):
    for strategy, new in (("end-point", [0.25, 0.5]), ("reverse", [1]), ("complete", [0.8, 2, 3])):
        bench.study["strategies"] = [strategy]
        assert bench.work() == new
    assert (bench.result.fresh, bench.result.reused) == (3, 3)
    (cost,) = results(bench.folder, "cost.csv")
    assert [cost[name] for name in ("challenged", "revoked", "solves")] == ["6", "2", "6"]


def test_all_strategies_and_two_studies_at_once_solve_each_point_once(bench):
    bench.study["strategies"] = list(WORKED)
    bench.config["studies"]["other"] = {"eps_obj": 1e-3}
    assert bench.work() == ALL
    N = {
        (r["strategy"], r["tau"], r["solver"]): float(r["N"])
        for r in results(bench.folder, "solved.csv")
    }
    for strategy, expected in WORKED.items():
        assert [tuple(N[strategy, tau, s] for s in "AB") for tau in ("0.1", "0.01")] == expected
    assert [row["solves"] for row in results(bench.folder, "cost.csv")] == ["0", "2", "3", "6"]


def test_presentation_solves_nothing_and_reruns_no_solver(bench):
    upper = (
        "def walk(evaluate, *_):\n print('walk -1', file=open('solves.txt', 'a'))\n evaluate([4])"
    )
    write(bench.folder, {"upper.py": IN_PLACE + upper})
    bench.config["solvers"]["C"] = {"upper": "upper.py:walk", "lower": "cs"}
    assert bench.work() == [-1, -1, *ALL, 4]  # The second walk checks that it repeats itself.
    assert bench.work() == []
    assert bench.result.done == []
    bench.study.update({"tau": [0.5], "lambda": 3})
    bench.config["solvers"]["A"]["label"] = "First"
    assert bench.work() == []
    assert bench.result.done == ["score"]
    assert results(bench.folder, "solved.csv")[0]["N"] == "23"
    bench.config["solvers"]["renamed"] = bench.config["solvers"].pop("C")
    assert bench.work() == []


def test_editing_the_plotting_code_only_draws_again(bench, tmp_path):
    package, environment = copy_checkout(tmp_path / "checkout")
    bench.run(until=["main/accuracy-profiles.svg"], env=environment)
    edit(package / "figures" / "style.py", "D55E00", "123456")
    assert bench.run("-p", until=["main/accuracy-profiles.svg"], env=environment) == []
    assert set(re.findall(r"rule (\w+):", bench.said)) == {"gather", "score", "draw_profiles"}
    assert "#123456" in (bench.folder / "results/studies/main/accuracy-profiles.svg").read_text()


def test_tolerance_and_witness_rule_solve_only_what_reverse_now_reaches(bench):
    # The response at x = 0.25 breaks G, and 0.6 is 0.01 from optimal.
    write(bench.folder, {"line.yaml": LINE_FILE + "G: [y1 - 0.7]"})
    write(bench.folder, {"b.csv": HEADER + "3,-2,1,1\n1.5,-0.5,2,2\n0.6,0.5,3,3\n"})
    bench.study.update(strategies=["reverse"], eps_obj=0.1)
    assert bench.work() == [0.25, 0.6]
    bench.study["eps_obj"] = 1e-9
    assert bench.work() == [1.5]
    bench.study["witness"] = "lower-level"
    assert bench.work() == [1]


def test_additions_solve_only_the_new_points(bench):
    assert bench.work() == ALL
    write(bench.folder, {"c.csv": HEADER + "2,-1,1,1\n0.4,0.6,2,2\n"})
    bench.config["solvers"]["C"] = {"logs": "c.csv"}
    assert bench.work() == [0.4]
    bench.config["seeds"] = [0, 1]
    assert bench.work() == sorted([*ALL, 0.4])  # A user's method may draw from any generator.
    bench.config["panels"]["spy"]["referees"] += [spy(name="second"), "cs"]
    assert bench.work() == sorted([*ALL, 0.4] * 2)
    assert all(line.startswith("second") for line in bench.new)
    assert bench.result.fresh == 21  # `cs` serves both seeds with one solve.


def test_a_solvers_own_solves_serve_the_referee_and_a_larger_budget(bench):
    bench.config.update(solvers={"nested": {"upper": "cs", "lower": SPY}}, budget={"upper": 3})
    assert bench.work() == [0, 1, 1, 2]  # The first is made again, to check that it repeats.
    assert results(bench.folder, "cost.csv")[0]["solves"] == "0"
    bench.config["budget"]["upper"] = 5
    assert bench.work() == [0.5, 1.5]
    write(bench.folder, {"far.yaml": LINE_FILE.replace("x0: [1]", "x0: [10]")})
    bench.config["instances"].append("far.yaml")
    assert bench.work() == [7, 8, 9, 10, 10, 11]


def test_an_edited_log_solves_only_its_new_rows_whatever_its_time_stamp(bench):
    bench.work()
    write(bench.folder, {"a.csv": LOG_A.replace("1,0,2", "0.9,0.1,2")})
    os.utime(bench.folder / "a.csv", (0, 0))
    assert bench.work() == [0.9]
    write(bench.folder, {"a.csv": LOG_A + "0.1,0.1,4,80\n"})
    assert bench.work() == [0.1]


def test_an_edited_problem_or_referee_never_gets_a_stale_answer(bench):
    helped = "from helper import VALUE\ndef solve(evaluate, *_):\n    evaluate([VALUE])\n"
    write(bench.folder, {"helped.py": helped, "helper.py": "VALUE = 9.0"})
    assert bench.work() == ALL
    write(bench.folder, {"line.yaml": "# A remark.\n" + LINE_FILE})
    assert bench.work() == []
    write(bench.folder, {"line.yaml": LINE_FILE.replace("- 1)", "- 0.5)")})
    assert bench.work() == [x + 0.5 for x in ALL]
    assert bench.revoked() == ["[2.0]", "[1.0]", "[3.0]", "[0.8]", "[0.5]"]
    write(bench.folder, {"line.yaml": LINE_FILE})
    bench.config["panels"]["spy"]["referees"] = [spy(name="other")]
    assert bench.work() == ALL
    with (bench.folder / "spy.py").open("a") as file:
        file.write("EDITED = True\n")
    assert bench.work() == ALL
    bench.config["panels"]["spy"]["referees"] = ["helped.py:solve"]
    bench.work()
    assert bench.revoked() == []
    write(bench.folder, {"helper.py": "VALUE = 0.7"})
    bench.work()
    assert bench.revoked() == ["[0.25]", "[0.8]"]


def test_shards_spread_one_instance_over_jobs_and_solve_each_point_once(bench):
    bench.config["shards"] = 3
    assert bench.run() == ALL
    logs = list((bench.folder / "results/job-logs/presolve").rglob("*.log"))
    assert len(logs) == 3
    assert sum(" 0 fresh" not in log.read_text() for log in logs) > 1
    assert "6 fresh, 6 reused" in bench.said


def test_results_are_the_same_bytes_in_any_folder_on_any_cores_in_any_batches_from_any_cache(
    tmp_path,
):
    config = {
        "instances": ["Mirrlees1999", "Outrata1990Ex2a"],
        "seeds": [0, 1],
        "budget": {"upper": 4},
        "solvers": {"cs": {"lower": "cs"}, "quad": {"lower": "mads-quad"}},
        "panels": {"p": {"referees": ["mads-quad", "ipopt"]}},
        "studies": {"main": {"strategies": ["complete"], "tau": [0.1]}},
    }
    cold, warm = tmp_path / "cold", tmp_path / "a warm one"
    write(cold, {"config.yaml": config})
    write(warm, {"config.yaml": config})
    command("run", "config.yaml", "--cores", 2, cwd=cold, env={**os.environ, "PYTHONHASHSEED": "1"})
    shutil.copytree(cold / "results" / "cache", warm / "results" / "cache")
    # Plain Snakemake, on a configuration of the user's own.
    words = ["--snakefile", ROOT / "Snakefile", "--configfile", "config.yaml", "--cores", 1]
    words += ["--config", "runs_per_job=3"]
    said = command(*words, cwd=warm, program="snakemake").stderr
    assert len(list((warm / "results/batches/runs").iterdir())) == 3
    assert "Solver solves: 0 fresh" in said
    assert "Referee solves: 0 fresh" in said
    first, second = (stable_files(folder / "results/studies/main") for folder in (cold, warm))
    assert {"data-profiles.pdf", "data-profiles.svg", "convergence.pdf"} < set(first)
    assert [name for name in first if first[name] != second[name]] == []
    assert [path.name for path in (warm / "results/studies").iterdir()] == ["main"]
