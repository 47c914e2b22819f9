"""Moving exposure among a family of factors, such as the countries, with all else left as it is."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.factors import index_variances


@dataclass(frozen=True)
class Spread:
    """Every exposure is cut by `shares`, and each part has its weight on `factors` on one of them."""

    factors: Ints
    shares: Floats

    def parted(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each row without the family, and its weight on the family."""
        rest = weights.copy()
        rest[:, self.factors] = 0
        moving = weights[:, self.factors].sum(axis=1)
        # Weights that cancel out leave nothing to move.
        return np.where(moving[:, None] != 0, rest, weights), moving

    def distinct(self, weights: Floats, correlation: Floats) -> tuple[Floats, Ints]:
        """The `parted` rows, with the family's weight last, and each index's row.

        Only a row's direction matters, so indexes that differ only within the family become one row.
        """
        parts = np.column_stack(self.parted(widened(weights, correlation)))
        directions = (parts / np.abs(parts).max(axis=1, keepdims=True)).round(12)
        return np.unique(directions, return_inverse=True, axis=0)

    def placed(self, rest: Floats, moving: Floats, member: Ints) -> Floats:
        """`parted` rows, each with its weight on that `member` of the family."""
        weights = rest.copy()
        weights[np.arange(len(rest)), self.factors[member]] += moving
        return weights


def widened(weights: Floats, correlation: Floats) -> Floats:
    """With a column for each of the correlation's factors."""
    return np.pad(weights, ((0, 0), (0, len(correlation) - weights.shape[1])))


def standardised(weights: Floats, correlation: Floats) -> Floats:
    return np.asarray(weights / np.sqrt(np.maximum(index_variances(weights, correlation), 1e-300))[:, None])


def thinned(size: Floats, most: int, offset: float) -> tuple[Ints, Floats]:
    """At most `most` terms of a sum, and multipliers that keep its mean over `offset` in [0, 1).

    The largest terms are all kept. The others are taken at even steps through their running `size`.
    """
    if np.count_nonzero(size) <= most:
        return np.flatnonzero(size), np.ones(np.count_nonzero(size))
    rising = np.sort(size)
    steps = np.cumsum(rising)[::-1][:most] / (most - np.arange(most))
    chance = np.minimum(size / steps.min(), 1)
    chosen = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + offset), prepend=0) > 0)
    return chosen, 1 / chance[chosen]
