"""Keep Ctrl-C working in and after a compiled library that takes the signals over."""

import ctypes
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGSEGV, signal.SIGABRT, signal.SIGPIPE)
# More than a `struct sigaction` takes on any system.
_ACTION_BYTES = 512


@contextmanager
def keeping_interrupts(raised: list[BaseException]) -> Iterator[Callable[[], None]]:
    """Put the signal handlers back at the end. It gives a function that does so at once.

    A KeyboardInterrupt that escapes a callback, and that the library drops, is added to `raised`.
    """
    # Python's own functions do not see a handler that C code has set, and work in one thread only.
    sigaction = ctypes.CDLL(None).sigaction
    actions = {number: ctypes.create_string_buffer(_ACTION_BYTES) for number in _SIGNALS}
    for number, action in actions.items():
        sigaction(number, None, action)

    def restore() -> None:
        for number, action in actions.items():
            sigaction(number, action, None)

    def keep(dropped: Any) -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            raised.append(dropped.exc_value)
        else:
            hook(dropped)

    hook, sys.unraisablehook = sys.unraisablehook, keep
    try:
        yield restore
    finally:
        sys.unraisablehook = hook
        restore()
