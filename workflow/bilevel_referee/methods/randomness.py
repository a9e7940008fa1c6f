"""The random numbers of one solve or one run: all from its seed, and watched for use."""

import random
from typing import Any

import numpy as np


class _WatchedGenerator(np.random.Generator):
    """A generator that knows whether anything has looked at it."""

    touched = False

    def __getattribute__(self, name: str) -> Any:
        object.__setattr__(self, "touched", True)
        return super().__getattribute__(name)


class Randomness:
    """A context that gives a fresh generator. Afterwards `used` says if anything looked at it.

    A user's code may draw from `random` or `numpy.random` instead. With `seed_globals` those are
    seeded too, and put back at the end for whoever was drawing from them before.
    """

    def __init__(self, seed: int | list[int], seed_globals: bool) -> None:
        self.used = False
        self._seed = np.random.SeedSequence(seed)
        self._seed_globals = seed_globals
        self._rng = _WatchedGenerator(np.random.PCG64(self._seed))

    def __enter__(self) -> np.random.Generator:
        if self._seed_globals:
            self._saved = random.getstate(), np.random.get_state(legacy=False)
            words = self._seed.generate_state(12)[8:]  # The first eight went into PCG64.
            random.seed(words.tobytes())
            np.random.seed(words)
        return self._rng

    def __exit__(self, *error: object) -> None:
        self.used = object.__getattribute__(self._rng, "touched")
        if self._seed_globals:
            random.setstate(self._saved[0])
            np.random.set_state(self._saved[1])
