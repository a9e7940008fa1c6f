"""GATHER_ORDER FOLDER"""

from bilevel_referee.jobs.common import start
from bilevel_referee.jobs.gather import gather

start(gather)
