"""A plug-in for LINE-like problems that notes each of its solves in a file, to be counted from
outside. f(x, ·) is a parabola with its vertex at 1 − x.

While pause-at.txt exists, it waits within the solve whose number is that file's size.
To read the file would make it part of the plug-in."""

import os
import time
from pathlib import Path

from bilevel_referee.usercode.mirror import without_mirror

# The test cannot see into a private folder, so we leave that for the real one.
os.chdir(without_mirror(str(Path(__file__).parent)))


def solve(evaluate, start, budget, rng, name="spy"):
    low, middle, high = (evaluate([y])[0] for y in (-1.0, 0.0, 1.0))
    vertex = (low - high) / (2 * (low - 2 * middle + high))
    with Path("solves.txt").open("a") as file:
        file.write(f"{name} {1 - vertex:.9g}\n")
    pause = Path("pause-at.txt")
    solves = len(Path("solves.txt").read_text().splitlines())
    if pause.exists() and solves >= pause.stat().st_size:
        Path("paused.txt").write_text(str(os.getpid()))
        while pause.exists():
            time.sleep(0.05)
    evaluate([vertex])
