"""CASE_ORDER OUTPUT"""

from bilevel_referee.jobs.challenge import challenge
from bilevel_referee.jobs.common import start

start(challenge)
