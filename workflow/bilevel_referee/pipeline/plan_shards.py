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
from bilevel_referee.pipeline.kinds import SHARD
from bilevel_referee.pipeline.paths import SHARD_MARKERS
from bilevel_referee.pipeline.plan_cores import Cores
from bilevel_referee.pipeline.specs import ChallengeSpec, RunSpec, ShardSpec, Stage
from bilevel_referee.pipeline.task import Task
from bilevel_referee.solvers.nested import Nested

# The most shards that we make unasked, and the most submissions for a black box of unknown cost.
_MOST, _MOST_ON_TRUST = 64, 16

# The number of shards in each stage that a challenge has.
Stages = dict[Stage, int]


def plan_stages(
    challenges: Sequence[Task], stated: int | None, costs: Costs, cores: Cores
) -> dict[Task, Stages]:
    """For challenges that are still to do. With no cores, only the `stated` shards are planned."""
    at_once = cores.in_all
    costly = sum(map(costs.may_be_costly, challenges))
    planned = {}
    for task in challenges:
        box, count = black_box_of(task), 0
        if stated is not None:
            count = stated if stated > 1 else 0
        elif box and costs.may_be_costly(task):
            is_known = cores.are_local or costs.observations(box).is_costly
            # Twice the cores in all, since one instance may take far longer than another.
            enough = min(at_once, math.ceil(2 * at_once / costly))
            count = min(enough, _MOST if is_known else _MOST_ON_TRUST)
        planned[task] = _stages(task, count, costs, cores, bool(stated)) if count else {}
    return planned


def _stages(challenge: Task, count: int, costs: Costs, cores: Cores, is_stated: bool) -> Stages:
    spec: ChallengeSpec = challenge.arguments[0]
    box, stages = black_box_of(challenge), Stages()
    refereed = [each for each in spec.comparisons if each.settings.referees]
    new_runs = [run for run in challenge.needs if not run.has_output]
    if box and cores.in_all and costs.may_be_costly(challenge):
        if not _will_have_rows(challenge, new_runs):
            stages["rows"] = math.ceil(count / cores.for_one_job)
        elif count > 1 and any(c.settings.eps_obj is None or c.needs_start_value for c in refereed):
            stages["rows"] = 1
    if refereed:
        # A shard with no claims would hold cores that the others could use.
        stages["claims"] = count if is_stated else max(1, min(count, costs.most_parts(spec)))
    # On formulas, what Complete has left is not worth more jobs.
    with_rest = [each for each in refereed if each.has_rest and (box or not each.challenges_all)]
    if with_rest and count > 1:
        stages["rest"] = min(count, sum(len(each.runs) for each in with_rest))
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
        for number in range(count):
            name = f"{challenge.name}/{stage}-{number + 1}-of-{count}"
            marker = f"{SHARD_MARKERS}/{name}"
            arguments = *challenge.arguments, ShardSpec(stage, number, count, marker, is_stated)
            shard = replace(
                challenge, kind=SHARD, name=name, arguments=arguments, outputs=(marker,)
            )
            last.append(replace(shard, shards=before, shard_of=challenge))
        added += last
    challenge.shards.extend(last)
    return added
