"""VERDICTS RECORD OUTPUT"""

from pathlib import Path

from bilevel_referee.figures.convergence import write_convergence
from bilevel_referee.jobs.common import start

start(lambda *paths: write_convergence(*map(Path, paths)))
