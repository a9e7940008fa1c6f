"""What the tasks on black boxes may cost: their most evaluations, and the time of one."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from bilevel_referee.cache.observations import Observations
from bilevel_referee.files.paths import CACHE
from bilevel_referee.pipeline.external.logs import external_run
from bilevel_referee.pipeline.progress import progress_file
from bilevel_referee.pipeline.specs import ChallengeSpec, NamedRun, RunSpec
from bilevel_referee.pipeline.task import Task
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Problem

# For the time left: the share of a run's rows that are taken to lower F, and so to be claims.
_SHARE_OF_CLAIMS = 0.25


def black_box_of(task: Task) -> BlackBox | None:
    problem = getattr(task.arguments[0], "problem", None)
    return problem if isinstance(problem, BlackBox) else None


def most_rows(run: NamedRun, problem: Problem) -> int:
    """Those of its log, or its upper budget if it is still to be made."""
    source = run.source
    if not isinstance(source, RunSpec):
        return len(external_run(source, problem)[1])
    if Path(source.record).exists() and Path(source.log).exists():
        return Path(source.log).read_bytes().count(b"\n") - 1
    return source.solver.budget(problem).upper


class Costs:
    """Reads what earlier jobs have found, once for each black box."""

    def __init__(self) -> None:
        self._observations: dict[str, Observations] = {}
        self._rows: dict[object, int] = {}

    def observations(self, box: BlackBox) -> Observations:
        if box.function not in self._observations:
            self._observations[box.function] = Observations(box, CACHE)
        return self._observations[box.function]

    def may_be_costly(self, task: Task) -> bool:
        box = black_box_of(task)
        return box is not None and self.observations(box).is_costly is not False

    def likely_evaluations(self, task: Task) -> float:
        """A first guess for a task on a black box, which its progress then corrects."""
        spec = task.arguments[0]
        if isinstance(spec, RunSpec):
            budget = spec.solver.budget(spec.problem)
            return budget.upper + budget.lower
        if task.stage == "rows":
            logs = (run for run in spec.runs() if not isinstance(run.source, RunSpec))
            return float(2 * self._total_rows(logs, spec) / task.arguments[1].count)
        if task.stage == "claims":
            return float(self._of_referees(spec) / task.arguments[1].count)
        return 0

    def _of_referees(self, spec: ChallengeSpec) -> float:
        """Studies share most of their solves, so this is the costliest one's."""
        guesses = []
        for each in spec.comparisons:
            ours = [run for run in each.runs if isinstance(run.source, RunSpec)]
            claims = self._total_rows(each.runs, spec)
            claims -= int((1 - _SHARE_OF_CLAIMS) * self._total_rows(ours, spec))
            few = len(each.runs) * (each.scoring.claims_if_all_stand if each.scoring else 1)
            challenged = claims if each.challenges_all else few
            guesses.append(challenged * each.settings.budget(spec.problem))
        return max(guesses)

    def most_parts(self, spec: ChallengeSpec) -> int:
        """How many shards could have claims: one for each, or for each run that goes in turn."""
        return sum(
            self._total_rows(each.runs, spec) if each.challenges_all else len(each.runs)
            for each in spec.comparisons
        )

    def _total_rows(self, runs: Iterable[NamedRun], spec: ChallengeSpec) -> int:
        total = 0
        for run in runs:
            if (key := (run.solver, run.seed, spec.output)) not in self._rows:
                self._rows[key] = most_rows(run, spec.problem)
            total += self._rows[key]
        return total


def planned_jobs(jobs: Mapping[int, list[Task]], costs: Costs, at_once: int) -> dict[str, object]:
    """What the logger plug-in is told of the jobs, by Snakemake's number for each."""

    def costly(task: Task, box: BlackBox) -> tuple[object, ...]:
        seconds = costs.observations(box).seconds("lower")
        file = str(progress_file(task.outputs[0]).absolute())
        return task.stage, box.function, costs.likely_evaluations(task), seconds, file

    return {
        "planned_jobs": {n: [(task.kind, task.cost) for task in own] for n, own in jobs.items()},
        "costly_jobs": {
            number: [costly(task, box) for task in own if (box := black_box_of(task))]
            for number, own in jobs.items()
            if any(map(costs.may_be_costly, own))
        },
        "jobs_at_once": at_once,
    }
