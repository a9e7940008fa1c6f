import compileall
import gc
import itertools
import os
import shutil
import signal
from contextlib import contextmanager, nullcontext, suppress

import pytest

import forks
import quick
from no_keeper import NoKeeper
from support import BIN, LINE_FILE, LOG_A, LOG_B, ROOT, results, run, wait_for, write
from tasks import work

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="see tests/helpers/quick.py")
    parser.addoption("--no-forks", action="store_true", help="see forks.py and no_keeper.py")


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers():
    """Many tests wait for a black box that sleeps, so one more worker keeps the cores busy."""
    return (yield) + 1


def pytest_sessionstart(session):
    # Under PYTHONDONTWRITEBYTECODE, each job would otherwise compile every edited module again.
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(ROOT / "workflow", quiet=2)


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name != "project")
    # The tests fork often, and a collection in a fork copies every page that it looks at.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    quick.applies = item.config.getoption("quick") and not item.get_closest_marker("end_to_end")
    if item.get_closest_marker("slow"):
        quick.leave_out("is marked slow")


@pytest.fixture(scope="session", autouse=True)
def _forked_commands(pytestconfig):
    with nullcontext() if pytestconfig.getoption("no_forks") else forks.serving():
        yield


class Bench:
    """A folder with the worked example's logs, and a referee that can be watched."""

    def __init__(self, folder):
        self.folder = folder
        self.study = {"strategies": ["complete"], "lambda": 10, "tau": [0.1, 0.01]}
        self.config = {
            "preset": "paper",
            "instances": ["line.yaml"],
            "solvers": {"A": {"logs": "a.csv"}, "B": {"logs": "b.csv"}},
            "panels": {"spy": {"referees": ["spy.py:solve"]}},
            "studies": {"main": self.study},
        }
        write(folder, {"a.csv": LOG_A, "b.csv": LOG_B, "line.yaml": LINE_FILE})
        shutil.copy(ROOT / "tests" / "helpers" / "spy.py", folder)

    def solves(self):
        path = self.folder / "solves.txt"
        return path.read_text().splitlines() if path.exists() else []

    def run(self, *words, **options):
        """Run the workflow, and give the x of each solve that it made, in rising order."""
        before = len(self.solves())
        done = run(self.folder, self.config, *words, **options)
        self.printed, self.said = done.stdout, done.stderr
        self.new = self.solves()[before:]
        return sorted(float(line.split()[1]) for line in self.new)

    def work(self, **options):
        """As `run`, for all the studies' tables, but without Snakemake: see tasks.py."""
        before = len(self.solves())
        self.result = work(self.folder, self.config, **options)
        self.said, self.new = self.result.said, self.solves()[before:]
        return sorted(float(line.split()[1]) for line in self.new)

    @contextmanager
    def paused(self, solve, *words, **options):
        """Start the workflow, and hold it within that solve until the block ends.

        It then runs to its end, which sets `status` and `said`.
        """
        quick.leave_out("starts Snakemake")
        write(self.folder, {"config.yaml": self.config, "pause-at.txt": "." * solve})
        line = [BIN / "bilevel-referee", "run", "config.yaml", "results/studies/main/solved.csv"]
        process = forks.start([*line, *words], self.folder, **options)
        marker = self.folder / "paused.txt"
        try:
            wait_for(lambda: (marker.exists() and marker.read_text()) or process.poll() is not None)
            assert process.poll() is None, process.communicate()[1]
            yield process
            (self.folder / "pause-at.txt").unlink()
            wait_for(lambda: process.poll() is not None)
            self.said = process.communicate()[1]
            self.status = process.returncode
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

    def efforts(self):
        return [row["N"] for row in results(self.folder, "solved.csv")]

    def revoked(self):
        return [
            row["x"] for row in results(self.folder, "verdicts.csv") if row["verdict"] == "revoked"
        ]


_numbers = itertools.count()


@pytest.fixture
def tmp_path(tmp_path_factory):
    """As pytest's, but with few neighbours, since a private folder links to each of those."""
    group, number = divmod(next(_numbers), 30)
    path = tmp_path_factory.getbasetemp() / str(group) / str(number)
    path.mkdir(parents=True)
    return path


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path_factory, monkeypatch):
    """A private folder would otherwise be a copy of the checkout."""
    folder = tmp_path_factory.getbasetemp() / "elsewhere"
    folder.mkdir(exist_ok=True)
    monkeypatch.chdir(folder)


@pytest.fixture(autouse=True)
def _keeper_only_if_marked(request, monkeypatch):
    if not (request.node.get_closest_marker("keeper") or request.config.getoption("no_forks")):
        monkeypatch.setattr("bilevel_referee.usercode.isolation.Keeper", NoKeeper)


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def referees_in_process(monkeypatch):
    """For tests of verdicts alone. With no time limit, `referee_log` forks no worker."""
    monkeypatch.setattr("bilevel_referee.api.TIME_LIMIT", None)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "a folder")
