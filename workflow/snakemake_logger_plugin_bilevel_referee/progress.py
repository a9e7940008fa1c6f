"""A bar on a terminal. Elsewhere, a line each time that another tenth of the tasks is done."""

import sys
import threading
import time

from tqdm import tqdm

from snakemake_logger_plugin_bilevel_referee.time_left import PlannedJobs, TimeLeft

_LINE = "{percentage:3.0f}% {n}/{total} tasks, {elapsed} so far{desc}"
_BAR = _LINE.replace("% ", "%|{bar}| ")


class Progress:
    def __init__(self, jobs: PlannedJobs) -> None:
        self._jobs, self._time_left = jobs, TimeLeft(jobs)
        self._done, self._total = 0, sum(map(len, jobs.values()))
        self._began = time.monotonic()
        self._closed, self._lock = threading.Event(), threading.Lock()
        self._bar = None
        if sys.stderr.isatty():
            # By default, tqdm would not show a job that ends within 0.1 s of the one before.
            self._bar = tqdm(
                total=self._total, bar_format=_BAR, dynamic_ncols=True, leave=False, mininterval=0
            )
            threading.Thread(target=self._tick, daemon=True).start()
        else:
            print(f"Tasks to do: {self._total}", file=sys.stderr)

    def start(self, job: int, now: float) -> None:
        with self._lock:
            self._time_left.start(job, now)

    def finish(self, job: int, now: float) -> None:
        if job not in self._jobs:
            return
        with self._lock:
            self._time_left.finish(job, now)
        tenths = 10 * self._done // self._total
        self._done += len(self._jobs[job])
        if self._bar is not None:
            self._bar.set_description_str(self._left(), refresh=False)
            self._bar.update(len(self._jobs[job]))
        elif 10 * self._done // self._total > tenths:
            so_far = self._done, self._total, time.monotonic() - self._began
            print(
                tqdm.format_meter(*so_far, bar_format=_LINE, prefix=self._left()), file=sys.stderr
            )

    def clear(self) -> None:
        """Make way for a message. The bar comes back within a second."""
        if self._bar is not None:
            self._bar.clear()

    def close(self) -> None:
        self._closed.set()
        if self._bar is not None:
            self._bar.close()

    def _left(self) -> str:
        with self._lock:
            seconds = self._time_left.seconds(time.time())
        return "" if seconds is None else f", about {tqdm.format_interval(seconds)} left"

    def _tick(self) -> None:
        """Keep the clock going during a long job."""
        while not self._closed.wait(1) and self._bar is not None:
            self._bar.set_description_str(self._left())
