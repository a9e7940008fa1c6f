"""Estimate the time that a workflow has left, from the jobs that have ended.

The costliest jobs go first, so the mean time of a job so far would be many times too long. Instead
a job is taken to need a fixed time to start, and then a time in proportion to the plan's guess at
its cost. That proportion is measured for each kind of task.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

# The kind and the cost of each task of each job, by Snakemake's number for the job.
PlannedJobs = Mapping[int, Sequence[tuple[str, int]]]

# The seconds that a job needs to start, until a whole job has taken less.
_START_SECONDS = 0.3
# The seconds of a task with no cost, such as a figure, until one of its kind has ended.
_FIXED_SECONDS = 2.0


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
        self._jobs_done, self._start_seconds = Counter[str](), _START_SECONDS
        self._first_began = float("inf")

    def start(self, job: int, now: float) -> None:
        if job in self._waiting:
            self._waiting.remove(job)
            kind, size = self._jobs[job]
            self._size_left[kind] -= size
            self._began[job], self._first_began = now, min(self._first_began, now)

    def finish(self, job: int, now: float) -> None:
        if job in self._began:
            (kind, size), seconds = self._jobs[job], now - self._began.pop(job)
            self._size_done[kind] += size
            self._seconds_done[kind] += seconds
            self._jobs_done[kind] += 1
            self._start_seconds = min(self._start_seconds, seconds)

    def seconds(self, now: float) -> float | None:
        """None until a job has ended."""
        if not (job_seconds := sum(self._seconds_done.values())):
            return None
        start, sizes = self._start_seconds, self._size_done.copy()
        seconds: dict[str, float] = defaultdict(float)
        for kind, count in self._jobs_done.items():
            seconds[kind] = self._seconds_done[kind] - count * start
        rates = self._rates(seconds, sizes)
        running = [(*self._jobs[job], now - began) for job, began in self._began.items()]
        # The quick jobs of a kind end first. So one that is overdue counts as if it ended now.
        for kind, size, taken in running:
            if taken > start + size * rates[kind]:
                seconds[kind] += taken - start
                sizes[kind] += size
        rates = self._rates(seconds, sizes)
        work = start * len(self._waiting)
        work += sum(size * rates[kind] for kind, size in self._size_left.items())
        # An overdue job is taken to need as long again as it is overdue.
        work += sum(abs(start + size * rates[kind] - taken) for kind, size, taken in running)
        so_far = job_seconds + sum(taken for *_, taken in running)
        return work * min(1, (now - self._first_began) / so_far)  # Jobs may run at once.

    def _rates(self, seconds: Mapping[str, float], sizes: Mapping[str, int]) -> dict[str, float]:
        """Each kind's seconds for a unit of size. One that has not yet run borrows from others."""
        others = self._with_cost & sizes.keys()
        borrowed = sum(seconds[k] for k in others) / max(1, sum(sizes[k] for k in others))
        guesses = {k: borrowed if k in self._with_cost else _FIXED_SECONDS for k in self._size_left}
        return guesses | {kind: seconds[kind] / size for kind, size in sizes.items()}
