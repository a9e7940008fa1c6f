"""The types of published values. Each gives a value's public form, or raises InputError."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from bilevel_referee.errors import InputError, located

Type = Callable[[Any], Any]

_LONGEST_TEXT = 1000
# All that could steer a terminal or turn a line around, and what UTF-8 cannot hold.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(words: str) -> str:
    return _CONTROL.sub(" ", words)


def refusal(expected: str, found: object) -> InputError:
    return InputError(f"expected {expected}, found {found!r:.60}")


def text(value: object) -> str:
    """A name or a label. It is escaped where it is shown."""
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
        raise refusal(f"text of at most {_LONGEST_TEXT} characters", value)
    return printable(value)


def base_name(path: object) -> str:
    return text(re.split(r"[/\\]", path)[-1] if isinstance(path, str) else path)


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise refusal("true or false", value)
    return value


def number(low: float = -1e308, high: float = 1e308, *, whole: bool = False) -> Type:
    def read(value: Any) -> Any:
        if type(value) not in (int, float) or not low <= value <= high or (whole and value % 1):
            kind = "a whole number" if whole else "a number"
            raise refusal(f"{kind} from {low:g} to {high:g}", value)
        return int(value) if whole else value

    return read


def matching(pattern: str, expected: str) -> Type:
    fits = re.compile(pattern, re.ASCII).fullmatch

    def read(value: object) -> object:
        if not (isinstance(value, str) and fits(value)):
            raise refusal(expected, value)
        return value

    return read


def one_of(names: Collection[str], expected: str = "") -> Type:
    def read(value: object) -> object:
        if not (isinstance(value, str) and value in names):
            raise refusal(expected or f"one of {', '.join(names)}", value)
        return value

    return read


def or_null(kind: Type) -> Type:
    return lambda value: None if value is None else kind(value)


def list_of(kind: Type, least: int = 0, most: int = 1_000_000) -> Type:
    def read(value: object) -> list[Any]:
        if not isinstance(value, list) or not least <= len(value) <= most:
            raise refusal(f"a list of {least} to {most:,} entries", value)
        return [_at(f"entry {place}", kind, item) for place, item in enumerate(value, 1)]

    return read


def by_name(kind: Type) -> Type:
    """A mapping whose keys are users' names."""
    return lambda value: {text(k): _at(text(k), kind, v) for k, v in _mapping(value).items()}


def keys(kinds: Mapping[str, Type], required: Collection[str] = ()) -> Type:
    """A mapping, of which only the keys of `kinds` are kept."""

    def read(value: object) -> dict[str, Any]:
        found = _mapping(value)
        for key in required:
            if key not in found:
                raise InputError(f"the key '{key}' is missing")
        return {key: _at(key, kinds[key], item) for key, item in found.items() if key in kinds}

    return read


def _mapping(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise refusal("a mapping of keys to values", value)
    return value


def _at(place: str, kind: Type, value: object) -> Any:
    with located(place):
        return kind(value)
