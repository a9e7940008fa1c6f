"""What the rules are told on a cluster's node, where Snakemake starts again to run one job.

That Snakemake reads no configuration and plans nothing, since either may have changed by now.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bilevel_referee.errors import exit_on_error
from bilevel_referee.pipeline.job_files import job_file, job_key, read_job, wait_until
from bilevel_referee.pipeline.kinds import TASK_KINDS
from bilevel_referee.pipeline.task import NO_FILES, UsersFiles

# The rules that share input functions. Their wildcards alone tell their jobs apart.
_SHARING = (*(name for name, kind in TASK_KINDS.items() if kind.solves), "batch")
# A job's name is the values of those of these wildcards that its rule has, in this order.
_WILDCARDS = ("solver", "instance", "seed", "shard", "batch", "study", "figure")


class JobOutline(NamedTuple):
    """What the rules ask about a job.

    needs: The outputs of other jobs that it waits for.
    settings: Its file of settings, if it has one.
    """

    needs: Sequence[str] = ()
    threads: int = 1
    reads: UsersFiles = NO_FILES
    settings: Sequence[str] = ()
    task_count: int = 1
    cost: int = 0


def possible_keys(wildcards: Any, rule: str) -> list[str]:
    """The job's key under this rule, or under each of _SHARING if `rule` is empty."""
    name = [wildcards.get(wildcard) or "" for wildcard in _WILDCARDS]
    return [job_key(each, *name) for each in ([rule] if rule else _SHARING)]


class NodePipeline:
    """Has the same attributes as `Pipeline`, which describes them."""

    target_names: Sequence[str] = ()
    is_small = False

    def job(self, wildcards: Any, rule: str = "") -> JobOutline:
        """Its needs matter only to order the jobs within one of Snakemake's groups."""
        keys = possible_keys(wildcards, rule)
        with exit_on_error():
            wait_until(lambda: any(job_file(key).exists() for key in keys))
            key = next((key for key in keys if job_file(key).exists()), keys[0])
            return JobOutline((head := read_job(key, 1)[0]).needs, head.threads or 1)

    def files_of(self, name: str = "") -> list[str]:
        return []

    def checkpoint_inputs(self, stage: str) -> list[str]:
        return []

    def caption(self, figure: str) -> str:
        return ""
