"""Whether a built-in method's library is installed, and if not, how to get it."""

import importlib
import platform

from bilevel_referee.backends.ipopt.library import find_ipopt
from bilevel_referee.errors import InputError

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
