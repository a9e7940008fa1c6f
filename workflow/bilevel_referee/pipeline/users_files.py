"""The user's files as inputs of our rules, and those that the user's own rules make."""

import os
import re
import time
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from bilevel_referee.files.paths import user_path
from bilevel_referee.pipeline.paths import OUR_OUTPUTS
from bilevel_referee.pipeline.snakemake_view import Snakemake
from bilevel_referee.pipeline.study.config import Config
from bilevel_referee.pipeline.study.solvers import LogFiles, Logs
from bilevel_referee.pipeline.task import Task, UsersFiles


def named_files(value: Any, folder: Path) -> Iterator[Path]:
    """Every path that a configuration's text may name: a whole value, or a word of a command."""
    if isinstance(value, str):
        for text in dict.fromkeys([value, value.partition(":")[0], *re.split(r"[\s=\"']+", value)]):
            if text and not re.match("~[^/]", text):  # That would be looked up as a user's name.
                yield user_path(text, folder)
    elif isinstance(value, dict):
        yield from named_files([v for k, v in value.items() if k not in ("title", "label")], folder)
    elif isinstance(value, list):
        for item in value:
            yield from named_files(item, folder)


def log_files(config: Config) -> Iterator[Path]:
    """The logs made elsewhere, whose names are known only once the problems have been read."""
    for grid in (study.grid for study in config.studies_and_audits):
        for source in (solver.source for solver in grid.solvers):
            if isinstance(source, Logs) and isinstance(logs := source.origin, LogFiles):
                names = (
                    logs.name(problem, seed) for problem in grid.problems for seed in grid.seeds
                )
                yield from (user_path(name, logs.folder) for name in names)


class Inputs:
    """Spells paths as a rule's output would be spelt, since Snakemake matches them as text."""

    def __init__(self, snakemake: Snakemake) -> None:
        self._snakemake = snakemake
        self._here = f"{Path.cwd()}{os.sep}"
        self._made, self._listed = cache(self._as_made), cache(self._as_listed)

    def made_by_rules(self, paths: Iterable[Path | str]) -> list[str]:
        return list(filter(None, map(self._made, dict.fromkeys(map(str, paths)))))

    def of(self, tasks: Iterable[Task]) -> UsersFiles:
        """The tasks' files that can stand in an `input:`. The plan watches the others too."""
        problems, methods, logs, lambdas = map(chain.from_iterable, zip(*(t.reads for t in tasks)))
        return UsersFiles(*map(self._existing, (problems, methods, logs, lambdas)))

    def _existing(self, paths: Iterable[str]) -> list[str]:
        return list(filter(None, map(self._listed, dict.fromkeys(paths))))

    def _as_made(self, path: str) -> str:
        """The path as a rule of the user's spells it, or nothing if none makes it."""
        # Snakemake would take any brace for a wildcard.
        spellings = (s for s in (os.path.relpath(path), os.path.normpath(path)) if "{" not in s)
        return next(filter(self._snakemake.has_users_rule_for, spellings), "")

    def _as_listed(self, path: str) -> str:
        if made := self._made(path):
            return made
        name = os.path.normpath(path).removeprefix(self._here)
        try:
            # Snakemake fails a job whose input is dated later than now, as a copied log can be.
            is_past = Path(name).stat().st_mtime <= time.time()
        except OSError:
            return ""
        # An earlier result, such as a pack, is to be read as it is and not made again.
        return name if is_past and "{" not in name and not name.startswith(OUR_OUTPUTS) else ""
