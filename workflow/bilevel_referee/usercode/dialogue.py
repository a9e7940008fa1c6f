"""A running program: the lines that we send it, those that it prints, and its standard error."""

import fcntl
import os
import select
import subprocess
import termios
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import IO

from bilevel_referee.usercode.isolation import Crash
from bilevel_referee.usercode.transcript import Transcript

# After a silence of these seconds, a note says that the program may be waiting for us.
LONG_SILENCE = 15.0
# For a program that has read past the end of our line, or has not sent its own.
ADVICE = (
    "It must end each line with a newline and flush its output, and read one line for each of "
    "ours. In Octave, read with input('', 's'), since fgetl(stdin) waits for more than the line"
)
# How often we look whether a silent program has exited.
_SECONDS_BETWEEN_LOOKS = 0.5


class Dialogue:
    """Starts a program. Its standard error goes on to ours, and its end into the `transcript`.

    We never wait to write, or a program that prints without reading would hold us for ever.

    ends_with_process: Whether its output is over once it has exited with status 0, even if
        something that it started still holds that output open.
    """

    def __init__(
        self, words: Sequence[str], folder: Path, transcript: Transcript, has_input: bool = True
    ) -> None:
        transcript.clear()
        self._name, self._transcript = Path(words[0]).name, transcript
        # We keep the program's end of its input too: only there does macOS tell what is unread.
        self._its_input: FileIO | None = None
        self._input: FileIO | None = None
        if has_input:
            self._its_input, self._input = map(FileIO, os.pipe(), "rw")
            os.set_blocking(self._input.fileno(), False)
        pipe, given = subprocess.PIPE, self._its_input or subprocess.DEVNULL
        # A shell takes PWD for its folder, and so may a script.
        environment = os.environ | {"PWD": str(folder)}
        try:
            self._process = process = subprocess.Popen(
                words, 0, stdin=given, stdout=pipe, stderr=pipe, cwd=folder, env=environment
            )
        except OSError as error:
            raise Crash(f"{words[0]} cannot be started: {error.strerror}") from None
        assert process.stdout and process.stderr
        self._output, self._errors = process.stdout, process.stderr
        self._lines: deque[str] = deque()
        self._unfinished, self._unsent = b"", bytearray()
        self.ends_with_process = False
        self._may_note_silence = has_input

    def __iter__(self) -> Iterator[str]:
        """Each line that is not empty, until its output is over."""
        while self._lines or not self._output.closed:
            if self._lines:
                yield self._lines.popleft()
            elif not self.wait(_SECONDS_BETWEEN_LOOKS):
                if (status := self._process.poll()) or (status == 0 and self.ends_with_process):
                    self._add_output(b"")
                else:
                    self._on_silence()

    @property
    def has_unread_input(self) -> bool:
        """Whether it still runs, and has not read all that we sent."""
        assert self._its_input
        is_unread = self._unsent or any(fcntl.ioctl(self._its_input, termios.FIONREAD, bytes(4)))
        return bool(is_unread) and self._process.poll() is None

    def take(self) -> list[str]:
        """The lines that have been read, and not yet given."""
        lines, self._lines = list(self._lines), deque()
        return lines

    def send(self, line: str) -> None:
        self._transcript.note("ours", line)
        self._unsent += line.encode() + b"\n"
        self._write()

    def pass_over(self, line: str) -> None:
        """The line is only the program's own output, so it goes into the job's log."""
        if line.strip():
            self._transcript.note("passed over", line)
        _log(line.encode() + b"\n")

    def wait(self, seconds: float) -> bool:
        """Read what it prints within these seconds, and say whether there was anything."""
        deadline = time.monotonic() + seconds
        while True:
            readable = [file for file in (self._errors, self._output) if not file.closed]
            writable = [self._input] if self._unsent and self._input else []
            ready, has_room, _ = select.select(readable, writable, [], seconds)
            if has_room:
                self._write()
            if self._errors in ready:
                self._read_errors()
            if self._output in ready:
                self._add_output(self._output.read(1 << 16))
                return True
            if (seconds := deadline - time.monotonic()) <= 0:
                return False

    def close_input(self) -> None:
        for end in filter(None, (self._input, self._its_input)):
            end.close()
        self._unsent.clear()

    def end(self) -> int:
        """Wait for it to exit, once its output is over, and give its status."""
        self.close_input()
        while not self._errors.closed and self._process.poll() is None:
            self._wait_for_errors(0.05)
        status = self._process.wait()
        self.kill()
        return status

    def kill(self) -> None:
        """Stop it if it still runs, and read the rest of its standard error."""
        self._process.kill()
        self.close_input()
        self._output.close()
        for _ in range(20):  # That is more than a pipe holds.
            self._wait_for_errors(0)
        if not self._errors.closed:
            # Something that it started, such as a server, would die of writing to a closed pipe.
            copy = os.fdopen(os.dup(self._errors.fileno()), "rb", 0)
            threading.Thread(target=_log_all, args=[copy], daemon=True).start()
            self._errors.close()

    def _on_silence(self) -> None:
        if self._unfinished.strip():
            self._transcript.note_unfinished(self._unfinished.decode(errors="replace"))
        if self._may_note_silence and self._transcript.silence() >= LONG_SILENCE:
            self._may_note_silence = False
            self._transcript.tell(
                f"{self._name} has printed nothing for {LONG_SILENCE:g} s. If it is not at work, "
                f"it waits for us while we wait for it, until its time limit. {ADVICE}"
            )

    def _write(self) -> None:
        assert self._input
        del self._unsent[: self._input.write(self._unsent) or 0]

    def _wait_for_errors(self, seconds: float) -> None:
        if not self._errors.closed and select.select([self._errors], [], [], seconds)[0]:
            self._read_errors()

    def _read_errors(self) -> None:
        if chunk := self._errors.read(1 << 16):
            self._transcript.note_stderr(chunk)
            _log(chunk)
        else:
            self._errors.close()

    def _add_output(self, chunk: bytes) -> None:
        """An empty chunk is the end. A carriage return ends a line too, as in a progress bar."""
        if not chunk:
            self._output.close()
        text = self._unfinished + (chunk or b"\n")
        *lines, self._unfinished = text.replace(b"\r", b"\n").split(b"\n")
        self._lines += (line.decode(errors="replace") for line in lines if line)


def _log(chunk: bytes) -> None:
    with suppress(OSError):
        while chunk:
            chunk = chunk[os.write(2, chunk) :]


def _log_all(stream: IO[bytes]) -> None:
    with stream:
        while chunk := stream.read(1 << 16):
            _log(chunk)
