"""The standard deviation of loss, which the papers call UL, for obligors and for the book."""

import numpy as np
from scipy import special

from creditdist.analytic import mehler
from creditdist.analytic.coverage import Feature, as_one_year, require_covered
from creditdist.arrays import Floats, Ints
from creditdist.model.copula import default_threshold, normal_nodes, t_scale
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.factors import index_weights

_METHOD = "the book's standard deviation"
_SMALLEST_TERM = 1e-13
_SUMS_AT_ONCE = 2**23


def obligor_standard_deviation(exposures: Exposures, model: LossModel) -> Floats:
    """Each obligor's standard deviation of loss, LGD variance included (Antwi, eq. 4).

    For a pool it is one member's.
    """
    supported = (
        Feature.SEVERAL_FACTORS,
        Feature.LOADINGS,
        Feature.GROUPS,
        Feature.T_COPULA,
        Feature.RANDOM_LGD,
        Feature.STOCHASTIC_CORRELATION,
    )
    exposures, model = as_one_year(exposures, model)
    require_covered("an obligor's standard deviation", exposures, model, *supported)
    prob = exposures.default_prob
    return np.sqrt(prob * ((1 - prob) * exposures.amount**2 + default_cost_variance(exposures, model)))


def loss_standard_deviation(exposures: Exposures, model: LossModel) -> float:
    """The book's standard deviation of loss, for any number of factors and either copula.

    It equals the sum over all pairs (Kulkarni, A.2.2), but takes time and memory linear in the book. Its time
    grows with the square of the number of indexes.
    """
    supported = (Feature.SEVERAL_FACTORS, Feature.LOADINGS, Feature.T_COPULA, Feature.RANDOM_LGD)
    exposures, model = as_one_year(exposures, model)
    require_covered(_METHOD, exposures, model, *supported)
    mehler.check_correlations(_METHOD, exposures.asset_correlation)
    own = float(exposures.count @ obligor_standard_deviation(exposures, model) ** 2)
    return float(np.sqrt(max(own + _covariance_between_obligors(exposures, model), 0)))


def default_cost_variance(exposures: Exposures, model: LossModel) -> Floats:
    """The variance of what one default costs, by obligor. An obligor's facilities share one LGD quantile."""
    obligors = len(exposures.count)
    if model.lgd is None:
        return np.zeros(obligors)
    deviation = exposures.ead * np.sqrt(exposures.lgd * (1 - exposures.lgd) / exposures.lgd_k)
    variance = np.bincount(exposures.obligor, deviation**2, obligors).astype(float)
    random = deviation > 0
    shared = random & (np.bincount(exposures.obligor, random, obligors) > 1)[exposures.obligor]
    if shared.any():
        owners, owner = np.unique(exposures.obligor[shared], return_inverse=True)
        (mean, k), kind = distinct_rows(exposures.lgd[shared], exposures.lgd_k[shared])
        nodes, weights = normal_nodes()
        shapes = special.betaincinv(mean * (k - 1), (1 - mean) * (k - 1), special.ndtr(nodes)[:, None])
        # Standardising on the nodes leaves only the correlation between unlike Betas to the quadrature.
        shapes -= weights @ shapes
        shapes /= np.maximum(np.sqrt(weights @ shapes**2), np.finfo(float).tiny)
        size = deviation[shared]
        variance[owners] = sum(
            weight * np.bincount(owner, size * shape[kind]) ** 2
            for weight, shape in zip(weights, shapes, strict=True)
        )
    return np.asarray(variance / exposures.count.astype(float) ** 2)


def distinct_rows(*columns: Floats | Ints) -> tuple[list[Floats], Ints]:
    """The distinct rows of `columns`, in rising order, and each row's place among them."""
    order = np.lexsort(columns[::-1])
    ordered = np.array(columns, dtype=float)[:, order]
    first = np.ones(len(order), dtype=bool)
    first[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    place = np.empty_like(order)
    place[order] = np.cumsum(first) - 1
    return list(ordered[:, first]), place


def _covariance_between_obligors(exposures: Exposures, model: LossModel) -> float:
    """The sum of the covariances of all ordered pairs of different obligors."""
    (correlation, prob, factor), kind = distinct_rows(
        exposures.asset_correlation, exposures.default_prob, exposures.factor
    )
    amount = exposures.amount
    total = np.bincount(kind, exposures.count * amount, len(prob)).astype(float)
    squares = np.bincount(kind, exposures.count * amount**2, len(prob)).astype(float)
    threshold = default_threshold(prob, model.degrees_of_freedom)
    scales: Floats = np.ones(1)
    weights: Floats = np.ones(1)
    if model.degrees_of_freedom is not None:
        # Few degrees of freedom make the scale change fast with its score.
        scores, weights = normal_nodes(step=min(0.25, model.degrees_of_freedom / 16), reach=7.5)
        scales = np.maximum(t_scale(scores, model.degrees_of_freedom), np.finfo(float).tiny)

    if model.loadings is not None:
        orders = np.log(_SMALLEST_TERM) / np.log(correlation.max(initial=_SMALLEST_TERM))
        mehler.check_work(_METHOD, orders, model.n_indexes, len(scales))
    indexes = index_weights(model)
    covariances = indexes @ model.factor_correlation
    covariance, pending = 0.0, []
    for done, (scale, weight) in enumerate(zip(scales, weights, strict=True), start=1):
        scaled = np.clip(threshold * scale, -40, 40)
        shift = special.ndtr(scaled) - prob
        through_scale = (total @ shift) ** 2 - squares @ shift**2
        sums, own_pairs = _hermite_sums(
            scaled, correlation, factor.astype(int), total, squares, model.n_indexes
        )
        covariance += weight * (through_scale - own_pairs)
        pending.append(np.sqrt(weight) * sums)
        if done == len(scales) or len(pending) * sums.size > _SUMS_AT_ONCE:
            by_scale = np.stack(pending, axis=1)
            covariance += float(mehler.between_indexes(by_scale, by_scale, covariances, indexes).sum())
            pending = []
    return covariance


def _hermite_sums(
    threshold: Floats, correlation: Floats, factor: Ints, total: Floats, squares: Floats, indexes: int
) -> tuple[Floats, float]:
    """The terms of Mehler's formula, for kinds of obligor in rising order of correlation.

    Returns their sums by order and index, and what an obligor paired with itself adds to their products.
    """
    loading = np.sqrt(correlation)
    strongest_pair = loading * loading.max(initial=0)
    term = loading * np.exp(-0.5 * threshold**2) / np.sqrt(2 * np.pi)
    previous = np.zeros_like(term)
    sums, own_pairs, order, start = [], 0.0, 1, 0
    while start < len(loading):
        sums.append(np.bincount(factor[start:], total[start:] * term, indexes))
        own_pairs += squares[start:] @ term**2
        following = loading[start:] * threshold[start:] * term
        following -= correlation[start:] * previous * ((order - 1) / np.sqrt(order))
        order += 1
        # Weakly correlated kinds drop out first, so one strong name does not slow the whole book.
        done = int(np.searchsorted(strongest_pair[start:], _SMALLEST_TERM ** (1 / order)))
        previous, term, start = term[done:], following[done:] / np.sqrt(order), start + done
    return np.array(sums, float).reshape(-1, indexes), own_pairs
