"""A user's code finds in its private folder what it would in its own, and writes nothing there."""

import math
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from bilevel_referee.usercode import mirror
from support import verdict_at, write
from users_code import command_box, f_of, in_a_job, planned, run_of

PYTHON = "import os\nfrom pathlib import Path\nx0 = y0 = [0]\nF = f = lambda x, y: "


@pytest.fixture(autouse=True)
def _in_a_study(tmp_path, monkeypatch):
    for name in ("study", "tmp"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "study")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    yield
    assert not list((tmp_path / "tmp").iterdir())


def shell_box(script, **keys):
    write(Path(), {"box.sh": script})
    return planned(command_box("sh box.sh", **keys))[0]


@pytest.mark.parametrize(
    ("path", "exists", "limit"),
    [
        ("input.dat", False, None),
        ("input.dat", True, None),
        ("../work/input.dat", True, None),
        ("linked.dat", True, None),
        ("input.dat", True, "_MOST_BYTES"),
        ("work/input.dat", True, "_MOST_IN_A_FOLDER"),
    ],
)
def test_two_processes_never_read_each_others_scratch_file(monkeypatch, path, exists, limit):
    if path == "linked.dat":
        Path(path).symlink_to(Path("../elsewhere.dat").resolve())
    write(Path(), {path: "left over"} if exists else {})
    if limit:
        monkeypatch.setattr(mirror, limit, 0)
    box = shell_box(f"echo $3 > {path}; sleep 0.03; cat {path}")
    with closing(box), ThreadPoolExecutor(2) as pool:
        levels = {box.F: [1, 2, 3], box.f: [4, 5, 6]}
        found = pool.map(lambda level: [level([0], [y]) for y in levels[level]], levels)
        assert list(found) == list(levels.values())
    if not limit:
        assert Path(path).read_text() == "left over" if exists else not Path(path).exists()


def test_it_finds_every_file_that_its_own_folder_has():
    """It would pass over any that were missing, and become another function."""
    names = ["a.txt", ".hidden", "deep/er/b", ".git/HEAD", "results/c", "../up", "../side/d"]
    write(Path(), dict.fromkeys(names, "x"))
    up = "$(printf ..)"  # So that the path is not seen in its text.
    script = f"cat {' '.join(name.replace('..', up) for name in names)} 2>/dev/null | wc -c"
    assert f_of(shell_box(script)) == [len(names)]


def test_large_things_and_those_of_tools_are_not_copied():
    write(Path(), {"env/pyvenv.cfg": "", ".git/HEAD": "", "results/cache/a": "", "large": ""})
    write(Path(), {f"many/{number}": "" for number in range(1001)})
    os.truncate("large", 1 << 32)
    assert f_of(shell_box("find . -type f | grep -v -e box.sh -e config.yaml | wc -l")) == [0]


def test_each_evaluation_finds_the_folder_as_new():
    """The simulator fails in silence at y = 2, so its last output must not be read again."""
    write(Path(), {"deck/in.txt": "Y", "gone/a": ""})
    script = 'sed -i "s/Y/$3/" deck/in.txt; rm -r gone || exit; [ $3 = 2.0 ] || cp deck/in.txt out'
    first, failed, last = f_of(shell_box(f"{script}; cat out"), 1, 2, 3)
    assert (first, math.isnan(failed), last) == (1, True, 3)
    assert Path("deck/in.txt").read_text() == "Y"


def test_a_stated_shared_folder_holds():
    assert f_of(shell_box("echo $3 >> calls; wc -l < calls", workdir="shared"), 1, 2) == [1, 2]
    write(Path(), {"box.py": f"workdir = 'shared'\n{PYTHON}Path('mark').touch() or 0"})
    f_of(planned("box.py")[0])
    assert Path("mark").exists()


def test_an_absolute_path_in_a_command_leads_into_the_private_folder():
    write(Path(), {"box.sh": 'echo 3 > "$(dirname "$0")/out"; cat "$PWD/out"'})
    assert f_of(planned(command_box(["sh", str(Path("box.sh").absolute())]))[0]) == [3]
    assert not Path("out").exists()


@pytest.mark.parametrize(("keys", "found"), [({}, 1), ({"workdir": "private"}, 2)])
def test_python_starts_in_the_working_folder_and_has_a_private_file_too(keys, found):
    """With `workdir: private` stated, it starts in the configuration's folder."""
    code = "Path(__file__).with_name('out').write_text('7') and float(open('n').read())"
    write(Path(), {"n": "1", "sub/n": "2", "../models/box.py": PYTHON + code})
    box = planned({"python": "../../models/box.py", **keys}, config="sub/config.yaml")[0]
    assert f_of(box) == [found]
    assert not list(Path("..").rglob("out"))


def test_python_code_is_run_as_it_was_planned():
    write(Path(), {"box.py": f"import helper\n{PYTHON}helper.Y", "helper.py": "Y = 1"})
    box = planned("box.py")[0]
    write(Path(), {"box.py": "1 / 0"})
    Path("helper.py").unlink()
    assert f_of(box) == [1]


WRITES = "def solve(first, *_):\n open('sub/trace', 'w').write('t'); open('old', 'a').write('er')\n"


@pytest.mark.parametrize(
    ("entry", "time_limit"),
    [
        ({"command": "sh solve.sh"}, 1),
        ({"algorithm": "solve.py:solve"}, 60),
        ({"lower": "solve.py:solve"}, 60),
    ],
)
def test_what_a_solver_writes_is_kept_even_if_it_fails(entry, time_limit):
    script = "printf t > sub/trace; printf er >> old; sleep 99"
    write(Path(), {"solve.sh": script, "solve.py": WRITES + " 1 / 0", "sub/a": "", "old": "old"})
    assert run_of(*planned(solver=entry), time_limit)[0]
    kept = {str(file): file.read_text() for file in Path("kept").rglob("*") if file.is_file()}
    assert kept == {"kept/sub/trace": "t", "kept/old": "older"}
    assert (Path("old").read_text(), Path("sub/trace").exists()) == ("old", False)


def test_a_referee_has_a_private_folder_from_its_import_on():
    code = "open('mark', 'w')\nsolve = lambda evaluate, *_: evaluate([float(open('y').read())])"
    write(Path(), {"mine.py": code, "y": "1"})
    problem = planned()[0]
    assert verdict_at(problem, [0], [0], ["mine.py:solve"], eps_obj=1e-6).verdict == "revoked"
    assert not Path("mark").exists()


def test_a_message_names_the_users_own_path():
    write(Path(), {"box.py": PYTHON + "Path(__file__).with_name('missing').read_text()"})
    with closing(planned("box.py")[0]) as box:
        assert box.lower((0.0,), (0.0,)).cause.endswith(f"'{Path.cwd()}/missing'")


@pytest.mark.keeper
def test_the_folders_of_a_black_box_that_nobody_closes_go_with_their_process():
    """The fixture sees that none is left."""
    write(Path(), {"box.py": PYTHON + "1"})
    box = planned("box.py")[0]
    assert [in_a_job(lambda: box.f([0], [0])) for _ in range(10)] == [1] * 10
