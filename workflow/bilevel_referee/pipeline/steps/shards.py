"""Do one shard of an instance's challenges beforehand, so that its `challenge` finds all stored.

The shards of one stage deal out the same work by the same rule, so none needs to ask another.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from bilevel_referee.cache.evaluations import EvaluationCache
from bilevel_referee.pipeline.progress import CountedProgress
from bilevel_referee.pipeline.specs import ChallengeSpec, Comparison, NamedRun, ShardSpec
from bilevel_referee.pipeline.steps.refereeing import (
    evaluated,
    load_run,
    open_referees,
    rivals,
    start_of_study,
    targets_in,
)
from bilevel_referee.problems.problem import LEVELS, Point
from bilevel_referee.referee.challenger import start_of
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.history import history_of
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.strategies import UNKNOWN_TARGETS, Targets, best_first, main_strategy
from bilevel_referee.scoring.decisive import Entrant


def presolve(spec: ChallengeSpec, shard: ShardSpec) -> None:
    with open_referees(spec, is_shard=True) as (referees, evaluations):
        if shard.stage == "rows":
            assert evaluations
            _evaluate_rows(referees, evaluations, spec, shard)
        if not shard.is_stated and evaluations and evaluations.observations.is_costly is False:
            return
        if shard.stage != "rows":
            _challenge(referees, evaluations, spec, shard)
        elif shard.number == 0:  # Every later shard needs these, and would otherwise pay for them.
            for comparison in (each for each in spec.comparisons if each.settings.referees):
                referees.tolerance(comparison.settings.eps_obj)
                start_of_study(referees, comparison)


def _evaluate_rows(
    referees: Referees, evaluations: EvaluationCache, spec: ChallengeSpec, shard: ShardSpec
) -> None:
    """A share of the logs' rows, into the store. It ends once the black box proves to be cheap.

    On a stochastic problem whole logs are dealt out, since their earlier rows decide which of the
    later ones are claims, and so need all their replications.
    """
    problem, own = referees.problem, slice(shard.number, None, shard.count)
    parts: list[tuple[int, Callable[[], object]]] = []  # Each with its most evaluations.
    if problem.stochastic:
        runs = [(each.settings, run) for each in spec.comparisons for run in each.runs]
        for settings, run in runs[own]:
            _, log = load_run(run, problem)
            evaluate = partial(evaluated, Panel(referees, settings, run.seed), run, log)
            parts.append((2 * settings.replications * len(log), evaluate))
    else:
        rows = (row for run in spec.runs() for row in load_run(run, problem)[1])
        draws = list(dict.fromkeys((row.x, row.y, 1) for row in rows))[own]
        for level in LEVELS:
            problem.expect(level, draws)
        parts = [(1, partial(problem.draw, level, *draw)) for draw in draws for level in LEVELS]
    progress = CountedProgress(shard.marker, evaluations, [count for count, _ in parts])
    for _, part in parts:
        if evaluations.observations.is_costly is False:
            break
        part()
        progress.finish_part()


class _Part(NamedTuple):
    """What is dealt out: a claim, or all the rows of a run, whose challenges go in turn."""

    comparison: Comparison
    strategies: Sequence[str]
    seed: int
    claims: list[Claim]
    targets: Targets = UNKNOWN_TARGETS


def _challenge(
    referees: Referees, evaluations: EvaluationCache | None, spec: ChallengeSpec, shard: ShardSpec
) -> None:
    """Make a share of the referees' solves, into the cache."""
    own = _dealt(referees, list(_parts(referees, spec, shard)), shard.count)[shard.number]
    budgets = [part.comparison.settings.budget(spec.problem) for part in own]
    progress = CountedProgress(shard.marker, evaluations, budgets)
    for comparison, strategies, seed, claims, targets in own:
        for strategy in strategies:
            judge(Panel(referees, comparison.settings, seed), claims, strategy, targets=targets)
        progress.finish_part()


def _parts(referees: Referees, spec: ChallengeSpec, shard: ShardSpec) -> Iterator[_Part]:
    completed = set()  # Complete makes every solve that another strategy could need.
    for comparison in sorted(spec.comparisons, key=lambda each: not each.challenges_all):
        settings, is_first = comparison.settings, shard.stage == "claims"
        panel = tuple(method.fingerprint for method in settings.methods), settings.start
        is_due = settings.referees and (is_first or comparison.has_rest)
        for run, rows, targets in _runs(referees, comparison, is_first) if is_due else ():
            history = history_of(rows, settings.history)
            key = run.solver, run.seed, run.noise, panel
            if comparison.challenges_all and is_first:
                completed.add(key)
                main = main_strategy(comparison.strategies)
                yield from (_Part(comparison, [main], run.seed, [c]) for c in history)
            elif history and key not in completed:
                feasible = [row for row in rows if row.feasible]
                yield _Part(comparison, comparison.strategies, run.seed, feasible, targets)


def _runs(
    referees: Referees, comparison: Comparison, is_first: bool
) -> Iterator[tuple[NamedRun, Sequence[Claim], Targets]]:
    """Each with its rows, and with the targets that are known at this stage.

    In the last stage, the challenges that settle those are all in the cache.
    """
    start = cache(partial(start_of_study, referees, comparison))
    for group in rivals(comparison):
        entrants = []
        for run in group:
            panel = Panel(referees, comparison.settings, run.seed)
            rows = evaluated(panel, run, load_run(run, referees.problem)[1])
            entrants.append(Entrant(run.solver, run.seed, panel, rows))
        scoring = comparison.scoring
        targets: Iterable[Targets]
        if scoring and (is_first or comparison.challenges_all):
            targets = [scoring.first_targets()] * len(group)
        else:
            targets = targets_in(comparison, entrants, start)
        yield from zip(group, (each.rows for each in entrants), targets)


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
