"""Correlated sectors, as gamma variables whose shapes follow a few common drivers.

The drivers T are independent gamma variables with the mean 1. Given them, the sectors are independent, and
sector k is gamma with the scale βₖ and the mean 1 + Σⱼ θₖⱼ (Tⱼ − 1). The generating function stays closed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from creditdist.arrays import Floats, Ints
from creditdist.errors import Fault, InputError

_MOST_DRIVERS, _ROUNDS = 8, 200
# A further driver is tried while correlations are off by this much, in the root mean square. On weaker blocks
# it does the tail more harm than good.
_CLOSE = 0.2
_TINY = 1e-9


@dataclass(frozen=True)
class Drivers:
    """`shares` is θ, by sector and driver. `variance` is the drivers', and `own` is β."""

    shares: Floats
    variance: Floats
    own: Floats

    @classmethod
    def fitted(cls, loss: Floats, deviation: Floats, correlation: Floats) -> "Drivers":
        """To the sectors' expected `loss`, relative `deviation` and `correlation`. The variance is kept."""
        swing = loss * deviation
        with_others = correlation @ swing - swing
        if abs(between := float(swing @ with_others)) <= 1e-12 * float(swing @ swing):
            return cls(np.zeros((len(loss), 0)), np.zeros(0), deviation**2)
        if between < 0:
            problem = "CreditRisk+ does not cover factors whose correlations are negative on the whole"
            fix = "set `creditriskplus: {sectors: independent}`, or simulate the model with `creditdist run`"
            raise InputError(Fault(problem, fix, key="model.factor_correlation"))
        wanted = deviation[:, None] * _lengthened(_directions(correlation, swing), swing, with_others)
        spread = (loss @ wanted**2) / (loss @ wanted)
        needed = (wanted / spread).sum(axis=1)
        # Wider drivers would serve the most volatile sectors in full, but fatten the whole book's tail.
        spread *= (served := np.average(needed, weights=swing))
        # Shares above 1 would make a shape negative.
        shares = wanted / spread / np.maximum(needed / served, 1)[:, None]

        def scaled(scale: float) -> "Drivers":
            variance = (np.exp(scale) * spread) ** 2
            return cls(shares, variance, np.maximum(deviation**2 - shares**2 @ variance, 0))

        total = swing @ swing + between
        return scaled(optimize.brentq(lambda at: loss @ scaled(at).covariances(loss) - total, -50, 50))

    def covariances(self, loss: Floats) -> Floats:
        """Of each sector's variable with the sum of them all, weighted by `loss`."""
        return np.asarray(self.own * loss + self.shares @ (self.variance * (loss @ self.shares)))

    @property
    def driven_variance(self) -> Floats:
        return np.asarray(self.shares**2 @ self.variance)

    def of_sectors(self, sectors: Ints) -> "Drivers":
        """The position after the last is a sector that never moves."""
        shares = np.vstack([self.shares, np.zeros(len(self.variance))])
        return Drivers(shares[sectors], self.variance, np.append(self.own, 0)[sectors])


def _directions(correlation: Floats, swing: Floats) -> Floats:
    """Rows of length 1 and no negative entry, by sector and driver, from B with BBᵀ near the correlations."""
    weight = np.maximum(swing / swing.sum(), _TINY)
    target, pairs = np.maximum(correlation - np.eye(len(weight)), 0), np.outer(weight, weight)
    np.fill_diagonal(pairs, 0)
    best, least = np.ones((len(weight), 1)), np.inf
    loadings = best
    for _ in range(min(_MOST_DRIVERS, len(weight) - 1)):
        # Multiplicative steps keep B positive, and each lowers the weighted squared error.
        for _ in range(_ROUNDS):
            weighted = weight[:, None] * loadings
            fitted = loadings @ (loadings.T @ weighted) - (loadings**2).sum(axis=1, keepdims=True) * weighted
            loadings = loadings * (1 + target @ weighted / np.maximum(fitted, _TINY**3)) / 2
            loadings = np.maximum(loadings / np.maximum(_lengths(loadings), 1), _TINY)
        left = target - loadings @ loadings.T
        error = float(np.sqrt((pairs * left**2).sum() / pairs.sum()))
        if error < 0.9 * least:
            best, least = loadings, error
        if error < _CLOSE:
            break
        # The next driver starts at the sector that lacks most correlation, and those that it lacks it with.
        lacking = np.maximum(left, 0)
        first = int((pairs * lacking**2).sum(axis=1).argmax())
        lacking[first, first] = lacking[first].max()
        loadings = np.column_stack([loadings, np.sqrt(lacking[first]) + 0.01])
    return np.asarray(best / _lengths(best))


def _lengthened(directions: Floats, swing: Floats, with_others: Floats) -> Floats:
    """Loadings in these directions, no longer than 1, that give each sector its covariance with the rest."""
    length = np.ones(len(swing))
    for _ in range(_ROUNDS):
        pull = length * swing
        wanted = with_others / np.maximum(directions @ (pull @ directions) - pull, _TINY**2 * swing.sum())
        length = np.sqrt(length * wanted.clip(min=0)).clip(_TINY, 1)
    return np.asarray(length[:, None] * directions)


def _lengths(rows: Floats) -> Floats:
    return np.asarray(np.linalg.norm(rows, axis=1, keepdims=True))
