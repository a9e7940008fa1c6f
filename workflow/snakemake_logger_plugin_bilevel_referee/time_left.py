"""Estimate the time that a workflow has left, from the jobs that have ended.

The costliest jobs go first, so the mean time of a job so far would be many times too long. Instead
a job is taken to need a fixed time to start, and then a time in proportion to the plan's guess at
its cost. That proportion is measured for each kind of task.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

# The kind and the cost of each task of each job, by Snakemake's number for the job.
PlannedJobs = Mapping[int, Sequence[tuple[str, int]]]

_START_SECONDS = 0.3
# The seconds of a task with no cost, such as a figure, until one of its kind has ended.
_FIXED_SECONDS = 1.2


class TimeLeft:
    def __init__(self, jobs: PlannedJobs) -> None:
        # Each job's kind and size. A task with no cost has size 1.
        self._jobs = {n: (own[0][0], sum(cost or 1 for _, cost in own)) for n, own in jobs.items()}
        self._with_cost = {kind for own in jobs.values() for kind, cost in own if cost}
        self._waiting = set(jobs)
        self._began: dict[int, float] = {}  # Of the jobs that are running.
        self._size_left, self._size_done = Counter[str](), Counter[str]()
        self._seconds_done: dict[str, float] = defaultdict(float)
        for kind, size in self._jobs.values():
            self._size_left[kind] += size
        self._first_began, self._job_seconds = float("inf"), 0.0

    def start(self, job: int, now: float) -> None:
        if job in self._waiting:
            self._waiting.remove(job)
            kind, size = self._jobs[job]
            self._size_left[kind] -= size
            self._began[job], self._first_began = now, min(self._first_began, now)

    def finish(self, job: int, now: float) -> None:
        if job in self._began:
            (kind, size), seconds = self._jobs[job], now - self._began.pop(job)
            self._job_seconds += seconds
            self._size_done[kind] += size
            self._seconds_done[kind] += max(0.0, seconds - _START_SECONDS)

    def seconds(self, now: float) -> float | None:
        """None until a job has ended."""
        if not self._job_seconds:
            return None
        work = _START_SECONDS * len(self._waiting)
        work += sum(size * self._rate(kind) for kind, size in self._size_left.items())
        so_far = self._job_seconds
        for job, began in self._began.items():
            kind, size = self._jobs[job]
            work += max(0.0, _START_SECONDS + size * self._rate(kind) - (now - began))
            so_far += now - began
        return work * (now - self._first_began) / so_far  # That allows for jobs that run at once.

    def _rate(self, kind: str) -> float:
        """The seconds for each unit of size. A kind that has not yet run borrows from others."""
        others = self._with_cost & self._size_done.keys() if kind in self._with_cost else set()
        known = {kind} if kind in self._size_done else others
        if not known:
            return 0.0 if kind in self._with_cost else _FIXED_SECONDS
        return sum(self._seconds_done[k] for k in known) / sum(self._size_done[k] for k in known)
