"""Chances given an obligor's own index alone: the t scale and a stochastic correlation are averaged out."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from creditdist.arrays import Floats
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.copula import conditional_pd, default_threshold, normal_nodes, t_scale
from creditdist.model.definition import LossModel
from creditdist.model.grids import covering_nodes, stencil, weights_on_grid

FARTHEST_FACTOR = 12.0
_PROBITS = normal_nodes(1 / 16, 8)[0]
_CORRELATION_NODES = 25


@dataclass(frozen=True)
class GivenFactor:
    """`table` is by the correlation's angle, probit and factor level. A plain Gaussian model needs none."""

    factors: Floats
    angles: Floats
    # If not, each of the book's correlations has a node of its own.
    interpolates: bool
    table: Floats | None

    @classmethod
    def of(cls, asset_correlation: Floats, model: LossModel, reach: float) -> "GivenFactor":
        angles, position = covering_nodes(angle_of(asset_correlation), _CORRELATION_NODES)
        interpolates = bool((position % 1).any())
        factors, levels = factor_levels(angles[-1], reach), factor_levels(angles[-1])
        if model.degrees_of_freedom is None and model.stochastic_correlation is None:
            return cls(factors, angles, interpolates, None)
        table: list[Floats] = []
        for correlation in np.sin(angles) ** 2:
            if not table or model.stochastic_correlation:
                each = np.full(len(_PROBITS), correlation)
                probits = stochastic.threshold_probits(special.ndtr(_PROBITS), each, model)
                scaled, weights = scaled_thresholds(probits, model.degrees_of_freedom, levels)
            table.append(weights @ given_level(scaled, correlation, factors, model))
        return cls(factors, angles, interpolates, np.array(table))

    def chances(self, mean_chances: Floats, asset_correlation: Floats) -> Floats:
        """With a last axis for `factors`. The arguments broadcast."""
        if self.table is None:
            return conditional_pd(mean_chances[..., None], asset_correlation[..., None], self.factors)
        chance = mean_chances.ravel()
        angle = np.broadcast_to(angle_of(asset_correlation), mean_chances.shape).ravel()
        row, row_share = stencil(special.ndtri(chance), _PROBITS)
        if self.interpolates:
            column, column_share = stencil(angle, self.angles)
        else:
            column = np.searchsorted((self.angles[1:] + self.angles[:-1]) / 2, angle)[None]
            column_share = np.ones(column.shape)
        cell, share = column[:, None] * len(_PROBITS) + row, column_share[:, None] * row_share
        cells = self.table.reshape(-1, len(self.factors))
        entry = np.broadcast_to(np.arange(len(chance)), cell.shape)
        place = entry.ravel(), cell.ravel()
        result = sparse.coo_array((share.ravel(), place), (len(chance), len(cells))) @ cells
        certain = (chance <= 0) | (chance >= 1)
        result[certain] = chance[certain, None]
        return np.asarray(result.reshape(*mean_chances.shape, -1))


def angle_of(asset_correlation: Floats) -> Floats:
    """The scale on which chances are smooth in the correlation, near 0 and 1 too."""
    return np.asarray(np.arcsin(np.sqrt(asset_correlation)))


def factor_levels(highest_angle: float, reach: float = FARTHEST_FACTOR) -> Floats:
    """High correlations make the conditional PD steep, and need a finer grid."""
    return normal_nodes(float(np.clip(np.cos(highest_angle) / 6, 1 / 64, 1 / 8)), reach)[0]


def scaled_thresholds(
    probits: Floats, degrees_of_freedom: float | None, grid: Floats
) -> tuple[Floats, Floats]:
    """Values of threshold × S, and their weights for each threshold."""
    if degrees_of_freedom is None:
        return probits, np.eye(len(probits))
    scores, weights = normal_nodes(1 / 8)
    scales = t_scale(scores, degrees_of_freedom)
    thresholds = default_threshold(special.ndtr(probits), degrees_of_freedom)
    return grid, weights_on_grid(np.outer(thresholds, scales), weights, grid)


def given_level(levels: Floats, correlation: float, factors: Floats, model: LossModel) -> Floats:
    """P(√ρ Y + √(1 − ρ) ε < level | Y) by level and Y, averaged over a stochastic ρ."""

    def given(rho: Floats | float) -> Floats:
        return np.asarray(special.ndtr((levels[:, None] - np.sqrt(rho) * factors) / np.sqrt(1 - rho)))

    if model.stochastic_correlation is None:
        return given(correlation)
    link = model.stochastic_correlation.link
    grid = normal_nodes(stochastic.SCORE_STEP, stochastic.SCORE_REACH)[0]
    quantiles = stochastic.correlation_quantiles(np.array([correlation]), model.stochastic_correlation.sd)[0]
    total = np.zeros((len(levels), len(factors)))
    for own, weight in zip(*normal_nodes(0.5, 6), strict=True):
        total += weight * given(np.interp(link * factors + np.sqrt(1 - link**2) * own, grid, quantiles))
    return total
