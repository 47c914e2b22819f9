"""The expected loss of guaranteed amounts over several years, given the economy.

An amount is lost in the year of its borrower's default, if the guarantor has defaulted by that year's end.
"""

from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.joint_default import both_below
from creditdist.model.links import guarantee_pairs
from creditdist.model.moves import Moves
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.granular.chains import Chains, group_nodes
from creditdist.simulation.granular.economies import Economies
from creditdist.simulation.granular.guaranteed import GuaranteedLosses, lgds_at
from creditdist.simulation.granular.spreading import Spread
from creditdist.simulation.granular.tables import MeanLgds

# A guarantee costs many times what it does in one year, so the sample is smaller.
_FEWER, _FEWEST_TERMS = 32, 16
# Where pairs of grades are followed, the least and the most.
_RELATED_TERMS = 4, 16
# What a party's year costs beside its thresholds, and a bivariate normal, counted as thresholds.
_OVERHEAD, _BIVARIATE = 30, 300
_TRIALS_AT_ONCE = 512


@dataclass(frozen=True)
class GuaranteedYears:
    """`pairs` picks the samples. In its order: `kind` is by party and guarantee, `balance` by year and it."""

    pairs: GuaranteedLosses
    chains: Chains
    kind: Ints
    balance: Floats

    @classmethod
    def of(
        cls,
        exposures: Exposures,
        model: LossModel,
        weights: Floats,
        lgds: MeanLgds,
        moves: Moves,
        unit: UnitLosses,
    ) -> "GuaranteedYears":
        assert exposures.guarantees is not None
        used, kind = np.unique(moves.kind[guarantee_pairs(exposures)[0]], return_inverse=True)
        years = [unit.year(year) for year in range(model.horizon.years)]
        balance = unit.balance[exposures.guarantees.facility][:, years].T
        *_, last = moves.distributions()
        at_horizon = replace(exposures, default_prob=last[moves.kind, -1].clip(0, 1))
        pairs = GuaranteedLosses.of(at_horizon, model, weights, lgds, balance.sum(axis=0), *kind)
        balance = balance[:, pairs.order]
        terms = max(pairs.terms // _FEWER, _FEWEST_TERMS)
        if model.horizon.yearly and model.migration and pairs.shared.any():
            terms = int(np.clip(pairs.terms // _FEWER, *_RELATED_TERMS))
        pairs = replace(pairs, size=pairs.size * balance.mean(axis=0), terms=terms)
        chains = Chains.of(moves[used], exposures.asset_correlation[moves.example[used]], model)
        return cls(pairs, chains, kind[:, pairs.order], balance)

    @property
    def cost(self) -> int:
        """About how many thresholds a trial works out."""
        pairs, grades = self.pairs, self.chains.thresholds.shape[2]
        apart, related = 2 * _OVERHEAD, _BIVARIATE
        if pairs.model.horizon.yearly:
            apart += 2 * grades**2
            related = max(len(group_nodes(pairs.model.group_correlation)[0]) * 4 * grades**2, grades**4 // 4)
        share = pairs.size @ (pairs.shared > 0) / max(pairs.size.sum(), 1e-300)
        return int(min(pairs.terms, len(pairs.size)) * len(self.balance) * (apart + share * related))

    def spread(self, spread: Spread, correlation: Floats) -> "GuaranteedYears":
        return replace(self, pairs=self.pairs.spread(spread, correlation))

    def losses(self, economies: Economies, rng: np.random.Generator) -> Floats:
        pairs, losses = self.pairs, np.zeros(economies.trials)
        own, multiplier, weights = pairs.sample(rng)
        if not len(own):
            return losses
        amounts = self.balance[:, own] * pairs.amount[own] * multiplier
        lgds, shared = pairs.lgds.mix[own] @ pairs.lgds.shapes, pairs.shared[own]
        for start in range(0, len(losses), _TRIALS_AT_ONCE):
            some = economies.select(trials := slice(start, start + _TRIALS_AT_ONCE))
            factors = [each @ some.factors[..., : each.shape[1], :] for each in weights]
            rates = (self._yearly if pairs.model.horizon.yearly else self._once)(own, factors, some, shared)
            losses[trials] = np.tensordot(amounts, rates * lgds_at(lgds, factors[0]))
        return losses

    def _once(self, own: Ints, factors: list[Floats], economies: Economies, shared: Floats) -> Floats:
        parties = zip(self.kind[:, own], factors, strict=True)
        borrower, guarantor = (self.chains.once(*party, economies) for party in parties)
        rates = _both(borrower, guarantor, shared[:, None])
        rates[1:] -= _both(borrower[:-1], guarantor[1:], shared[:, None])
        return rates

    def _yearly(self, own: Ints, factors: list[Floats], economies: Economies, shared: Floats) -> Floats:
        parties = zip(self.kind[:, own], factors, strict=True)
        borrower, guarantor = (self.chains.yearly(*party, economies)[0] for party in parties)
        rates = borrower * np.cumsum(guarantor, axis=0)
        for at in np.flatnonzero(shared):
            pair = np.stack([each[:, at] for each in factors], axis=1)
            rates[:, at] = self.chains.in_one_group(self.kind[:, own[at]], pair, economies, shared[at])
        return np.asarray(rates)


def _both(first: Floats, second: Floats, shared: Floats) -> Floats:
    """A group's usual correlation of 1 needs no integral."""
    whole = shared == 1
    first, second = np.where(whole, np.minimum(first, second), first), np.where(whole, 38.0, second)
    return both_below(first, second, np.where(whole, 0.0, shared))
