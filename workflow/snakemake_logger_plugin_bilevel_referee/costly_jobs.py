"""Follow the jobs on costly black boxes, by the reports that their tasks write as they go.

Their time left is the evaluations that are still to come, at the time that one has been taking.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple


class CostlyTask(NamedTuple):
    """`evaluations` is the plan's guess, and `seconds` the time of one, if that is known yet."""

    kind: str
    black_box: str
    evaluations: float
    seconds: float | None
    report: str


class _Report(NamedTuple):
    share: float
    evaluations: int
    seconds: float


class CostlyJobs:
    """`jobs` has the fields of each job's tasks, by Snakemake's number for the job."""

    def __init__(self, jobs: Mapping[int, Sequence[Sequence[Any]]], at_once: int) -> None:
        self._left = {job: [CostlyTask(*task) for task in own] for job, own in jobs.items()}
        self._at_once = at_once
        self._running: set[int] = set()
        self._reports: dict[CostlyTask, _Report] = {}

    def start(self, job: int) -> None:
        self._running |= {job} & self._left.keys()

    def finish(self, job: int) -> None:
        self._running.discard(job)
        for task in self._left.pop(job, ()):
            if task in self._reports:
                self._reports[task] = self._reports[task]._replace(share=1.0)

    def read_reports(self) -> None:
        for task in (task for job in self._running for task in self._left[job]):
            with suppress(OSError, ValueError):
                data = json.loads(Path(task.report).read_bytes())
                if data["share"] > 0:
                    self._reports[task] = _Report(*(data[name] for name in _Report._fields))

    @property
    def evaluations(self) -> int:
        return sum(report.evaluations for report in self._reports.values())

    @property
    def tasks_done(self) -> float:
        """The shares that are done of the tasks that are running."""
        tasks = (task for job in self._running for task in self._left[job])
        return sum(self._reports[task].share for task in tasks if task in self._reports)

    def seconds(self) -> float | None:
        """None until an evaluation has been timed. The kinds of task follow one another."""
        by_kind: dict[str, list[float]] = defaultdict(list)
        each, used = self._measured()
        for tasks in self._left.values():
            seconds = 0.0
            for task in tasks:
                if report := self._reports.get(task):
                    seconds += report.seconds * (1 - report.share) / report.share
                elif one := each.get(task.black_box, task.seconds):
                    seconds += one * task.evaluations * used.get(task.kind, 1)
            by_kind[tasks[0].kind].append(seconds)
        return sum(max(*own, sum(own) / self._at_once) for own in by_kind.values()) or None

    def _measured(self) -> tuple[dict[str, float], dict[str, float]]:
        """The time of an evaluation by black box, and by kind the share of its guess used."""
        times: dict[str, list[tuple[float, float]]] = defaultdict(list)
        counts: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for task, report in self._reports.items():
            times[task.black_box].append((report.seconds, report.evaluations))
            counts[task.kind].append((report.evaluations / report.share, task.evaluations))
        return _ratios(times), _ratios(counts)


def _ratios(pairs: Mapping[str, list[tuple[float, float]]]) -> dict[str, float]:
    return {k: sum(a for a, _ in own) / max(1, sum(b for _, b in own)) for k, own in pairs.items()}
