"""A task: one piece of a plan, such as a run or a figure. A job does one task, or a batch."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from bilevel_referee.pipeline.receipts import Receipt
from bilevel_referee.usercode.snapshot import Snapshot

if TYPE_CHECKING:  # These import NumPy, which the Snakemake on a cluster's node can do without.
    from bilevel_referee.methods.method import Method
    from bilevel_referee.problems.problem import Problem


class UsersFiles(NamedTuple):
    """The paths of the files that a task is made from, and that no rule of ours writes."""

    problems: Sequence[str] = ()
    methods: Sequence[str] = ()
    logs: Sequence[str] = ()
    lambdas: Sequence[str] = ()


NO_FILES = UsersFiles()


@dataclass(frozen=True, slots=True, eq=False)
class Task:
    """`kind` is a key of TASK_KINDS, whose function is called with `arguments`.

    name: The values of its rule's wildcards, joined by `/`.
    outputs: The files that it writes. Other rules name the first as their input.
    needs: The tasks whose outputs it reads.
    settings: For outputs with fixed names, the fingerprint that others have in their path.
    shards: The last of those that fill the cache for it.
    cost: A rough guess at its time. Costly tasks start first, so that no core waits at the end.
    """

    kind: str
    name: str
    arguments: tuple[Any, ...]
    outputs: tuple[str, ...]
    needs: Sequence["Task"] = ()
    settings: str = ""
    shards: list["Task"] = field(default_factory=list)
    shard_of: "Task | None" = None
    cost: int = 0
    reads: UsersFiles = NO_FILES

    @property
    def receipt(self) -> Receipt:
        inputs = tuple(file for task in self.needs for file in task.outputs)
        return Receipt(self.kind, self.name, self.settings, inputs, self.main.outputs)

    @property
    def main(self) -> "Task":
        """Itself, or a shard's challenge: a shard is done when that is."""
        return self.shard_of or self

    @property
    def stage(self) -> str:
        """That of a shard, or else its kind. The tasks of one stage can go at one time."""
        return str(self.arguments[1].stage) if self.shard_of else self.kind

    @property
    def has_output(self) -> bool:
        return any(map(os.path.exists, self.outputs))


def watched_paths(files: Iterable[Snapshot]) -> list[str]:
    """The files that a job reads from disk. Python source comes from the plan's copy."""
    return [file.path for file in files if file.source is None and not file.library]


def solve_cost(problem: "Problem", methods: Sequence["Method"]) -> int:
    """The evaluations that a solve by each method may make, times the size of one."""
    size = problem.n_y + problem.n_constraints("lower")
    return sum(method.budget(problem) for method in methods) * size


def slug(text: str) -> str:
    """The part of a name that is safe in any path or command. A fingerprint makes it unique."""
    return re.sub(r"[^A-Za-z0-9_+-]", "_", text)[:60].lstrip("-")
