"""`init`: copy the starter study, the examples and the study of the whole field."""

import shlex
from argparse import Namespace
from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.files.writing import write_file


def init(arguments: Namespace) -> None:
    folder: Path = arguments.folder
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    copies = {
        target / path.relative_to(source): path
        for source, target in (
            (SHIPPED / "resources" / "starter", folder),
            (SHIPPED / "resources" / "examples", folder / "examples"),
        )
        for path in sorted(source.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    for name in ("field.yaml", "controls.py"):
        copies[folder / "examples" / name] = SHIPPED / "resources" / name
    for target in filter(Path.exists, copies):
        raise InputError(f"{target}: exists already, so nothing was written; choose another folder")
    for target, source in copies.items():
        write_file(target, source.read_bytes())
    enter = "" if folder.resolve() == Path.cwd() else f"cd {shlex.quote(str(folder))} && "
    print(f"Wrote a study to {folder}. Run it, then open results/report.html:")
    print(f"  {enter}bilevel-referee run config.yaml")
