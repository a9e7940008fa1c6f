"""The `.m` and `.jl` files beside a program are its code, and `depends` takes patterns."""

import os
from pathlib import Path

import pytest

from bilevel_referee import InputError
from bilevel_referee.solvers.solver import Solver
from bilevel_referee.usercode.command import read_command
from support import load_config, write
from users_code import planned, run_of

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

FILES = [
    *("top.m", "top.jl", "own/solve.m", "own/ask.m", "own/solve.jl", "own/ask.jl", "own/notes.txt"),
    *("own/.#ask.m", "own/private/a.m", "own/+pack/+inner/b.m", "own/@Kind/c.m", "own/old/d.m"),
    *("own/src/e.jl", "lib/f.m", "lib/deep/g.m", "lib/f.jl", "lib/g.jl", "results/h.m"),
]
OWN_M = "own/solve.m own/ask.m own/private/a.m own/+pack/+inner/b.m own/@Kind/c.m"
OWN_JL = "own/solve.jl own/ask.jl own/src/e.jl"


@pytest.fixture(autouse=True)
def _interpreters(in_an_empty_folder, monkeypatch):
    """Nothing here needs the real ones, so a shell has their names."""
    for name in ("octave", "octave-cli", "matlab", "julia"):
        write(Path(), {f"bin/{name}": '#!/bin/sh\n. "./$1"'})
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize(
    ("command", "text", "seen"),
    [
        ("octave own/solve.m", "", f"top.m {OWN_M}"),
        ("octave-cli --path=own --eval 'solve(1)'", "", f"top.m {OWN_M}"),
        ("matlab -sd own -r solve", "", f"top.m {OWN_M}"),
        ("matlab -r \"addpath('lib'); f\"", "", "top.m lib/f.m"),
        ("sh own/run.sh", "", f"top.m {OWN_M}"),
        ("sh -c 'cd own && octave --eval solve'", "", f"top.m {OWN_M}"),
        ("octave --path own:lib --eval solve", "", f"top.m {OWN_M} lib/f.m"),
        ("octave own/solve.m", "addpath('../lib');", f"top.m {OWN_M} lib/f.m"),
        ("octave own/solve.m", "addpath lib", f"top.m {OWN_M} lib/f.m"),
        (
            "octave own/solve.m",
            "addpath(fullfile(here, 'lib', 'deep'))",
            f"top.m {OWN_M} lib/deep/g.m lib/f.m",
        ),
        (
            "octave own/solve.m",
            "addpath(genpath(pwd))",
            f"top.m {OWN_M} own/old/d.m lib/f.m lib/deep/g.m",
        ),
        ("julia own/solve.jl", "", OWN_JL),
        ("julia -e 'include(\"own/solve.jl\")'", "", OWN_JL),
        (
            "julia own/solve.jl",
            'include(joinpath(@__DIR__, "..", "lib", "f.jl"))',
            f"{OWN_JL} lib/f.jl lib/g.jl top.jl",
        ),
        ("cat own/notes.txt", "", ""),
    ],
)
def test_until_it_has_run_an_edit_counts_in_each_file_that_it_could_call_and_in_no_other(
    command, text, seen
):
    script = 'cd "$(dirname "$0")"; octave --eval solve; cp out.txt ../lib'
    files = dict.fromkeys(FILES, "") | {
        "own/solve.m": text,
        "own/solve.jl": text,
        "own/run.sh": script,
    }
    write(Path(), files)
    before, changed = read_command(command, Path()).fingerprint, set()
    for name in FILES:
        write(Path(), {name: files[name] + "\n% An edit."})
        if read_command(command, Path()).fingerprint != before:
            changed.add(name)
        write(Path(), {name: files[name]})
    assert changed - {"own/notes.txt"} == set(seen.split())
    assert ("own/notes.txt" in changed) == command.startswith("cat")


def test_a_new_or_a_renamed_one_counts_too():
    write(Path(), {"solve.m": "", "ask.m": "1"})
    found = [read_command("octave solve.m", Path()).fingerprint]
    for change in (lambda: Path("ask.m").rename("asks.m"), Path("new.m").touch):
        change()
        found.append(read_command("octave solve.m", Path()).fingerprint)
    assert len(set(found)) == 3


def described(depends):
    """What decides the answers of each kind of part that has `depends`."""
    code = "x0 = y0 = [1]\nF = f = lambda x, y: y[0]\ndef solve(*_): pass"
    box = {"name": "command", "command": "true", "x0": [1], "y0": [1]}
    config = {
        "instances": [each | {"depends": depends} for each in (box, {"python": "code.py"})],
        "solvers": {
            "program": {"command": "true", "depends": depends},
            "algorithm": {"algorithm": "code.py:solve", "depends": depends},
            "method": {"lower": {"method": "code.py:solve", "depends": depends}},
            "built-in": {"lower": {"method": "cs", "depends": depends}},
        },
    }
    write(Path(), {"config.yaml": config, "code.py": code})
    (study,) = load_config({}, [Path("config.yaml")], {}, None).studies.values()
    solvers = [each.source for each in study.grid.solvers if isinstance(each.source, Solver)]
    return [p.fingerprint for p in study.grid.problems] + [str(s.describe()) for s in solvers]


def test_depends_takes_patterns_on_every_kind_of_part():
    write(Path(), {"a.dat": "1", "deep/er/b.dat": "2", "odd[1].txt": "3"})
    depends = ["**/*.dat", "odd[1].txt"]
    before = described(depends)
    for files, differ in (
        ({"results/c.dat": "", ".hidden.dat": "", "other.txt": ""}, 0),
        ({"deep/er/b.dat": "4"}, 6),
        ({"new.dat": ""}, 6),
        ({"odd[1].txt": "5"}, 6),
    ):
        write(Path(), files)
        now = described(depends)
        assert sum(a != b for a, b in zip(before, now)) == differ, files
        before = now
    Path("new.dat").rename("newer.dat")
    assert all(a != b for a, b in zip(before[:5], described(depends)))


def test_a_pattern_that_matches_nothing_is_refused():
    with pytest.raises(InputError, match=r"config.yaml, .*no file matches the pattern '\*.mat'"):
        described(["*.mat"])


def test_one_without_quotes_is_no_yaml_and_is_told_so():
    write(Path(), {"config.yaml": "solvers: {A: {command: sh, depends: [*.m]}}"})
    with pytest.raises(InputError, match=r'line 1, column 39: .* in quotes, as in "\*.m"'):
        load_config({}, [Path("config.yaml")], {}, None)


@pytest.mark.parametrize("has_results", [False, True])
def test_once_it_has_run_only_those_that_it_read_count(has_results):
    """The stand-in for Octave runs these as shell scripts. Stored work may have read any."""
    files = {"solve.m": '. ./ask.m; echo "claim 0 $y"; read a', "ask.m": "y=1", "plot.m": ""}
    write(Path(), files | ({"results/runs/earlier": ""} if has_results else {}))

    def after(edits):
        write(Path(), edits)
        problem, solver = planned(solver={"command": "octave solve.m"})
        return solver.command.fingerprint, run_of(problem, solver)[1]

    first = after({})
    assert after({"new.m": ""}) == first
    assert (after({"plot.m": "% An edit."}) != first) == has_results
    second = after({"ask.m": "y=2"})
    assert (second[0] != first[0], second[1]) == (True, [2])
    assert after({"plot.m": "% Another."}) == second
