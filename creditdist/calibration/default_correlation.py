"""PD and asset correlation from yearly counts of obligors and defaults (Sabeti 2.3)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special
from scipy.optimize.elementwise import find_root

from creditdist.arguments import reads_text
from creditdist.arrays import Floats, Ints
from creditdist.calibration.arguments import COUNT, FEWEST_YEARS, INSIDE_UNIT, checked
from creditdist.calibration.default_likelihood import HIGHEST_CORRELATION, HIGHEST_SLOPE, Likelihood, Peak
from creditdist.errors import Fault, raise_faults, warn

_NO_GAIN, _CLEAR_GAIN = 1e-6, 3.0
_SMALL_SLOPE = 0.02


@dataclass(frozen=True)
class MomentEstimate:
    """One value for each group. `status` is as in `LikelihoodEstimate`."""

    default_prob: Floats
    joint_default_prob: Floats
    asset_correlation: Floats
    status: list[str]


@dataclass(frozen=True)
class LikelihoodEstimate:
    """One value for each group: the estimates, the correlation's interval, and its test against zero.

    `status` is `ok`; `boundary` for a correlation at 0 or at the highest that is tried; or, with NaN for
    the correlation, `no defaults`, `no survivors` or `not converged`.
    """

    default_prob: Floats
    asset_correlation: Floats
    low: Floats
    high: Floats
    p_value: Floats
    status: list[str]


def _counts(obligors: ArrayLike, defaults: ArrayLike) -> tuple[Floats, Floats]:
    cohort, failed = np.broadcast_arrays(*checked(obligors=(obligors, COUNT), defaults=(defaults, COUNT)))
    cohort, failed = (
        np.atleast_1d(counts).reshape(len(np.atleast_1d(counts)), -1) for counts in (cohort, failed)
    )
    faults = [
        Fault(
            f"{failed[year, group]:g} defaults among {cohort[year, group]:g} obligors",
            "count the obligors at the start of the year, with those that then defaulted",
            key=f"defaults[{year}, {group}]",
        )
        for year, group in np.argwhere(failed > cohort)
    ]
    faults += [
        Fault(
            f"group {group} has only {years} years with two or more obligors", f"give at least {FEWEST_YEARS}"
        )
        for group, years in enumerate((cohort > 1).sum(axis=0))
        if years < FEWEST_YEARS
    ]
    raise_faults(faults)
    return cohort, failed


def correlation_by_moments(obligors: ArrayLike, defaults: ArrayLike) -> MomentEstimate:
    """The correlation that gives the observed share of pairs defaulting together (Sabeti eqs. 10–17).

    The counts have a row for each year and a column for each group; a year with no obligors is a gap.
    """
    cohort, failed = _counts(obligors, defaults)
    prob = (failed / np.maximum(cohort, 1)).sum(axis=0) / (cohort > 0).sum(axis=0)
    pairs = failed * (failed - 1) / np.maximum(cohort * (cohort - 1), 1)
    joint = pairs.sum(axis=0) / (cohort > 1).sum(axis=0)

    def excess(correlation: Floats, prob: Floats, joint: Floats) -> Floats:
        apart = 2 * special.owens_t(special.ndtri(prob), np.sqrt((1 - correlation) / (1 + correlation)))
        return np.asarray(prob - apart - joint)

    root = find_root(excess, (0.0, HIGHEST_CORRELATION), args=(prob, joint))
    cases = [prob == 0, prob == 1, joint <= prob**2, ~root.success]
    return MomentEstimate(
        prob,
        joint,
        np.select(cases, [np.nan, np.nan, 0.0, HIGHEST_CORRELATION], root.x),
        np.select(cases, ["no defaults", "no survivors", "boundary", "boundary"], "ok").tolist(),
    )


@reads_text("confidence")
def correlation_by_likelihood(
    obligors: ArrayLike, defaults: ArrayLike, *, shared_factor: bool = False, confidence: float = 0.95
) -> LikelihoodEstimate:
    """Maximum likelihood, one group at a time (Sabeti eq. 20) or all on one factor (eq. 21).

    The counts are as for `correlation_by_moments`. Intervals come from the profile likelihood. The test
    against zero halves the χ² tail, because zero is the edge of the range.
    """
    checked(confidence=(confidence, INSIDE_UNIT))
    cohort, failed = _counts(obligors, defaults)
    moments = correlation_by_moments(cohort, failed)
    figures = np.full((5, cohort.shape[1]), np.nan)
    figures[0], status = moments.default_prob, list(moments.status)
    usable = np.flatnonzero(~np.isnan(moments.asset_correlation))
    for groups in [usable] if shared_factor and len(usable) else usable[:, None]:
        likelihood = Likelihood(cohort[:, groups], failed[:, groups])
        peaks = _peaks(likelihood, moments, groups)
        if (
            len(groups) > 1
            and _apart(cohort, failed, moments, groups) > peaks[0].log_likelihood + _CLEAR_GAIN
        ):
            warn(
                "the groups fit better with a factor each than with a shared one, which then understates "
                "their correlations: fit them one at a time"
            )
        for position, group in enumerate(groups):
            try:
                figures[:, group], status[group] = _estimate(likelihood, peaks, position, confidence)
            except _NotConvergedError:
                figures[:, group], status[group] = np.nan, "not converged"
    prob, correlation, low, high, p_value = figures
    return LikelihoodEstimate(prob, correlation, low, high, p_value, status)


class _NotConvergedError(ArithmeticError):
    pass


def _peaks(likelihood: Likelihood, moments: MomentEstimate, groups: Ints) -> list[Peak]:
    """The distinct maxima, best first. Groups that move against each other can each claim the factor."""
    prob, correlation = moments.default_prob[groups], moments.asset_correlation[groups]
    slopes = np.maximum(np.sqrt(correlation / (1 - correlation)), 0.1)
    starts = [slopes]
    if len(slopes) > 1:
        starts += list(np.where(np.eye(len(slopes)), slopes, _SMALL_SLOPE))
    found = [likelihood.maximise(np.r_[special.ndtri(prob) * np.hypot(1, start), start]) for start in starts]
    peaks: list[Peak] = []
    for peak in sorted(found, key=lambda peak: -peak.log_likelihood):
        if not peaks or peaks[-1].log_likelihood - peak.log_likelihood > 1e-3:
            peaks.append(peak)
    return peaks


def _apart(cohort: Floats, failed: Floats, moments: MomentEstimate, groups: Ints) -> float:
    """The log likelihood of the groups with independent factors."""
    return sum(
        _peaks(Likelihood(cohort[:, one], failed[:, one]), moments, one)[0].log_likelihood
        for one in groups[:, None]
    )


def _estimate(likelihood: Likelihood, peaks: list[Peak], group: int, confidence: float) -> tuple[Floats, str]:
    best, at = peaks[0], likelihood.groups + group
    if not best.converged:
        raise _NotConvergedError

    @cache
    def profile(slope: float) -> Peak:
        fits = []
        for peak in peaks:
            levels, slopes = np.split(peak.point, 2)
            moved = np.maximum(slopes, _SMALL_SLOPE)
            moved[group] = slope
            start = np.r_[levels * np.hypot(1, moved) / np.hypot(1, slopes), moved]
            fits.append(likelihood.maximise(start, held=group))
        return max(fits, key=lambda fit: fit.log_likelihood)

    def deviance(slope: float) -> float:
        if slope == best.point[at]:
            return 0.0
        if not profile(slope).converged:
            raise _NotConvergedError
        return max(2 * (best.log_likelihood - profile(slope).log_likelihood), 0.0)

    def beyond(slope: float) -> float:
        return float(np.sqrt(deviance(slope)) - special.ndtri((1 + confidence) / 2))

    def limit(inside: float, outside: float) -> float:
        return _correlation(optimize.brentq(beyond, inside, outside, xtol=1e-7, rtol=1e-6))

    at_zero = deviance(0.0) < _NO_GAIN
    point = profile(0.0).point if at_zero else best.point
    inside, outside = best.point[at], min(1.5 * best.point[at] + 0.05, HIGHEST_SLOPE)
    while beyond(outside) < 0 and outside < HIGHEST_SLOPE:
        inside, outside = outside, min(2 * outside, HIGHEST_SLOPE)
    figures = [
        special.ndtr(point[group] / np.hypot(1, point[at])),
        _correlation(point[at]),
        limit(best.point[at], 0.0) if beyond(0.0) > 0 else 0.0,
        limit(inside, outside) if beyond(outside) > 0 else 1.0,
        1.0 if at_zero else special.ndtr(-np.sqrt(deviance(0.0))),
    ]
    return np.array(figures), "boundary" if at_zero or point[at] > HIGHEST_SLOPE - 1e-6 else "ok"


def _correlation(slope: float) -> float:
    return slope**2 / (1 + slope**2)
