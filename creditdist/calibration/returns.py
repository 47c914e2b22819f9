"""Loadings and factor correlations from equity or index returns, and two formulas that need only a PD.

Returns have a row for each date and a column for each series, with NaN in gaps. Each pair of series is
compared on the dates that both have.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from creditdist.arguments import reads_text
from creditdist.arrays import Bools, Floats, Ints
from creditdist.calibration.arguments import COUNT, FINITE, FRACTION, checked
from creditdist.errors import Fault, InputError, raise_faults, warn
from creditdist.model.factors import nearest_correlation

FEWEST_RETURNS = 20
_HIGHEST_LOADING = 0.99
# Indices that are mixes of others, but for rounding in the file, share their weight.
_COLLINEAR = 1e-3


@reads_text("default_prob")
def lopez_correlation(default_prob: ArrayLike) -> Floats:
    """Asset correlation falling from 0.24 to 0.12 as PD rises: Basel's corporate curve, after Lopez."""
    (prob,) = checked(default_prob=(default_prob, FRACTION))
    return np.asarray(0.24 - 0.12 * np.expm1(-50 * prob) / np.expm1(-50))


@reads_text("default_prob")
def hull_correlation(default_prob: ArrayLike) -> Floats:
    """Hull's short form of the same curve, 0.12 (1 + e^(−50 PD)). The two differ by less than 1e-22."""
    (prob,) = checked(default_prob=(default_prob, FRACTION))
    return np.asarray(0.12 * (1 + np.exp(-50 * prob)))


@dataclass(frozen=True)
class FactorCorrelation:
    """A valid correlation matrix, and the share of the way that it was pulled to its mean correlation."""

    matrix: Floats
    shrinkage: float


@dataclass(frozen=True)
class Loadings:
    """`loading` and `on_boundary` are by firm. A sector's correlation is its mean loading, squared."""

    loading: Floats
    on_boundary: Bools
    sector_correlation: Floats
    sector_on_boundary: Bools
    factors: FactorCorrelation


@dataclass(frozen=True)
class Regressions:
    """`weights` is by firm and index, in standard deviations of each. The others are by firm."""

    weights: Floats
    r_squared: Floats
    adjusted_r_squared: Floats
    returns: Ints
    on_boundary: Bools


@reads_text("returns", "shrinkage")
def fit_factor_correlation(returns: ArrayLike, shrinkage: float | None = None) -> FactorCorrelation:
    """The correlation matrix of index returns, shrunk towards its mean correlation.

    That target keeps the level of correlation, where shrinking to zero would understate capital. Unless it
    is given, the shrinkage is the share of the correlations' spread that is sampling noise.
    """
    scores = _standardised(returns, "returns")
    observed = _pairwise(scores, scores)
    raise_faults(
        Fault(f"series {a} and {b} share under {FEWEST_RETURNS} dates", "give histories that overlap")
        for a, b in np.argwhere(np.triu(np.isnan(observed)))
    )
    return _shrunk(observed, _noise_share(scores, observed) if shrinkage is None else shrinkage)


@reads_text("returns", "indices", "shrinkage")
def fit_loadings(
    returns: ArrayLike, sectors: ArrayLike, indices: ArrayLike | None = None, shrinkage: float | None = None
) -> Loadings:
    """Each firm's loading on its sector's factor, shrunk towards the sector's mean.

    `sectors` numbers each firm's sector from 0. With `indices` (a column for each sector) a loading is the
    firm's correlation with its index. Without, loadings and factor correlations are those that explain the
    firms' correlations with one another; a sector's own mean return would overstate them.
    """
    scores = _standardised(returns, "returns")
    sector = checked(sectors=(sectors, COUNT))[0].astype(int)
    if sector.shape != scores.shape[1:] or not np.bincount(sector).all():
        raise InputError(Fault("the sectors do not match the firms", "number each firm's sector, from 0 up"))
    if indices is None:
        raw, factors = _from_peers(scores, sector, shrinkage)
    else:
        index_scores = _standardised(indices, "indices")
        if index_scores.shape != (len(scores), sector.max() + 1):
            raise InputError(
                Fault("the indices do not match", "give the same dates, and one for each sector")
            )
        raw = _pairwise(scores, index_scores)[np.arange(len(sector)), sector]
        _refuse_unmatched(np.isnan(raw), "its index")
        factors = fit_factor_correlation(indices, shrinkage)
    noise = (1 - np.minimum(raw**2, _HIGHEST_LOADING**2)) ** 2 / np.isfinite(scores).sum(axis=0)
    members = np.bincount(sector)
    mean = np.bincount(sector, raw) / members
    spread = np.bincount(sector, (raw - mean[sector]) ** 2) / np.maximum(members - 1, 1)
    signal = np.maximum(spread - np.bincount(sector, noise) / members, 0)
    pull = noise / (noise + signal[sector]) if shrinkage is None else shrinkage
    loading = np.clip(raw + pull * (mean[sector] - raw), 0, _HIGHEST_LOADING)
    mean, edges = np.clip(mean, 0, _HIGHEST_LOADING), [0, _HIGHEST_LOADING]
    return Loadings(loading, np.isin(loading, edges), mean**2, np.isin(mean, edges), factors)


@reads_text("returns", "indices")
def fit_weights(returns: ArrayLike, indices: ArrayLike, chosen: ArrayLike | None = None) -> Regressions:
    """Each firm's least-squares regression on the indices, or on those `chosen`, by firm and index.

    The plain R² is the asset correlation to use. It exceeds the true one by the noise in the weights, which
    is unrelated between firms, so the correlations between firms come out unbiased.
    """
    scores, index_scores = _standardised(returns, "returns"), _standardised(indices, "indices")
    shape = scores.shape[1], index_scores.shape[1]
    used = np.ones(shape, bool) if chosen is None else np.asarray(chosen, bool)
    if len(scores) != len(index_scores) or used.shape != shape or not used.any(axis=1).all():
        raise InputError(Fault("the indices do not match", "give the same dates, and each firm an index"))
    usable = usable_dates(scores, index_scores, used)
    dates = usable.sum(axis=0)
    _refuse_unmatched(dates < FEWEST_RETURNS + used.sum(axis=1), "its indices, beyond one for each of them")
    weights, explained, ranks = np.zeros(shape), np.zeros(shape[0]), np.zeros(shape[0])
    # Firms with the same dates and indices share one decomposition.
    kind = np.unique(np.hstack([usable.T, used]), axis=0, return_inverse=True)[1].ravel()
    for firms in np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1]):
        when, which = usable[:, firms[0]], used[firms[0]]
        x, y = index_scores[np.ix_(when, which)], scores[np.ix_(when, firms)]
        x, y = x - x.mean(axis=0), (y - y.mean(axis=0)) / np.where(np.ptp(y, axis=0), y.std(axis=0), np.inf)
        slopes, _, ranks[firms], _ = np.linalg.lstsq(x, y, rcond=_COLLINEAR)
        weights[np.ix_(firms, which)], explained[firms] = slopes.T, (x @ slopes).var(axis=0)
    adjusted = 1 - (1 - explained) * (dates - 1) / (dates - 1 - ranks)
    most = _HIGHEST_LOADING**2
    edge = (explained >= most) | (adjusted <= 0)
    return Regressions(weights, np.minimum(explained, most), adjusted.clip(0, most), dates, edge)


def usable_dates(returns: Floats, indices: Floats, chosen: Bools) -> Bools:
    """By date and firm: whether it has a return, and all of its indices do."""
    return np.asarray(np.isfinite(returns) & (np.isnan(indices) @ chosen.T.astype(float) == 0))


def _from_peers(scores: Floats, sector: Ints, shrinkage: float | None) -> tuple[Floats, FactorCorrelation]:
    observed = _pairwise(scores, scores)
    np.fill_diagonal(observed, np.nan)
    known, observed = np.isfinite(observed), np.nan_to_num(observed)
    peers = known & (sector[:, None] == sector)
    _refuse_unmatched(~peers.any(axis=1), "another firm of its sector")
    # The centroid method: a firm's correlations with its peers add up to its loading times theirs.
    totals = np.maximum((observed * peers).sum(axis=1), 0)
    loading, links = np.sqrt(totals / peers.sum(axis=1)), peers.astype(float)
    for _ in range(100):
        loading = np.minimum(np.sqrt(loading * totals / np.maximum(links @ loading, 1e-300)), 1)
    member = np.eye(sector.max() + 1)[sector]
    reach = member * loading[:, None]
    if not (member.T @ known @ member).all():
        raise InputError(
            Fault(f"two sectors share under {FEWEST_RETURNS} dates", "give histories that overlap")
        )
    explained = reach.T @ known @ reach
    between = np.divide(member.T @ observed @ member, explained, out=0 * explained, where=explained > 0)
    np.fill_diagonal(between, 1)
    if shrinkage is None:
        with np.errstate(invalid="ignore"):
            means = _standardised(np.nan_to_num(scores) @ member / (np.isfinite(scores) @ member), "sectors")
        shrinkage = _noise_share(means, _pairwise(means, means))
    return loading, _shrunk(between, shrinkage)


def _refuse_unmatched(alone: Bools, partner: str) -> None:
    raise_faults(
        Fault(
            f"firm {firm} shares under {FEWEST_RETURNS} dates with {partner}", "give histories that overlap"
        )
        for firm in np.flatnonzero(alone)
    )


def _standardised(returns: ArrayLike, name: str) -> Floats:
    (values,) = checked(**{name: (returns, FINITE.or_gap())})
    values = values.reshape(len(values), -1)
    raise_faults(
        Fault(f"series {at} is too short, or never moves", f"give {FEWEST_RETURNS} returns or more", key=name)
        for at, series in enumerate(values.T)
        if np.isfinite(series).sum() < FEWEST_RETURNS or np.nanmin(series) == np.nanmax(series)
    )
    return np.asarray((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))


def _pairwise(left: Floats, right: Floats) -> Floats:
    """The correlation of each left series with each right one; NaN where they share too few dates."""
    has_left, has_right = np.isfinite(left).T.astype(float), np.isfinite(right).astype(float)
    x, y = np.nan_to_num(left).T, np.nan_to_num(right)
    shared, sum_x, sum_y = has_left @ has_right, x @ has_right, has_left @ y
    variances = (shared * (x**2 @ has_right) - sum_x**2) * (shared * (has_left @ y**2) - sum_y**2)
    usable = (shared >= FEWEST_RETURNS) & (variances > 1e-9 * shared**4)
    correlation = (shared * (x @ y) - sum_x * sum_y) / np.sqrt(np.where(usable, variances, np.nan))
    return np.asarray(np.clip(correlation, -1, 1))


def _noise_share(scores: Floats, observed: Floats) -> float:
    """Σ Var(r − r̄) / Σ (r − r̄)², from each date's influence on each r, so that fat tails count."""
    pairs = observed[np.triu_indices(len(observed), 1)]
    if len(pairs) < 2 or np.ptp(pairs) < 1e-12:
        return 0.0
    squares, common = 0.0, np.zeros(len(scores))
    for at in range(len(observed) - 1):
        x, y = scores[:, [at]], scores[:, at + 1 :]
        influence = x * y - observed[at, at + 1 :] * (x**2 + y**2) / 2
        influence = np.nan_to_num(influence / np.isfinite(influence).sum(axis=0))
        squares += float((influence**2).sum())
        common += influence.sum(axis=1)
    noise = squares - (common**2).sum() / len(pairs)
    return float(np.clip(noise / ((pairs - pairs.mean()) ** 2).sum(), 0, 1))


def _shrunk(observed: Floats, shrinkage: float) -> FactorCorrelation:
    checked(shrinkage=(shrinkage, FRACTION))
    apart = ~np.eye(len(observed), dtype=bool)
    mean = observed[apart].sum() / max(apart.sum(), 1)
    matrix = np.where(apart, observed + shrinkage * (mean - observed), 1.0)
    if np.linalg.eigvalsh(matrix)[0] < -1e-12:
        # Pairs measured on different dates need not fit together.
        mended = nearest_correlation(matrix)
        moved = np.abs(mended - matrix).max()
        warn(f"the factor correlations did not form a valid matrix, and were moved by up to {moved:.2g}")
        matrix = mended
    return FactorCorrelation(np.where(apart, np.clip((matrix + matrix.T) / 2, -1, 1), 1.0), float(shrinkage))
