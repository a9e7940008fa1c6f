"""Where the jobs on one challenge tell each other what must not be stored for good."""

from pathlib import Path

from bilevel_referee.pipeline.paths import RUNNING


def shard_failures_folder(challenge_output: str) -> Path:
    """For what a challenge's shards met, such as a solve that failed."""
    return RUNNING / "shard-failures" / Path(challenge_output).stem
