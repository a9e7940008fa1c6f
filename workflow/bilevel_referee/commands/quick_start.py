"""Import Snakemake in less time. That is half of a run with little to do."""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

# Snakemake's plug-ins and libraries import these at every start, and seldom use them.
_SELDOM_USED = ("pandas", "pyscipopt", "requests")


@contextmanager
def importing_snakemake() -> Iterator[None]:
    gc.disable()  # Imports, and later the plan, make many objects and little garbage.
    stand_ins = list(map(_LoadedOnUse, _SELDOM_USED))
    for each in stand_ins:
        sys.modules.setdefault(each.__name__, each)
    try:
        yield
        with suppress(ImportError):
            importlib.import_module("smart_open")  # Snakemake would do so later, with `requests`.
    finally:
        for each in stand_ins:
            each.withdraw()
        gc.freeze()
        gc.set_threshold(500_000)
        gc.enable()


class _LoadedOnUse(ModuleType):
    """Unlike a module from importlib's LazyLoader, an `import` of it loads nothing."""

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def __getattr__(self, name: str) -> Any:
        self.withdraw()
        return getattr(importlib.import_module(self.__name__), name)
