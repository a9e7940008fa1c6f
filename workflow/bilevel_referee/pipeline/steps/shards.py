"""Do one shard of an instance's challenges beforehand, so that its `challenge` finds all stored.

The shards of one stage deal out the same work by the same rule, so none needs to ask another.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from bilevel_referee.pipeline.progress import CountedProgress
from bilevel_referee.pipeline.specs import ChallengeSpec, Comparison, ShardSpec
from bilevel_referee.pipeline.steps.refereeing import evaluated, load_run, open_referees
from bilevel_referee.problems.problem import LEVELS, Point
from bilevel_referee.referee.challenger import start_of
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.history import history_of
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.strategies import best_first, challenges_all, main_strategy

# The first look gives up after this many rows, if each of them fails.
_FIRST_ROWS = 5


def evaluate_rows(spec: ChallengeSpec, shard: ShardSpec) -> None:
    """Evaluate a share of the rows of the logs on a black box, into the store."""
    with open_referees(spec, is_shard=True) as (referees, evaluations):
        assert evaluations
        own = _evaluations(referees, spec, shard)[shard.number :: shard.count]
        own = own[: _FIRST_ROWS if shard.is_first_look else None]
        progress = CountedProgress(shard.marker, evaluations, [count for count, _ in own])
        for _, evaluate in own:
            observed = evaluations.observations
            if observed.is_costly is False or (shard.is_first_look and observed.has_samples):
                break
            evaluate()
            progress.finish_part()


def _evaluations(
    referees: Referees, spec: ChallengeSpec, shard: ShardSpec
) -> list[tuple[int, Callable[[], object]]]:
    """The work of `evaluate_rows` in parts, each with its most evaluations.

    A part is a point. On a stochastic problem it is a log, whose earlier rows decide which of the
    later ones are claims, and so need all their replications.
    """
    problem = referees.problem
    if problem.stochastic and not shard.is_first_look:
        parts: list[tuple[int, Callable[[], object]]] = []
        for each in spec.comparisons:
            for run in each.runs:
                _, log = load_run(run, problem)
                evaluate = partial(evaluated, Panel(referees, each.settings, run.seed), run, log)
                parts.append((2 * each.settings.replications * len(log), evaluate))
        return parts

    def both_levels(x: Point, y: Point) -> object:
        return [problem.draw(level, x, y, 1) for level in LEVELS]

    rows = (row for run in spec.runs() for row in load_run(run, problem)[1])
    return [(2, partial(both_levels, *point)) for point in dict.fromkeys((r.x, r.y) for r in rows)]


class _Part(NamedTuple):
    """What is dealt out: a claim, or all the rows of a run, whose challenges go in turn."""

    comparison: Comparison
    strategies: Sequence[str]
    seed: int
    claims: list[Claim]


def presolve(spec: ChallengeSpec, shard: ShardSpec) -> None:
    """Make a share of the referees' solves, into the cache."""
    with open_referees(spec, is_shard=True) as (referees, evaluations):
        is_cheap = evaluations and evaluations.observations.is_costly is False
        if shard.is_stated or not is_cheap:
            for comparison in spec.comparisons:
                if comparison.settings.referees:
                    referees.tolerance(comparison.settings.eps_obj)
            parts = [] if shard.stage == "tolerance" else list(_parts(referees, spec, shard.stage))
            own = _dealt(referees, parts, shard.count)[shard.number]
            budgets = [part.comparison.settings.budget(spec.problem) for part in own]
            progress = CountedProgress(shard.marker, evaluations, budgets)
            for comparison, strategies, seed, claims in own:
                for strategy in strategies:
                    judge(Panel(referees, comparison.settings, seed), claims, strategy)
                progress.finish_part()


def _parts(referees: Referees, spec: ChallengeSpec, stage: str) -> Iterator[_Part]:
    completed = set()  # Complete makes every solve that another strategy could need.
    with_main = [(each, main_strategy(each.strategies)) for each in spec.comparisons]
    for comparison, main in sorted(with_main, key=lambda pair: not challenges_all(pair[1])):
        settings, strategies = comparison.settings, comparison.strategies
        panel = tuple(method.fingerprint for method in settings.methods), settings.start
        is_due = settings.referees and (stage == "claims" or comparison.has_rest)
        for run in comparison.runs if is_due else ():
            rows = evaluated(
                Panel(referees, settings, run.seed), run, load_run(run, spec.problem)[1]
            )
            history, key = (
                history_of(rows, settings.history),
                (run.solver, run.seed, run.noise, panel),
            )
            if challenges_all(main) and stage == "claims":
                completed.add(key)
                yield from (_Part(comparison, [main], run.seed, [claim]) for claim in history)
            elif history and key not in completed:
                yield _Part(comparison, strategies, run.seed, [row for row in rows if row.feasible])


def _dealt(referees: Referees, parts: Sequence[_Part], count: int) -> list[list[_Part]]:
    """Parts that begin with the same solve stay together, so that no two shards make it."""
    groups: dict[tuple[Point, Point], list[_Part]] = defaultdict(list)
    for part in parts:
        claim = best_first(part.claims)[0]
        start = start_of(claim, part.comparison.settings.start, referees.problem.y0)
        groups[claim.row.x, start].append(part)
    shards: list[list[_Part]] = [[] for _ in range(count)]
    solves = [0] * count
    # A referee that draws random numbers solves once for each seed.
    by_seeds = [(len({part.seed for part in group}), group) for group in groups.values()]
    for seeds, group in sorted(by_seeds, key=lambda pair: -pair[0]):
        least = solves.index(min(solves))
        shards[least] += group
        solves[least] += seeds
    return shards
