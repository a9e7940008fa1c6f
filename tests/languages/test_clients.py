"""The clients and examples under a real Octave and Julia, which `make test-languages` installs."""

import math
import random
import re
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from bilevel_referee import load_problem
from bilevel_referee.logs.row import Row
from scoring import do
from support import EXAMPLES, LINE, ROOT, edit, load_config, results, run_program, write
from tasks import work

pytestmark = [pytest.mark.languages, pytest.mark.usefixtures("in_an_empty_folder")]

OCTAVE = ["octave-cli", "--no-history", "--path", "matlab/solver", "--eval"]
# Every size differs, one bound is missing, and F fails where x1 < 0.
PROBLEM = {
    **{
        "F": "sqrt(x1) + y1/3",
        "G": ["x2 - y1 - 7"],
        "f": "x2*y2 + y3",
        "x0": [1, 2],
        "y0": [3, 4, 5],
    },
    **{"y_bounds": [[0, 6], [-1, None], [2, 8]], "x_box": [[0, 3], [1, 4]]},
    "y_box": [[0, 6], [-1, 9], [2, 8]],
}
# The examples' solver, as an algorithm.
NESTED_SEARCH = """
def merit(objective, constraints):
    return 1e20 * (1 + max(constraints)) if any(c > 0 for c in constraints) else objective

def search(merit_at, best, budget, on_best=lambda point, y: None):
    (least, y), step = merit_at(best), 1.0
    on_best(best, y)
    while step > 1e-6 and budget > 2 * len(best):
        budget, before = budget - 2 * len(best), least
        for move, axis in [(move, axis) for move in (step, -step) for axis in range(len(best))]:
            trial = best.copy()
            trial[axis] += move
            value, y = merit_at(trial)
            if value < least:
                least, best = value, trial
                on_best(best, y)
        step /= 2 if least == before else 1
    return best

def solve(problem, budget, rng):
    def upper_merit(x):
        y = search(lambda y: (merit(*problem.lower(x, y)), y), problem.y0, 50 * len(problem.y0))
        F, G = problem.claim(x, y)
        return merit(F, G + problem.lower(x, y)[1]), y
    search(upper_merit, problem.x0, float("inf"), lambda x, y: problem.claim(x, y, answer=True))
"""


@pytest.fixture(autouse=True)
def _examples(in_an_empty_folder):
    for name in ("matlab", "julia"):
        shutil.copytree(EXAMPLES / name, name)


def program(language, code, client=True, **settings):
    """Run some lines that have the client's `problem`, by default on PROBLEM."""
    write(Path(), {"problem.yaml": PROBLEM})
    settings.setdefault("problem", load_problem("problem.yaml"))
    if language == "octave":
        words = [*OCTAVE, "problem = bilevel_problem();" * client + code]
    else:
        start = 'include("julia/solver/BilevelReferee.jl"); using .BilevelReferee; '
        words = ["julia", "-t", "2", "-e", f"{start}problem = Problem(); " * client + code]
    return run_program(words, Path.cwd(), **settings)[:2]


def told():
    return list(map(float, Path("kept/told").read_text().split()))


def test_one_solver_gives_one_log_in_python_octave_and_julia():
    write(Path(), {"nested.py": NESTED_SEARCH})
    solvers = {
        "python": {"algorithm": "nested.py:solve"},
        "octave": {"command": [*OCTAVE, "nested_search({seed}, {budget_lower})"]},
        "julia": {"command": "julia julia/solver/nested_search.jl {seed} {budget_lower}"},
    }
    config = {
        "instances": ["SMD1", "TP3", "Mirrlees1999"],
        "budget": {"upper": 25, "lower_per_variable": 50},
        "solvers": solvers,
        "studies": {"main": {"strategies": ["none"]}},
    }
    do(config, "run_solver")
    runs = results(Path(), "runs.csv")
    assert {(run["status"], run["n_ul"]) for run in runs} == {("ok", "25")}
    for instance in config["instances"]:
        own = [run for run in runs if run["instance"] == instance]
        assert len(own) == 3
        assert len({(Path(run["log"]).read_text(), run["n_ll"]) for run in own}) == 1


@pytest.mark.parametrize(
    ("language", "code"),
    [
        (
            "octave",
            "p = problem; [F, G] = p.upper([4 2], int8([1 1 1])); [f, g] = p.lower([1; 2], 3:5);"
            "[bad, also] = p.claim([-1 0], p.y0);"
            "all = [p.n_x; p.n_y; p.n_G; p.n_g; p.x0; p.y0; p.x_bounds(:); p.y_bounds(:);"
            "p.x_box(:); p.y_box(:); F; G; f; g; bad; also];"
            "file = fopen('told', 'w'); fprintf(file, '%.17g ', all); fclose(file);",
        ),
        (
            "julia",
            "p = problem; F, G = upper(p, (4, 2), ones(Int8, 3)); f, g = lower(p, [1 2], 3:5);"
            "bad, also = claim!(p, [-1, 0], p.y0);"
            "ranges = [[r.low; r.high] for r in (p.x_bounds, p.y_bounds, p.x_box, p.y_box)];"
            "all = [p.n_x; p.n_y; p.n_G; p.n_g; p.x0; p.y0; ranges...; F; G; f; g; bad; also];"
            'write("told", join(all, " "))',
        ),
    ],
)
def test_it_gives_the_whole_problem(language, code):
    run, _ = program(language, code)
    inf = math.inf
    expected = [2, 3, 1, 5, 1, 2, 3, 4, 5, -inf, -inf, inf, inf, 0, -1, 2, 6, inf, 8]
    expected += [0, 1, 3, 4, 0, -1, 2, 6, 9, 8, 2 + 1 / 3, -6, 13]
    assert run.failure == ""
    assert told()[: len(expected)] == expected
    assert sorted(told()[len(expected) :]) == [-5, -3, -3, -3, -3, inf, inf]


@pytest.mark.parametrize(
    ("language", "code"),
    [
        ("octave", "p = problem; p.claim(p.x0, p.y0 - p.gradient(p.x0, p.y0));"),
        ("julia", "p = problem; claim!(p, p.x0, p.y0 - gradient(p, p.x0, p.y0))"),
    ],
)
def test_it_passes_on_a_long_gradient(language, code):
    problem = load_problem("TotalVariation-n10000")
    run, (row,) = program(language, code, problem=problem)
    assert (run.failure, row.n_ll) == ("", 2)
    assert list(row.y) == list(problem.y0 - problem.grad_f(problem.x0, problem.y0))


@pytest.mark.parametrize(
    ("language", "code"),
    [
        (
            "octave",
            "p = problem; p.claim([1.5; p.x0(p.x_integer)], 3.25 + p.y_integer);",
        ),
        ("julia", "p = problem; claim!(p, [1.5; p.x0[p.x_integer]], 3.25 .+ p.y_integer)"),
    ],
)
def test_it_says_which_variables_are_whole(language, code):
    whole = {"x_integer": [False, True], "y_integer": [True, False, True]}
    write(Path(), {"whole.yaml": PROBLEM | whole})
    run, rows = program(language, code, problem=load_problem("whole.yaml"))
    assert run.failure == ""
    assert [(row.x, row.y) for row in rows] == [((1.5, 2), (4, 3.25, 4))]


@pytest.mark.parametrize(
    ("language", "code"),
    [
        (
            "octave",
            "file = fopen('bits'); all = fread(file, [5 Inf], 'double'); for v = all,"
            "fprintf('.'); problem.answer(v(1:2), v(3:5)); end;"
            "problem.claim(single([1 2]), v(3:5));",
        ),
        (
            "julia",
            'for v in eachcol(reshape(reinterpret(Float64, read("bits")), 5, :)); print(".");'
            "redirect_stdout(() -> answer!(problem, v[1:2], v[3:5]), devnull); global y = v[3:5];"
            "end; claim!(problem, Float32[1, 2], y)",
        ),
    ],
)
def test_every_bit_arrives_whatever_else_is_printed(language, code):
    rng = random.Random(0)
    numbers = [5e-324, 1.7976931348623157e308, -math.inf, 0.1, 1e23]
    numbers += [rng.uniform(-1, 1) * 10.0 ** rng.randint(-300, 300) for _ in range(90)]
    Path("bits").write_bytes(struct.pack("95d", *numbers))
    run, (*rows, last) = program(language, code)
    assert run.failure == ""
    assert [value for row in rows for value in row.x + row.y] == numbers
    assert all(row.answer for row in rows)
    assert (last.y, last.answer) == (tuple(numbers[-3:]), False)


@pytest.mark.parametrize(
    ("language", "code"),
    [
        ("octave", "while true, try, problem.claim(rand(2, 1), problem.y0); catch, end; end"),
        (
            "julia",
            "Threads.@threads for _ in 1:4; while true; try x = rand(2) .+ 1; "
            "claim!(problem, x, zeros(3))[1] == sqrt(x[1]) || exit(9) catch end end end",
        ),
    ],
)
def test_it_ends_cleanly_at_the_budget_though_the_solver_catches_errors(language, code):
    run, rows = program(language, code)
    assert (run.failure, len(rows)) == ("", 20)


@pytest.mark.parametrize(
    ("language", "code", "cause"),
    [
        ("octave", "problem.lower(problem.y0, problem.x0)", "x of size 2 and y of size 3, not 3"),
        ("octave", "problem.lower([1i 0], problem.y0)", "x or y is complex"),
        ("octave", "nested_serch(1)", "'nested_serch' undefined"),
        ("julia", "lower(problem, problem.y0, problem.x0)", "x of size 2 and y of size 3, not 3"),
        ("julia", "lower(problem, [im, 0], problem.y0)", "InexactError"),
        ("julia", "map(x -> sum(sqrt, [x]), [-1.0])", "DomainError"),
    ],
)
def test_a_mistake_is_told_in_the_failure(language, code, cause):
    assert cause in program(language, code)[0].failure


@pytest.mark.parametrize(
    ("language", "code", "quoted"),
    [
        ("octave", r"fprintf('problem\n'); fflush(stdout); fgetl(stdin)", "answer: '2 3 1 5 1.0"),
        ("octave", r"fprintf('Hm. '); fprintf('problem\n'); input('', 's')", "over: 'Hm. problem'"),
        ("octave", "fprintf('problem'); input('', 's')", "over: 'problem (with no newline)'"),
        ("julia", 'print("Hm. "); println("problem"); readline()', "over: 'Hm. problem'"),
    ],
)
def test_a_hang_is_quoted(language, code, quoted):
    failure = program(language, code, client=False, time_limit=10)[0].failure
    assert "it waited for us" in failure
    assert quoted in failure


def test_julia_may_print_its_vectors_as_they_are():
    code = 'x, y = [0.1, 2], Float32[3, 4, 5]; println("claim $x $y"); readline()'
    assert program("julia", code, client=False)[1] == [Row((0.1, 2), (3, 4, 5), 1, 0)]


def test_the_stand_ins_have_the_signs_the_shapes_and_the_counts_of_the_evolutionary_codes():
    code = """global ulFunctionEvaluations llFunctionEvaluations
        ulFunctionEvaluations = 0; llFunctionEvaluations = 0;
        [F, H, G] = ulTestProblem([4 1; 9 8], [3 0 2; 6 0 2], 'smd1');
        [f, h, g] = llTestProblem([1 2 3; 1 3 3; 1 4 9], 'smd1', [0 10]);
        all = [F; G; f; size(g)'; max(g, [], 2); numel([H h])];
        dlmwrite('told', [all; ulFunctionEvaluations; llFunctionEvaluations])"""
    run, rows = program("octave", code, client=False)
    assert told() == [-3, -5, -9, -5, -23, -33, -49, 3, 5, -1, -1, 1, 0, 2, 3]
    assert (run.failure, len(rows), run.spent.lower) == ("", 2, 3)


def test_the_driver_gives_a_code_of_that_kind_the_box_and_no_optimum():
    corners = """function result = BLCMAES(BI)
        dlmwrite('told', [BI.xrange(:); BI.l_lb'; BI.l_ub'; BI.dim; BI.u_fopt]);
        [~, ~, G] = ulTestProblem(BI.xrange(1, 1:BI.u_dim), BI.l_lb, BI.fn);
        BI.answer(BI.xrange(1, 1:BI.u_dim), BI.l_lb);
        result = struct('UX', BI.xrange(2, 1:BI.u_dim), 'LX', BI.l_ub);"""
    write(Path(), {"matlab/solver/BLCMAES.m": corners})
    _, rows = program("octave", "run_blcmaes(0)", client=False)
    assert told()[:-1] == [0, 3, 1, 4, 0, 6, -1, 9, 2, 8, 0, -1, 2, 6, 9, 8, 5]
    assert math.isnan(told()[-1])
    assert [(row.x, row.answer) for row in rows] == [((0, 1), 0), ((0, 1), 1), ((3, 4), 1)]


@pytest.mark.parametrize("name", ["matlab", "julia"])
def test_the_example_problem_has_its_formulas_values(name):
    (study,) = load_config({}, [Path(name, "config.yaml")], {}, None).studies.values()
    box = study.grid.problems[-1]
    for x, y in ((0.1, 1 / 3), (-2e-7, 4.0)):
        assert box.upper((x,), (y,)) == (x * x + y * y, ())
        assert box.lower((x,), (y,)) == ((x + y - 1) ** 2, (-y,))


@pytest.mark.parametrize(("code", "status"), [("1;", 0), ("error(''no licence'')", 1)])
def test_the_statement_that_the_docs_give_matlab_exits_and_tells_an_error(code, status):
    (statement,) = re.findall(r'-r "(.*)"', (ROOT / "docs" / "languages.md").read_text())
    words = [*OCTAVE, statement.replace("guess({seed})", f"eval('{code}')"), "--persist"]
    done = subprocess.run(words, input="exit(7)\n", capture_output=True, text=True)
    assert (done.returncode, "no licence" in done.stderr) == (status, bool(status))


def test_an_edit_to_the_client_runs_the_solver_again_and_one_to_a_file_beside_it_does_not():
    solver = {"command": [*OCTAVE, "nested_search(0, 9)"]}
    config = {"instances": [LINE], "budget": {"upper": 2}, "solvers": {"A": solver}}
    config["studies"] = {"main": {"strategies": ["none"]}}
    work(Path.cwd(), config)
    edit(Path("matlab/solver/run_blcmaes.m"), "function", "% An edit.\nfunction")
    assert not work(Path.cwd()).done
    edit(Path("matlab/solver/bilevel_problem.m"), "first = ask(", "first = asks(")
    work(Path.cwd())
    assert "'asks' undefined" in results(Path(), "runs.csv")[0]["failure"]
