"""A book as CreditRisk+ sees it: amounts, expected numbers of defaults, and how widely those swing."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from creditdist.analytic.pairs import default_covariance
from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.definition import Exposures

_AT_ONCE = 2**13


@dataclass(frozen=True)
class Risks:
    """The `obligors` that may lose something, but need not. A pool's `defaults` are those of all its members.

    `relative_sd` is the PD's standard deviation over the PD. Where `matched`, the asset correlation gave it.
    """

    obligors: Ints
    amount: Floats
    defaults: Floats
    index: Ints
    relative_sd: Floats
    matched: Bools

    @classmethod
    def of(cls, exposures: Exposures, relative_sd: Floats | None) -> "Risks":
        """`relative_sd` is by obligor, and NaN where it is to be matched."""
        amount, prob = exposures.amount, exposures.default_prob
        live = np.flatnonzero((prob > 0) & (prob < 1) & (amount > 0))
        given = np.full(len(live), np.nan) if relative_sd is None else relative_sd[live]
        matched = np.isnan(given)
        own = live[matched]
        given[matched] = matched_pd_sd(prob[own], exposures.asset_correlation[own]) / prob[own]
        defaults = (exposures.count * prob)[live]
        return cls(live, amount[live], defaults, exposures.factor[live], given, matched)

    @property
    def expected_loss(self) -> Floats:
        return self.amount * self.defaults


def matched_pd_sd(default_prob: Floats, asset_correlation: Floats) -> Floats:
    """The standard deviation of the Gaussian model's PD given its factor: √(Φ₂(c, c; ρ) − PD²)."""
    variance = np.empty(len(default_prob))
    for start in range(0, len(variance), _AT_ONCE):
        own = slice(start, start + _AT_ONCE)
        threshold = special.ndtri(default_prob[own])
        variance[own] = default_covariance(threshold, threshold, asset_correlation[own])
    return np.sqrt(variance)
