"""See whether a black box reads data, if its stored solves are from before we recorded that."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bilevel_referee.cache.observations import evaluations_folder
from bilevel_referee.files.paths import CACHE
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import LEVELS, Problem
from bilevel_referee.usercode.isolation import call_isolated, silenced
from bilevel_referee.usercode.reads import record_reads

# Code reads its data before it computes, so a slow evaluation need not be waited for.
_SECONDS = 60.0


def unrecorded_data(instances: Sequence[Problem]) -> dict[str, str]:
    """For the fingerprint of each of its parts that reads data, the name of one such file.

    `instances` are the starts of one problem. It is evaluated once at each level, unless a job
    that records data has used it.
    """
    box = instances[0]
    if not isinstance(box, BlackBox) or evaluations_folder(CACHE, box).exists():
        return {}
    if not (box.may_read_data and any((CACHE / each.fingerprint).exists() for each in instances)):
        return {}
    trial = replace(box, time_limit=min(box.time_limit, _SECONDS))
    with tempfile.TemporaryDirectory() as folder:

        def evaluate() -> None:
            record_reads([Path(folder)])
            with silenced():
                for level in LEVELS:
                    trial.processes[level].answer(level, *box.arguments(level, box.x0, box.y0))

        call_isolated(evaluate, float("inf"))
        found = {record.fingerprint: record.data([Path(folder)]) for record in box.loads}
    return {fingerprint: entries[0].name for fingerprint, entries in found.items() if entries}
