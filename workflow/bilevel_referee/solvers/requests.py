"""The lines that a program prints, and a watch for one that waits for an answer in vain.

A program that does not flush its request waits for us while we wait for it. Linux shows that in
/proc. Elsewhere only the time limit ends it.
"""

import os
import select
import subprocess
from collections.abc import Iterator
from pathlib import Path

from bilevel_referee.plugins.isolation import Crash

FLUSH = "must end each request with a newline and flush its output"
# It must be found waiting at this many looks in a row, one after each silence of so many seconds.
_LOOKS, _SILENCE = 3, 1.0


def lines_of(process: subprocess.Popen[bytes]) -> Iterator[str]:
    assert process.stdin and process.stdout
    output, answers = process.stdout.fileno(), os.fstat(process.stdin.fileno()).st_ino
    unfinished, looks = b"", 0
    while True:
        if not select.select([output], [], [], _SILENCE)[0]:
            looks = looks + 1 if _waits_for(answers, process.pid) else 0
            if looks == _LOOKS:
                raise Crash(f"the program waits for an answer, but has sent no request. It {FLUSH}")
            continue
        chunk, looks = os.read(output, 1 << 16), 0
        # A carriage return ends a line too, as after a progress bar.
        *lines, unfinished = (unfinished + chunk).replace(b"\r", b"\n").split(b"\n")
        yield from (line.decode(errors="replace") for line in lines if line)
        if not chunk:
            yield from filter(None, [unfinished.decode(errors="replace")])
            return


def _waits_for(pipe: int, pid: int) -> bool:
    """Whether one of its threads or children reads that pipe, and the rest only wait for others."""
    try:
        states = set(_states(pipe, pid))
    except (OSError, ValueError, IndexError):
        return False
    return "reading" in states and "busy" not in states


def _states(pipe: int, pid: int) -> Iterator[str]:
    for thread in Path(f"/proc/{pid}/task").iterdir():
        place = (thread / "wchan").read_text()
        _, *arguments = (thread / "syscall").read_text().split()
        if "pipe_read" in place or "pipe_wait" in place:
            read = (thread / f"fd/{int(arguments[0], 16)}").stat().st_ino
            yield "reading" if read == pipe else "waiting"
        else:
            # A wait on a lock may be a sleep, but only if its fourth argument is a time.
            for_ever = place == "do_wait" or ("futex" in place and not int(arguments[3], 16))
            yield "waiting" if for_ever else "busy"
        for child in (thread / "children").read_text().split():
            yield from _states(pipe, int(child))
