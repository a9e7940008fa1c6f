"""Keep the counts right when a user's code evaluates in parallel, or catches what we raise."""

import mmap
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from types import FrameType
from typing import Any, Generic, NoReturn, ParamSpec, Self, TypeVar

from bilevel_referee.methods.counting import BudgetSpent
from bilevel_referee.methods.unwinding import Unwinder

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_ELSEWHERE = "an evaluation in another process would not be counted; use threads, or one process"
# The modules that pickle a function to send it to another process.
_SENDERS = ("multiprocessing.", "joblib.externals.loky.", "multiprocess.")
# By default this signal is ignored, so one that comes late does no harm.
_SIGNAL = signal.SIGURG
_SECONDS_BETWEEN_INTERRUPTS = 0.25


class ExposedFunction(Generic[Arguments, Result]):
    """A function for a user's code. Threads call it one at a time, and no other process can.

    `patience` is as for an Unwinder.
    """

    def __init__(self, function: Callable[Arguments, Result], patience: int) -> None:
        update_wrapper(self, function, updated=())
        self._function = function
        self._process = os.getpid()
        self._lock = threading.Lock()
        self._unwinder = Unwinder(patience)
        # Forked processes share this byte, since an error in one of them may never come back.
        self._used_elsewhere = mmap.mmap(-1, 1)

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if os.getpid() != self._process:
            self._used_elsewhere[0] = True
        self._check_process()
        with self._lock:
            try:
                return self._function(*arguments, **keywords)
            except BudgetSpent:
                self._unwinder.note_refusal()
                raise

    def beside(self, function: Callable[..., Any]) -> "ExposedFunction[..., Any]":
        """Another function for the same code. Threads take turns across the two."""
        other = ExposedFunction(function, 0)
        other._lock, other._unwinder = self._lock, self._unwinder
        other._used_elsewhere = self._used_elsewhere
        return other

    def run(self, code: Callable[[], object]) -> bool:
        """Run the code that calls this, to its end or its budget. True if it had to be stopped."""
        try:
            with self._interruptible():
                self._unwinder.run(code)
        finally:
            self._check_process()  # Any other error of the code's probably follows from this one.
        return self._unwinder.was_needed

    def _check_process(self) -> None:
        if self._used_elsewhere[0]:
            raise RuntimeError(_ELSEWHERE)

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        """Once another process has been refused, interrupt the code until it has ended.

        The code may wait for that process's value, and would for ever. One interrupt is not enough:
        the code may catch it, or wait again as it cleans up. A pool does, if it kills a worker that
        holds the lock of its queue.
        """
        if threading.current_thread() is not threading.main_thread():
            yield  # Python handles signals in its main thread alone.
            return
        thread, running = threading.get_ident(), threading.Lock()

        def watch() -> None:
            while not running.acquire(timeout=_SECONDS_BETWEEN_INTERRUPTS):
                if self._used_elsewhere[0]:
                    signal.pthread_kill(thread, _SIGNAL)

        def interrupt(_: int, frame: FrameType | None) -> None:
            # An evaluation that is under way must not be lost.
            if self._used_elsewhere[0] and not self._lock.locked():
                self._unwinder.interrupt(frame)

        earlier = signal.signal(_SIGNAL, interrupt)
        watcher = threading.Thread(target=watch, daemon=True)
        try:
            with running:
                watcher.start()
                yield
            watcher.join()
        finally:
            signal.signal(_SIGNAL, earlier or signal.SIG_DFL)

    def __deepcopy__(self, memo: object = None) -> Self:
        """A library may copy its settings, with the function among them."""
        return self

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        """A library may only be trying to save its state, and go on well without that."""
        callers = traceback.walk_stack(sys._getframe())
        modules = (frame.f_globals.get("__name__", "") for frame, _ in callers)
        if any(name.startswith(_SENDERS) for name in modules):
            self._used_elsewhere[0] = True
        raise RuntimeError(_ELSEWHERE)
