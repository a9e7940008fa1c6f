"""Where a job keeps the evaluations of a black box."""

from pathlib import Path

from bilevel_referee.cache.evaluations import Keeping
from bilevel_referee.files.paths import CACHE
from bilevel_referee.pipeline.paths import RUNNING
from bilevel_referee.pipeline.plan_file import SIDE_BY_SIDE, PlanFile
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Problem


def handover_folder(challenge_output: str) -> Path:
    """For what a challenge's shards met and must not store, such as a solve that failed."""
    return RUNNING / "handover" / Path(challenge_output).stem


def keeping_of(problem: Problem, handover: Path | None = None, is_shard: bool = False) -> Keeping:
    is_shared = isinstance(problem, BlackBox) and problem.function in PlanFile().read(SIDE_BY_SIDE)
    return Keeping(CACHE, handover, is_shared, is_shard)
