"""The little that we keep of what passed between a program and us, to quote if it fails."""

import mmap
import os
import re
import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

from bilevel_referee.usercode.mirror import without_mirror

# A program's request, our own line, or a line of the program's that was no request and no answer.
Kind = Literal["its", "ours", "passed over"]

_SLOT = struct.Struct("200p")
_KINDS: tuple[Kind, ...] = ("its", "ours", "passed over")
# The first lines that are kept, and how many of those may be ones that we passed over.
_OPENING, _OPENING_CHATTER = 12, 2
_TIME = struct.Struct("d")
_STDERR = struct.Struct("16000s")
# A line that says what went wrong. Julia and Octave follow it with a long list of calls.
_CAUSE = re.compile(r"^(?!error: called from)\S*(error|exception|fatal)", re.IGNORECASE)
_LAST_LINES = 3


class Transcript:
    """It is in memory that forked processes share, so it outlives one that hangs or is killed.

    notes_to: The file descriptors that `tell` writes to.
    """

    def __init__(self, notes_to: Sequence[int] = (2,)) -> None:
        self._notes_to = notes_to
        self._last_time = mmap.mmap(-1, _TIME.size)
        self._slots = mmap.mmap(-1, (len(_KINDS) + _OPENING) * _SLOT.size)
        self._stderr = mmap.mmap(-1, _STDERR.size)
        self._opening: list[Kind] = []

    def clear(self) -> None:
        self._slots[:], self._stderr[:] = bytes(len(self._slots)), bytes(_STDERR.size)
        self._opening = []
        _TIME.pack_into(self._last_time, 0, time.monotonic())

    def note(self, kind: Kind, line: str) -> None:
        _TIME.pack_into(self._last_time, 0, time.monotonic())
        text = _shortened(line)
        self._put(_KINDS.index(kind), text)
        is_room = kind != "passed over" or self._opening.count(kind) < _OPENING_CHATTER
        if is_room and len(self._opening) < _OPENING:
            self._put(len(_KINDS) + len(self._opening), f"{_KINDS.index(kind)}{text}")
            self._opening.append(kind)

    def note_unfinished(self, line: str) -> None:
        self._put(_KINDS.index("passed over"), _shortened(f"{line} (with no newline)"))

    def silence(self) -> float:
        """The seconds since the last line of either side, or since the program's start."""
        (last,) = _TIME.unpack(self._last_time)
        return time.monotonic() - last if last else 0.0

    def tell(self, note: str) -> None:
        """Print a note at once, with the last lines."""
        for descriptor in self._notes_to:
            with suppress(OSError):
                os.write(descriptor, f"note: {self.quoted(note)}\n".encode())

    def note_stderr(self, chunk: bytes) -> None:
        kept = self._stderr[:].rstrip(b"\0") + chunk.replace(b"\0", b"")
        self._stderr[:] = _STDERR.pack(kept[-_STDERR.size :])

    def last(self, kind: Kind) -> str:
        return self._get(_KINDS.index(kind))

    def opening(self) -> list[tuple[Kind, str]]:
        lines = filter(None, (self._get(len(_KINDS) + index) for index in range(_OPENING)))
        return [(_KINDS[int(line[0])], line[1:]) for line in lines]

    def stderr(self) -> str:
        """Its last few thousand characters, without a terminal's colours."""
        text = self._stderr[:].rstrip(b"\0").decode(errors="replace")
        return re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", without_mirror(text))

    def quoted(self, cause: str, ours: str = "Our last answer") -> str:
        """A failure's cause with all that may explain it, on one line. `ours` names our line."""
        quotes = {
            "The end of its stderr": self._end_of_stderr(),
            "Its last request": self.last("its"),
            ours: self.last("ours"),
            "The last line that we passed over": self.last("passed over"),
        }
        said = (f"{name}: '{_plain(text)}'" for name, text in quotes.items() if text)
        return ". ".join([cause, *said])

    def _end_of_stderr(self) -> str:
        lines = [line.strip()[:200] for line in self.stderr().splitlines() if line.strip()]
        earlier, last = lines[:-_LAST_LINES], lines[-_LAST_LINES:]
        causes = [] if any(map(_CAUSE.match, last)) else list(filter(_CAUSE.match, earlier))
        return " … ".join(filter(None, [*causes[-1:], " / ".join(last)]))

    def _put(self, slot: int, text: str) -> None:
        _SLOT.pack_into(self._slots, slot * _SLOT.size, text.encode(errors="replace"))

    def _get(self, slot: int) -> str:
        content: bytes = _SLOT.unpack_from(self._slots, slot * _SLOT.size)[0]
        return content.decode(errors="ignore")


def _shortened(line: str) -> str:
    """The end of a long line is kept too, since a request may follow other text there."""
    line = without_mirror(line)
    return line if len(line) <= 120 else f"{line[:60]} … {line[-57:]}"


def _plain(text: str) -> str:
    """A control character would reach the user's terminal and tables."""
    return "".join(each if each.isprintable() else " " for each in text.strip())
