"""RECORD LAMBDA_TABLE FOLDER"""

from bilevel_referee.jobs.common import start
from bilevel_referee.jobs.score import score

start(score)
