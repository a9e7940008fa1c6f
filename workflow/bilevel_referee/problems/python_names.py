"""Tell a Python problem's settings from the file's own things of like names.

A name that the file reads is its own, unless it is a setting in a form that we take. One that it
sets and never reads can only be meant for us, so if it is like a setting it is refused.
"""

import ast
import difflib
import inspect
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from bilevel_referee.errors import NEGATE, SENSE, InputError
from bilevel_referee.usercode.python_file import PluginFile

_OF_VARIABLES = [f"{letter}_{kind}" for letter in "xy" for kind in ("integer", "bounds", "box")]
_SETTINGS = (
    *(*_OF_VARIABLES, "stochastic", "strict_bounds", "workdir", "optimum", "eps_obj_scale"),
    *("gradient_cost", "strong_convexity"),
)
_OF_A_STUDY = "eps_obj", "eps_feas"
# Other words for a setting, and those that may stand beside them in a name.
_WHOLE = re.compile(r"int(s|con|eger|egers|egral|egrality)?|binary|binaries|discrete|whole")
_BOUND = re.compile(r"bounds?|bnds?|[lu]bs?|limits?|ranges?|min|max|lo|low|hi|high|lower|upper")
_RANDOM = re.compile(r"stochastic|noisy|seeded")
_FILLER = re.compile(r"[xy]|is|are|has|use|all|vars?|variables?|idx|index|indices|mask|level|[lu]l")
_CONSTRAINT = re.compile(r"[GgHh]_?\d+|(\w+_)?(constraints?|(in)?equalit(y|ies))(_\w+)?")
_PESSIMISTIC = (
    "only the optimistic problem is judged, in which the follower's ties go to the leader. Take "
    "this line out if that will do"
)


class Names:
    """The names at the top level of a problem's file."""

    def __init__(self, file: PluginFile) -> None:
        self.file, self.values = file, vars(file.module)
        nodes = list(ast.walk(ast.parse(file.source)))
        self._read = {
            n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)
        }
        called = (node.func for node in nodes if isinstance(node, ast.Call))
        self._called = {node.id for node in called if isinstance(node, ast.Name)}
        # After `from model import *`, the code that reads a name is in another file.
        for function in filter(inspect.isfunction, self.values.values()):
            if function.__globals__ is not self.values:
                self._read.update(function.__code__.co_names, [function.__name__])

    def get(self, name: str) -> Any:
        """Its value, with NumPy's types made plain."""
        value = self.values.get(name)
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    def is_read(self, name: str) -> bool:
        return name in self._read

    def is_called(self, name: str) -> bool:
        return name in self._called

    def refusal(self, name: str, cause: str) -> InputError:
        return InputError(
            f"{self.file.path}, {name}: {cause} (if the name is the file's own, rename it)"
        )

    def refuse_unless_own(self, name: str, cause: str) -> None:
        """For a setting's name with a value that we do not take."""
        if _is_data(self.get(name)) and not self.is_read(name):
            raise self.refusal(name, cause)

    def refuse_near_misses(self) -> None:
        for name in self.values:
            is_unread = not (name in _SETTINGS or name.startswith("_") or self.is_read(name))
            if is_unread and (cause := self._why_not(name, self.get(name))):
                raise self.refusal(name, f"is not a setting; {cause}")

    def _why_not(self, name: str, value: Any) -> str:
        if inspect.isfunction(value) or _are_functions(value):
            if _CONSTRAINT.fullmatch(name) and not self._has_constraints(name):
                return "give the constraints as G(x, y) and g(x, y), which each return a list"
            return ""
        if not _is_data(value):
            return ""
        if cause := _other_problem(name.lower(), value):
            return cause
        if name in _OF_A_STUDY and isinstance(value, Real):
            return "state it in the study, or as you call the referee"
        meant = _meant(name, value)
        is_lost = meant and all(self.values.get(each) is None for each in meant)
        return f"did you mean {' or '.join(meant)}?" if is_lost else ""

    def _has_constraints(self, name: str) -> bool:
        own = name[0] if re.fullmatch(r"[GgHh]_?\d+", name) else "GgHh"
        return any(callable(self.values.get(letter)) for letter in own)


def _other_problem(name: str, value: Any) -> str:
    """Why we cannot do as it asks, if it asks to maximise or for the pessimistic problem."""
    text = value.lower() if isinstance(value, str) else ""
    if text == "pessimistic" or _says(name, value, "pessimis", "optimistic"):
        return _PESSIMISTIC
    is_sense = SENSE.fullmatch(name)
    says_max = re.fullmatch("maximi[sz](e|ation)", text) or (is_sense and text.startswith("max"))
    is_negative = "sense" in name.split("_") and isinstance(value, int) and value == -1
    return NEGATE if says_max or is_negative or _says(name, value, "maximi", "minimi") else ""


def _says(name: str, value: Any, word: str, opposite: str) -> bool:
    is_no = isinstance(value, int | str) and str(value).lower() in ("false", "no", "off", "0")
    is_named = isinstance(value, str) and value in ("F", "f", "upper", "lower", "both")
    return (word in name and (is_yes(value) or is_named)) or (opposite in name and is_no)


def _meant(name: str, value: Any) -> list[str]:
    """The settings that this name and value could be meant as."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|^([xyXY])(?=\w\w)", r"\1_", name)
    words = [word for word in spaced.lower().split("_") if word]
    letters = [letter for letter in "xy" if letter in words]
    rest = [word for word in words if not _FILLER.fullmatch(word)]
    is_list = isinstance(value, list | tuple | set | range) and len(value) > 0
    is_flag = is_yes(value) or (is_list and all(isinstance(each, int) for each in value))
    named = [word for word in rest if word not in ("lower", "upper")]
    if named and all(map(_WHOLE.fullmatch, named)):
        return [f"{letter}_integer" for letter in letters or "xy"] if is_flag else []
    if rest and all(map(_BOUND.fullmatch, rest)):
        is_bound = is_list or (letters and isinstance(value, Real))
        return [f"{letter}_bounds" for letter in letters or "xy"] if is_bound else []
    if rest and all(map(_RANDOM.fullmatch, rest)):
        return ["stochastic"] if is_yes(value) else []
    # A slip of the keys. With another first letter, as in z_bounds, it is about something else.
    alike = [each for each in _SETTINGS if each[0] == name[0].lower()]
    return difflib.get_close_matches(name.lower(), alike, 1, 0.82) if value else []


def is_yes(value: Any) -> bool:
    """True, as people write it who come from other languages."""
    return isinstance(value, int | str) and str(value).lower() in ("true", "yes", "on", "1")


def _is_data(value: Any) -> bool:
    return isinstance(value, Real | str | list | tuple | set | range | Mapping)


def _are_functions(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(map(callable, value))
