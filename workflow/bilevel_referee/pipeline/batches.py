"""Deal tasks out to jobs, and freeze those as the plan.

Starting a job costs seconds on a cluster, so short tasks go in batches. A batch's tasks write their
own files, which Snakemake does not know of and so never deletes. That is why a failure in a batch
costs only its own task.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass

from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.paths import PACKAGE, SHIPPED
from bilevel_referee.pipeline.costs import black_box_of
from bilevel_referee.pipeline.kinds import TASK_KINDS
from bilevel_referee.pipeline.paths import BATCHES
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.plan_file import (
    INSTALLED,
    NEEDS,
    Call,
    JobSpec,
    job_key,
    write_plan,
)
from bilevel_referee.pipeline.records import LIBRARIES
from bilevel_referee.pipeline.specs import ChallengeSpec, RunSpec
from bilevel_referee.pipeline.task import Task
from bilevel_referee.usercode.snapshot import Snapshot, library_snapshots, snapshot

# Takes tasks of one kind that could share jobs, and gives the most of them for one job.
BatchSize = Callable[[list[Task]], int]
# Runs are split into parts only if that leaves this many batches to each, so most stay full.
_BATCHES_PER_PART = 8


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """One task, or a batch of them.

    outputs: The files that Snakemake knows of: its one task's, or the empty file that marks the
        end of a batch.
    needs: The outputs of other jobs that it waits for.
    """

    tasks: list[Task]
    outputs: tuple[str, ...]
    needs: list[str]


def make_jobs(
    tasks: Tasks, due: set[Task], alone: set[Task], batch_size: BatchSize, shown: Container[Task]
) -> dict[str, Job]:
    """The jobs by key. Only tasks that are due go in batches, and none of those in `alone`.

    A finished run or challenge gets a job only if it is among `shown`. Snakemake would spend most
    of its time on such jobs, only to find that they need not run.
    """
    batches = _batches(tasks, due - alone, batch_size)
    members: dict[str, list[Task]] = {}
    outputs: dict[Task, tuple[str, ...]] = {}  # What a job waits for, if it needs this task.
    for task in tasks:
        is_wanted = task in due or task in alone or task in shown
        if task in outputs or (TASK_KINDS[task.kind].solves and not is_wanted):
            continue
        batch = batches.get(task, [task])
        if len(batch) > 1:
            name = digest([each.name for each in batch])
            members[job_key("batch", name)] = batch
            marker = f"{BATCHES}/{TASK_KINDS[task.kind].batch_name}/{name}"
            outputs |= dict.fromkeys(batch, (marker,))
        else:
            members[job_key(task.kind, task.name)] = batch
            # Snakemake knows a run by its record alone, which is written after its log.
            outputs[task] = task.outputs[:1] if task.kind == "run_solver" else task.outputs

    jobs = {}
    for key, batch in members.items():
        needs = (need for task in batch for need in (*task.needs, *task.after))
        files = (file for need in needs for file in outputs.get(need, ()))
        jobs[key] = Job(batch, outputs[batch[0]], list(dict.fromkeys(files)))
    return jobs


def _batches(tasks: Tasks, due: set[Task], batch_size: BatchSize) -> dict[Task, list[Task]]:
    """The batch of each run, challenge and figure among `due`."""
    studies: dict[Task, list[str]] = defaultdict(list)
    challenge_of: dict[Task, Task] = {}
    for name, gather in tasks.gathers.items():
        for challenge in gather.needs:
            for task in filter(due.__contains__, (challenge, *challenge.needs)):
                studies[task].append(name)
                if task is not challenge:
                    challenge_of.setdefault(task, challenge)
    # Figures go in batches only when every study's are wanted, so they need not be kept apart.
    studies |= {task: [] for task in tasks if task.kind == "draw" and task in due}
    batches: dict[Task, list[Task]] = {}

    def first_of_challenge_batch(run: Task) -> Task:
        return batches.get(challenge_of[run], [challenge_of[run]])[0]

    # The tasks of a batch serve the same studies, so asking for one study makes no other's.
    groups = _grouped(studies, lambda task: (task.kind, bool(black_box_of(task)), *studies[task]))
    for group in sorted(groups, key=lambda group: group[0] in challenge_of):  # Runs come last.
        size = batch_size(group)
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


def freeze(plan_name: str, jobs: dict[str, Job]) -> None:
    """Write the plan, so that no later edit changes what these jobs do."""
    parts: dict[str, object] = {
        INSTALLED: _installed_files(),
        NEEDS: {key: job.needs for key, job in jobs.items()},
    }
    for key, job in jobs.items():
        calls = [
            Call(t.name, t.arguments, [file for n in t.needs for file in n.outputs], t.receipt)
            for t in job.tasks
        ]
        parts[key] = JobSpec(job.tasks[0].kind, calls, job.outputs[0] if len(calls) > 1 else None)
    shared = _shared_types(task for job in jobs.values() for task in job.tasks)
    write_plan(plan_name, parts, shared)


def _shared_types(tasks: Iterable[Task]) -> tuple[type, ...]:
    """The types of the objects that many jobs have in common: solvers, problems and challenges."""
    types: set[type] = {ChallengeSpec}
    for spec in (task.arguments[0] for task in tasks):
        if isinstance(spec, RunSpec):
            types |= {type(spec.solver), type(spec.problem)}
    return tuple(types)


def _installed_files() -> list[Snapshot]:
    """Our own code and the libraries' versions, which must not change under a running plan."""
    files = [
        *PACKAGE.rglob("*.py"),
        *(PACKAGE / "figures" / "report" / "templates").iterdir(),
        *(SHIPPED / "workflow" / "rules").glob("*.smk"),
        SHIPPED / "Snakefile",
        SHIPPED / "resources" / "profiles.mplstyle",
    ]
    return [*map(snapshot, sorted(files)), *library_snapshots(LIBRARIES)]
