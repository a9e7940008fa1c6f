"""Keep the counts right when a user's code evaluates in parallel."""

import os
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Generic, NoReturn, ParamSpec, Self, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_ELSEWHERE = "an evaluation in another process would not be counted; use threads, or one process"


class OneAtATime(Generic[Arguments, Result]):
    """A function that threads call one at a time, and that no other process can call."""

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        update_wrapper(self, function, updated=())
        self._function = function
        self._process = os.getpid()
        self._lock = threading.Lock()

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if os.getpid() != self._process:
            raise RuntimeError(_ELSEWHERE)
        with self._lock:
            return self._function(*arguments, **keywords)

    def __deepcopy__(self, memo: object = None) -> Self:
        """A library may copy its settings, with the function among them."""
        return self

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        raise RuntimeError(_ELSEWHERE)
