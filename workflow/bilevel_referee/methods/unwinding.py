"""Get out of a user's code that catches BudgetSpent and goes on, as with `except:` in a loop.

An exception from `evaluate` would only be caught again. So a trace function raises one at the first
line after the handler, and again after each further handler. The code's `finally` blocks still run,
and its process lives on with all that it had found.
"""

import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any

from bilevel_referee.files.paths import OWN_CODE_PREFIX
from bilevel_referee.methods.counting import BudgetSpent

WENT_ON = (
    "went on after its budget was spent, and had to be stopped. Write `except Exception:` in place "
    "of a bare `except:`"
)
# Slow code is stopped after these seconds past its budget, however few its calls.
_SECONDS = 5.0


class _Unwinding(BudgetSpent):
    """Python turns off a trace function that raises, so this turns it on again when dropped."""

    def __del__(self) -> None:
        self.args[0]()


class Unwinder:
    """`patience` is how many evaluations may be refused before the code is stopped."""

    def __init__(self, patience: int) -> None:
        self.was_needed = False
        self._patience, self._refusals, self._deadline = patience, 0, 0.0
        self._base: FrameType | None = None
        self._thread, self._is_tracing, self._is_raising = 0, False, False

    def run(self, code: Callable[[], object]) -> None:
        self._base, self._thread, earlier = sys._getframe(), threading.get_ident(), sys.gettrace()
        try:
            code()
        except BudgetSpent:
            pass
        finally:
            self._base = None
            if self._is_tracing:
                sys.settrace(earlier)

    def note_refusal(self) -> None:
        """Call this as BudgetSpent is on its way to the user's code."""
        self._refusals += 1
        self._deadline = self._deadline or time.monotonic() + _SECONDS
        if self._refusals > self._patience or time.monotonic() > self._deadline:
            self._trace_callers()

    def interrupt(self, frame: FrameType | None) -> None:
        """Stop the code, if it still runs. Call this from a signal's handler, with its frame."""
        if self._base and frame is not self._base:
            self._trace_callers()
            raise BudgetSpent

    def _trace_callers(self) -> None:
        # A pool whose own thread was ended would wait for it for ever.
        if self._base and threading.get_ident() == self._thread:
            frame: FrameType | None = sys._getframe()
            while frame and frame is not self._base:
                if not frame.f_code.co_filename.startswith(OWN_CODE_PREFIX):
                    frame.f_trace = self._trace
                frame = frame.f_back
            self._is_tracing = True
            sys.settrace(lambda *event: None)

    def _trace(self, frame: FrameType, event: str, argument: object) -> Any:
        # A handler's first line comes before Python takes the exception for one being handled.
        in_handler = self._is_raising or isinstance(sys.exception(), BudgetSpent)
        self._is_raising = event == "exception"
        if event == "line" and not in_handler:
            self.was_needed = True
            raise _Unwinding(self._trace_callers)
        return self._trace
