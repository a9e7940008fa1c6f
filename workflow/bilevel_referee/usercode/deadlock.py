"""Tell a program that waits for us, while we wait for it, from one that is at work.

Linux shows in /proc what each thread is blocked on. Elsewhere, or where that is hidden, we see
nothing and only the time limit ends such a program. In doubt it is taken to be at work.
"""

import os
import re
import select
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

SECONDS_BETWEEN_LOOKS = 1.0
# It is deadlocked once its looks add up to this. A look counts 1 if a thread could still wake by
# itself, as the idle threads of Java do, and `_CERTAIN` if none could.
_ENOUGH, _CERTAIN = 15, 5
# Idle threads that wake now and then use less than this share of a core.
_IDLE_SHARE = 0.25
# Such a thread may be caught awake, so a look that finds one running is made up to this often.
_TRIES = 3

# The numbers of the system calls that wait, on x86-64 and on ARM.
_CALLS = {
    "x86_64": {
        "read": (0, 19, 45, 47),
        **{"poll": (7,), "ppoll": (271,), "select": (23, 270), "epoll": (232, 281)},
        **{"lock": (202,), "signal": (128,), "child": (34, 61, 130, 247), "sleep": (35, 230)},
    },
    "aarch64": {
        "read": (63, 65, 207, 212),
        **{"ppoll": (73,), "select": (72,), "epoll": (22,)},
        **{"lock": (98,), "signal": (137,), "child": (95, 133, 260), "sleep": (101, 115)},
    },
}.get(os.uname().machine, {})
# For a call that can have a time-out, the position of that argument. It is a pointer, except in
# `poll` and `epoll`, which take milliseconds and a negative number for none.
_TIME_OUT = {"poll": 2, "ppoll": 2, "select": 4, "epoll": 3, "lock": 3, "signal": 2}
# How /proc names a device or a named pipe, a watch on files, and a timer.
_OUTSIDE = ("/", "anon_inode:inotify", "anon_inode:[timerfd]")


class DeadlockWatch:
    """Watches the process `pid` and its descendants. `pipe` is the inode of its standard input."""

    def __init__(self, pid: int, pipe: int) -> None:
        self._pid, self._pipe = pid, f"pipe:[{pipe}]"
        self._evidence, self._ticks = 0, -1

    def reset(self) -> None:
        self._evidence, self._ticks = 0, -1

    def is_deadlocked(self, may_have_asked: bool) -> bool:
        """Take one more look, after a silence of SECONDS_BETWEEN_LOOKS.

        An event loop, such as Julia's, goes on listening while it sleeps. So one with a timer is
        taken to be at work, unless we have a reason to think that it `may_have_asked`.
        """
        try:
            return self._look(may_have_asked) >= _ENOUGH
        except (OSError, ValueError, IndexError, struct.error):  # A thread may have just ended.
            self._evidence = max(0, self._evidence - 1)
            return False

    def _look(self, may_have_asked: bool) -> int:
        for _ in range(_TRIES):
            processes = list(_Process(Path(f"/proc/{self._pid}"), self._pipe).family())
            waits = [wait for process in processes for wait in process.waits]
            if not (is_running := any(wait.call == "none" for wait in waits)):
                break
            time.sleep(0.002)
        ticks = sum(process.ticks for process in processes)
        used, self._ticks = (abs(ticks - self._ticks) if self._ticks >= 0 else 0), ticks
        is_busy = used > _IDLE_SHARE * SECONDS_BETWEEN_LOOKS * os.sysconf("SC_CLK_TCK")
        has_timer = any(wait.is_timed and wait.files > {self._pipe} for wait in waits)
        if is_running and not is_busy:  # It is either an idle thread, or short of a processor.
            self._evidence = max(0, self._evidence - 1)
        elif is_busy or (has_timer and not may_have_asked) or not _only_reads(processes):
            self._evidence = 0
        else:
            self._evidence += 1 if used or any(wait.is_timed for wait in waits) else _CERTAIN
        return self._evidence


@dataclass(frozen=True)
class _Wait:
    """What one thread is blocked on.

    call: A key of _CALLS, `other`, or `none` if it is running, stopped or waiting for a disk.
    files: Those whose input would wake it, as /proc names them.
    """

    call: str
    files: frozenset[str] = frozenset()
    is_timed: bool = True


class _Process:
    def __init__(self, folder: Path, pipe: str) -> None:
        self.folder = folder
        # The main thread comes first. The kernel's own threads for io_uring are left out.
        threads = sorted((folder / "task").iterdir(), key=lambda each: each.name != folder.name)
        threads = [each for each in threads if not (each / "comm").read_bytes().startswith(b"iou-")]
        self.waits = [_wait_of(thread) for thread in threads if _status(thread)[0] != "Z"]
        # The processor time of its threads, and of its children that have ended.
        self.ticks = sum(map(int, _status(folder)[11:15]))
        self._reads = any(pipe in wait.files for wait in self.waits)
        pids = (pid for thread in threads for pid in (thread / "children").read_text().split())
        self._children = [_Process(Path("/proc", pid), pipe) for pid in pids]

    def family(self) -> Iterator["_Process"]:
        yield self
        for child in self._children:
            yield from child.family()

    @cached_property
    def leads_to_reader(self) -> bool:
        return self._reads or any(child.leads_to_reader for child in self._children)

    @property
    def is_at_work(self) -> bool:
        """Whether it will go on by itself, though it uses no processor now.

        A thread may read ahead while the main one sleeps, and `tee` does so for another process.
        A process that started the reader may only be keeping a time limit.
        """
        if self._reads:
            return self.waits[0].call == "sleep"
        return not self.leads_to_reader and any(wait.is_timed for wait in self.waits)


def _status(folder: Path) -> list[str]:
    """The fields of `stat` that follow the name, from the state on."""
    return (folder / "stat").read_bytes().rpartition(b")")[2].decode().split()


def _wait_of(thread: Path) -> _Wait:
    number, *words = (thread / "syscall").read_text().split()
    if number == "running" or _status(thread)[0] != "S":
        return _Wait("none")
    call = next((name for name, numbers in _CALLS.items() if int(number) in numbers), "other")
    arguments = [int(word, 16) for word in words]
    descriptors = _descriptors(thread, call, arguments)
    files = frozenset(str((thread / f"fd/{each}").readlink()) for each in descriptors)
    if call not in _TIME_OUT:
        return _Wait(call, files, is_timed=call in ("sleep", "other"))
    limit = arguments[_TIME_OUT[call]]
    is_timed = not limit & 1 << 31 if call in ("poll", "epoll") else bool(limit)
    # With no file to wait for, these are ways to sleep.
    is_sleep = is_timed and not files and call in ("poll", "ppoll", "select")
    return _Wait("sleep" if is_sleep else call, files, is_timed)


def _descriptors(thread: Path, call: str, arguments: list[int]) -> list[int]:
    """Those on which a call waits for input."""

    def memory(address: int, size: int) -> bytes:
        with (thread / "mem").open("rb", buffering=0) as file:
            return os.pread(file.fileno(), size, address) if address else b""

    first, second = arguments[:2]
    if call == "read":
        return [first]
    if call == "select":
        bits = int.from_bytes(memory(second, (first + 7) // 8), "little")
        return [number for number in range(first) if bits >> number & 1]
    watched: list[tuple[int, int]] = []
    if call == "epoll":
        text = (thread / f"fdinfo/{first}").read_text()
        entries = re.findall(r"tfd: *(\d+) events: *(\w+)", text)
        watched = [(int(number), int(events, 16)) for number, events in entries]
    elif call in ("poll", "ppoll"):
        watched = list(struct.iter_unpack("ihxx", memory(first, 8 * second)))
    return [number for number, events in watched if number >= 0 and events & select.POLLIN]


def _only_reads(processes: list[_Process]) -> bool:
    """Whether nothing but our pipe could make this family go on. The first is its head."""
    is_at_work = any(process.is_at_work for process in processes)
    return processes[0].leads_to_reader and not is_at_work and not _waits_on_outside(processes)


def _waits_on_outside(processes: list[_Process]) -> bool:
    """Whether it may be hearing from work that we cannot see, as `ssh`, `srun` and `docker` do."""
    files = {file for process in processes for wait in process.waits for file in wait.files}
    if any(file.startswith(_OUTSIDE) for file in files):
        return True
    if not (awaited := {int(file[8:-1]) for file in files if file.startswith("socket:")}):
        return False
    links = (link for process in processes for link in (process.folder / "fd").iterdir())
    own = {link.stat().st_ino for link in links if link.is_socket()}

    def table(*names: str) -> list[list[str]]:
        paths = filter(Path.exists, (processes[0].folder / "net" / name for name in names))
        texts = (path.read_text(errors="replace") for path in paths)
        return [line.split() for text in texts for line in text.splitlines()[1:]]

    # Each connection's own address and its peer's. The state 01 is "established".
    ends = {int(row[9]): row[1:3] for row in table("tcp", "tcp6") if row[3] == "01"}
    inside = [ends[inode][::-1] for inode in own & ends.keys()]
    if any(ends[inode] not in inside for inode in awaited & ends.keys()):
        return True
    # The state 03 is "connected". The two ends of a socket pair have inodes in a row.
    local = {int(row[6]) for row in table("unix") if row[5] == "03"}
    return any(own.isdisjoint((inode - 1, inode + 1)) for inode in awaited & local)
