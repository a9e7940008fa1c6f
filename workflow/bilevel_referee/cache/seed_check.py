"""See that a stochastic black box takes its random numbers from the seed that we give it."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from bilevel_referee.errors import BlackBoxError
from bilevel_referee.problems.black_box import BlackBox, output_name
from bilevel_referee.problems.black_box_process import Answer
from bilevel_referee.problems.problem import Level, Point
from bilevel_referee.problems.seeds import Use, seeds_for

# Noise may vanish in much of the box, or be a rare event. So each point gets this many new seeds.
_SEEDS = 6
# The search for noise covers this many points of the box, or the second number once it has taken
# the third in seconds.
_MOST_POINTS, _FEWEST_POINTS, _SECONDS = 200, 16, 5.0
# A change with one seed is the noise itself if it is this share of the change between seeds.
_SAME_NOISE = 1e-3
# The change between two seeds is compared with so many repeats of one of them.
_REPEATS = 2

Ask = Callable[[Level, Point, Point], Answer]


def check_seed(box: BlackBox, ask: Ask) -> bool:
    """Raise if it ignores the seed. False if too many evaluations failed to tell.

    `ask` must go past the store of evaluations.
    """
    seeds, began, compared = seeds_for(Use.SEARCH, "check"), box.clock(), 0
    # Where a side has no bound, the box is only a guess, and the noise may begin beyond it.
    pairs = zip(box.scattered(_MOST_POINTS // 2), box.scattered(_MOST_POINTS // 2, reach=30))
    points = [box.near_start(), (box.x0, box.y0), *(point for pair in pairs for point in pair)]
    for number, (x, y) in enumerate(points):
        if number >= _FEWEST_POINTS and box.clock() - began > _SECONDS:
            break
        own = list(islice(seeds, _SEEDS))
        varies = [_varies(box, ask, level, x, y, own) for level in box.seeded]
        if any(varies):
            return True
        compared += None not in varies
    if compared:
        raise BlackBoxError(
            f"the black box {box.name} is stochastic, but ignores its seed: {_SEEDS} seeds gave "
            f"the same values at each of {compared} points. Draw its random numbers from the "
            "seed. If it has none, leave `stochastic` out. If they matter only at some points, "
            "start it at one of those"
        )
    return False


def _varies(
    box: BlackBox, ask: Ask, level: Level, x: Point, y: Point, seeds: list[int]
) -> bool | None:
    """Whether the level's values change with the seed. None if fewer than two seeds gave any."""
    sound = _sound_draws(box, ask, level, x, y, seeds)
    point, first = next(sound, ((x, y), ()))
    varies = None
    for _, other in sound:
        if between := _distance(first, other):
            again = (ask(level, *point).numbers for _ in range(_REPEATS))
            if max(_distance(first, numbers) for numbers in again) > _SAME_NOISE * between:
                raise BlackBoxError(_other_numbers(box, level))
            return True
        varies = False
    return varies


def _sound_draws(
    box: BlackBox, ask: Ask, level: Level, x: Point, y: Point, seeds: list[int]
) -> Iterator[tuple[tuple[Point, Point], tuple[float, ...]]]:
    """The arguments and the numbers for each seed, until one fails."""
    for seed in seeds:
        point = box.arguments(level, x, y, seed)
        if not box.may_be_called(*point):
            return
        answer = ask(level, *point)
        if answer.crash or not math.isfinite(sum(answer.numbers)):
            return
        yield point, answer.numbers


def _distance(first: tuple[float, ...], second: tuple[float, ...]) -> float:
    return max((abs(a - b) for a, b in zip(first, second)), default=0.0)


def _other_numbers(box: BlackBox, level: Level) -> str:
    return (
        f"the black box {box.name} is stochastic, but ignores its seed: it gave two values of "
        f"{output_name(level)} at one point with one seed, so no study on it could be repeated. "
        "Draw all its random numbers from the seed, at every call"
    )
