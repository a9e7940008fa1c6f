"""GATHER_ORDER RECORD FOLDER"""

from bilevel_referee.jobs.audit import audit
from bilevel_referee.jobs.common import start

start(audit)
