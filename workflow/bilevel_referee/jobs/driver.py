"""What the rules ask of the plan: each job's inputs, priority and command.

The main process plans, once. A cluster job starts Snakemake again on its node, and that process
only looks its job up in the frozen plan.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

from bilevel_referee.errors import exit_on_error
from bilevel_referee.jobs.plan_file import INPUTS, PlanFile, job_key

Wildcards = Any
# A job's name is the values of those of these wildcards that its rule has.
_WILDCARDS = ("job", "study", "figure")


class Driver(ABC):
    """A method that takes a kind of task gives a function of a job's wildcards, for its rule.

    targets: The files of each study and audit, by name.
    default_targets: Those of the studies.
    is_small: Whether tables and figures take less time than submitting them to a cluster would.
    """

    targets: Mapping[str, list[str]] = {}
    default_targets: tuple[str, ...] = ()
    is_small = False
    captions: Mapping[str, str] = {}

    def inputs(self, kind: str) -> Callable[[Wildcards], list[str]]:
        def inputs(wildcards: Wildcards) -> list[str]:
            with exit_on_error():
                return self._inputs(job_key(kind, job_name(wildcards)))

        return inputs

    def priority(self, kind: str) -> Callable[[Wildcards], int]:
        return lambda wildcards: self._priority(job_key(kind, job_name(wildcards)))

    def command(self, kind: str) -> Callable[[Wildcards], list[str]]:
        """With the Python that runs Snakemake. `-P` keeps a user's files from hiding modules."""
        start = [sys.executable, "-P", "-m", "bilevel_referee.jobs"]
        return lambda wildcards: [*start, job_key(kind, job_name(wildcards))]

    def caption(self, wildcards: Wildcards) -> str:
        """A figure's, for Snakemake's own report."""
        return self.captions.get(wildcards.figure, "")

    @abstractmethod
    def _inputs(self, key: str) -> list[str]: ...

    def _priority(self, key: str) -> int:
        return 0


class _NodeDriver(Driver):
    def __init__(self) -> None:
        self._job_inputs: dict[str, list[str]] = PlanFile(on_node=True).read(INPUTS)

    def _inputs(self, key: str) -> list[str]:
        return self._job_inputs.get(key, [])


def job_name(wildcards: Wildcards) -> str:
    return "/".join(filter(None, map(wildcards.get, _WILDCARDS)))


def make_driver(workflow: Any, config: Mapping[str, Any]) -> Driver:
    """From the Snakefile's two objects of these names."""
    with exit_on_error():
        if not workflow.is_main_process:
            return _NodeDriver()
        from bilevel_referee.jobs.main_process import MainDriver  # A node needs none of this.

        return MainDriver(workflow, config)
