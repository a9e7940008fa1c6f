"""Share out the cores that would stand idle among the jobs that can evaluate side by side."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from bilevel_referee.pipeline.batches import Job
from bilevel_referee.pipeline.costs import Costs, black_box_of
from bilevel_referee.pipeline.specs import RunSpec
from bilevel_referee.pipeline.task import Task
from bilevel_referee.pipeline.threads import MOST_THREADS


class Cores(NamedTuple):
    """On a workstation both counts are `--cores`. On a cluster the first is `--jobs`."""

    in_all: int
    for_one_job: int
    are_local: bool


def plan_threads(jobs: Iterable[Job], costs: Costs, cores: Cores) -> dict[Job, int]:
    """Of the jobs that are to do: the threads of each that may evaluate side by side.

    The runs share the cores, and so do the shards of each stage, since those go at one time.
    """
    at_one_time: dict[str, list[Job]] = defaultdict(list)
    for job in jobs:
        task = job.tasks[0]
        is_presolved = task.shards and not task.shard_of
        if any(map(costs.may_be_costly, job.tasks)) and not is_presolved:
            at_one_time[task.stage].append(job)
    threads = {}
    for own in at_one_time.values():
        sharing = [job for job in own if _may_go_side_by_side(job)]
        spare = max(0, cores.in_all - len(own))
        for index, job in enumerate(sharing):
            share = spare // len(sharing) + (index < spare % len(sharing))
            threads[job] = min(1 + share, cores.for_one_job, MOST_THREADS)
    return threads


def _may_go_side_by_side(job: Job) -> bool:
    """With `workdir: shared`, evaluations could write to each other's files."""
    boxes = filter(None, map(black_box_of, job.tasks))
    return all(box.workdir != "shared" for box in boxes) and any(map(_asks_together, job.tasks))


def _asks_together(task: Task) -> bool:
    spec = task.arguments[0]
    if isinstance(spec, RunSpec):
        return spec.solver.may_ask_together
    has_rows = not task.shard_of or task.stage == "rows"
    return has_rows or spec.problem.stochastic or any(m.may_ask_together for m in spec.methods())
