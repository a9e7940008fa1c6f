"""The Ipopt in CasADi's wheel, through Ipopt's own C interface (IpStdCInterface.h).

`Problem` is as much of cyipopt's class as we use. CasADi itself is never imported.
"""

import ctypes
from collections.abc import Callable, Sequence
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_int, c_void_p
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.installed import find_ipopt

_REALS, _INTEGERS = POINTER(c_double), POINTER(c_int)
# Every evaluation begins with n, the point and whether it is new, and ends with the user's data.
_AT = c_bool, c_int, _REALS, c_bool
_ENTRIES = c_int, _INTEGERS, _INTEGERS, _REALS, c_void_p
_OBJECTIVE = CFUNCTYPE(*_AT, _REALS, c_void_p)
_CONSTRAINTS = CFUNCTYPE(*_AT, c_int, _REALS, c_void_p)
_JACOBIAN = CFUNCTYPE(*_AT, c_int, *_ENTRIES)
_HESSIAN = CFUNCTYPE(*_AT, c_double, c_int, _REALS, c_bool, *_ENTRIES)
_PROGRESS = CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, c_void_p)
_CALLBACKS = _OBJECTIVE, _CONSTRAINTS, _OBJECTIVE, _JACOBIAN, _HESSIAN

# Ipopt's names for the statuses with which it gives up.
_STATUSES = {
    2: "Infeasible problem detected",
    4: "Diverging iterates",
    -2: "Restoration failed",
    -3: "Error in step computation",
    -4: "Maximum CPU time exceeded",
    -5: "Maximum wall time exceeded",
    -10: "Not enough degrees of freedom",
    -11: "Invalid problem definition",
    -12: "Invalid option",
    -13: "Invalid number detected",
}


def _with_signatures(library: object) -> ctypes.CDLL:
    assert isinstance(library, ctypes.CDLL)
    limits = c_int, _REALS, _REALS
    for name, (result, *arguments) in {
        "CreateIpoptProblem": (c_void_p, *limits, *limits, c_int, c_int, c_int, *_CALLBACKS),
        "FreeIpoptProblem": (None, c_void_p),
        "AddIpoptStrOption": (c_bool, c_void_p, c_char_p, c_char_p),
        "AddIpoptNumOption": (c_bool, c_void_p, c_char_p, c_double),
        "AddIpoptIntOption": (c_bool, c_void_p, c_char_p, c_int),
        "SetIntermediateCallback": (c_bool, c_void_p, _PROGRESS),
        "IpoptSolve": (c_int, c_void_p, *[_REALS] * 6, c_void_p),
    }.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


_IPOPT = _with_signatures(find_ipopt())


class Failed(Exception):
    """A callback has no value at this point."""


class Problem:
    """`model` has cyipopt's callbacks. Its Jacobian is dense, and its Hessian a lower triangle."""

    def __init__(self, n: int, m: int, model: Any, *limits: Sequence[float] | Array) -> None:
        """`limits` are the lows and the highs of the variables, and then of the constraints."""
        self._raised: BaseException | None = None
        has_hessian = hasattr(model, "hessian")
        dense, triangle = np.indices((m, n)).reshape(2, -1), np.tril_indices(n * has_hessian)

        def objective(n: int, x: Any, new: bool, value: Any, _: Any) -> None:
            value[0] = model.objective(_copy(x, n))

        def gradient(n: int, x: Any, new: bool, values: Any, _: Any) -> None:
            _put(values, model.gradient(_copy(x, n)))

        def constraints(n: int, x: Any, new: bool, m: int, values: Any, _: Any) -> None:
            _put(values, model.constraints(_copy(x, n)))

        def jacobian(n: int, x: Any, new: bool, m: int, *entries: Any) -> None:
            _entries(entries, dense, lambda: model.jacobian(_copy(x, n)))

        def hessian(n: int, x: Any, new: bool, factor: float, m: int, *rest: Any) -> None:
            weights, _, *entries = rest
            _entries(
                entries, triangle, lambda: model.hessian(_copy(x, n), _copy(weights, m), factor)
            )

        # Ipopt keeps only their addresses, so they must live as long as this object.
        functions: list[Any] = [objective, constraints, gradient, jacobian, hessian]
        self._callbacks = [kind(self._for_ctypes(f)) for kind, f in zip(_CALLBACKS, functions)]
        self._progress = _PROGRESS(self._for_ctypes(model.intermediate))
        low, high, *of_rows = ((c_double * len(v))(*v) if len(v) else None for v in limits)
        sizes = m * n, len(triangle[0]), 0  # The last says that indices start at 0.
        self._handle = _IPOPT.CreateIpoptProblem(
            n, low, high, m, *of_rows, *sizes, *self._callbacks
        )
        if not self._handle:
            raise RuntimeError("Ipopt refuses the problem")
        _IPOPT.SetIntermediateCallback(self._handle, self._progress)
        if not has_hessian:
            self.add_option("hessian_approximation", "limited-memory")

    def _for_ctypes(self, callback: Callable[..., bool | None]) -> Callable[..., bool]:
        """ctypes would print an exception and go on, so it waits until Ipopt has stopped."""

        def without_raising(*arguments: Any) -> bool:
            try:
                return self._raised is None and callback(*arguments) is not False
            except Failed:
                return False
            except BaseException as error:
                self._raised = error
                return False

        return without_raising

    def add_option(self, name: str, value: object) -> None:
        """As in cyipopt, an option that Ipopt refuses is a TypeError."""
        key = self._handle, name.encode()
        if isinstance(value, str):
            taken = _IPOPT.AddIpoptStrOption(*key, value.encode())
        elif isinstance(value, float):
            taken = _IPOPT.AddIpoptNumOption(*key, value)
        else:
            fits = isinstance(value, int) and c_int(value).value == value
            taken = fits and _IPOPT.AddIpoptIntOption(*key, value)
        if not taken:
            raise TypeError(name)

    def solve(self, start: Array) -> tuple[Array, dict[str, Any]]:
        point = (c_double * len(start))(*start)
        status = _IPOPT.IpoptSolve(self._handle, point, *[None] * 6)
        if self._raised:
            raise self._raised
        message = _STATUSES.get(status, "An internal error")
        return np.array(point), {"status": status, "status_msg": message.encode()}

    def close(self) -> None:
        _IPOPT.FreeIpoptProblem(self._handle)
        self._handle = None


def _copy(numbers: Any, count: int) -> Array:
    return np.array(numbers[:count] if count else [], dtype=float)


def _put(target: Any, values: Any) -> None:
    if len(values):
        np.ctypeslib.as_array(target, (len(values),))[:] = values


def _entries(asked: Sequence[Any], places: Any, values_at_point: Callable[[], Array]) -> None:
    """Ipopt asks first for the rows and columns of a matrix's entries, and then for values."""
    _, rows, columns, values, _ = asked
    if values:
        _put(values, values_at_point())
    else:
        _put(rows, places[0])
        _put(columns, places[1])
