import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress

import pytest

from support import BIN, LINE_FILE, LOG_A, LOG_B, ROOT, results, run, wait_for, write

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Bench:
    """A folder with the worked example's logs, and a referee that can be watched."""

    def __init__(self, folder):
        self.folder = folder
        self.study = {"strategies": ["complete"], "lambda": 10, "tau": [0.1, 0.01]}
        self.config = {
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

    @contextmanager
    def paused(self, solve, *words, **options):
        """Start the workflow, and hold it within that solve until the block ends.

        It then runs to its end, which sets `status` and `said`.
        """
        write(self.folder, {"config.yaml": self.config, "pause-at.txt": str(solve)})
        process = subprocess.Popen(
            [
                BIN / "bilevel-referee",
                "run",
                "config.yaml",
                "results/studies/main/solved.csv",
                *words,
            ],
            cwd=self.folder,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **options,
        )
        marker = self.folder / "paused.txt"
        try:
            wait_for(lambda: (marker.exists() and marker.read_text()) or process.poll() is not None)
            assert process.poll() is None, process.stderr.read()
            yield process
            (self.folder / "pause-at.txt").unlink()
            self.said = process.communicate(timeout=240)[1]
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


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "a folder")
