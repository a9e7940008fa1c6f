"""FOLDER FIGURE"""

from pathlib import Path

from bilevel_referee.figures.render import render
from bilevel_referee.jobs.common import start

start(lambda folder, figure: render(Path(folder), figure))
