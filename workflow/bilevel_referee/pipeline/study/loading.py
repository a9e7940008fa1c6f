"""Find the configuration that a workflow was started with, and read it."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bilevel_referee.errors import InputError
from bilevel_referee.files.document import Document, Keys, plain_scalar, read_document
from bilevel_referee.files.schema import keys_of

FILE_KEY = "config_file"


def find_document(
    given: Mapping[str, Any], files: Sequence[Path], overrides: Mapping[str, Any], default: Path
) -> tuple[Document, Path]:
    """Read the file that `config_file` names, else `files`, else `given`, else the default.

    `given` is all that the caller has merged from `files` and `overrides`. Files are read again
    here, for their lines and by our stricter rules. An override replaces a whole top-level key.
    With the document comes the folder that its paths are relative to.
    """
    if FILE_KEY in given:
        path, overrides = Path(given[FILE_KEY]), {k: v for k, v in given.items() if k != FILE_KEY}
    elif len(files) > 1:
        raise InputError(f"{files[1]}: a configuration stands alone; give one file only")
    elif files:
        path = files[0]
    elif "solvers" in given and "solvers" not in overrides:
        return Document("the configuration", _retyped(given)), Path.cwd()
    else:
        path, overrides = default, given
    document = read_document(_shortened(path))
    if document.warning:  # At once, since it may explain an error about a name or a path.
        print(f"warning: {document.warning}", file=sys.stderr)
    if overrides and isinstance(document.data, dict):
        lines = {k: line for k, line in document.lines.items() if not k or k[0] not in overrides}
        document = Document(document.source, document.data | _retyped(overrides), lines)
    return document, path.absolute().parent


def refuse_foreign_keys(document: Document) -> None:
    """For a workflow that has ours by `include:`, where the two share one configuration."""
    if isinstance(document.data, dict):
        for key in sorted(document.data.keys() - keys_of("config")):
            raise InputError(
                f"the key '{key}' is not one of bilevel-referee's. `include:` beside a "
                "configuration of your own is not supported, since both workflows then share it. "
                f'Use `module` with `config: {{"{FILE_KEY}": FILE}}`: see docs/install.md'
            )


def _shortened(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _retyped(value: Any, keys: Keys = ()) -> Any:
    """Snakemake hands over 1e-9 as text, and every number within a `--config` list too."""
    if isinstance(value, Mapping):
        return {str(key): _retyped(item, (*keys, key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_retyped(item, (*keys, index)) for index, item in enumerate(value)]
    return plain_scalar(value, keys) if isinstance(value, str) else value
