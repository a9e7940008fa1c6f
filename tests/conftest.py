import os
import shutil

import pytest

from support import LINE_FILE, LOG_A, LOG_B, ROOT, run, write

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
        shutil.copy(ROOT / "tests" / "spy.py", folder)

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


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "a folder")
