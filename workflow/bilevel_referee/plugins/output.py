"""The lines that a program prints, and a watch for one that waits for us in vain.

A program that does not flush its output waits for us while we wait for it. Linux shows that in
/proc. Elsewhere only the time limit ends it.
"""

import os
import select
import subprocess
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from bilevel_referee.plugins.isolation import Crash

FLUSH = "must end each request with a newline and flush its output"
# It must be found waiting at this many looks in a row, one after each silence of so many seconds.
_LOOKS, _SILENCE = 3, 1.0


class Output:
    """`silence` is the cause of the Crash if the program waits for its input instead."""

    def __init__(self, process: subprocess.Popen[bytes], silence: str) -> None:
        assert process.stdin and process.stdout
        self._output, self._input = process.stdout.fileno(), os.fstat(process.stdin.fileno()).st_ino
        self._pid, self._silence = process.pid, silence
        self._lines: deque[str] = deque()
        self._unfinished, self.has_ended = b"", False

    def __iter__(self) -> Iterator[str]:
        """Each line that is not empty, until the program closes its output."""
        looks = 0
        while self._lines or not self.has_ended:
            if self._lines:
                yield self._lines.popleft()
            elif self.wait(_SILENCE) or not _waits_for(self._input, self._pid):
                looks = 0
            elif (looks := looks + 1) == _LOOKS:
                raise Crash(self._silence)

    def take(self) -> list[str]:
        """The lines that have been read, and not yet given."""
        lines, self._lines = list(self._lines), deque()
        return lines

    def wait(self, seconds: float) -> bool:
        """Read what it prints within these seconds, and say whether there was anything."""
        if not select.select([self._output], [], [], seconds)[0]:
            return False
        chunk = os.read(self._output, 1 << 16)
        self.has_ended = not chunk
        # A carriage return ends a line too, as after a progress bar.
        text = self._unfinished + (chunk or b"\n")
        *lines, self._unfinished = text.replace(b"\r", b"\n").split(b"\n")
        self._lines += (line.decode(errors="replace") for line in lines if line)
        return True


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
