"""OUTPUT FOLDER..."""

from pathlib import Path

from bilevel_referee.jobs.common import start
from bilevel_referee.report.page import write_report

start(lambda output, *folders: write_report(Path(output), list(map(Path, folders))))
