"""Check a document against one of the JSON schemas, and say what is wrong in one line."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import jsonschema
from jsonschema import ValidationError

from bilevel_referee.errors import NEGATE, SENSE, nearest
from bilevel_referee.files.document import Document, Keys, read_document
from bilevel_referee.files.paths import SHIPPED

_KINDS = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "null",
    "number": "a number",
    "object": "a mapping of keys to values",
    "string": "text",
}
_LIMITS = {
    "minimum": "at least",
    "maximum": "at most",
    "exclusiveMinimum": "above",
    "exclusiveMaximum": "below",
}


def validate(
    document: Document, schema: str, choices: Mapping[str, Iterable[str]] | None = None
) -> None:
    """Raise an InputError for the first fault. A misspelt key comes before its consequences.

    `choices` has lists of names, which the schema refers to as `#/choices/KEY`.
    """
    enums = {key: {"enum": list(names)} for key, names in (choices or {}).items()}
    validator = jsonschema.Draft202012Validator(_schema(schema) | {"choices": enums})
    errors = list(validator.iter_errors(document.data))
    if errors:
        first = min(errors, key=lambda error: error.validator != "additionalProperties")
        raise document.error(*_explain(first))
    for keys in _not_numbers(document.data, ()):
        raise document.error(keys, "NaN is not allowed")


def keys_of(schema: str) -> set[str]:
    """The keys that a document may have at its top level."""
    return set(_schema(schema)["properties"])


@cache
def _schema(name: str) -> dict[str, Any]:
    return dict(read_document(SHIPPED / "workflow" / "schemas" / f"{name}.schema.yaml").data)


def _explain(error: ValidationError) -> tuple[Keys, str]:
    keys: Keys = tuple(error.absolute_path)
    rule: Any = error.validator_value
    schema: Any = error.schema
    value: Any = error.instance
    shown = "nothing" if value is None else f"{value!r:.60}"
    match error.validator:
        case "additionalProperties":
            key = next(key for key in value if key not in schema["properties"])
            is_problem = "y0" in schema["properties"]  # A problem file, or an entry of `instances`.
            if is_problem and SENSE.fullmatch(str(key)):
                return (*keys, key), f"unknown key '{key}'; {NEGATE}"
            return (*keys, key), f"unknown key '{key}'; {nearest(str(key), schema['properties'])}"
        case "enum":
            return keys, f"unknown name {shown}; {nearest(str(value), map(str, rule))}"
        case "required":
            return keys, f"the key '{next(key for key in rule if key not in value)}' is missing"
        case "type":
            kinds = [rule] if isinstance(rule, str) else rule
            return keys, f"expected {' or '.join(_KINDS[kind] for kind in kinds)}, found {shown}"
        case "minItems" | "minProperties" | "minLength" if rule == 1:
            return keys, "must not be empty"
        case "uniqueItems":
            twice = next(item for index, item in enumerate(value) if item in value[:index])
            return keys, f"{twice!r} appears twice"
        case str(limit) if limit in _LIMITS:
            return keys, f"must be {_LIMITS[limit]} {rule}, found {shown}"
    return keys, error.message


def _not_numbers(value: Any, keys: Keys) -> Iterator[Keys]:
    """NaN passes every bound of a schema, so it is looked for apart."""
    if isinstance(value, float) and math.isnan(value):
        yield keys
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _not_numbers(item, (*keys, key))
