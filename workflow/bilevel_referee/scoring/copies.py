"""Runs that only repeat each other, as with a fixed seed. Copies add nothing to a sample."""

from collections.abc import Iterable, Sequence

import numpy as np

from bilevel_referee.errors import listed
from bilevel_referee.scoring.scored_runs import Kept, RunKey

# Short histories may agree by chance, as when neither run improves on its first point.
_LONG = 5


def originals(histories: Kept, units: Sequence[Sequence[RunKey]]) -> list[int]:
    """For each unit of one solver's runs, the first unit that has the very same claims.

    Units count as copies if all of them are the same, or if their histories are long.
    """
    claims = [[histories[run] for run in unit if run in histories] for unit in units]
    contents = [
        tuple(np.concatenate([each.n_ul, each.n_ll, each.F, each.f]).tobytes() for each in own)
        for own in claims
    ]
    fewest = 1 if len(set(contents)) == 1 else _LONG
    first: dict[object, int] = {}
    return [
        first.setdefault(content, index) if any(len(each.F) >= fewest for each in own) else index
        for index, (content, own) in enumerate(zip(contents, claims))
    ]


def linked(first: Sequence[int], second: Sequence[int]) -> list[int]:
    """The `originals` for a pair of solvers: units go together if either repeats itself on them."""
    labels = list(first)
    for index, original in enumerate(second):
        low, high = sorted((labels[index], labels[original]))
        if low != high:
            labels = [low if label == high else label for label in labels]
    return labels


def copies_warning(solvers: Iterable[str]) -> str:
    return (
        f"runs of {listed(solvers)} are copies of each other, as with a fixed seed or one log for "
        "all. Copies count once in intervals and tests. Pass the seed on, or add problems"
    )


def untested(unit: str, needed: int, total: int, distinct: int) -> str:
    """Why too few units leave the order open. `distinct` is their `total` with copies as one."""
    if distinct < total:
        return (
            f"that takes {needed} {unit}s that differ, and the {total} here count as {distinct}, "
            "since some solvers repeat themselves"
        )
    return f"that takes {needed} {unit}s, and there {'is' if total == 1 else 'are'} {total}"
