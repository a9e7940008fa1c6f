"""Stored work that comes with no record of the data that its code has read.

Release 2 kept no such record, and release 3 none for programs in other languages than Python.
"""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bilevel_referee.cache.observations import evaluations_folder
from bilevel_referee.files.paths import CACHE
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.command_problem import ExecutableBlackBox
from bilevel_referee.problems.problem import LEVELS, Problem
from bilevel_referee.usercode.command import Command
from bilevel_referee.usercode.isolation import call_isolated, silenced
from bilevel_referee.usercode.named_files import reached_in_place, text_of
from bilevel_referee.usercode.programs import files_within
from bilevel_referee.usercode.reads import FOLDERS, WATCHED, Entry, record_reads

# Code reads its data before it computes, so a slow evaluation need not be waited for.
_SECONDS = 60.0


def record_named_files(command: Command) -> None:
    """A program with stored runs and no record is taken to have read all that it names."""
    record = command.workplace.record
    if WATCHED not in record.entries(FOLDERS):
        code = [Path(file.path) for file in command.files if not file.library]
        starts = [command.folder, *(file.parent for file in code)]
        named = reached_in_place([*command.words, *map(text_of, code)], command.folder, starts)
        named -= command.workplace.named_in_place  # It may write these, and so stop other jobs.
        data = [record.name_of(path) for path in sorted(named) if not record.covers(path)]
        for entry in (*(record.entry_now("data", name) for name in data), *record.implied):
            record.add(entry, FOLDERS)


def retire_unrecorded(instances: Sequence[Problem]) -> bool:
    """Give up release 2's solves on a black box that reads data, which may have been edited since.

    `instances` are its starts. If it has such solves, it is evaluated once at each level. The
    result says whether it must be loaded again, for a new fingerprint.
    """
    box = instances[0]
    if not isinstance(box, BlackBox) or evaluations_folder(CACHE, box).exists():
        return False
    if not (any((CACHE / each.fingerprint).exists() for each in instances) and _is_probed(box)):
        return False
    trial = replace(box, time_limit=min(box.time_limit, _SECONDS))
    with tempfile.TemporaryDirectory() as folder:

        def evaluate() -> None:
            record_reads([Path(folder)])
            with silenced():
                for level in LEVELS:
                    trial.processes[level].answer(level, *box.arguments(level, box.x0, box.y0))
                trial.close()

        call_isolated(evaluate, math.inf)
        records = [box.runner(level).workplace.record for level in LEVELS]
        data = [(r, e.name) for r in records for e in r.entries([Path(folder)]) if e.kind == "data"]
    for record, name in data:
        record.add(Entry("file", name, "not recorded"), FOLDERS)  # No file has this state.
    return bool(data)


def _is_probed(box: BlackBox) -> bool:
    """Release 3 took over the solves of any other command, so they stay in use."""
    if not isinstance(box, ExecutableBlackBox):
        return True
    for command in box.commands.values():
        record, named = command.workplace.record, files_within(command.words, command.folder)
        runs_python = any(path.endswith(".py") for path in record.covered)
        names_data = not all(record.covers(str(file)) for file in named)
        if runs_python or names_data or "python" in " ".join(command.words):
            return True
    return False
