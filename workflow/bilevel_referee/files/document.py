"""YAML as users mean it, with the line of every value kept for messages.

PyYAML parses the text into a tree. Its own values would follow YAML 1.1, where `1e-9` is a word,
`no` is false and a repeated key is passed over. So the values are taken from the tree here.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from bilevel_referee.errors import InputError
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.files.text import decode, read_bytes

MAX_BYTES = 5_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 30

Keys = tuple[str | int, ...]

_OUR_FOLDERS = SHIPPED / "problems", SHIPPED / "workflow"
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_WORDS_FOR_FLOATS = {".inf": "inf", "+.inf": "inf", "-.inf": "-inf", ".nan": "nan"}


@dataclass(frozen=True)
class Document:
    """Data, and where each piece of it came from. `warning` is about its file as a whole."""

    source: str
    data: Any
    lines: dict[Keys, int] = field(default_factory=dict)
    warning: str = ""

    def place(self, *keys: str | int) -> str:
        """For instance `config.yaml, line 12, studies.figure3.tau[2]`."""
        known = keys
        while known and known not in self.lines:
            known = known[:-1]
        line = [f"line {self.lines[known]}"] if known else []
        trail = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
        return ", ".join([self.source, *line, *([trail.removeprefix(".")] if trail else [])])

    def error(self, keys: Keys, cause: str) -> InputError:
        return InputError(f"{self.place(*keys)}: {cause}")


def read_document(path: Path) -> Document:
    text, is_code_page = decode(read_bytes(path, MAX_BYTES), path)
    # YAML takes a no-break space for a letter, and PyYAML refuses a tab after a value.
    text = text.replace("\xa0", " ")
    text = re.sub(r"(?<=\S)[ \t]*\t[ \t]*(?=#|$)", " ", text, flags=re.MULTILINE)
    # libyaml is six times as quick, but refuses forms that users write, such as {tau:[0.1]}.
    is_ours = any(map(path.is_relative_to, _OUR_FOLDERS))
    try:
        root = yaml.compose(text, yaml.CBaseLoader if is_ours else yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(path, error)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: holds a control character") from None
    except RecursionError:
        raise InputError(f"{path}: is nested deeper than {MAX_DEPTH} levels") from None
    places = Document(str(path), None)
    data = None if root is None else _Builder(places).build(root, ())
    warning = _code_page_warning(path, text) if is_code_page else ""
    return Document(places.source, data, places.lines, warning)


def _code_page_warning(path: Path, text: str) -> str:
    for number, line in enumerate(text.split("\n"), 1):
        if not line.isascii():
            return (
                f"{path}, line {number}: is not UTF-8, and is read as '{line.strip():.60}'. "
                "If that is not what you wrote, save the file as UTF-8"
            )
    return ""


def _syntax_message(path: Path, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark
    where = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
    cause = str(error.problem)
    if "'\\t'" in cause:
        cause += "; use spaces, not tabs"
    elif "escape" in cause + str(error.context) or "hexadecimal" in cause:
        cause += "; write paths with / or in single quotes"
    elif "alias" in cause + str(error.context):
        cause += '; put text that begins with * in quotes, as in "*.m"'
    elif error.context_mark:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    return f"{path}{where}: is not valid YAML: {cause}"


class _Builder:
    """It notes each value's line in `document`, and counts values, which aliases can multiply."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.count = 0

    def build(self, node: yaml.Node, keys: Keys) -> Any:
        self.count += 1
        self.document.lines.setdefault(keys, node.start_mark.line + 1)
        if self.count > MAX_VALUES or len(keys) > MAX_DEPTH:
            raise self.document.error(
                keys[:1], f"passes the limit of {MAX_VALUES} values or {MAX_DEPTH} levels"
            )
        if "python" in node.tag or node.tag.startswith("!"):
            raise self.document.error(keys, f"the tag {node.tag} is not allowed")
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, keys)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*keys, index)) for index, item in enumerate(node.value)]
        return node.value if getattr(node, "style", None) else plain_scalar(node.value, keys)

    def mapping(self, node: yaml.MappingNode, keys: Keys) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.document.error(keys, "a key must be text; quote a value with { in it")
            here = (*keys, key.value)
            self.document.lines[here] = key.start_mark.line + 1
            if key.value in own:
                raise self.document.error(here, f"the key '{key.value}' appears twice")
            item = self.build(value, here)
            if key.value == "<<" and isinstance(item, dict):
                merged |= item
            else:
                own[key.value] = item
        return merged | own


def plain_scalar(text: str, keys: Keys = ()) -> Any:
    """The value of an unquoted text, which stands under these keys."""
    word = text.lower()
    if word in _WORDS:
        return _WORDS[word]
    if keys[-1:] == ("version",) and "options" not in keys[2:]:
        return text  # As numbers, the versions 1.1 and 1.10 would be one.
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text) or word in _WORDS_FOR_FLOATS:
        return float(_WORDS_FOR_FLOATS.get(word, text))
    return text
