"""CASE_ORDER SHARD SHARDS MARKER"""

from bilevel_referee.jobs.common import start
from bilevel_referee.jobs.presolve import presolve

start(presolve)
