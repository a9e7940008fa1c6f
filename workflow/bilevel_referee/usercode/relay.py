"""Let a forked worker call an object that stays in the process which made it.

A solver or a referee runs in a worker, so that it can hang or die. Its job keeps the black box and
the store of evaluations, which therefore outlive the worker and are shared by all of them.
"""

import math
import os
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Instance = TypeVar("Instance", bound="Owned")

# The object's id, which a fork preserves, the method's name, and its arguments.
Request = tuple[int, str, tuple[Any, ...]]

_objects: weakref.WeakValueDictionary[int, "Owned"] = weakref.WeakValueDictionary()


class LimitExcludingBlackBox(float):
    """A time limit that stands still while the worker waits for a relayed call."""


class Owned:
    """An object whose `relayed` methods run in the process that made it."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        _objects[id(self)] = self


class _Link:
    """How a worker reaches the process that forked it, and the seconds that it has waited there."""

    def __init__(self, process: int, send: Callable[[Request], Any]) -> None:
        self.process, self.send, self.lock, self.waited = process, send, threading.Lock(), 0.0


_link = _Link(0, print)
# By `time.monotonic`: when the relayed call that is being answered must end.
cutoff = math.inf


def link_to_parent(send: Callable[[Request], Any]) -> None:
    """Call this in a new worker."""
    global _link, cutoff
    _link, cutoff = _Link(os.getpid(), send), math.inf


def relayed(
    method: Callable[Concatenate[Instance, Arguments], Result],
) -> Callable[Concatenate[Instance, Arguments], Result]:
    """For a method of an `Owned`. Its arguments must be positional, and all must pickle."""

    @wraps(method)
    def call(self: Instance, /, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        process, link = os.getpid(), _link
        if process == self.owner or process != link.process:  # A user's own fork has no link.
            return method(self, *arguments, **named)
        with link.lock:
            began = time.monotonic()
            result: Result = link.send((id(self), method.__name__, arguments))
            link.waited += time.monotonic() - began
        return result

    return call


def answer(request: Request, until: float = math.inf) -> Any:
    """Make a worker's call. Any other worker that this calls is stopped at `until`."""
    global cutoff
    number, name, arguments = request
    before, cutoff = cutoff, min(cutoff, until)
    try:
        return getattr(_objects[number], name)(*arguments)
    finally:
        cutoff = before


@contextmanager
def without_cutoff() -> Iterator[bool]:
    """Workers that are called within keep their own limits. It gives whether the cutoff is past."""
    global cutoff
    before, cutoff = cutoff, math.inf
    try:
        yield time.monotonic() >= before
    finally:
        cutoff = before


def time_excluding_black_box() -> float:
    """A clock that stands still while this worker waits for a relayed call."""
    return time.monotonic() - _link.waited
