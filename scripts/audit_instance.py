"""CASE_ORDER OUTPUT"""

from bilevel_referee.jobs.audit import audit_case
from bilevel_referee.jobs.common import start

start(audit_case)
