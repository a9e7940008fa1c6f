"""Deal tasks out to jobs: one each, or fixed chunks of the grid where a job is costly to start.

A batch's tasks write their own files, which Snakemake does not know of and so never deletes. That
is why a failure in a batch costs only its own task.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass

from bilevel_referee.files.fingerprint import digest
from bilevel_referee.pipeline.costs import black_box_of
from bilevel_referee.pipeline.job_files import job_key
from bilevel_referee.pipeline.kinds import SHARD, TASK_KINDS
from bilevel_referee.pipeline.paths import BATCHES
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.task import Task

# Takes tasks of one kind that could share jobs, and gives the most of them for one job.
BatchSize = Callable[[list[Task]], int]


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """One task, or a batch of them.

    key: Its rule and the values of its wildcards, as in its command.
    outputs: The files that other rules name: its task's, or the marker of a batch's end.
    """

    key: str
    tasks: list[Task]
    outputs: tuple[str, ...]

    @property
    def marker(self) -> str | None:
        """The empty file with which a batch or a shard ends."""
        return self.outputs[0] if len(self.tasks) > 1 or self.tasks[0].kind == SHARD else None

    def needs(self, jobs: Mapping[Task, "Job"]) -> list[str]:
        """The outputs of the other jobs that it waits for."""
        needed = (need for task in self.tasks for need in (*task.needs, *task.shards))
        return [file for job in dict.fromkeys(jobs[t] for t in needed) for file in job.outputs]


def single_job(task: Task) -> Job:
    outputs = task.outputs[:1] if task.kind == "run_solver" else task.outputs
    return Job(job_key(task.kind, task.name), [task], outputs)


def make_jobs(tasks: Tasks, batch_size: BatchSize, alone: Container[Task]) -> dict[Task, Job]:
    """The job of each task. Those in `alone` go in no batch."""
    jobs: dict[Task, Job] = {}
    for group in _groups(tasks, alone):
        size, folder = batch_size(group), TASK_KINDS[group[0].kind].batch_name
        for batch in (group[first : first + size] for first in range(0, len(group), size)):
            if len(batch) > 1:
                name = digest([task.name for task in batch])
                job = Job(job_key("batch", name), batch, (f"{BATCHES}/{folder}/{name}",))
                jobs |= dict.fromkeys(batch, job)
    return {task: jobs.get(task) or single_job(task) for task in tasks}


def _groups(tasks: Tasks, alone: Container[Task]) -> Iterable[list[Task]]:
    """The runs and challenges that could share a job, instance by instance.

    They serve the same studies, so asking for one study makes no other's tasks.
    """
    served: dict[Task, list[str]] = defaultdict(list)
    for name, gather in tasks.gathers.items():
        for task in _with_their_runs(gather.needs):
            # A plan has audits only if they may be asked for, so they must not change a study's.
            if name in tasks.config.studies or task not in served:
                served[task].append(name)
    groups: dict[object, list[Task]] = defaultdict(list)
    for task, names in served.items():
        if task not in alone:
            groups[task.kind, bool(black_box_of(task)), *names].append(task)
    return groups.values()


def _with_their_runs(challenges: Iterable[Task]) -> Iterator[Task]:
    for challenge in challenges:
        yield from (challenge, *challenge.needs)
