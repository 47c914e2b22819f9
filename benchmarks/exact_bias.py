"""The hybrid's true bias on a book with one factor, from characteristic functions, with no random numbers.

Given the factor, the exact loss has the transform Π (1 − p + p e^{itl}). The hybrid's is the same for its
named obligors, times a normal's or a Poisson's for each sector, from its own tables. Gil-Pelaez's formula
inverts the difference. Giants would need too many frequencies, so each pattern of their defaults is taken by
itself.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, stats

from benchmarks.exact_losses import Floats
from creditdist.model.definition import Exposures
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.simulator import LARGE_NAMES, States

_NODES, _DEVIATIONS, _FEW_DEFAULTS, _REACH = 121, 14, 25, 8


@dataclass(frozen=True)
class Bias:
    """`kinds` has `pd`, `rho`, `amount`, `named` and `count`, for all but the `giants`."""

    hybrid: Hybrid
    kinds: pd.DataFrame
    giants: pd.DataFrame
    indexes: int

    @classmethod
    def of(cls, hybrid: Hybrid, book: Exposures, giant: float) -> "Bias":
        named = hybrid.draws(np.arange(len(book.count)))
        columns = {
            "pd": book.default_prob,
            "rho": book.asset_correlation,
            "amount": book.amount,
            "named": named,
        }
        names = pd.DataFrame(columns)
        is_giant = names["amount"] >= giant
        assert named[is_giant].all()
        return cls(
            hybrid, names[~is_giant].value_counts().reset_index(), names[is_giant], book.factor.max() + 1
        )

    def at(self, loss: float) -> float:
        """How far the hybrid's quantile lies above the exact one, near that loss."""
        gap = density = 0.0
        for pattern in map(np.array, product((0, 1), repeat=len(self.giants))):
            if (left := loss - pattern @ self.giants["amount"]) <= self._moments(_REACH / 2)[0]:
                continue
            factors = self._factors(left)
            for factor in factors:
                chance = np.abs(1 - pattern - _given(self.giants, factor)).prod()
                own = (
                    chance * stats.norm.pdf(factor) * (factors[1] - factors[0]) * self._inverted(left, factor)
                )
                gap, density = gap + own[0], density + own[1]
        return gap / density

    def _moments(self, factor: float) -> tuple[float, float]:
        prob, amount, count = _given(self.kinds, factor), self.kinds["amount"], self.kinds["count"]
        return count * amount @ prob, np.sqrt(count * amount**2 @ (prob * (1 - prob)))

    def _factors(self, loss: float) -> Floats:
        """Over all the levels at which that loss can come about."""

        def distance(factor: float, deviations: float) -> float:
            mean, deviation = self._moments(factor)
            return mean + deviations * deviation - loss

        ends = [
            optimize.brentq(distance, -_REACH, _REACH, (each,)) if distance(-_REACH, each) > 0 else -_REACH
            for each in (-_DEVIATIONS / 2, _DEVIATIONS)
        ]
        return np.linspace(*ends, _NODES)

    def _inverted(self, loss: float, factor: float) -> Floats:
        """The exact distribution function less the hybrid's, and the exact density."""
        mean, deviation = self._moments(factor)
        period = 2 * (abs(loss - mean) + _DEVIATIONS * deviation + self.kinds["amount"].max())
        step = 2 * np.pi / period
        t = np.arange(step / 2, _DEVIATIONS / deviation, step)
        turns = np.expm1(1j * np.outer(self.kinds["amount"], t))
        logs = self.kinds[["count"]].to_numpy() * np.log1p(_given(self.kinds, factor)[:, None] * turns)
        named = logs[self.kinds["named"]].sum(axis=0)
        exact, hybrid = np.exp([logs.sum(axis=0), named + self._small(factor, t)] - 1j * t * loss)
        return step / np.pi * np.array([((hybrid - exact).imag / t).sum(), exact.real.sum()])

    def _small(self, factor: float, t: Floats) -> Floats:
        """The logarithm of the small names' transform."""
        own = np.zeros((LARGE_NAMES, 1)), np.zeros(1, np.uint64)
        states = States(np.full((self.indexes, 1), factor), np.ones(1), np.empty((0, 1)), *own)
        sums = self.hybrid.small.sums(states, self.hybrid.small.sizes[0])
        mean, variance = sums[sums[:, 1, 0] > 0].swapaxes(0, 1)
        counted = mean**2 / variance * np.expm1(1j * t * variance / mean)
        normal = 1j * t * mean - t**2 * variance / 2
        return np.where(mean**2 < _FEW_DEFAULTS * variance, counted, normal).sum(axis=0)


def _given(names: pd.DataFrame, factor: float) -> Floats:
    rho = names["rho"].to_numpy()
    return stats.norm.cdf((stats.norm.ppf(names["pd"]) - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
