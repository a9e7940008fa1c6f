"""The Snakemake logger `bilevel-referee`: a progress bar in place of Snakemake's own output.

profiles/default chooses it. Snakemake's log file still has everything. Every Snakemake in this
environment imports this package as it starts, so it needs nothing of `bilevel_referee`.
"""

import logging
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from snakemake_interface_logger_plugins.base import LogHandlerBase

if TYPE_CHECKING:
    from snakemake_logger_plugin_bilevel_referee.progress import Progress

# Besides warnings and errors, the messages of Snakemake's that start like these are shown.
_INTERRUPTED = "Terminating processes on user request"
_SHOWN = ("Nothing to be done", _INTERRUPTED, "Will exit", "Trying to restart", "The run involves")
# A first run that fails has no earlier output to restore, which is no news.
_HIDDEN = "Cannot restore"
_SHOWN_AFTER_ERROR = ("Complete log",)


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        from snakemake.logging import ColorizingTextHandler

        asked = self.common_settings
        self._stream = sys.stdout if asked.stdout else sys.stderr
        self._screen = ColorizingTextHandler(asked.nocolor, self._stream)
        quiet = set(map(str, asked.quiet or ()))
        wants_all = asked.verbose or asked.printshellcmds or asked.debug_dag
        # A dry run shows each job unless it is quiet. A real run that is quiet has no bar.
        is_brief = "all" in quiet or quiet >= {"rules", "progress"}
        self._shows_all = wants_all or (not is_brief if asked.dryrun else bool(quiet))
        self._progress: Progress | None = None
        self._started = self._erred = self._interrupted = False

    def emit(self, record: logging.LogRecord) -> None:
        if self._shows_all:
            self._show(record)
            return
        details = vars(record)
        if "planned_jobs" in details:
            from snakemake_logger_plugin_bilevel_referee.progress import Progress

            self._progress = Progress(
                details["planned_jobs"], details["costly_jobs"], details["jobs_at_once"]
            )
        match details.get("event"):
            case "workflow_started":  # This never comes for --list, --report and the like.
                self._started = True
            case "job_info" if self._progress:
                self._progress.start(details["jobid"], record.created)
            case "job_finished" if self._progress:
                self._progress.finish(details["job_id"], record.created)
        self._erred |= record.levelno >= logging.ERROR
        # After Ctrl-C, each job that it stopped would be shown as an error.
        if self._is_important(record) and not self._interrupted:
            self._show(record)
        self._interrupted |= str(record.msg).startswith(_INTERRUPTED)

    def _is_important(self, record: logging.LogRecord) -> bool:
        if str(record.msg).startswith(_HIDDEN):
            return False
        starts = _SHOWN + _SHOWN_AFTER_ERROR * self._erred
        important = record.levelno >= logging.WARNING or str(record.msg).startswith(starts)
        return important or not (self._started or str(record.msg).startswith("Assuming"))

    def _show(self, record: logging.LogRecord) -> None:
        self._screen.setFormatter(self.formatter)
        if self._progress:
            self._progress.clear()
        with suppress(BrokenPipeError):  # The reader, such as `head`, has seen enough.
            self._screen.handle(record)

    def close(self) -> None:
        if self._progress:
            self._progress.close()
        super().close()
