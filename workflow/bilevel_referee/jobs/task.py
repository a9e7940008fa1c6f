"""A task: one piece of a plan, such as a run or a figure. A job does one task, or a batch."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bilevel_referee.jobs.receipts import Receipt
from bilevel_referee.methods.method import Method
from bilevel_referee.problems.problem import Problem


@dataclass(frozen=True, slots=True, eq=False)
class Task:
    """`kind` is a key of TASK_KINDS, whose function is called with `arguments`.

    name: The values of its rule's wildcards, joined by `/`.
    outputs: The files that it writes. The first is the one that Snakemake knows it by.
    needs: The tasks whose outputs it reads.
    receipt: For outputs with fixed names. Others have a fingerprint in their path.
    presolves: Tasks that fill the cache for it, and are of no use once it is done.
    cost: A rough guess at its time. Costly tasks start first, so that no core waits at the end.
    """

    kind: str
    name: str
    arguments: tuple[Any, ...]
    outputs: tuple[str, ...]
    needs: Sequence["Task"] = ()
    receipt: Receipt | None = None
    presolves: Sequence["Task"] = ()
    cost: int = 0

    @property
    def inputs(self) -> list[str]:
        return [file for need in self.needs for file in need.outputs]


def solve_cost(problem: Problem, methods: Sequence[Method]) -> int:
    """The evaluations that a solve by each method may make, times the size of one."""
    size = problem.n_y + problem.n_constraints("lower")
    return sum(method.lower_per_variable for method in methods) * problem.n_y * size


def slug(text: str) -> str:
    """The part of a name that is safe in any path or command. A fingerprint makes it unique."""
    return re.sub(r"[^A-Za-z0-9_+-]", "_", text)[:60].lstrip("-")
