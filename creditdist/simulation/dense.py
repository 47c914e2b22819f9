"""The loss model written out plainly, with a normal draw for every obligor: the kernels' reference.

It shares no table or shortcut with the kernels, only the thresholds.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import BetaLgd, Exposures, LossModel
from creditdist.model.factors import principal_loadings
from creditdist.model.stochastic_correlation import default_thresholds
from creditdist.simulation.dense_tables import loan_losses, own_matrices


@dataclass(frozen=True)
class DenseYear:
    """At a year's end, by trial and facility: the losses so far from `default`, and from `migration`.

    `state` is by trial and obligor: a grade's position, or the number of grades for default.
    """

    default: Floats
    migration: Floats
    state: Ints

    @property
    def losses(self) -> Floats:
        return self.default + self.migration


def dense_facility_losses(
    exposures: Exposures, model: LossModel, trials: int, rng: np.random.Generator
) -> Floats:
    """Losses at the horizon, by trial and facility, for a book without pools."""
    for year in dense_years(exposures, model, trials, rng):
        losses = year.losses
    return losses


def dense_years(
    exposures: Exposures, model: LossModel, trials: int, rng: np.random.Generator
) -> Iterator[DenseYear]:
    """The same trials, year by year."""
    if (exposures.count > 1).any():
        raise ValueError("the dense reference does not cover pools")
    horizon, obligor = model.horizon, exposures.obligor
    start, matrices = own_matrices(exposures, model)
    everyone, in_default = np.arange(len(start)), matrices.shape[1] - 1
    state, default = np.tile(start, (trials, 1)), np.zeros((trials, len(obligor)))
    factors = _first_factors(model, trials, rng)
    for year in range(horizon.years):
        if year and horizon.yearly:
            news = _fresh_factors(model, trials, rng)
            factors = horizon.persistence * factors + np.sqrt(1 - horizon.persistence**2) * news
        if not year or horizon.yearly:
            factor = _indexes(model, factors)[:, exposures.factor]
            latent = _latent(exposures, model, factor, rng)
            rank = _recovery_ranks(model.lgd, factor, rng) if model.lgd else None
        row = state if horizon.yearly else start
        steps = matrices if horizon.yearly else np.linalg.matrix_power(matrices, year + 1)
        before, thresholds = state, _thresholds(steps, exposures, model)
        state = np.sum([latent < each[everyone, row] for each in thresholds], axis=0)
        state[before == in_default] = in_default

        balance, premium, revalued = loan_losses(exposures, model, year if horizon.run_off else 0)
        trial, facility = np.nonzero(((state == in_default) & (before != in_default))[:, obligor])
        lgd: Floats = exposures.lgd[facility]
        if rank is not None:
            total = exposures.lgd_k[facility] - 1
            recovery = special.betaincinv((1 - lgd) * total, lgd * total, rank[trial, obligor[facility]])
            lgd = np.where((lgd > 0) & (lgd < 1), 1 - recovery, lgd)
        guaranteed, guarantor = np.zeros(len(obligor)), obligor.copy()
        if guarantees := exposures.guarantees:
            guaranteed[guarantees.facility], guarantor[guarantees.facility] = (
                guarantees.amount,
                guarantees.guarantor,
            )
        own = exposures.ead - guaranteed
        at_risk = own[facility] + guaranteed[facility] * (state[trial, guarantor[facility]] == in_default)
        default = default.copy()
        default[trial, facility] = at_risk * balance[facility] * lgd + (own * premium)[facility]
        migration = (
            exposures.ead * np.pad(revalued, ((0, 0), (0, 1)))[np.arange(len(obligor)), state[:, obligor]]
        )
        yield DenseYear(default, migration, state)


def _thresholds(matrices: Floats, exposures: Exposures, model: LossModel) -> Floats:
    """By grade, obligor and row: the latent variable below which it ends worse than that grade."""
    size = matrices.shape[1]
    worse = np.array([matrices[:, :, grade:].sum(axis=2) for grade in range(1, size)]).clip(0, 1)
    correlation = np.broadcast_to(exposures.asset_correlation[:, None], worse.shape)
    return default_thresholds(worse.ravel(), correlation.ravel(), model).reshape(worse.shape)


def _fresh_factors(model: LossModel, trials: int, rng: np.random.Generator) -> Floats:
    loadings = principal_loadings(model.factor_correlation)
    return rng.standard_normal((trials, len(loadings))) @ loadings.T


def _first_factors(model: LossModel, trials: int, rng: np.random.Generator) -> Floats:
    """Under a condition, free draws are moved along their regression on its indices."""
    factors = _fresh_factors(model, trials, rng)
    if (condition := model.condition) is None:
        return factors
    levels = condition.levels
    if condition.mode == "within":
        levels = special.ndtri((1 - rng.random((trials, 1))) * special.ndtr(levels))
    covariance = condition.indices @ model.factor_correlation
    regression = np.linalg.pinv(covariance @ condition.indices.T) @ covariance
    return np.asarray(factors + (levels - factors @ condition.indices.T) @ regression)


def _indexes(model: LossModel, factors: Floats) -> Floats:
    if model.loadings is None:
        return factors
    weights = model.loadings.weights
    return np.asarray(factors @ weights.T / np.sqrt(np.diag(weights @ model.factor_correlation @ weights.T)))


def _latent(exposures: Exposures, model: LossModel, factor: Floats, rng: np.random.Generator) -> Floats:
    trials = len(factor)
    correlation: Floats = exposures.asset_correlation
    if stochastic := model.stochastic_correlation:
        score = stochastic.link * factor + np.sqrt(1 - stochastic.link**2) * rng.standard_normal((trials, 1))
        size = correlation * (1 - correlation) / stochastic.sd**2 - 1
        correlation = special.betaincinv(correlation * size, (1 - correlation) * size, special.ndtr(score))
    own = rng.standard_normal(factor.shape)
    if (group := exposures.group) is not None:
        shared, common = (
            model.group_correlation * (group >= 0),
            rng.standard_normal((trials, group.max() + 2)),
        )
        own = np.sqrt(shared) * common[:, group] + np.sqrt(1 - shared) * own
    latent = np.sqrt(correlation) * factor + np.sqrt(1 - correlation) * own
    if model.degrees_of_freedom is not None:
        latent /= np.sqrt(rng.chisquare(model.degrees_of_freedom, (trials, 1)) / model.degrees_of_freedom)
    return np.asarray(latent)


def _recovery_ranks(link: BetaLgd, factor: Floats, rng: np.random.Generator) -> Floats:
    economy = np.sqrt(0.5) * (factor + rng.standard_normal(factor.shape))
    own = rng.random(factor.shape)
    if link.copula == "gaussian" or link.kendall_tau == 0:
        correlation = np.sin(np.pi * link.kendall_tau / 2)
        return np.asarray(
            special.ndtr(correlation * economy + np.sqrt(1 - correlation**2) * special.ndtri(own))
        )
    theta = 2 * link.kendall_tau / (1 - link.kendall_tau)
    return np.asarray(
        (1 + special.ndtr(economy) ** -theta * (own ** (-theta / (1 + theta)) - 1)) ** (-1 / theta)
    )
