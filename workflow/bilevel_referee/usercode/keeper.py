"""Fork a worker under a keeper: an idle process that ends all that the worker has started.

The keeper acts when the worker ends, when it is told to, or when the process that made it dies,
even by SIGKILL. A thread could not do that, since none runs while compiled code hangs.
"""

import ctypes
import mmap
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    import psutil

# On Linux the keeper adopts the worker's orphans, so that none can leave its tree of processes.
_ADOPTS = sys.platform == "linux"
_PR_SET_CHILD_SUBREAPER = 36
_SIGNALS = {signal.SIGCHLD, signal.SIGTERM, signal.SIGALRM}
# How often it looks whether the process that made it is still there.
_SECONDS = 0.1
# The seconds that what the worker has left behind may take to end, before it is killed. They are
# halved within a worker, so that a keeper there has finished in time.
_grace = 2.0


class _Worker(ctypes.Structure):
    """What the keeper tells the process that made it."""

    pid: int
    has_ended: bool
    code: int
    _fields_ = (("pid", ctypes.c_int), ("has_ended", ctypes.c_bool), ("code", ctypes.c_int))


class Keeper:
    """Runs `work` in the worker, and `on_orphaned` in the keeper if this process dies first."""

    def __init__(self, work: Callable[[], NoReturn], on_orphaned: Callable[[], None]) -> None:
        self._worker = _Worker.from_buffer(mmap.mmap(-1, ctypes.sizeof(_Worker)))
        self._is_stopped = False
        parent = os.getpid()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            if (pid := _fork()) == 0:
                try:
                    self._keep(parent, mask, work, on_orphaned)
                finally:
                    os._exit(0)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self._pid = pid

    def signal_worker(self, number: int) -> None:
        if self._worker.pid and not self._worker.has_ended:
            with suppress(ProcessLookupError):
                os.kill(self._worker.pid, number)

    def stop(self) -> int:
        """End the worker and all that it has started, and give the worker's exit code."""
        os.kill(self._pid, signal.SIGTERM)
        os.waitpid(self._pid, 0)
        if self._worker.has_ended:
            return self._worker.code
        if self._worker.pid:  # The keeper itself was killed.
            _kill_group(self._worker.pid)
        return -signal.SIGKILL

    def _keep(
        self,
        parent: int,
        mask: set[int | signal.Signals],
        work: Callable[[], NoReturn],
        on_orphaned: Callable[[], None],
    ) -> None:
        global _grace
        os.setsid()  # Ctrl-C is for the parent, which then stops us.
        if _ADOPTS:
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        if (pid := _fork()) == 0:
            _grace /= 2
            os.setsid()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            work()
        self._worker.pid = pid
        os.closerange(0, 4096)
        signal.setitimer(signal.ITIMER_REAL, _SECONDS, _SECONDS)
        while os.getppid() == parent and not (self._is_stopped or self._worker.has_ended):
            self._wait()
            self._reap()
        self._end_all()
        # A dying parent closes its pipes, which ends the worker, before we can see that it is gone.
        while os.getppid() == parent and not self._is_stopped:
            self._wait()
        if os.getppid() != parent:
            on_orphaned()

    def _wait(self) -> None:
        self._is_stopped |= signal.sigwait(_SIGNALS) == signal.SIGTERM

    def _end_all(self) -> None:
        worker = self._worker
        # Without adoption, the worker's children cannot be found once it is dead.
        others = [] if _ADOPTS else _descendants()
        _kill_group(worker.pid)
        if not worker.has_ended:
            self.signal_worker(signal.SIGKILL)
            self._note_end(os.waitpid(worker.pid, 0)[1])
        # Those that are left have made process groups of their own, as `timeout` and MPI do.
        # Keepers are among them, and need a moment to remove their folders.
        deadline = time.monotonic() + _grace
        if _send(signal.SIGTERM, _descendants() if self._reap() else others):
            while time.monotonic() < deadline and (
                self._reap() or any(each.is_running() for each in others)
            ):
                self._wait()
        _send(signal.SIGKILL, (each for each in others if each.is_running()))
        while self._reap() and _send(signal.SIGKILL, _descendants()):
            self._wait()

    def _reap(self) -> bool:
        """Collect the children that have ended, and say whether any is left."""
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == self._worker.pid:
                    self._note_end(ended[1])
        except ChildProcessError:
            return False
        return True

    def _note_end(self, status: int) -> None:
        self._worker.code, self._worker.has_ended = os.waitstatus_to_exitcode(status), True


def _fork() -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Python warns of any thread.
        return os.fork()


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _descendants() -> list["psutil.Process"]:
    import psutil  # Most workers leave nothing behind, and are spared this import.

    return list(psutil.Process().children(recursive=True))


def _send(number: int, processes: Iterable["psutil.Process"]) -> bool:
    """Say whether any of them got the signal."""
    is_sent = False
    for process in processes:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(process.pid, number)
            is_sent = True
    return is_sent
