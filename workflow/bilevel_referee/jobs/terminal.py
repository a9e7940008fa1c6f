"""Show a progress bar in place of Snakemake's output, which still goes to its log file."""

import logging
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from bilevel_referee.errors import InputError

# Besides warnings and errors, the messages of Snakemake's that start like these are shown.
_INTERRUPTED = "Terminating processes on user request"
_SHOWN = ("Nothing to be done", _INTERRUPTED, "Will exit", "Trying to restart")
_SHOWN_AFTER_ERROR = ("Complete log",)
_LINE = "{percentage:3.0f}% {n}/{total} tasks, {elapsed} so far, about {remaining} left"
_BAR = _LINE.replace("% ", "%|{bar}| ")


class Terminal(logging.Handler):
    """Follows Snakemake's log, and calls `on_end` with the started jobs' logs when that closes.

    Snakemake's own hooks would not do: none runs if there is nothing to do, or within a module.
    `job_sizes` gives the number of tasks in each job that is to run.
    """

    def __init__(
        self,
        logger: logging.Logger,
        show_progress: bool,
        job_sizes: Callable[[], dict[int, int]],
        on_end: Callable[[list[Path]], None],
    ) -> None:
        super().__init__()
        self._job_sizes, self._on_end = job_sizes, on_end
        self._sizes: dict[int, int] = {}
        self._logs: list[Path] = []
        self._progress: _Progress | None = None
        self._started = self._erred = self._interrupted = self._ended = False
        # Snakemake's handler is missing if a logger plug-in has the terminal.
        screens = (h for h in logger.handlers if h.name == "DefaultStreamHandler")
        self._screen = next(screens, None) if show_progress else None
        if self._screen:
            logger.removeHandler(self._screen)
        logger.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        details = vars(record)
        match details.get("event"):
            case "workflow_started":  # This never comes for --list, --report and the like.
                self._started = True
            case "run_info" if self._screen and not self._progress:
                self._sizes = self._job_sizes()
                self._progress = _Progress(sum(self._sizes.values()))
            case "job_info":
                self._logs += map(Path, details["log"])
            case "job_finished" if self._progress:
                self._progress.add(self._sizes.get(details["job_id"], 0))
        self._erred |= record.levelno >= logging.ERROR
        # After Ctrl-C, each job that it stopped would be shown as an error.
        if self._screen and self._is_shown(record) and not self._interrupted:
            with tqdm.external_write_mode(file=sys.stderr):
                self._screen.handle(record)
        self._interrupted |= str(record.msg).startswith(_INTERRUPTED)

    def _is_shown(self, record: logging.LogRecord) -> bool:
        starts = _SHOWN + _SHOWN_AFTER_ERROR * self._erred
        important = record.levelno >= logging.WARNING or str(record.msg).startswith(starts)
        return important or not (self._started or str(record.msg).startswith("Assuming"))

    def close(self) -> None:
        if not self._ended:
            self._ended = True
            if self._progress:
                self._progress.close()
            try:
                self._on_end(self._logs)
            except (InputError, OSError) as error:  # Snakemake would swallow it.
                print(f"error: the results cannot be summed up: {error}", file=sys.stderr)
        super().close()


class _Progress:
    """A bar on a terminal. Elsewhere, a line each time that another tenth is done."""

    def __init__(self, total: int) -> None:
        self._done, self._total = 0, max(total, 1)
        self._began = time.monotonic()
        self._closed = threading.Event()
        self._bar = None
        if sys.stderr.isatty():
            # Tasks differ widely in length, so the time left comes from the mean rate, unsmoothed.
            self._bar = tqdm(
                total=self._total, bar_format=_BAR, smoothing=0, dynamic_ncols=True, leave=False
            )
            threading.Thread(target=self._tick, daemon=True).start()
        else:
            print(f"Tasks to do: {total}", file=sys.stderr)

    def add(self, tasks: int) -> None:
        tenths = 10 * self._done // self._total
        self._done += tasks
        if self._bar is not None:
            self._bar.update(tasks)
        elif 10 * self._done // self._total > tenths:
            seconds = time.monotonic() - self._began
            line = tqdm.format_meter(self._done, self._total, seconds, bar_format=_LINE)
            print(line, file=sys.stderr)

    def close(self) -> None:
        self._closed.set()
        if self._bar is not None:
            self._bar.close()

    def _tick(self) -> None:
        """Keep the clock going during a long job."""
        while not self._closed.wait(1) and self._bar is not None:
            self._bar.refresh()
