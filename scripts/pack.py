"""PACK_ORDER FOLDER OUTPUT"""

from bilevel_referee.jobs.common import start
from bilevel_referee.jobs.pack import pack

start(pack)
