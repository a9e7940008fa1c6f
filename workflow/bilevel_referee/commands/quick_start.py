"""Import Snakemake in less time. That is half of a run with little to do."""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


@contextmanager
def importing_snakemake() -> Iterator[None]:
    """Its SLURM plug-in imports pandas at every start, and needs it only for one of its reports."""
    gc.disable()  # Imports make many objects and little garbage.
    stand_in = _LoadedOnUse("pandas")
    sys.modules.setdefault("pandas", stand_in)
    try:
        yield
    finally:
        stand_in.withdraw()
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()


class _LoadedOnUse(ModuleType):
    """Unlike a module from importlib's LazyLoader, an `import` of it loads nothing."""

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def __getattr__(self, name: str) -> Any:
        self.withdraw()
        return getattr(importlib.import_module(self.__name__), name)
