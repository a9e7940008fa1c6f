"""PROBLEMS_ORDER OUTPUT"""

from pathlib import Path

from bilevel_referee.jobs.common import read_order, start
from bilevel_referee.profiles.lambdas import write_measured

start(lambda order, output: write_measured(Path(output), read_order(order)))
