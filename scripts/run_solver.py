"""SOLVER_ORDER PROBLEM_ORDER SEED LOG"""

from bilevel_referee.jobs.common import start
from bilevel_referee.jobs.run import run

start(run)
