"""The expected loss, given each year's economy, apart from guaranteed amounts' defaults.

It depends on an index's whole path, so no table holds it. Where there are many holdings, every few trials
take their own sample of them, and the error of that shows in the spread between blocks.
"""

from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats
from creditdist.model.definition import LossModel
from creditdist.model.lgd import FACTOR_GRID
from creditdist.model.moves import Moves
from creditdist.simulation.granular.chains import Chains
from creditdist.simulation.granular.economies import Economies
from creditdist.simulation.granular.holdings import Holdings
from creditdist.simulation.granular.spreading import Spread, standardised, thinned

MOST_HOLDINGS = 2**14
# A sample is as large as this many thresholds a trial allow, within these bounds.
_THRESHOLDS_A_TRIAL, _FEWEST_TERMS, _MOST_TERMS = 2**16, 64, 512
# What a holding's year costs beside its thresholds, counted as thresholds.
_OVERHEAD = 20
_TRIALS_AT_ONCE = 256


@dataclass(frozen=True)
class YearlyLosses:
    """The holdings' `index` is a row of `weights`, and their `kind` one of `chains`."""

    holdings: Holdings
    chains: Chains
    weights: Floats

    @classmethod
    def of(
        cls, holdings: Holdings, moves: Moves, correlation: Floats, model: LossModel, weights: Floats
    ) -> "YearlyLosses":
        used, kind = np.unique(holdings.kind, return_inverse=True)
        return cls(replace(holdings, kind=kind), Chains.of(moves[used], correlation[used], model), weights)

    @property
    def terms(self) -> int:
        most = int(np.clip(_THRESHOLDS_A_TRIAL // self._cost_of_one, _FEWEST_TERMS, _MOST_TERMS))
        return min(len(self.holdings.size), most)

    @property
    def cost(self) -> int:
        """The thresholds that a trial works out."""
        return self.terms * self._cost_of_one

    @property
    def _cost_of_one(self) -> int:
        return int(self.holdings.at_default.shape[1] * (self.holdings.revalued.shape[1] ** 2 + _OVERHEAD))

    def spread(self, spread: Spread, correlation: Floats) -> "YearlyLosses":
        parts, row = spread.distinct(self.weights, correlation)
        merged = self.holdings.merged(row[self.holdings.index])
        chosen, multiplier = thinned(np.outer(spread.shares, merged.size).ravel(), MOST_HOLDINGS, 0.5)
        member, own = np.divmod(chosen, len(merged.size))
        holdings = merged.taken(own, multiplier * spread.shares[member])
        used, index = np.unique(member * len(parts) + holdings.index, return_inverse=True)
        member, row = np.divmod(used, len(parts))
        weights, holdings = (
            spread.placed(parts[row, :-1], parts[row, -1], member),
            replace(holdings, index=index),
        )
        return replace(self, holdings=holdings, weights=standardised(weights, correlation))

    def sampled(self, offset: float) -> "YearlyLosses":
        """With only the holdings of one sample."""
        return replace(self, holdings=self.holdings.taken(*thinned(self.holdings.size, self.terms, offset)))

    def losses(self, economies: Economies, rng: np.random.Generator) -> Floats:
        parts = (slice(at, at + _TRIALS_AT_ONCE) for at in range(0, economies.trials, _TRIALS_AT_ONCE))
        return np.concatenate([self.sampled(rng.random())._summed(economies.select(own)) for own in parts])

    def _summed(self, economies: Economies) -> Floats:
        held, amounts = self.holdings, self.holdings.at_default.T
        used, row = np.unique(held.index, return_inverse=True)
        levels = self.weights[used] @ economies.factors[:, : self.weights.shape[1]]
        defaults, ends = self.chains.yearly(held.kind, levels.take(row, axis=1), economies)
        losses = np.tensordot(held.revalued, ends) + np.tensordot(amounts[-1], defaults)
        for amount, shape in zip(amounts[:-1], held.lgd_shapes[:-1], strict=True):
            losses += np.tensordot(amount, defaults * np.interp(levels, FACTOR_GRID, shape).take(row, axis=1))
        return np.asarray(losses)
