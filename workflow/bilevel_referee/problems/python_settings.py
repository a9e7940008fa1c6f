"""What a Python problem says of itself, by setting names in its file."""

import inspect
import math
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from bilevel_referee.errors import InputError
from bilevel_referee.problems.integers import Integer, read_integer
from bilevel_referee.problems.optimum import Optimum, read_optimum
from bilevel_referee.problems.problem import GRADIENT_COST, Point
from bilevel_referee.problems.python_names import Names, is_yes
from bilevel_referee.problems.ranges import Pairs, Ranges, Refuse, read_box, read_ranges


def integer_in(names: Names, bounds: Mapping[str, Ranges]) -> dict[str, Integer]:
    """`Problem.integer`. `bounds` go by "x" and "y"."""
    found = {}
    for letter in "xy":
        value = names.get(name := f"{letter}_integer")
        entries = list(value) if isinstance(value, list | tuple | set | range) else [value]
        if entries and all(isinstance(entry, bool | np.bool) for entry in entries):
            refuse = partial(_refusal, f"{names.file.path}, {name}")
            if any(integer := read_integer(value, bounds[letter], refuse)):
                found[letter] = integer
        elif entries:
            cause = (
                f"must be True, False, or a list with one of those for each entry of {letter}0. "
                "Numbers could be read as indices or as flags, so they are not taken"
            )
            # A file may well read its own list of whole variables, as when it rounds them.
            if is_yes(value) or all(isinstance(entry, int | np.integer) for entry in entries):
                raise names.refusal(name, cause)
            names.refuse_unless_own(name, cause)
    return found


def seed_takers(names: Names) -> tuple[str, ...]:
    """The names of the functions that get a seed, if the file is `stochastic`."""
    functions = *"FGHfgh", "grad_f"
    seeds = {name: seed for name in functions if (seed := _seed_parameter(names.get(name)))}
    if _flag(names, "stochastic"):
        if "f" not in seeds:
            cause = "is True, but f has no argument named seed. Define f(x, y, seed), and draw "
            raise names.refusal("stochastic", cause + "all its random numbers from that")
        return tuple(seeds)
    for name in (name for name in "Ff" if name in seeds):
        if seeds[name].default is inspect.Parameter.empty:
            raise InputError(
                f"{names.file.path}: {name} needs a seed, which it gets only if the file sets "
                "`stochastic = True` and defines f(x, y, seed)"
            )
    return ()


def other_settings(names: Names) -> dict[str, Any]:
    """The fields of a BlackBox that need nothing but their own names."""
    workdir, scale = names.get("workdir"), names.get("eps_obj_scale")
    if not (isinstance(workdir, str) and workdir in ("private", "shared")):
        names.refuse_unless_own("workdir", 'must be "private" or "shared"')
        workdir = None
    if isinstance(scale, bool) or not (isinstance(scale, Real) and 0 < float(scale) <= 1e100):
        names.refuse_unless_own("eps_obj_scale", "must be a positive number")
        scale = 0
    return {
        "stated_scale": float(scale) or None,
        "strict_bounds": _flag(names, "strict_bounds"),
        "workdir": workdir,
        "optimum": _optimum(names),
    }


def gradient_settings(names: Names, take_seed: Sequence[str]) -> dict[str, Any]:
    """The fields of a BlackBox that follow from `grad_f`, and from the two names that need it."""
    if not _has_gradient(names, take_seed):
        for name in ("gradient_cost", "strong_convexity"):
            if names.get(name) is not None and not names.is_read(name):
                raise names.refusal(name, "needs grad_f(x, y), the gradient of f in y")
        return {}
    cost, mu = names.values.get("gradient_cost", GRADIENT_COST), names.get("strong_convexity")
    if not (_is_positive(cost) and cost % 1 == 0 and cost <= 1e9):
        raise names.refusal("gradient_cost", "must be a whole number of evaluations, from 1 to 1e9")
    if mu is not None and take_seed:
        cause = "cannot prove a claim on a stochastic problem, which is known only by its draws"
        raise names.refusal("strong_convexity", cause)
    if not (mu is None or _is_positive(mu) or _takes(mu, "x")):
        raise names.refusal("strong_convexity", "must be a positive number, or a function of x")
    return {
        "gradient_cost": int(cost),
        "is_strongly_convex": mu is not None,
        "least_curvature": float(mu) if _is_positive(mu) else 0.0,
    }


def _has_gradient(names: Names, take_seed: Sequence[str]) -> bool:
    """A `grad_f` of another form is the file's own, if the file uses it."""
    function, is_stochastic = names.get("grad_f"), "f" in take_seed
    fits = "grad_f" in take_seed if is_stochastic else _takes(function, "x", "y")
    if not (fits or function is None or names.is_read("grad_f")):
        call = "grad_f(x, y, seed)" if is_stochastic else "grad_f(x, y)"
        raise names.refusal("grad_f", f"must be a function {call} that gives the gradient in y")
    return fits


def _takes(function: Any, *arguments: str) -> bool:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return False
    except ValueError:  # A compiled function may not say what it takes.
        pass
    return True


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def _flag(names: Names, name: str) -> bool:
    value = names.get(name)
    if not isinstance(value, bool):
        if is_yes(value):
            raise names.refusal(name, "must be True or False")
        names.refuse_unless_own(name, "must be True or False")
    return value is True


def _optimum(names: Names) -> Optimum | None:
    try:
        return read_optimum(names.get("optimum"))
    except InputError as error:
        names.refuse_unless_own("optimum", str(error))
        return None


def _seed_parameter(function: Any) -> inspect.Parameter | None:
    """A function's argument named `seed`, if it can be given by that name."""
    try:
        found = inspect.signature(function).parameters.get("seed")
        inspect.signature(function).bind("x", "y", seed=1)
        if found:  # A decorator may supply the seed itself, and then takes none.
            inspect.signature(function, follow_wrapped=False).bind("x", "y", seed=1)
    except (TypeError, ValueError):  # It is no function, or does not say what it takes.
        return None
    return found


def bounds_and_boxes(
    names: Names, x0: Point, y0: Point
) -> tuple[Ranges, Ranges, dict[str, Ranges]]:
    """The bounds of x and of y, and the file's own boxes."""
    bounds, own_box = {}, {}
    for letter, start in (("x", x0), ("y", y0)):
        name, box = f"{letter}_bounds", f"{letter}_box"
        refuse = partial(_refusal, f"{names.file.path}, {name}")
        bounds[letter] = read_ranges(_pairs(names.get(name), start, refuse), len(start), refuse)
        refuse = partial(_refusal, f"{names.file.path}, {box}")
        try:
            pairs = _pairs(names.get(box), start, refuse)
        except InputError:
            names.refuse_unless_own(box, _needs_pairs(start))
            continue
        if pairs:
            own_box[letter] = read_box(pairs, bounds[letter], refuse)
    for letter, start in (("x", x0), ("y", y0)):
        for name in (
            [f"{letter}_bounds", f"{letter}_box"] if letter in own_box else [f"{letter}_bounds"]
        ):
            if _seems_transposed(names.get(name), start):
                raise InputError(
                    f"{names.file.path}, {name}: must be [low, high] for each variable, but "
                    f"{letter}0 fits it only as all the lows and then all the highs. Write it in "
                    f"pairs, or move {letter}0 within them"
                )
    return bounds["x"], bounds["y"], own_box


def _needs_pairs(start: Point) -> str:
    return f"needs one [low, high] for each of {len(start)} variables, with None for no bound"


def _refusal(place: str, index: int | None, cause: str) -> InputError:
    return InputError(f"{place}{'' if index is None else [index]}: {cause}")


def _pairs(stated: Any, start: Point, refuse: Refuse) -> Pairs | None:
    if stated is None:
        return None
    try:
        pairs = np.atleast_2d(np.array(stated, dtype=object))
        if pairs.shape != (len(start), 2):
            raise ValueError
        return [[None if side is None else float(side) for side in pair] for pair in pairs]
    except (TypeError, ValueError):
        raise refuse(None, _needs_pairs(start)) from None


def _seems_transposed(bounds: Any, start: Point) -> bool:
    """With two variables, SciPy's (lows, highs) has the same shape as our pairs."""

    def fits(pairs: Any) -> bool:
        return not any(low > v or v > high for v, (low, high) in zip(start, pairs))

    if bounds is None or len(start) != 2:
        return False
    pairs = np.array(bounds, dtype=float)  # None becomes NaN, which no value is beyond.
    return fits(pairs.T) and not fits(pairs)
