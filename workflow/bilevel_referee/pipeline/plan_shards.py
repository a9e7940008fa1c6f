"""Spread an instance's challenges over several jobs: as `shards` says, or on a costly black box.

On a first run the plan does not know what a black box costs. It plans the shards in any case, and
they end at once if it turns out to be cheap.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from bilevel_referee.files.paths import CACHE
from bilevel_referee.pipeline.costs import Costs, black_box_of
from bilevel_referee.pipeline.paths import SHARD_MARKERS
from bilevel_referee.pipeline.specs import ChallengeSpec, RunSpec, ShardSpec, Stage
from bilevel_referee.pipeline.task import Task
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.program import Program

# The most shards that we make unasked, and the most submissions for a black box of unknown cost.
_MOST, _MOST_ON_TRUST = 64, 16

# The number of shards in each stage that a challenge has.
Stages = dict[Stage, int]


def plan_stages(
    challenges: Sequence[Task], stated: int | None, costs: Costs, at_once: int, is_local: bool
) -> dict[Task, Stages]:
    """For challenges that are still to do, where `at_once` jobs can run.

    With 0, only the `stated` shards of `presolve` are planned.
    """
    costly = sum(map(costs.may_be_costly, challenges))
    planned = {}
    for task in challenges:
        box, count = black_box_of(task), 0
        if stated is not None:
            count = stated if stated > 1 else 0
        elif box and costs.may_be_costly(task):
            is_known = is_local or costs.observations(box).is_costly
            # Twice the cores in all, since one instance may take far longer than another.
            enough = min(at_once, math.ceil(2 * at_once / costly))
            count = min(enough, _MOST if is_known else _MOST_ON_TRUST)
        planned[task] = _stages(task, count, costs, at_once) if count else {}
    return planned


def _stages(challenge: Task, count: int, costs: Costs, at_once: int) -> Stages:
    spec: ChallengeSpec = challenge.arguments[0]
    box, stages = black_box_of(challenge), Stages()
    new_runs = [run for run in challenge.needs if not run.has_output]
    if box and at_once:
        is_timed = costs.observations(box).has_samples or not all(
            isinstance(run.arguments[0].solver, Program) for run in new_runs
        )
        if count > 1 and not is_timed:
            stages["look"] = 1
        if costs.may_be_costly(challenge) and not _will_have_rows(challenge, new_runs):
            stages["rows"] = count
    refereed = [each for each in spec.comparisons if each.settings.referees]
    if box and count > 1 and any(each.settings.eps_obj is None for each in refereed):
        stages["tolerance"] = 1
    if refereed:
        stages["claims"] = count
    if box and count > 1 and any(each.has_rest for each in refereed):
        stages["rest"] = count
    return stages


def _will_have_rows(challenge: Task, new_runs: list[Task]) -> bool:
    """Whether its runs are all nested and new, and so will store both levels at each row."""
    spec: ChallengeSpec = challenge.arguments[0]
    sources = (run.source for each in spec.comparisons for run in each.runs)
    are_nested = all(isinstance(s, RunSpec) and isinstance(s.solver, Nested) for s in sources)
    # A stochastic row is judged on other seeds than those that its run has stored.
    are_new = len(new_runs) == len(challenge.needs) and not spec.problem.stochastic
    return are_nested and are_new and not (CACHE / spec.problem.fingerprint).exists()


def stages_made(challenge: Task) -> Stages:
    """Those of a finished challenge. With others, Snakemake would find its inputs changed."""
    markers = " ".join(path.name for path in (SHARD_MARKERS / challenge.name).glob("*"))
    return {stage: int(count) for stage, count in re.findall(r"(\w+)-1-of-(\d+)", markers)}


def add_shards(challenge: Task, stages: Stages, is_stated: bool) -> list[Task]:
    """Make the challenge wait for its shards, and each stage for the one before. Give them all."""
    added: list[Task] = []
    last: list[Task] = []
    for stage in filter(stages.__contains__, get_args(Stage)):
        before, last, count = last, [], stages[stage]
        kind = "evaluate_rows" if stage in ("look", "rows") else "presolve"
        for number in range(count):
            name = f"{challenge.name}/{stage}-{number + 1}-of-{count}"
            marker = f"{SHARD_MARKERS}/{name}"
            arguments = *challenge.arguments, ShardSpec(stage, number, count, marker, is_stated)
            shard = replace(challenge, kind=kind, name=name, arguments=arguments, outputs=(marker,))
            last.append(replace(shard, shards=before, shard_of=challenge))
        added += last
    challenge.shards.extend(last)
    return added
