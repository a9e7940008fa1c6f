"""Deal tasks out to jobs, and freeze those as the plan.

Starting a job costs a fifth of a second here and seconds on a cluster, so short tasks go in
batches. A batch's tasks write their own files, which Snakemake does not know of and so never
deletes. That is why a failure in a batch costs only its own task.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bilevel_referee.edits.snapshot import Snapshot, library_snapshots, snapshot
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.paths import PACKAGE, SHIPPED
from bilevel_referee.jobs.plan import Tasks
from bilevel_referee.jobs.plan_file import INPUTS, INSTALLED, Call, JobSpec, job_key, write_plan
from bilevel_referee.jobs.records import LIBRARIES
from bilevel_referee.jobs.registry import TASK_KINDS
from bilevel_referee.jobs.specs import ChallengeSpec, RunSpec
from bilevel_referee.jobs.task import Task

# Takes a kind of task and how many of them are to be dealt out. Gives the most for one job.
BatchSize = Callable[[str, int], int]
# Runs are split into parts only if that leaves this many batches to each, so most stay full.
_BATCHES_PER_PART = 8


@dataclass(frozen=True, slots=True)
class Job:
    """`output` is the file that Snakemake knows it by: its one task's, or a batch's marker."""

    tasks: list[Task]
    output: str
    inputs: list[str]


def make_jobs(tasks: Tasks, due: set[Task], batch_size: BatchSize) -> dict[str, Job]:
    """By key. Only tasks that are due go in batches.

    With a job for each run, Snakemake sees the finished tasks too. With batches it does not,
    since the graph would then be as large as if there were none.
    """
    batches = _batches(tasks, due, batch_size)
    hide_done = batch_size("run_solver", 1) > 1
    members: dict[tuple[str, str], list[Task]] = {}
    outputs: dict[Task, tuple[str, ...]] = {}  # What a job waits for, if it needs this task.
    for task in tasks:
        can_batch = TASK_KINDS[task.kind].batch_option
        if task in outputs or (can_batch and hide_done and task not in due):
            continue
        batch = batches.get(task, [task])
        name = f"batches/{digest([t.name for t in batch])}" if len(batch) > 1 else task.name
        members[task.kind, name] = batch
        # A batch's marker has the path that a task of its name would have, to fit the same rule.
        known = (task.outputs[0].replace(task.name, name),) if can_batch else task.outputs
        outputs |= dict.fromkeys(batch, known)
    jobs = {}
    for (kind, name), batch in members.items():
        needs = [
            n for task in batch for n in (*task.needs, *(task.presolves if task in due else ()))
        ]
        inputs = dict.fromkeys(file for need in needs for file in outputs.get(need, ()))
        jobs[job_key(kind, name)] = Job(batch, outputs[batch[0]][0], list(inputs))
    return jobs


def _batches(tasks: Tasks, due: set[Task], batch_size: BatchSize) -> dict[Task, list[Task]]:
    """The batch of each run and challenge that is due."""
    studies: dict[Task, list[str]] = defaultdict(list)
    challenge_of: dict[Task, Task] = {}
    for name, gather in tasks.gathers.items():
        for challenge in filter(due.__contains__, gather.needs):
            studies[challenge].append(name)
            for run in filter(due.__contains__, challenge.needs):
                studies[run].append(name)
                challenge_of.setdefault(run, challenge)
    batches: dict[Task, list[Task]] = {}

    def first_of_challenge_batch(run: Task) -> Task:
        return batches[challenge_of[run]][0]

    # The tasks of a batch serve the same studies, so asking for one study makes no other's.
    groups = _grouped(studies, lambda task: (task.kind, *studies[task]))
    for group in sorted(groups, key=lambda group: group[0] in challenge_of):  # Runs come last.
        size = batch_size(group[0].kind, len(group))
        parts = [group]
        if group[0] in challenge_of:
            # In a large study, keep apart the runs of each batch of challenges. Each would
            # otherwise wait for every batch of runs, and Snakemake is slow with so many inputs.
            apart = _grouped(group, first_of_challenge_batch)
            parts = apart if len(group) >= _BATCHES_PER_PART * size * len(apart) else parts
        for part in parts:
            # Dealt in turn from the costliest, so that the batches take about as long.
            part.sort(key=lambda task: -task.cost)
            count = math.ceil(len(part) / size)
            for batch in (part[first::count] for first in range(count)):
                batches |= dict.fromkeys(batch, batch)
    return batches


def _grouped(tasks: Iterable[Task], key: Callable[[Task], object]) -> list[list[Task]]:
    groups: dict[object, list[Task]] = defaultdict(list)
    for task in tasks:
        groups[key(task)].append(task)
    return list(groups.values())


def freeze(jobs: dict[str, Job]) -> str:
    """Store the plan under its fingerprint, and give that."""
    parts: dict[str, object] = {
        INSTALLED: _installed_files(),
        INPUTS: {key: job.inputs for key, job in jobs.items() if job.inputs},
    }
    for key, job in jobs.items():
        calls = [Call(task.name, task.arguments, task.inputs, task.receipt) for task in job.tasks]
        parts[key] = JobSpec(calls, job.output if len(calls) > 1 else None)
    return write_plan(parts, _shared_types(task for job in jobs.values() for task in job.tasks))


def _shared_types(tasks: Iterable[Task]) -> tuple[type, ...]:
    """Those of the objects that many jobs have in common: solvers, problems and challenges."""
    types: set[type] = {ChallengeSpec}
    for spec in (task.arguments[0] for task in tasks):
        if isinstance(spec, RunSpec):
            types |= {type(spec.solver), type(spec.problem)}
    return tuple(types)


def _installed_files() -> list[Snapshot]:
    """Our own code and the libraries' versions, which must not change under a running plan."""
    files = [
        *PACKAGE.rglob("*.py"),
        *(PACKAGE / "report" / "templates").iterdir(),
        *(SHIPPED / "workflow" / "rules").glob("*.smk"),
        SHIPPED / "Snakefile",
        SHIPPED / "resources" / "profiles.mplstyle",
    ]
    return [*map(snapshot, sorted(files)), *library_snapshots(LIBRARIES)]
