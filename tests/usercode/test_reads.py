"""An edit to a file that code has read makes its work due, and an edit to any other does not."""

import os
import shutil
import subprocess
import sys
import sysconfig
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import pytest

from bilevel_referee.errors import ChangedError
from bilevel_referee.files.paths import CACHE
from bilevel_referee.usercode import libraries, mirror
from bilevel_referee.usercode.isolation import call_isolated
from bilevel_referee.usercode.python_module import imported
from bilevel_referee.usercode.reads import FOLDERS
from bilevel_referee.usercode.snapshot import check_unchanged, keep_to, snapshot
from support import load_config, write
from users_code import command_box, f_of, in_a_job, planned, run_of

PERL = 'open my $in, "<", "{}" or die; my $n = <$in>; '
PERL_BOX = PERL + 'print "$n\\n";'
PYTHON_BOX = (
    "import os, sys\nfrom pathlib import Path\nx0 = y0 = [0]\nF = f = lambda x, y: float({})"
)
BOXES = {
    "perl": (command_box("perl box.pl"), {"box.pl": PERL_BOX.format("sub/data.txt")}),
    "perl that stays": (
        command_box("perl box.pl", input="lines"),
        {"box.pl": PERL.format("sub/data.txt") + '$| = 1; print "$n\\n" while <STDIN>;'},
    ),
    "edited in place": (
        command_box("sh box.sh"),
        {"box.sh": "sed -i s/^/0/ sub/data.txt; cat sub/data.txt"},
    ),
    "by a link": (command_box("perl box.pl"), {"box.pl": PERL_BOX.format("link/data.txt")}),
    "by dots": (command_box("perl box.pl"), {"box.pl": PERL_BOX.format("../study/sub/data.txt")}),
    "named, and shared": (
        command_box("sh box.sh --data=sub/data.txt", workdir="shared"),
        {"box.sh": 'cat "${1#*=}"'},
    ),
    "shared": (
        command_box("perl box.pl", workdir="shared"),
        {"box.pl": "# Not notes.txt\n" + PERL_BOX.format("sub/data.txt")},
    ),
    "shared, by a file that names it": (
        command_box("sh box.sh", workdir="shared"),
        {"box.sh": 'cd link; cat "$(cat deck.inp)"', "sub/deck.inp": "data.txt"},
    ),
    "by a variable": (command_box("sh box.sh"), {"box.sh": 'cat "$ABOVE/study/sub/data.txt"'}),
    "from home": (command_box("sh box.sh"), {"box.sh": "cat ~/study/sub/data.txt"}),
    "by a path in parts": (
        command_box("perl box.pl"),
        {"box.pl": 'my $top = "HERE"; chdir "$top/sub"; ' + PERL_BOX.format("data.txt")},
    ),
    "beside a branch not taken": (
        command_box("sh box.sh"),
        {"box.sh": "echo >> HERE/calls.txt; cat sub/data.txt || cat $PWD/notes.txt sub/other.txt"},
    ),
    "by its child, and shared": (
        {"python": "box.py", "workdir": "shared"},
        {"box.py": PYTHON_BOX.format("os.popen('cat sub/data.txt').read()")},
    ),
    "shared, with prose": (
        {"python": "box.py", "workdir": "shared"},
        {
            "box.py": '"""See\nnotes.txt"""\nUSAGE = "run config.yaml"  # Not sub/other.txt\n'
            + PYTHON_BOX.format("open('sub/data.txt').read()")
        },
    ),
    "by its child, from home": (
        "box.py",
        {
            "box.py": "import pathlib\nDATA = pathlib.Path.home() / 'study' / 'sub' / 'data.txt'\n"
            + PYTHON_BOX.format("os.popen(f'cat {DATA}').read()")
        },
    ),
    "by its child and an absolute path": (
        "box.py",
        {"box.py": PYTHON_BOX.format("os.popen('cat HERE/sub/data.txt').read()")},
    ),
    "beside a Python file": (
        "sub/box.py",
        {"sub/box.py": PYTHON_BOX.format("(Path(__file__).parent / 'data.txt').read_text()")},
    ),
    "by its child": ("box.py", {"box.py": PYTHON_BOX.format("os.popen('cat sub/d*').read()")}),
    "by an absolute path": (
        "box.py",
        {"box.py": PYTHON_BOX.format("open('HERE/sub/data.txt').read()")},
    ),
    "Python, and shared": (
        {"python": "box.py", "workdir": "shared"},
        {"box.py": PYTHON_BOX.format("open('sub/data.txt').read()")},
    ),
}


@pytest.fixture(autouse=True)
def _in_a_study(tmp_path, monkeypatch):
    write(tmp_path / "study", {"sub/data.txt": "1", "sub/other.txt": "", "notes.txt": ""})
    monkeypatch.chdir(tmp_path / "study")
    monkeypatch.setenv("ABOVE", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))


def edit(files):
    write(Path(), {name: text.replace("HERE", str(Path.cwd())) for name, text in files.items()})


def perl_box(path="sub/data.txt"):
    edit({"box.pl": PERL_BOX.format(path)})
    return planned(command_box("perl box.pl"))[0]


@pytest.mark.parametrize("how", BOXES)
def test_a_black_box_is_another_function_after_an_edit_to_what_it_read_and_only_then(how):
    entry, files = BOXES[how]
    edit(files)
    Path("link").symlink_to("sub")
    first = planned(entry)[0]
    assert f_of(first) == [1]
    edit({"sub/other.txt": "new", "notes.txt": "new", "sub/added.txt": "", "sub/data.txt": "1"})
    assert planned(entry, {"lower": "mads"})[0].function == first.function
    edit({"sub/data.txt": "2"})
    second = planned(entry)[0]
    assert (second.function != first.function, f_of(second)) == (True, [2])
    edit({"sub/data.txt": "1"})
    assert planned(entry)[0].function == first.function


@pytest.mark.parametrize(("ending", "failure"), [("", ""), ("sleep 99;", "passed its time limit")])
def test_a_perl_solver_is_due_after_an_edit_to_its_settings_even_if_it_was_killed(ending, failure):
    edit(
        {"s.pl": PERL.format("sub/data.txt") + f'$| = 1; print "claim 0 $n\\n"; <STDIN>; {ending}'}
    )
    problem, solver = planned(solver={"command": "perl s.pl"})
    assert run_of(problem, solver, 1 if ending else 60)[0].startswith(failure)
    for name, is_due in (("notes.txt", False), ("sub/data.txt", True)):
        edit({name: "2"})
        assert (
            planned(solver={"command": "perl s.pl"})[1].describe() != solver.describe()
        ) == is_due


def test_a_file_that_a_script_names_by_its_absolute_path_counts_unless_it_is_written():
    here = Path.cwd()
    script = f"""echo $3 >> {here}/calls.txt; [ "$3" != 2.0 ] || echo 1 >> {here}/rare.txt
cat '{here}/my data.txt'"""
    write(here, {"box.sh": script, "my data.txt": "3", "calls.txt": "old", "rare.txt": "old"})
    box, _ = planned(command_box("sh box.sh"))
    assert f_of(box, 0, 1, 2, 3) == [3] * 4
    assert (here / "rare.txt").read_text() == "old1\n"
    assert planned(command_box("sh box.sh"))[0].fingerprint == box.fingerprint
    write(here, {"my data.txt": "4"})
    assert planned(command_box("sh box.sh"))[0].fingerprint != box.fingerprint


def test_an_edit_during_a_job_to_a_file_that_python_opens_in_place_stops_it():
    edit({"box.py": PYTHON_BOX.format("open('HERE/sub/data.txt').read()")})
    box = planned("box.py")[0]

    def evaluate_around_an_edit():
        with closing(box):
            box.f([0], [0])
            edit({"sub/data.txt": "2"})
            box.f([0], [1])

    with pytest.raises(ChangedError, match=r"data\.txt"):
        in_a_job(evaluate_around_an_edit, box)
    assert planned("box.py")[0].function != box.function


def test_a_named_file_whose_copy_was_read_is_not_taken_for_output_when_it_is_edited():
    edit({"box.sh": "top=HERE; echo >> $top/calls.txt; cat sub/data.txt"})
    box = planned(command_box("sh box.sh"))[0]

    def evaluate_around_an_edit():
        with closing(box):
            box.f([0], [0])
            edit({"sub/data.txt": "2"})

    with suppress(ChangedError):
        in_a_job(evaluate_around_an_edit, box)
    assert f_of(second := planned(command_box("sh box.sh"))[0]) == [2]
    assert second.function != box.function


def test_a_named_pipe_is_not_opened():
    os.mkfifo("pipe")
    edit({"box.sh": "echo 1 || cat pipe"})
    assert f_of(planned(command_box("sh box.sh", workdir="shared"))[0]) == [1]


def test_a_compiled_program_that_works_in_place_is_due_after_an_edit_to_a_file_that_it_names():
    source = '#include <stdio.h>\nint main() { putchar(getc(fopen("sub/data.txt", "r"))); }'
    subprocess.run(["cc", "-xc", "-", "-o", "box"], input=source, text=True, check=True)
    entry = command_box("./box", workdir="shared")
    first = planned(entry)[0]
    assert f_of(first) == [1]
    for name, is_due in (("notes.txt", False), ("sub/data.txt", True)):
        edit({name: "2"})
        assert (planned(entry)[0].function != first.function) == is_due


def test_a_file_outside_the_folder_and_a_link_that_is_turned_count():
    edit({"../data/n.txt": "5", "v2/data.txt": "2"})
    Path("link").symlink_to("sub")
    outside = perl_box("../data/n.txt")
    assert f_of(outside) == [5]
    edit({"../data/n.txt": "6"})
    assert perl_box("../data/n.txt").function != outside.function
    linked = perl_box("link/data.txt")
    assert f_of(linked) == [1]
    Path("link").unlink()
    Path("link").symlink_to("v2")
    assert perl_box("link/data.txt").function != linked.function


@pytest.mark.parametrize("limit", ["_MOST_BYTES", "_MOST_IN_A_FOLDER"])
def test_what_is_too_large_to_copy_counts_too(monkeypatch, limit):
    monkeypatch.setattr(mirror, limit, 0)
    edit({"unused/data.txt": "1"})
    box = perl_box()
    assert f_of(box) == [1]
    edit({"notes.txt": "new", "unused/data.txt": "2"})
    assert perl_box().function == box.function
    edit({"sub/data.txt": "2"})
    assert perl_box().function != box.function


def test_where_no_access_times_are_kept_every_file_counts(monkeypatch):
    monkeypatch.setattr(mirror, "_keeps_access_times", lambda folder: (False, False))
    box = perl_box()
    assert f_of(box) == [1]
    assert perl_box().function == box.function
    edit({"notes.txt": "new"})
    assert perl_box().function != box.function


def test_a_job_stops_rather_than_read_a_second_version_and_the_first_stays_good():
    box = perl_box()
    assert f_of(box) == [1]
    edit({"sub/data.txt": "2"})
    with pytest.raises(ChangedError, match=r"data\.txt: changed while the workflow ran"):
        f_of(box)
    edit({"sub/data.txt": "1"})
    assert perl_box().function == box.function


def test_a_fingerprint_under_which_two_versions_were_read_is_never_used_again():
    edit({"box.sh": "if [ $3 = 0.0 ]; then echo 0; else cat sub/data.txt; fi"})
    box = planned(command_box("sh box.sh"))[0]

    def two_jobs():
        box.F([0], [0])
        edit({"sub/data.txt": "2"})
        box.f([0], [1])
        box.F([0], [1])

    with pytest.raises(ChangedError):
        in_a_job(two_jobs)
    for text in "12":
        edit({"sub/data.txt": text})
        assert planned(command_box("sh box.sh"))[0].function != box.function


def test_only_content_counts_while_a_job_runs():
    def job():
        keep_to([snapshot(data := Path("sub/data.txt"))])
        Path("hard-link").hardlink_to(data)  # As uv does to a library's files.
        os.utime(data, (0, 0))
        check_unchanged()
        data.write_text("2")
        with pytest.raises(ChangedError):
            check_unchanged()

    in_a_job(job)


def test_a_damaged_copy_of_a_record_costs_nothing_and_hides_no_edit():
    box = perl_box()
    assert f_of(box) == [1]
    for copy in FOLDERS:
        for entry in copy.rglob("*.json"):
            entry.write_text("")
        assert perl_box().function == box.function
        f_of(box)
    edit({"sub/data.txt": "2"})
    for copy in FOLDERS:
        for entry in copy.rglob("*.json"):
            entry.write_text("")
    assert perl_box().function != box.function


def test_a_file_that_python_counts_its_calls_in_is_no_data():
    count = "(n := int(open('HERE/n').read()), open('HERE/n', 'w').write(str(n + 1)))[0]"
    edit({"box.py": PYTHON_BOX.format(count), "n": "0"})
    box = planned("box.py")[0]
    assert f_of(box, 1, 2) + f_of(box, 3) == [0, 1, 2]
    assert planned("box.py")[0].function == box.function


def test_two_files_with_one_text_and_other_data_are_two_problems():
    code = PYTHON_BOX.format("Path(__file__).with_name('data.txt').read_text()")
    edit({"a/box.py": code, "a/data.txt": "1", "b/box.py": code, "b/data.txt": "2"})

    def boxes(order):
        instances = [{"python": f"{name}/box.py", "name": name} for name in order]
        write(Path(), {"c.yaml": {"instances": instances, "solvers": {"S": {"lower": "cs"}}}})
        (study,) = load_config({}, [Path("c.yaml")], {}, None).studies.values()
        return {box.name: box for box in study.grid.problems}

    first = boxes("ab")
    assert (f_of(first["a"]), f_of(first["b"])) == ([1], [2])
    assert first["a"].function != first["b"].function
    edit({"b/data.txt": "3"})
    assert {name for name, box in boxes("ba").items() if box.function != first[name].function} == {
        "b"
    }


def test_solves_with_no_record_of_data_are_used_unless_data_is_read():
    edit(
        {
            "data.py": PYTHON_BOX.format("open('sub/data.txt').read()"),
            "plain.py": PYTHON_BOX.format(1),
        }
    )
    for name, is_used in (("plain.py", True), ("data.py", False)):
        (CACHE / (stored := planned(name)[0].fingerprint)).mkdir(parents=True)
        assert (planned(name)[0].fingerprint == stored) == is_used


EXTENSION = """
#include <Python.h>
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "fast"};
PyMODINIT_FUNC PyInit_fast(void) {
    PyObject *module = PyModule_Create(&definition);
    PyModule_AddIntConstant(module, "Y", VALUE);
    return module;
}
int value(void) { return VALUE; }
"""
# For each way of loading code, a line that sets y.
WAYS = {
    "on PYTHONPATH": "y = importlib.import_module('on' + 'path').Y",
    "inserted": "sys.path.insert(0, '../hidden'); from tucked import Y as y",
    "by name": "y = importlib.import_module('na' + 'med').Y",
    "executed": "names = {}; exec(open('named.py').read(), names); y = names['Y']",
    "extension": "y = importlib.import_module('fa' + 'st').Y",
    "linked": "y = ctypes.CDLL('./wrapper.so').wrapped()",
    "started": "y = float(subprocess.check_output(['number']))",
}


def test_every_way_of_loading_code(tmp_path, monkeypatch):
    def build(value):
        modules = ("../path/onpath.py", "../hidden/tucked.py", "named.py")
        edit(dict.fromkeys(modules, f"Y = {value}") | {"../bin/number": f"#!/bin/sh\necho {value}"})
        Path("../bin/number").chmod(0o755)
        flags = ["-shared", "-fPIC", f"-DVALUE={value}", f"-I{sysconfig.get_path('include')}"]
        subprocess.run(["cc", *flags, "fast.c", "-o", "libinner.so"], check=True)
        shutil.copy("libinner.so", "fast" + sysconfig.get_config_var("EXT_SUFFIX"))

    head = "import ctypes, importlib, subprocess, sys\ndef solve(problem, *_):\n"
    edit({f"{way}.py": f"{head} {line}\n problem.claim([0], [y])" for way, line in WAYS.items()})
    edit(
        {"fast.c": EXTENSION, "wrapper.c": "int value(void); int wrapped(void) { return value(); }"}
    )
    edit({"main.py": "print('claim 0', __import__('named').Y, flush=True); input()"})
    build(1)
    linking = "cc -shared -fPIC wrapper.c -o wrapper.so -L. -linner -Wl,-rpath,$ORIGIN"
    subprocess.run(linking.split(), check=True)
    monkeypatch.syspath_prepend(tmp_path / "path")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    entries = {way: {"algorithm": f"{way}.py:solve"} for way in WAYS}
    entries["command"] = {"command": [sys.executable, "-S", "main.py"]}
    before = {}
    for way, entry in entries.items():
        problem, solver = planned(solver=entry)
        assert run_of(problem, solver) == ("", [1]), way
        assert planned(solver=entry)[1].describe() == (before.setdefault(way, solver.describe()))
    build(22)
    assert [
        way for way in entries if planned(solver=entries[way])[1].describe() == before[way]
    ] == []


def test_a_file_that_ran_in_our_own_process_takes_nothing_from_the_search_path(monkeypatch):
    here, before = Path.cwd(), sys.path[:]
    imported(here / "first.py", b"", None)
    assert sys.path == before
    write(here, {"later/added_later.py": "Y = 1"})
    monkeypatch.syspath_prepend(here / "later")
    assert imported(here / "second.py", b"from added_later import Y", None).module.Y == 1


def test_two_methods_in_one_process_each_have_their_own_reads():
    load = "import importlib\nget = lambda name: importlib.import_module(name).Y\n"
    edit({"up.py": load + "def solve(evaluate, *_): get('both'), evaluate([5]), get('upper')"})
    edit({"low.py": load + "def solve(evaluate, *_): evaluate([get('both')])"})
    edit({"both.py": "Y = 1", "upper.py": "Y = 1"})
    entry = {"upper": "up.py:solve", "lower": "low.py:solve"}
    problem, first = planned(solver=entry)
    assert run_of(problem, first) == ("", [1])
    for name, due in (("upper.py", [True, False]), ("both.py", [True, True])):
        edit({name: "Y = 2"})
        methods = zip(first.methods, planned(solver=entry)[1].methods)
        assert [old.fingerprint != new.fingerprint for old, new in methods] == due


def test_an_upgrade_of_a_library_that_a_library_requires_is_noticed(tmp_path):
    def install(name, version, code, needs=""):
        shutil.rmtree(tmp_path / "site" / f"{name}-1.dist-info", ignore_errors=True)
        metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{needs}"
        write(tmp_path / "site", {f"{name}.py": code})
        folder = tmp_path / "site" / f"{name}-{version}.dist-info"
        write(folder, {"METADATA": metadata, "RECORD": f"{name}.py,,"})

    def job():
        """In a process of its own, since what is installed is looked up once."""
        sys.path.insert(0, str(tmp_path / "site"))
        libraries._providers.cache_clear()
        box = planned("box.py")[0]
        return box.function, f_of(box), {file.library for file in box.files} - {""}

    install("outer", 1, "from inner import Y", "Requires-Dist: inner>=1\n")
    install("inner", 1, "Y = 1")
    edit({"box.py": "import outer\n" + PYTHON_BOX.format("outer.Y")})
    first, *found = in_a_job(job)
    assert found == [[1], {"outer", "inner"}]
    install("inner", 2, "Y = 1")
    assert in_a_job(job)[0] != first


@pytest.mark.parametrize(
    ("part", "entry"),
    [
        ("instance", {"python": "own.py"}),
        ("instance", command_box("true")),
        ("solver", {"upper": "cs", "lower": "own.py:solve"}),
        ("solver", {"algorithm": "own.py:solve"}),
        ("solver", {"command": "true"}),
    ],
)
def test_a_new_version_makes_just_that_part_due(part, entry):
    edit({"own.py": PYTHON_BOX.format(0) + "\ndef solve(*_): pass"})
    (box, solver), (new_box, new_solver) = (
        planned(**{part: entry | {"version": v}}) for v in (1, 2)
    )
    assert (box.fingerprint != new_box.fingerprint) == (part == "instance")
    assert (solver.describe() != new_solver.describe()) == (part == "solver")


def test_a_black_box_that_a_solvers_own_process_starts_adds_nothing_to_the_solvers_reads():
    """That is how a very cheap one is evaluated."""
    edit({"box.py": PYTHON_BOX.format(1), "mine.py": "def solve(start, *_): start()"})
    box, solver = planned("box.py", {"algorithm": "mine.py:solve"})
    solve = partial(solver.file.call, "solve", lambda: box.f([0], [0]))
    in_a_job(lambda: call_isolated(solve, 60, solver.workplaces))
    edit({"notes.txt": "new"})
    assert planned("box.py", {"algorithm": "mine.py:solve"})[1].describe() == solver.describe()
