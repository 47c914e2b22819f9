"""Beta LGD and its link to the economy, as tables that the kernel and the expected loss share.

A default's recovery rank V has the normal score W. Its LGD is a falling function of W, and W's
distribution given the factor Y carries the whole link.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse, special

from creditdist.arrays import Floats, Ints
from creditdist.model.copula import normal_nodes
from creditdist.model.definition import BetaLgd, Exposures, LossModel
from creditdist.model.grids import covering_nodes, neighbours

FACTOR_REACH, FACTOR_STEP = 8.0, 1 / 8
DRAW_REACH, DRAW_STEP = 6.0, 1 / 8
RANK_REACH, RANK_STEP = 6.0, 1 / 64
_MOST_EXACT_PAIRS, _MEAN_NODES, _SPREAD_NODES = 128, 65, 9
_SHAPE_TOLERANCE = 1e-6

FACTOR_GRID = normal_nodes(FACTOR_STEP, FACTOR_REACH)[0]
_DRAW_GRID = normal_nodes(DRAW_STEP, DRAW_REACH)[0]
_RANK_GRID = normal_nodes(RANK_STEP, RANK_REACH)[0]


@dataclass(frozen=True)
class LgdMix:
    """Every facility's LGD as a weighted sum of a few tabulated Beta quantile functions ("curves").

    The term arrays have one entry for each pair of a facility and a curve; a facility's shares add up to 1.
    Mixing quantile functions keeps the mean exact.
    """

    curves: Floats
    facility: Ints
    curve: Ints
    share: Floats


def lgd_mix(lgd: Floats, lgd_k: Floats) -> LgdMix:
    pairs, curve = np.unique(lgd + 1j * lgd_k, return_inverse=True)
    facility = np.arange(len(lgd))
    if len(pairs) <= _MOST_EXACT_PAIRS:
        return LgdMix(_curves(pairs.real, pairs.imag), facility, curve, np.ones(len(lgd)))
    # Nodes crowd towards 0 and 1, where the Beta's shape changes fastest.
    angles, _ = covering_nodes(np.arcsin(np.sqrt(lgd)), _MEAN_NODES)
    means = np.sin(angles) ** 2
    spreads, spread_position = covering_nodes(lgd_k**-0.5, _SPREAD_NODES)
    lower, upper, up = neighbours(np.interp(lgd, means, np.arange(len(means))), len(means))
    narrow, wide, out = neighbours(spread_position, len(spreads))
    node = np.concatenate([mean * len(spreads) + side for mean in (lower, upper) for side in (narrow, wide)])
    share = np.concatenate([mean * side for mean in (1 - up, up) for side in (1 - out, out)])
    used, curve = np.unique(node[share > 0], return_inverse=True)
    curves = _curves(means[used // len(spreads)], spreads[used % len(spreads)] ** -2)
    return LgdMix(curves, np.tile(facility, 4)[share > 0], curve, share[share > 0])


def _curves(means: Floats, ks: Floats) -> Floats:
    curves = [_curve(float(mean), float(k)) for mean, k in zip(means, ks, strict=True)]
    return np.array(curves).reshape(len(means), len(_RANK_GRID))


@lru_cache(maxsize=1024)
def _curve(mean: float, k: float) -> Floats:
    if not 0 < mean < 1:
        return np.full(len(_RANK_GRID), mean)
    return np.asarray(special.betaincinv(mean * (k - 1), (1 - mean) * (k - 1), special.ndtr(-_RANK_GRID)))


@lru_cache(maxsize=8)
def recovery_ranks(link: BetaLgd) -> Floats:
    """W by factor value (rows) and by the default's own standard normal draw (columns)."""
    if link.copula == "gaussian" or link.kendall_tau == 0:
        loading = np.sin(np.pi * link.kendall_tau / 2) * np.sqrt(0.5)
        return np.asarray(loading * FACTOR_GRID[:, None] + np.sqrt(1 - loading**2) * _DRAW_GRID)
    theta = 2 * link.kendall_tau / (1 - link.kendall_tau)
    economy = np.arange(-11, 11, 1 / 64)
    ranks = np.arange(-9, 7, 1 / 32)
    # Clayton's P(V ≤ v | U = u) = (1 + u^θ (v^−θ − 1))^(−1 − 1/θ), in logarithms so that no power overflows.
    exponent = -theta * special.log_ndtr(ranks)
    log_product = np.add.outer(theta * special.log_ndtr(economy), exponent + np.log(-np.expm1(-exponent)))
    given_economy = np.exp(-(1 + 1 / theta) * np.logaddexp(0, log_product))
    density = np.exp(-((economy - np.sqrt(0.5) * FACTOR_GRID[:, None]) ** 2))
    given_factor = density / density.sum(axis=1, keepdims=True) @ given_economy
    draws = special.ndtri(np.clip(given_factor, 1e-300, 1 - 1e-15))
    return np.array([np.interp(_DRAW_GRID, np.maximum.accumulate(row), ranks) for row in draws])


def conditional_lgd_moments(curves: Floats, link: BetaLgd) -> tuple[Floats, Floats]:
    """Each curve's mean and standard deviation given the factor, on `FACTOR_GRID`."""
    draws, weights = normal_nodes(RANK_STEP / 2, DRAW_REACH)
    rank_weights = np.zeros((len(FACTOR_GRID), len(_RANK_GRID)))
    for row, ranks in zip(rank_weights, recovery_ranks(link), strict=True):
        position = np.interp(np.interp(draws, _DRAW_GRID, ranks), _RANK_GRID, np.arange(len(row)))
        below, above, up = neighbours(position, len(row))
        row += np.bincount(below, weights * (1 - up), len(row)) + np.bincount(above, weights * up, len(row))
    mean = curves @ rank_weights.T
    return mean, np.sqrt(np.maximum(curves**2 @ rank_weights.T - mean**2, 0))


def mean_lgds(curves: Floats, link: BetaLgd, factors: Floats) -> Floats:
    """Mean LGD by curve and factor level."""
    return np.array(
        [np.interp(factors, FACTOR_GRID, row) for row in conditional_lgd_moments(curves, link)[0]]
    )


def mean_lgd_svd(
    exposures: Exposures, link: BetaLgd, tolerance: float
) -> tuple[sparse.csr_array, Floats, Floats, Floats]:
    """Each facility's shares of the LGD curves, and the leading terms of their conditional means' SVD."""
    mix = lgd_mix(exposures.lgd, exposures.lgd_k)
    left, sizes, right = np.linalg.svd(conditional_lgd_moments(mix.curves, link)[0], full_matrices=False)
    rank = max(np.count_nonzero(sizes > tolerance * sizes[0]), 1)
    shares = sparse.csr_array((mix.share, (mix.facility, mix.curve)), (len(exposures.lgd), len(left)))
    return shares, left[:, :rank], sizes[:rank], right[:rank]


@dataclass(frozen=True)
class LgdShapes:
    """Mean LGD given the factor, as each facility's `weights` on a few `shapes`, which lie in [1/2, 3/2].

    The shapes are on `FACTOR_GRID`. There are none unless recoveries are tied to the economy.
    """

    lgd: Floats
    weights: Floats
    shapes: Floats

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "LgdShapes":
        lgd = exposures.lgd
        if model.lgd is None or model.lgd.kendall_tau == 0 or not len(lgd):
            return cls(lgd, np.empty((len(lgd), 0)), np.empty((0, len(FACTOR_GRID))))
        shares, left, sizes, right = mean_lgd_svd(exposures, model.lgd, _SHAPE_TOLERANCE)
        shapes = sizes[:, None] * right
        scale = 2 * np.abs(shapes).max() or 1.0
        return cls(lgd, shares @ left * scale, 1 + shapes / scale)

    def at(self, factors: Floats) -> Floats:
        """By factor level and shape."""
        return (
            np.array([np.interp(factors, FACTOR_GRID, row) for row in self.shapes])
            .reshape(-1, len(factors))
            .T
        )

    def at_default(self, defaults: Floats, factors: Floats) -> Floats:
        """The shapes' means, given the chances of default at each of `factors`, on the last axis."""
        total = np.maximum(defaults.sum(axis=-1, keepdims=True), 1e-300)
        return np.asarray(np.clip(defaults @ self.at(factors) / total, 0.5, 1.5))

    def mean(self, facilities: Ints | slice, shapes: Floats) -> Floats:
        """The facilities' LGDs, from each one's row of `at_default`."""
        if not len(self.shapes):
            return self.lgd[facilities]
        return np.asarray(np.clip((self.weights[facilities] * (shapes - 1)).sum(axis=1), 0, 1))
