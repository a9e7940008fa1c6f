"""Spread the challenges that are due over several jobs: as `shards` says, or on a costly black box.

On a first run the plan does not know what a black box costs. It plans the shards in any case, and
they end at once if it turns out to be cheap.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from bilevel_referee.files.paths import CACHE, RESULTS
from bilevel_referee.pipeline.costs import Costs, black_box_of
from bilevel_referee.pipeline.specs import ChallengeSpec, RunSpec, ShardSpec
from bilevel_referee.pipeline.task import Task
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.program import Program

# The most shards that we make unasked, and the most submissions for a black box of unknown cost.
_MOST, _MOST_ON_TRUST = 64, 16


def add_shards(
    due: Sequence[Task], stated: int | None, costs: Costs, at_once: int, is_local: bool
) -> list[Task]:
    """Make each challenge wait for its shards, and give those.

    `at_once` is how many jobs can run. With 0, only the `stated` shards of `presolve` are added.
    """
    challenges = [task for task in due if task.kind in ("challenge", "audit_instance")]
    costly = sum(map(costs.may_be_costly, challenges))
    added, due_runs = [], {task for task in due if task.kind == "run_solver"}
    for task in challenges:
        spec: ChallengeSpec = task.arguments[0]
        box, count = black_box_of(task), 0
        if stated is not None:
            count = stated * (stated > 1)
        elif box and costs.may_be_costly(task):
            is_known = is_local or costs.findings(box).is_costly
            # Twice the cores in all, since one instance may take far longer than another.
            enough = min(at_once, math.ceil(2 * at_once / costly))
            count = min(enough, _MOST if is_known else _MOST_ON_TRUST)
        if not count:
            continue
        stages: list[tuple[str, ShardSpec]] = []
        alone, shared = (ShardSpec(0, size, "", stated is not None) for size in (1, count))
        if box and at_once:
            solvers = [run.arguments[0].solver for run in task.needs if run in due_runs]
            is_timed = costs.findings(box).has_samples or not all(
                isinstance(solver, Program) for solver in solvers
            )
            if count > 1 and not is_timed:
                stages.append(("evaluate_rows", replace(alone, is_first_look=True)))
            if costs.may_be_costly(task) and not _will_have_rows(task, due_runs):
                stages.append(("evaluate_rows", shared))
        refereed = [each for each in spec.comparisons if each.settings.referees]
        if box and count > 1 and any(each.settings.eps_obj is None for each in refereed):
            stages.append(("presolve", replace(alone, stage="tolerance")))
        if refereed:
            stages.append(("presolve", shared))
        if box and count > 1 and any(each.has_rest for each in refereed):
            stages.append(("presolve", replace(shared, stage="rest")))
        shards: list[Task] = []
        for kind, first in stages:
            specs = (replace(first, number=number) for number in range(first.count))
            shards = [_shard(task, kind, each, shards) for each in specs]
            added += shards
        task.after.extend(shards)
    return added


def _will_have_rows(challenge: Task, due_runs: set[Task]) -> bool:
    """Whether its runs are all nested and new, and so will store both levels at each row."""
    spec: ChallengeSpec = challenge.arguments[0]
    sources = (run.source for each in spec.comparisons for run in each.runs)
    are_nested = all(isinstance(s, RunSpec) and isinstance(s.solver, Nested) for s in sources)
    # A stochastic row is judged on other seeds than those that its run has stored.
    are_new = due_runs.issuperset(challenge.needs) and not spec.problem.stochastic
    return are_nested and are_new and not (CACHE / spec.problem.fingerprint).exists()


def _shard(challenge: Task, kind: str, shard: ShardSpec, after: list[Task]) -> Task:
    part = "first" if shard.is_first_look else f"{shard.number + 1}-of-{shard.count}"
    stage = "rows" if kind == "evaluate_rows" else shard.stage
    name = f"{challenge.name}/{stage}-{part}"
    marker = f"{RESULTS}/shards/{name}"
    arguments = *challenge.arguments, replace(shard, marker=marker)
    return replace(
        challenge, kind=kind, name=name, arguments=arguments, outputs=(marker,), after=after
    )
