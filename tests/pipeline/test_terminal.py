"""What the workflow prints: progress, then the rankings, the failures, and where to look."""

import fcntl
import math
import os
import pty
import struct
import subprocess
import termios
from contextlib import suppress

from support import BIN, ROOT, write


def test_plain_snakemake_on_a_terminal_shows_a_bar_and_keeps_its_own_output_in_its_log(bench):
    write(bench.folder, {"config.yaml": bench.config})
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    target = "results/studies/main/solved.csv"
    words = [BIN / "snakemake", "--snakefile", ROOT / "Snakefile", target, "--cores", "2"]
    process = subprocess.Popen(words, cwd=bench.folder, stdout=theirs, stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # That is how the terminal says that it has been closed.
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert process.wait() == 0
    for part in ("█", "2/3 tasks", " left", "Complete Referee"):
        assert part in shown.decode(), shown.decode()
    assert b"rule challenge" not in shown
    (log,) = (bench.folder / ".snakemake" / "log").iterdir()
    assert "rule challenge" in log.read_text()


def test_the_last_lines_are_the_ranking_and_where_to_look(bench):
    bench.study.update(strategies=["none", "complete"], tau=[0.01])
    bench.run()
    # The horizon is 10·301 + 30,001. A solves at 90 with no referee, and B at 100 with one.
    a, b = (f"{1 - math.log1p(N / 4) / math.log1p(33_011 / 4):.3f}" for N in (90, 100))
    untested = "the order is untested: that takes 6 seeds, and there is 1."
    assert [" ".join(line.split()) for line in bench.said.splitlines()[-10:]] == [
        f"1 B† {b} 0.000 to 1.000 0.000 0% of 1",
        f"2 A† 0.000 0.000 to 1.000 {a} 100% of 1",
        f"No Referee: {untested}",
        f"Complete Referee: {untested}",
        "Referees: spy.py:solve.",
        "eps_obj = 1e-09 (stated).",
        "F* is the best kept F of that seed (reference: per-seed). † Effort is self-reported.",
        "",
        "The paper's rules (preset: paper) can keep false claims, and those may set F* and the "
        "ranking.",
        "Results: results/studies/main",
    ]
    assert "jobid" not in bench.said
    bench.study["lambda"] = 3
    bench.run("--verbose")
    assert "rule score" in bench.said


def test_an_error_shows_in_full_and_no_stale_ranking_follows(bench):
    bench.work()
    bench.study["lambda"] = 3
    (bench.folder / "results" / "receipts" / "main" / "score.json").unlink()
    (bench.folder / "results" / "receipts" / "main" / "score.json").mkdir()
    bench.run(status=1)
    assert "Error in rule score" in bench.said
    assert "score.json: cannot be written" in bench.printed
    assert "Rank" not in bench.said
    assert "Tasks not done: 1" in bench.said


def test_a_misspelt_study_in_a_target_gets_one_line(bench):
    bench.run(until=["mian/solved.csv"], status=2)
    assert "no job score/mian" in bench.said.splitlines()[-1]
    assert "Traceback" not in bench.said
