"""Call a function in a process of its own, where it can hang or die and cost nothing else."""

import faulthandler
import math
import os
import pickle
import select
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Generic, NoReturn, TypeVar

from bilevel_referee.errors import InputError, JobError
from bilevel_referee.files.paths import PRIVATE_PREFIX
from bilevel_referee.files.writing import storing
from bilevel_referee.usercode import relay

Result = TypeVar("Result")

# The cause of a Crash at the time limit begins so.
TIMED_OUT = "passed its time limit"
# A relayed call that is under way at the time limit may take as long again, or these seconds if
# that is more. The worker then has a moment to take in the answer, which may have cost hours.
_OVERRUN, _MOMENT = 10.0, 0.2


class Crash(Exception):
    """The function raised, died or passed its time limit."""

    def __init__(self, cause: str, trace: str = "") -> None:
        super().__init__(cause, trace)
        self.cause = cause
        self.trace = trace or cause + "\n"


def crash_of(error: BaseException) -> Crash:
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:300].removesuffix(":")
    return Crash(cause, "".join(traceback.format_exception(error)))


def describe_exit(code: int) -> str:
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with status {code}"


def wait_if_cancelled(code: int) -> None:
    """When a whole job is cancelled, a process that it started may get the signal first.

    Wait for our own, or the cancellation would be recorded as that process's failure.
    """
    if -code in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT):
        time.sleep(0.5)


@contextmanager
def silenced(into: str = os.devnull) -> Iterator[None]:
    """Send all that is printed, by compiled code too, into a file or nowhere."""
    sys.stdout.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    null = os.open(into, os.O_WRONLY)
    try:
        for descriptor in saved:
            os.dup2(null, descriptor)
        yield
    finally:
        os.close(null)
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)


class Worker(Generic[Result]):
    """A forked process that serves calls of `function`, and is replaced after a crash.

    The time limit is kept from outside, so it also stops a hang in compiled code. What the
    function prints goes to standard error. InputError and JobError pass through. A call
    with `callback` gives the function a first argument, through which it calls `callback` here.
    With `own_folder`, each process works in an empty temporary folder, which goes when it does.
    """

    def __init__(
        self, function: Callable[..., Result], time_limit: float, own_folder: bool = False
    ) -> None:
        self._function = function
        self._time_limit = time_limit
        self._own_folder = own_folder
        self._child: _Child | None = None
        self._locks: dict[int, threading.Lock] = {}

    def __call__(
        self,
        *arguments: Any,
        callback: Callable[[Any], Any] | None = None,
        time_limit: float | None = None,
    ) -> Result:
        limit = time_limit or self._time_limit
        # Without a lock, threads would read each other's answers. A forked process takes a new
        # lock, since the one that it inherits may be held by a thread that it does not have.
        with self._locks.setdefault(os.getpid(), threading.Lock()):
            child = self.start()
            try:
                kind, value = child.converse((callback is not None, arguments), limit, callback)
            except BaseException:
                self.close()
                raise
        if kind == "error":
            raise value
        result: Result = value
        return result

    @property
    def is_started(self) -> bool:
        return self._child is not None and self._child.parent == os.getpid()

    def start(self) -> "_Child":
        """Fork now, unless there is a process already. A call does this by itself."""
        if self._child is None or self._child.parent != os.getpid():
            self._child = _Child(self._function, self._own_folder)
        return self._child

    def close(self) -> None:
        if self._child is not None:
            self._child.stop()
            self._child = None


def call_isolated(function: Callable[[], Result], time_limit: float) -> Result:
    """One call in a process of its own. It raises Crash if that fails."""
    with closing(Worker(function, time_limit)) as worker:
        return worker()


class _Child:
    def __init__(self, function: Callable[..., Any], own_folder: bool) -> None:
        self.parent, folder = os.getpid(), ""
        if own_folder:
            with storing(Path(tempfile.gettempdir())):
                folder = tempfile.mkdtemp(prefix=PRIVATE_PREFIX)
        request_out, request_in = os.pipe()
        answer_out, answer_in = os.pipe()
        stack_out, stack_in = os.pipe()
        sys.stdout.flush()
        sys.stderr.flush()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Python warns of any thread.
            self.pid = os.fork()
        if self.pid == 0:
            for descriptor in (request_in, answer_out, stack_out):
                os.close(descriptor)
            _serve(function, self.parent, folder, request_out, answer_in, stack_in)
        for descriptor in (request_out, answer_in, stack_in):
            os.close(descriptor)
        os.set_blocking(stack_out, False)
        self.requests = os.fdopen(request_in, "wb")
        self.answers = os.fdopen(answer_out, "rb")
        self.stacks = os.fdopen(stack_out, "rb", buffering=0)
        files = (self.requests, self.answers, self.stacks)
        self.stop = weakref.finalize(self, _stop, self.parent, self.pid, files, folder)

    def converse(
        self, message: Any, limit: float, callback: Callable[[Any], Any] | None
    ) -> tuple[str, Any]:
        """Send a call, and answer what the process asks until it gives its result or its error."""
        is_own = isinstance(limit, relay.LimitExcludingBlackBox)
        overrun = math.inf if is_own else max(limit, _OVERRUN)
        left = wait = limit = max(0, min(limit, relay.cutoff - time.monotonic()))
        while True:
            deadline = time.monotonic() + left
            kind, value = self._ask(message, wait, limit)
            if kind == "relay":
                if (left := deadline - time.monotonic()) < 0:
                    raise self._timed_out(limit)
                message = relay.answer(value, deadline + overrun)
                left = left if is_own else deadline - time.monotonic()
                wait = max(left, _MOMENT)
            elif callback and kind == "question":
                message, left, wait = callback(value), limit, limit
            else:
                return kind, value

    def _ask(self, message: Any, seconds: float, limit: float) -> tuple[str, Any]:
        try:
            pickle.dump(message, self.requests)
            self.requests.flush()
            if not select.select([self.answers], [], [], min(seconds, 1e8))[0]:
                raise self._timed_out(limit)
            answer: tuple[str, Any] = pickle.load(self.answers)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            raise self._crash() from None
        return answer

    def _timed_out(self, limit: float) -> Crash:
        os.kill(self.pid, signal.SIGUSR1)  # It then writes its stack trace.
        select.select([self.stacks], [], [], 1)
        time.sleep(0.05)
        return self._crash(f"{TIMED_OUT} of {limit:g} s")

    def _crash(self, cause: str = "") -> Crash:
        stack = self.stacks.read(1 << 16) or b""
        if not cause:
            code = self.stop() or 0
            wait_if_cancelled(code)
            cause = describe_exit(code)
        return Crash(cause, f"{stack.decode(errors='replace')}{cause}\n")


def _stop(parent: int, pid: int, files: tuple[BinaryIO, ...], folder: str) -> int:
    if os.getpid() != parent:
        return 0
    with suppress(ProcessLookupError, PermissionError):
        os.kill(pid, signal.SIGKILL)
        os.killpg(pid, signal.SIGKILL)
    for file in files:
        with suppress(OSError):
            file.close()
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if folder:
        shutil.rmtree(folder, ignore_errors=True)
    return code


def _serve(
    function: Callable[..., Any], parent: int, folder: str, requests: int, answers: int, stacks: int
) -> NoReturn:
    try:
        _lead_group(parent, folder)
        if folder:
            os.chdir(folder)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        faulthandler.enable(stacks, all_threads=False)
        faulthandler.register(signal.SIGUSR1, stacks, all_threads=False)
        incoming, outgoing = os.fdopen(requests, "rb"), os.fdopen(answers, "wb")

        def tell(kind: str, value: Any) -> Any:
            pickle.dump((kind, value), outgoing)
            outgoing.flush()
            return pickle.load(incoming)

        relay.link_to_parent(partial(tell, "relay"))
        has_callback, arguments = pickle.load(incoming)
        while True:
            try:
                answer = "result", function(*[partial(tell, "question")] * has_callback, *arguments)
            except (InputError, JobError, Crash) as error:
                answer = "error", error
            except BaseException as error:
                answer = "error", crash_of(error)
            with suppress(OSError):
                sys.stderr.flush()
            has_callback, arguments = tell(*answer)
    finally:
        os._exit(1)


def _lead_group(parent: int, folder: str) -> None:
    """Start a process group that ends whole when this process or its parent does, even by SIGKILL.

    A second, idle process keeps the watch, since a thread cannot run while compiled code hangs.
    """
    os.setsid()
    leader = os.getpid()
    if os.fork() != 0:
        return
    try:
        os.closerange(0, 4096)
        if hasattr(os, "pidfd_open"):
            with suppress(OSError):
                select.select([os.pidfd_open(parent), os.pidfd_open(leader)], [], [])
                return
        while os.getppid() == leader:
            os.kill(parent, 0)
            time.sleep(0.05)
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os.killpg(leader, signal.SIGKILL)
