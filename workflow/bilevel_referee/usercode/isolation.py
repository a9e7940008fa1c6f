"""Call a function in a process of its own, where it can hang or die and cost nothing else."""

import faulthandler
import math
import os
import pickle
import select
import signal
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Generic, NoReturn, TypeVar

from bilevel_referee.errors import InputError, JobError
from bilevel_referee.usercode import relay
from bilevel_referee.usercode.keeper import Keeper
from bilevel_referee.usercode.mirror import without_mirror
from bilevel_referee.usercode.private_folder import PrivateFolder, Workplace

Result = TypeVar("Result")

# The seconds that code has to be imported, or a program to start.
IMPORT_TIME_LIMIT = 600.0
# The cause of a Crash at the time limit begins so.
TIMED_OUT = "passed its time limit"
# A relayed call that is under way at the time limit may take as long again, or these seconds if
# that is more. The worker then has a moment to take in the answer, which may have cost hours.
_OVERRUN, _MOMENT = 10.0, 0.2
# The exit codes of a process that was killed from outside. A shell reports SIGKILL as 137.
_KILLED = -signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT, 128 + signal.SIGKILL


class Crash(Exception):
    """The function raised, died or passed its time limit."""

    def __init__(self, cause: str, trace: str = "") -> None:
        super().__init__(cause, trace)
        self.cause = without_mirror(cause)
        self.trace = without_mirror(trace or cause + "\n")


class KilledError(JobError):
    """A process was killed, and not by us. That is the machine's doing, and no result."""


def crash_of(error: BaseException) -> Crash:
    """It raises KilledError if the error reports a kill, as `subprocess.run` does."""
    check_not_killed(getattr(error, "returncode", 0), "a program that your code started")
    cause = " ".join(without_mirror(f"{type(error).__name__}: {error}").split())
    return Crash(cause[:300].removesuffix(":"), "".join(traceback.format_exception(error)))


def describe_exit(code: int) -> str:
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with status {code}"


def check_not_killed(code: int, who: str) -> None:
    """`code` is the exit code of a process that we did not stop."""
    if code in _KILLED:
        raise KilledError(
            f"{who} {describe_exit(code)}, by no kill of ours. The usual cause is that memory ran "
            "out. Nothing is stored of it: give the job more memory (`mem_mb` on a cluster) or run "
            "fewer jobs at once, and run again"
        )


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

    workplaces: Those of the user's code that it runs. Each process gets new private folders.
    keep_in: Where to keep what the code has written in those.
    prepare: It is called in each new process, and has a time limit of its own.
    """

    def __init__(
        self,
        function: Callable[..., Result],
        time_limit: float,
        workplaces: Sequence[Workplace] = (),
        *,
        keep_in: Path | None = None,
        prepare: Callable[[], object] | None = None,
    ) -> None:
        self._time_limit = time_limit
        self._new_child = partial(Child, function, workplaces, keep_in, prepare)
        self._child: Child | None = None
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
                kind, value = child.call(arguments, limit, callback)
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

    def start(self) -> "Child":
        """Fork now, unless there is a process already. A call does this by itself."""
        if self._child is None or self._child.parent != os.getpid():
            self._child = self._new_child()
        return self._child

    def reset_folders(self) -> None:
        for folder in self._child.folders if self._child else ():
            folder.reset()

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()


def call_isolated(
    function: Callable[[], Result],
    time_limit: float,
    workplaces: Sequence[Workplace] = (),
    keep_in: Path | None = None,
) -> Result:
    """One call in a Worker of its own. It raises Crash if that fails."""
    with closing(Worker(function, time_limit, workplaces, keep_in=keep_in)) as worker:
        return worker()


class Child:
    """One process of a Worker, with its private folders and the pipes to it."""

    def __init__(
        self,
        function: Callable[..., Any],
        workplaces: Sequence[Workplace] = (),
        keep_in: Path | None = None,
        prepare: Callable[[], object] | None = None,
    ) -> None:
        self.parent, self._is_prepared = os.getpid(), prepare is None
        self.folders: list[PrivateFolder] = []
        with ExitStack() as cleanup:
            for workplace in {each.record.fingerprint: each for each in workplaces}.values():
                self.folders.append(folder := PrivateFolder(workplace))
                cleanup.callback(folder.remove)
                if keep_in:
                    cleanup.callback(folder.keep_written, keep_in.absolute())
                cleanup.callback(folder.check, fully=True)
            ours, theirs = _pipes()
            sys.stdout.flush()
            sys.stderr.flush()
            work = partial(_serve, function, prepare, self.folders, ours, theirs)
            self._keeper = Keeper(work, partial(_abandon, self.folders))
            for descriptor in theirs:
                os.close(descriptor)
            os.set_blocking(ours[2], False)
            self._requests = os.fdopen(ours[0], "wb")
            self._answers = cleanup.enter_context(os.fdopen(ours[1], "rb"))
            self._stacks = cleanup.enter_context(os.fdopen(ours[2], "rb", buffering=0))
            cleanup.callback(_close_quietly, self._requests)
            self._stop = weakref.finalize(self, _stop, self.parent, self._keeper, cleanup.pop_all())

    def close(self) -> None:
        self._stop()

    def call(
        self, arguments: tuple[Any, ...], limit: float, callback: Callable[[Any], Any] | None
    ) -> tuple[str, Any]:
        """Give `result` or `error`, and the value."""
        if not self._is_prepared:
            if (answer := self._converse(None, IMPORT_TIME_LIMIT, None))[0] == "error":
                return answer
            self._is_prepared = True
        answer = self._converse((callback is not None, arguments), limit, callback)
        for folder in self.folders:
            folder.check()
        return answer

    def _converse(
        self, message: Any, limit: float, callback: Callable[[Any], Any] | None
    ) -> tuple[str, Any]:
        """Send a call, and answer what the process asks until it gives its result or its error."""
        stands_still = isinstance(limit, relay.LimitExcludingBlackBox)
        overrun = math.inf if stands_still else max(limit, _OVERRUN)
        left = wait = limit = max(0, min(limit, relay.cutoff - time.monotonic()))
        while True:
            deadline = time.monotonic() + left
            kind, value = self._ask(message, wait, limit)
            if kind == "relay":
                if (left := deadline - time.monotonic()) < 0:
                    raise self._timed_out(limit)
                message = relay.answer(value, deadline + overrun)
                left = left if stands_still else deadline - time.monotonic()
                wait = max(left, _MOMENT)
            elif callback and kind == "question":
                message, left, wait = callback(value), limit, limit
            else:
                return kind, value

    def _ask(self, message: Any, seconds: float, limit: float) -> tuple[str, Any]:
        self.send(message)
        if not select.select([self._answers], [], [], min(seconds, 1e8))[0]:
            raise self._timed_out(limit)
        return self.receive()

    def begin(self, *arguments: Any) -> None:
        """Start a call with no time limit, and do not wait for it."""
        self.send((False, arguments))

    def send(self, message: Any) -> None:
        try:
            pickle.dump(message, self._requests)
            self._requests.flush()
        except BrokenPipeError:
            raise self._died() from None

    def receive(self) -> tuple[str, Any]:
        """Its `result`, its `error`, or a call to `relay`, whose answer it then waits for."""
        try:
            message: tuple[str, Any] = pickle.load(self._answers)
        except (EOFError, pickle.UnpicklingError):
            raise self._died() from None
        return message

    def fileno(self) -> int:
        """For `select`, which then tells when there is something to receive."""
        return self._answers.fileno()

    def _timed_out(self, limit: float) -> Crash:
        self._keeper.signal_worker(signal.SIGUSR1)  # It then writes its stack trace.
        select.select([self._stacks], [], [], 1)
        time.sleep(0.05)
        cause = f"{TIMED_OUT} of {limit:g} s"
        return Crash(cause, f"{self._stack()}{cause}\n")

    def _died(self) -> Crash:
        stack, code = self._stack(), self._stop() or 0
        check_not_killed(code, "a process of this job")
        return Crash(describe_exit(code), f"{stack}{describe_exit(code)}\n")

    def _stack(self) -> str:
        return (self._stacks.read(1 << 16) or b"").decode(errors="replace")


def _pipes() -> tuple[tuple[int, int, int], tuple[int, int, int]]:
    """The parent's ends and the worker's, of the pipes for requests, answers and stack traces."""
    requests, answers, stacks = os.pipe(), os.pipe(), os.pipe()
    return (requests[1], answers[0], stacks[0]), (requests[0], answers[1], stacks[1])


def _close_quietly(file: BinaryIO) -> None:
    with suppress(OSError):  # What it still holds cannot be written to a dead process.
        file.close()


def _stop(parent: int, keeper: Keeper, cleanup: ExitStack) -> int:
    if os.getpid() != parent:
        return 0
    with cleanup:
        return keeper.stop()


def _abandon(folders: Sequence[PrivateFolder]) -> None:
    """The parent has been killed, perhaps after it stored an answer whose reads are unrecorded."""
    for folder in folders:
        with suppress(JobError):
            folder.check(fully=True)
        folder.remove()


def _serve(
    function: Callable[..., Any],
    prepare: Callable[[], object] | None,
    folders: Sequence[PrivateFolder],
    parents_ends: Sequence[int],
    ends: Sequence[int],
) -> NoReturn:
    try:
        for descriptor in parents_ends:
            os.close(descriptor)
        requests, answers, stacks = ends
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        faulthandler.enable(stacks, all_threads=False)
        faulthandler.register(signal.SIGUSR1, stacks, all_threads=False)
        incoming, outgoing = os.fdopen(requests, "rb"), os.fdopen(answers, "wb")
        for folder in folders:
            folder.enter()

        def tell(kind: str, value: Any) -> Any:
            pickle.dump((kind, value), outgoing)
            outgoing.flush()
            return pickle.load(incoming)

        def do(request: tuple[bool, tuple[Any, ...]] | None) -> Any:
            if request is None:
                assert prepare
                prepare()
                return None
            has_callback, arguments = request
            if has_callback:
                return function(partial(tell, "question"), *arguments)
            return function(*arguments)

        relay.link_to_parent(partial(tell, "relay"))
        request = pickle.load(incoming)
        while True:
            answer = _outcome(partial(do, request))
            with suppress(OSError):
                sys.stderr.flush()
            request = tell(*answer)
    finally:
        os._exit(1)


def _outcome(call: Callable[[], Any]) -> tuple[str, Any]:
    try:
        try:
            return "result", call()
        except (InputError, JobError, Crash):
            raise
        except BaseException as error:
            raise crash_of(error) from None
    except (InputError, JobError, Crash) as error:
        return "error", error
