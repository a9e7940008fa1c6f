"""An edit to any code that a user's solver or black box really loads is noticed.

Each solver claims one x, which it gets from its own piece of code. So the verdicts show at once
which code they come from.
"""

import json
import os
import shutil
import subprocess
import sysconfig

from bilevel_referee.usercode.loaded import FOLDERS, LoadRecord, entry_now, look_up
from support import results, write

EXTENSION = """
#include <Python.h>
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "fast"};
PyMODINIT_FUNC PyInit_fast(void) {
    PyObject *module = PyModule_Create(&definition);
    PyModule_AddIntConstant(module, "X", VALUE);
    return module;
}
int value(void) { return VALUE; }
"""
# For each way of loading code, an expression that gives x. They all stand within a function.
WAYS = {
    "package": "import mypkg.core; x = mypkg.core.X",
    "namespace": "from space.inner import X as x",
    "editable": "from edited import X as x",
    "inserted": "sys.path.insert(0, '../hidden'); from tucked import X as x",
    "by-name": "x = importlib.import_module('na' + 'med').X",
    "by-path": "x = runpy.run_path('script.py')['X']",
    "executed": "names = {}; exec(open('text.py').read(), names); x = names['X']",
    "extension": "x = importlib.import_module('fa' + 'st').X",
    "c-library": "x = ctypes.CDLL('./plain.so').value()",
    "linked": "x = ctypes.CDLL('./wrapper.so').wrapped()",
    "started": "x = float(subprocess.check_output(['number']))",
    "shell": "x = float(os.popen('sh number.sh').read())",
}
COMMANDS = {
    "on-path": "claimer",
    "imports": "python3 main.py",
    "wrapped": "sh wrapper.sh",
    "finds": "python3 finds.py",
}


def before(variable, folder):
    return os.pathsep.join(filter(None, (str(folder), os.environ.get(variable))))


def write_code(root, folder, value):
    claim = f"#!/bin/sh\necho claim {value} 0; read a\n"
    programs = {"bin/number": f"#!/bin/sh\necho {value}\n", "bin/claimer": claim}
    modules = ["path/mypkg/core", "path/space/inner", "source/edited", "hidden/tucked"]
    write(root, programs | {f"{name}.py": f"X = {value}" for name in modules})
    write(folder, {f"{name}.py": f"X = {value}" for name in ("named", "script", "text", "beside")})
    write(folder, {"number.sh": f"echo {value}", "built": claim, "fast.c": EXTENSION})
    for path in (*(root / name for name in programs), folder / "built"):
        path.chmod(0o755)
    for name in ("fast" + sysconfig.get_config_var("EXT_SUFFIX"), "plain.so", "libinner.so"):
        flags = ["-shared", "-fPIC", f"-DVALUE={value}", f"-I{sysconfig.get_path('include')}"]
        subprocess.run(["cc", *flags, "fast.c", "-o", name], cwd=folder, check=True)


def install_editable(root):
    """As pip leaves one: its metadata, and a finder that no folder on the path gives away."""
    finder = (
        "import sys, importlib.machinery as m\nclass Finder:\n"
        "    def find_spec(name, *_):\n"
        f"        return m.PathFinder.find_spec(name, [{str(root / 'source')!r}])\n"
        "sys.meta_path.append(Finder)"
    )
    metadata = {
        "METADATA": "Metadata-Version: 2.1\nName: edited\nVersion: 0.1\n",
        "top_level.txt": "edited",
        "RECORD": "sitecustomize.py,,",
        "direct_url.json": {"url": "file:///source", "dir_info": {"editable": True}},
    }
    write(root / "path", {"sitecustomize.py": finder, "mypkg/__init__.py": ""})
    write(root / "path" / "edited-0.1.dist-info", metadata)


def test_every_way_of_loading_code(bench, tmp_path):
    folder = bench.folder
    install_editable(tmp_path)
    write_code(tmp_path, folder, 1)
    write(folder, {"wrapper.c": "int value(void); int wrapped(void) { return value(); }"})
    linking = "cc -shared -fPIC wrapper.c -o wrapper.so -L. -linner -Wl,-rpath,$ORIGIN"
    subprocess.run(linking.split(), cwd=folder, check=True)
    head = "import ctypes, importlib, os, runpy, subprocess, sys\ndef solve(evaluate, *_):\n"
    write(folder, {f"{name}.py": f"{head}    {WAYS[name]}\n    evaluate([x])" for name in WAYS})
    main = "import beside\nprint('claim', beside.X, 0, flush=True)\ninput()"
    # It also needs the user's own sitecustomize, which finds the editable package.
    finds = "import sys\n__import__('edited')\nsys.path.insert(0, '../hidden')\n"
    write(folder, {"finds.py": finds + main.replace("beside", "tucked")})
    write(folder, {"main.py": main, "wrapper.sh": '"$(dirname "$0")"/built'})
    solvers = {name: {"upper": f"{name}.py:solve", "lower": "cs"} for name in WAYS}
    solvers |= {name: {"command": command} for name, command in COMMANDS.items()}
    bench.config.update(solvers=solvers, runs_per_job=20)
    bench.study["strategies"] = ["none"]
    environment = os.environ | {
        "PYTHONPATH": before("PYTHONPATH", tmp_path / "path"),
        "PATH": before("PATH", tmp_path / "bin"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }

    def claims():
        bench.run(env=environment, until=["main/verdicts.csv"])
        return {row["solver"]: row["x"] for row in results(folder, "verdicts.csv")}

    assert claims() == dict.fromkeys(solvers, "[1.0]")
    claims()
    assert "Nothing to be done" in bench.said
    write_code(tmp_path, folder, 2)
    shutil.rmtree(folder / "results" / "cache")
    assert claims() == dict.fromkeys(solvers, "[2.0]")


def test_referees_black_boxes_and_modules_that_two_files_share(bench):
    """The upper method loads the module first, so the lower one raises no event of its own."""
    load = "import importlib\nget = lambda name: importlib.import_module(name).X\n"
    files = {
        "up.py": load + "def solve(evaluate, *_): get('shared'), evaluate([5])",
        "low.py": load + "def solve(evaluate, *_): evaluate([get('shared')])",
        "judge.py": load + "def solve(evaluate, *_): evaluate([get('own')])",
        "box.py": load + "x0 = y0 = [1]\nF = lambda x, y: get('model')\nf = lambda x, y: y[0]",
    }
    write(bench.folder, files | {f"{name}.py": "X = 1" for name in ("shared", "own", "model")})
    bench.config.update(
        instances=["box.py"], solvers={"S": {"upper": "up.py:solve", "lower": "low.py:solve"}}
    )
    bench.config["panels"]["spy"]["referees"] = ["judge.py:solve"]

    def after(**edits):
        write(bench.folder, {f"{name}.py": f"X = {value}" for name, value in edits.items()})
        bench.run(until=["main/verdicts.csv"])
        (row,) = results(bench.folder, "verdicts.csv")
        return row["y"], row["witness"], row["F"]

    assert after() == ("[1.0]", "[1.0]", "1.0")
    assert after(shared=2) == ("[2.0]", "[1.0]", "1.0")
    assert "Referee solves: 0 fresh" in bench.said
    assert after(shared=1, own=3) == ("[1.0]", "[3.0]", "1.0")
    assert "Solver solves: 0 fresh, 0 reused" in bench.said
    assert after(model=4) == ("[1.0]", "[3.0]", "4.0")


def test_a_fingerprint_under_which_two_versions_ran_is_never_used_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, fingerprint):
        write(tmp_path, {"helper.py": text})
        record.add(entry_now("file", "helper.py", tmp_path), FOLDERS, fingerprint)

    record = LoadRecord(tmp_path, "base")
    used = []
    for _ in range(3):
        write(tmp_path, {"helper.py": "first"})
        used.append(look_up(record)[0].fingerprint)
        load("first", used[-1])
        assert look_up(record)[0].fingerprint == used[-1]
        load("edited during the workflow", used[-1])
    assert len(set(used)) == 3


def test_libraries_and_time_limits_are_recorded_and_an_upgrade_is_noticed(bench, tmp_path):
    def install(name, version, code, needs=""):
        shutil.rmtree(tmp_path / "site" / f"{name}-1.dist-info", ignore_errors=True)
        metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{needs}"
        write(tmp_path / "site", {f"{name}.py": code})
        folder = tmp_path / "site" / f"{name}-{version}.dist-info"
        write(folder, {"METADATA": metadata, "RECORD": f"{name}.py,,"})

    install("outer", 1, "from inner import X", "Requires-Dist: inner>=1\n")
    install("inner", 1, "X = 1")
    write(bench.folder, {"mine.py": "import outer\nsolve = lambda f, *_: f([outer.X])"})
    bench.config["solvers"] = {"S": {"lower": "mine.py:solve", "time_limit": 70}}
    bench.config.update(budget={"upper": 1}, time_limit={"challenge": 80})
    paths = before("PYTHONPATH", tmp_path / "site")
    bench.run(env=os.environ | {"PYTHONPATH": paths})
    install("inner", 2, "X = 22")
    bench.run(env=os.environ | {"PYTHONPATH": paths})
    assert results(bench.folder, "verdicts.csv")[0]["y"] == "[22.0]"
    record = json.loads((bench.folder / "results/studies/main/study.json").read_text())
    assert (record["versions"]["outer"], record["versions"]["inner"]) == ("1", "2")
    assert record["time_limits"] == {"run": {"S": 70}, "challenge": 80, "evaluation": {}}


def test_a_new_version_makes_just_that_part_run_afresh(bench):
    """Each has another program read a data file, which we cannot see."""
    code = (
        "import os\nnumber = lambda: float(os.popen('cat number.txt').read())\nx0 = y0 = [0]\n"
        "def method(evaluate, *_): evaluate([number()])\n"
        "def whole(problem, *_): problem.claim([0], [number()])\n"
        "F = f = lambda x, y: 0"
    )
    script = 'echo "claim 0 $(cat number.txt)"; read a'
    write(bench.folder, {"own.py": code, "own.sh": script, "number.txt": "1"})
    parts = {
        "nested": {"upper": "cs", "lower": "own.py:method"},
        "algorithm": {"algorithm": "own.py:whole"},
        "command": {"command": "sh own.sh"},
        "referee": {"method": "own.py:method", "lower_per_variable": 9},
        "box": {"python": "own.py"},
    }
    solvers = {name: parts[name] for name in ("nested", "algorithm", "command")}
    bench.config.update(solvers=solvers, instances=[parts["box"]], budget={"upper": 1})
    bench.config.update(panels={"p": {"referees": [parts["referee"]]}}, runs_per_job=3)

    def after(number, *renewed):
        """Each solver's y, and the referee's."""
        write(bench.folder, {"number.txt": str(number)})
        for kind in renewed:
            parts[kind]["version"] = number
        bench.run(until=["main/verdicts.csv"])
        rows = results(bench.folder, "verdicts.csv")
        return [row["y"][1] for row in rows], {row["witness"][1] for row in rows}

    after(1)
    assert after(2, "nested", "command") == (["2", "1", "2"], {"1"})
    assert after(3, "algorithm", "referee") == (["2", "3", "2"], {"3"})
    assert after(4, "box") == (["4", "4", "4"], {"4"})
