"""The seeds that we give a stochastic problem. Each use has seeds that no other use can get."""

import random
from collections.abc import Iterator
from enum import IntEnum
from itertools import islice

# The defaults of `replications`, the evaluations behind a mean, and of a test's level `alpha`.
REPLICATIONS, ALPHA = 30, 0.01


class Use(IntEnum):
    """What a seed is for, and its remainder after division by 4.

    So no seed is 0, which some programs take to mean that they should choose their own.
    """

    SOLVER = 1
    SEARCH = 2
    JUDGING = 3


def seeds_for(use: Use, *stream: object) -> Iterator[int]:
    """Seeds without end, the same for the same `stream`. Each fits a signed 32-bit integer."""
    rng = random.Random(repr(stream))  # Python keeps the stream of random() in every version.
    while True:
        yield 4 * int(rng.random() * 2**29) + use


def judging_seeds(level: str, x: tuple[float, ...], count: int, run_seed: int = 0) -> list[int]:
    """The seeds of a mean that is scored or tested. A larger count only adds to them.

    All values of F share their seeds, so that they compare well. The points at one x share those
    of f, but another x has others, so that no unlucky draw can revoke many claims at once.
    """
    stream = (level,) if level == "upper" else (level, x, run_seed)
    return list(islice(seeds_for(Use.JUDGING, *stream), count))
