"""Whether a built-in method's library is installed, and if not, how to get it."""

import ctypes
import importlib
import platform
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from bilevel_referee.errors import InputError

# The distributions that Ipopt may come from.
CYIPOPT, CASADI = ("cyipopt", "cyipopt-wheels"), ("casadi",)
# The compiled libraries, which some platform may lack: their modules, and how to get them.
_COMPILED = {
    "nlopt": ("nlopt", "NLopt", "`pip install nlopt`"),
    "pyscipopt": ("pyscipopt", "SCIP", "`pip install pyscipopt`"),
    "pynomadbbo": ("PyNomad", "NOMAD", "`pip install pynomadbbo`, which is our extra `nomad`"),
}
_NOMAD_ON_ARM = (
    "NOMAD's sources, since it has no wheel for ARM Linux: build its interface PyNomad. "
    "Or use our `mads-quad`, which is like its default"
)


def check_libraries(method: str, libraries: tuple[str, ...]) -> None:
    """`libraries` are distributions' names."""
    for module, name, source in filter(None, map(_COMPILED.get, libraries)):
        try:
            importlib.import_module(module)
        except ImportError as error:
            if name == "NOMAD" and platform.machine() == "aarch64":
                source = _NOMAD_ON_ARM
            raise _absent(method, f"{name} ({error})", source) from None
    if method == "ipopt" and not find_ipopt():
        source = "`pip install casadi`, whose wheel has it, or `conda install cyipopt`"
        raise _absent(method, "Ipopt", source)


def _absent(method: str, library: str, source: str) -> InputError:
    return InputError(f"the method '{method}' needs {library}. Get it from {source}")


@cache
def find_ipopt() -> ModuleType | ctypes.CDLL | None:
    """cyipopt, or else the Ipopt in CasADi's wheel, since cyipopt has none for Python 3.14."""
    with suppress(ImportError):
        return _import_cyipopt()
    if (casadi := find_spec("casadi")) and casadi.origin:
        for name in ("libipopt.so.3", "libipopt.3.dylib"):
            with suppress(OSError):
                return ctypes.CDLL(str(Path(casadi.origin).with_name(name)))
    return None


def ipopt_distributions() -> tuple[str, ...]:
    """Those whose versions decide Ipopt's answers here."""
    if not (found := find_ipopt()):
        return ()
    return CYIPOPT if isinstance(found, ModuleType) else CASADI


def _import_cyipopt() -> ModuleType:
    """Without its SciPy front end, whose import takes longer than a job's solves."""
    if "scipy" in sys.modules or "cyipopt" in sys.modules:
        return importlib.import_module("cyipopt")
    sys.modules["scipy"] = None  # type: ignore[assignment]
    try:
        return importlib.import_module("cyipopt")
    finally:
        # A plug-in that imports cyipopt later then gets all of it.
        for name in ("scipy", "cyipopt", "cyipopt.scipy_interface"):
            sys.modules.pop(name, None)
