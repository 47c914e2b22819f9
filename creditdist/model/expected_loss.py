"""Expected loss, and PDs under a factor condition, by formula or quadrature: never from the trials."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from creditdist.arrays import Bools, Floats
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.expected_path import expected_path
from creditdist.model.factors import index_law
from creditdist.model.given_factor import factor_levels, given_level, scaled_thresholds
from creditdist.model.grids import bilinear, covering_nodes, neighbours, weights_on_grid
from creditdist.model.joint_default import joint_loss_rates
from creditdist.model.lgd import lgd_mix, mean_lgds

_PROBIT_NODES, _CORRELATION_NODES = 97, 33
_PROBIT_REACH = 8.0


def expected_losses(exposures: Exposures, model: LossModel) -> Floats:
    """Each facility's expected loss. Tying recoveries to the economy lifts it above PD × LGD × EAD."""
    if not model.is_one_year_default:
        path = expected_path(exposures, model)
        return path.default + path.migration
    default_prob = mean_default_probs(exposures, model)[exposures.obligor]
    losses = default_prob * mean_lgd_at_default(exposures, model) * exposures.unguaranteed
    if guarantees := exposures.guarantees:
        losses[guarantees.facility] += guarantees.amount * joint_loss_rates(exposures, model)
    return losses


def mean_default_probs(exposures: Exposures, model: LossModel) -> Floats:
    """Each obligor's PD under the model's factor condition, averaged over whatever stays random."""
    prob, correlation = exposures.default_prob, exposures.asset_correlation
    if model.condition is None or not len(prob):
        return prob
    gaussian = model.degrees_of_freedom is None and model.stochastic_correlation is None
    if gaussian and model.condition.mode == "given":
        law = index_law(model)
        mean, variance = law.mean[exposures.factor], (law.loadings**2).sum(axis=1)[exposures.factor]
        centred = special.ndtri(prob) - np.sqrt(correlation) * mean
        return np.asarray(special.ndtr(centred / np.sqrt(1 - correlation * (1 - variance))))
    table = _ConditionalPds.build(exposures, model)
    result = np.empty(len(prob))
    for chosen, weights in table.by_factor_law(exposures, model):
        probits = special.ndtri(np.clip(table.values @ weights, 1e-300, 1 - 1e-16))
        result[chosen] = special.ndtr(bilinear(probits, table.row[chosen], table.column[chosen]))
    return np.where((prob > 0) & (prob < 1), result, prob)


def mean_lgd_at_default(exposures: Exposures, model: LossModel) -> Floats:
    """Each facility's mean LGD over the years in which its obligor defaults."""
    if model.lgd is None or model.lgd.kendall_tau == 0 or not len(exposures.lgd):
        return exposures.lgd
    table = _ConditionalPds.build(exposures, model)
    mix = lgd_mix(exposures.lgd, exposures.lgd_k)
    means = mean_lgds(mix.curves, model.lgd, table.factors)
    obligor = exposures.obligor[mix.facility]
    terms = np.empty(len(obligor))
    for chosen, weights in table.by_factor_law(exposures, model):
        joint = table.values * weights
        ratio = joint @ means.T / np.maximum(joint.sum(axis=2, keepdims=True), 1e-300)
        own = chosen[obligor]
        position = table.row[obligor[own]], table.column[obligor[own]]
        terms[own] = bilinear(np.clip(ratio, 0, 1), *position, mix.curve[own])
    return np.asarray(np.bincount(mix.facility, terms * mix.share, len(exposures.lgd)), float)


def conditional_loss_curves(exposures: Exposures, model: LossModel) -> tuple[Floats, Floats]:
    """Factor levels, and by index and level the EL of that index's obligors, given the level.

    Obligors are spread over the nodes of a table, which costs about 0.1% where their PDs all differ.
    """
    from scipy import sparse

    table = _ConditionalPds.build(exposures, model)
    means: Floats
    if model.lgd is None or model.lgd.kendall_tau == 0:
        obligor, amount = exposures.obligor, exposures.ead * exposures.lgd
        curve, means = np.zeros(len(obligor), int), np.ones((1, len(table.factors)))
    else:
        mix = lgd_mix(exposures.lgd, exposures.lgd_k)
        obligor, amount = exposures.obligor[mix.facility], exposures.ead[mix.facility] * mix.share
        curve, means = np.asarray(mix.curve), mean_lgds(mix.curves, model.lgd, table.factors)
    # One more cell for each of the PDs 0 and 1, which no factor moves.
    rows, columns, levels = table.values.shape
    cells = np.vstack([table.values.reshape(-1, levels), np.zeros(levels), np.ones(levels)])
    prob, factor = exposures.default_prob[obligor], exposures.factor[obligor]
    top, bottom, down = neighbours(table.row[obligor], rows)
    left, right, across = neighbours(table.column[obligor], columns)
    cell = np.array([row * columns + column for row in (top, bottom) for column in (left, right)])
    cell = np.where(prob <= 0, len(cells) - 2, np.where(prob >= 1, len(cells) - 1, cell))
    weight = amount * np.array([row * column for row in (1 - down, down) for column in (1 - across, across)])
    curves = np.zeros((model.n_indexes, levels))
    for own in np.split(np.argsort(curve, kind="stable"), np.cumsum(np.bincount(curve))[:-1]):
        if len(own):
            place = (np.tile(factor[own], 4), cell[:, own].ravel())
            amounts = sparse.csr_array((weight[:, own].ravel(), place), shape=(len(curves), len(cells)))
            curves += (amounts @ cells) * means[curve[own[0]]]
    return table.factors, curves


@dataclass(frozen=True)
class _ConditionalPds:
    """PD given Y alone, by threshold, correlation and `factors`; `row` and `column` place each obligor."""

    values: Floats
    factors: Floats
    row: Floats
    column: Floats

    @classmethod
    def build(cls, exposures: Exposures, model: LossModel) -> "_ConditionalPds":
        probit = stochastic.threshold_probits(exposures.default_prob, exposures.asset_correlation, model)
        probits, row = covering_nodes(np.clip(probit, -_PROBIT_REACH, _PROBIT_REACH), _PROBIT_NODES)
        angles, column = covering_nodes(np.arcsin(np.sqrt(exposures.asset_correlation)), _CORRELATION_NODES)
        factors = factor_levels(angles[-1])
        levels, level_weights = scaled_thresholds(probits, model.degrees_of_freedom, factors)
        values = [level_weights @ given_level(levels, np.sin(angle) ** 2, factors, model) for angle in angles]
        return cls(np.stack(values, axis=1), factors, row, column)

    def by_factor_law(self, exposures: Exposures, model: LossModel) -> Iterator[tuple[Bools, Floats]]:
        """Groups of obligors whose factors have one distribution, with its weights on `factors`."""
        step = float(self.factors[1] - self.factors[0])
        if model.condition is None:
            density = np.exp(-0.5 * self.factors**2)
            yield np.ones(len(self.row), bool), density / density.sum()
            return
        law = index_law(model)
        for factor in np.unique(exposures.factor):
            yield exposures.factor == factor, weights_on_grid(*law.marginal(factor, 2 * step), self.factors)
