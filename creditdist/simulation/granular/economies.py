"""Trials, as far as a book without names feels them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from creditdist.arrays import Floats
from creditdist.simulation.sampling.trials import CORRELATION_AXIS, Economy
from creditdist.simulation.simulator import LARGE_NAMES


class Economies(NamedTuple):
    """By trial (the last axis): the underlying factors, the t scale, and the correlation's own score.

    With yearly draws, each begins with the year.
    """

    factors: Floats
    scale: Floats
    correlation_draw: Floats

    @classmethod
    def at(cls, economy: Economy, scores: Floats) -> "Economies":
        states = economy.states(scores, np.empty(0, np.uint64))
        draws = scores[CORRELATION_AXIS : -LARGE_NAMES : economy.n_factors + 2]
        return cls(states.factors, states.scale, draws.reshape(states.scale.shape).copy())

    @property
    def trials(self) -> int:
        return int(self.scale.shape[-1])

    def select(self, trials: slice) -> "Economies":
        return Economies(*(array[..., trials] for array in self))

    @classmethod
    def joined(cls, parts: Sequence["Economies"]) -> "Economies":
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))
