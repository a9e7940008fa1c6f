"""Estimate the time that a workflow has left, from the jobs that have ended.

The costliest jobs go first, so the mean time of a job so far would be many times too long. Instead
a job is taken to need a fixed time to start, and then a time in proportion to the plan's guess at
its cost. That proportion comes from the latest jobs of its kind, whose costs are the nearest.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence

# The kind and the cost of each task of each job, by Snakemake's number for the job.
PlannedJobs = Mapping[int, Sequence[tuple[str, int]]]

_START_SECONDS = 0.25
# The seconds of a task with no cost, such as a figure, until one of its kind has ended.
_FIXED_SECONDS = 1.0
_LATEST_JOBS = 20


class TimeLeft:
    def __init__(self, jobs: PlannedJobs) -> None:
        # Each job's kind and size. A task with no cost counts as 1.
        self._jobs = {n: (own[0][0], sum(cost or 1 for _, cost in own)) for n, own in jobs.items()}
        self._costed = {kind for own in jobs.values() for kind, cost in own if cost}
        self._waiting_jobs, self._waiting_size = len(jobs), Counter[str]()
        for kind, size in self._jobs.values():
            self._waiting_size[kind] += size
        self._running: dict[int, float] = {}
        self._latest: dict[str, deque[tuple[int, float]]] = defaultdict(
            lambda: deque(maxlen=_LATEST_JOBS)
        )
        self._began, self._job_seconds = float("inf"), 0.0

    def start(self, job: int, now: float) -> None:
        if job in self._jobs:
            if job not in self._running:  # Otherwise Snakemake is trying it again.
                kind, size = self._jobs[job]
                self._waiting_jobs -= 1
                self._waiting_size[kind] -= size
            self._running[job], self._began = now, min(self._began, now)

    def finish(self, job: int, now: float) -> None:
        if job in self._running:
            kind, size = self._jobs[job]
            seconds = now - self._running.pop(job)
            self._job_seconds += seconds
            sample = size, max(0.0, seconds - _START_SECONDS)
            self._latest[kind].append(sample)
            if kind in self._costed:
                self._latest["any with a cost"].append(sample)

    def seconds(self, now: float) -> float | None:
        """None until a job has ended."""
        if not self._job_seconds:
            return None
        work = _START_SECONDS * self._waiting_jobs
        work += sum(size * self._rate(kind) for kind, size in self._waiting_size.items())
        so_far = self._job_seconds
        for job, began in self._running.items():
            kind, size = self._jobs[job]
            work += max(0.0, _START_SECONDS + size * self._rate(kind) - (now - began))
            so_far += now - began
        return work * (now - self._began) / so_far  # That allows for the jobs that run at once.

    def _rate(self, kind: str) -> float:
        """The seconds for each unit of size."""
        similar = self._latest["any with a cost"] if kind in self._costed else ()
        samples = self._latest[kind] or similar
        if not samples:
            return 0.0 if kind in self._costed else _FIXED_SECONDS
        return sum(seconds for _, seconds in samples) / sum(size for size, _ in samples)
