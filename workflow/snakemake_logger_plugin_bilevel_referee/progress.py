"""A bar on a terminal. Elsewhere, a line for each tenth of the tasks, and some in a long job."""

import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any

from tqdm import tqdm

from snakemake_logger_plugin_bilevel_referee.costly_jobs import CostlyJobs
from snakemake_logger_plugin_bilevel_referee.time_left import PlannedJobs, TimeLeft

_LINE = "{percentage:3.0f}% {desc}"
_BAR = _LINE.replace("% ", "%|{bar}| ")
# While evaluations go on, a line comes after these seconds, or after this share of the time so far.
_SECONDS_TO_A_LINE, _SHARE_TO_A_LINE = 5, 0.1


class Progress:
    def __init__(
        self, jobs: PlannedJobs, costly: Mapping[int, Sequence[Sequence[Any]]], at_once: int
    ) -> None:
        self._jobs, self._costly = jobs, CostlyJobs(costly, at_once)
        self._time_left = TimeLeft({n: own for n, own in jobs.items() if n not in costly})
        self._done, self._total = 0, sum(map(len, jobs.values()))
        self._began = time.monotonic()
        self._closed, self._lock = threading.Event(), threading.Lock()
        self._last_line = self._began, 0  # Its time, and its evaluations.
        self._bar = None
        if sys.stderr.isatty():
            self._bar = tqdm(
                total=self._total,
                desc=self._text(),
                bar_format=_BAR,
                dynamic_ncols=True,
                leave=False,
            )
        else:
            print(f"Tasks to do: {self._total}", file=sys.stderr)
        threading.Thread(target=self._tick, daemon=True).start()

    def start(self, job: int, now: float) -> None:
        with self._lock:
            self._time_left.start(job, now)
            self._costly.start(job)

    def finish(self, job: int, now: float) -> None:
        if job in self._jobs:
            with self._lock:
                self._time_left.finish(job, now)
                self._costly.finish(job)
                tenths = 10 * self._done // self._total
                self._done += len(self._jobs[job])
                self._show(10 * self._done // self._total > tenths)

    def clear(self) -> None:
        """Make way for a message. The bar comes back within a second."""
        if self._bar is not None:
            self._bar.clear()

    def close(self) -> None:
        self._closed.set()
        if self._bar is not None:
            self._bar.close()

    def _show(self, is_worth_a_line: bool) -> None:
        done = min(self._total, self._done + self._costly.tasks_done)
        if self._bar is not None:
            self._bar.n = done
            self._bar.set_description_str(self._text())
        elif is_worth_a_line:
            self._last_line = time.monotonic(), self._costly.evaluations
            print(
                _LINE.format(percentage=100 * done / self._total, desc=self._text()),
                file=sys.stderr,
            )

    def _text(self) -> str:
        parts = [f"{self._done}/{self._total} tasks"]
        if (count := self._costly.evaluations) > 1:
            parts.append(f"{count:,} evaluations")
        parts.append(f"{tqdm.format_interval(time.monotonic() - self._began)} so far")
        times = self._time_left.seconds(time.time()), self._costly.seconds()
        if times != (None, None):
            parts.append(f"about {tqdm.format_interval(sum(filter(None, times)))} left")
        return ", ".join(parts)

    def _tick(self) -> None:
        """Keep the clock and the bar going during a long job."""
        while not self._closed.wait(1):
            with self._lock:
                self._costly.read_reports()
                (then, evaluations), now = self._last_line, time.monotonic()
                wait = max(_SECONDS_TO_A_LINE, _SHARE_TO_A_LINE * (now - self._began))
                self._show(self._costly.evaluations > evaluations and now > then + wait)
