"""The infinitely granular one-factor Gaussian book, and the first-order correction for a finite one."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from creditdist.analytic.coverage import (
    Feature,
    as_one_year,
    asset_correlations,
    confidence_levels,
    fractions,
    require_covered,
)
from creditdist.analytic.deviation import default_cost_variance
from creditdist.analytic.loss_range import LossRange
from creditdist.arguments import reads_text
from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError, warn
from creditdist.model.copula import conditional_pd
from creditdist.model.definition import Exposures, LossModel

# Independent random LGD is covered: it averages out of a granular book.
_SUPPORTED = (Feature.RANDOM_LGD,)


@reads_text("confidence", "default_prob", "asset_correlation")
def vasicek_quantile(confidence: ArrayLike, default_prob: ArrayLike, asset_correlation: ArrayLike) -> Floats:
    """The default rate of a large uniform book that is not exceeded at `confidence` (Kulkarni, A.1.14)."""
    factor = -special.ndtri(confidence_levels(confidence))
    return conditional_pd(fractions("a PD", default_prob), asset_correlations(asset_correlation), factor)


@reads_text("default_rate", "default_prob", "asset_correlation")
def vasicek_cdf(default_rate: ArrayLike, default_prob: ArrayLike, asset_correlation: ArrayLike) -> Floats:
    """The chance that a large uniform book's default rate is at most `default_rate` (Kulkarni, A.1.10)."""
    score = special.ndtri(fractions("a default rate", default_rate))
    return np.asarray(special.ndtr(_factor_score(score, default_prob, asset_correlation)))


@reads_text("default_rate", "default_prob", "asset_correlation")
def vasicek_pdf(default_rate: ArrayLike, default_prob: ArrayLike, asset_correlation: ArrayLike) -> Floats:
    """The density of a large uniform book's default rate, strictly between 0 and 1."""
    score = special.ndtri(fractions("a default rate", default_rate, zero=False, one=False))
    factor = _factor_score(score, default_prob, asset_correlation)
    correlation = np.asarray(asset_correlation, dtype=float)
    return np.asarray(np.sqrt((1 - correlation) / correlation) * np.exp((score**2 - factor**2) / 2))


def _factor_score(score: Floats, default_prob: ArrayLike, asset_correlation: ArrayLike) -> Floats:
    # At the ends of either range the default rate is a constant or a coin toss, and the formula is void.
    threshold = special.ndtri(fractions("a PD", default_prob, zero=False, one=False))
    correlation = fractions("an asset correlation", asset_correlation, zero=False, one=False)
    return np.asarray((np.sqrt(1 - correlation) * score - threshold) / np.sqrt(correlation))


@reads_text("confidence")
def asrf_capital(exposures: Exposures, model: LossModel, confidence: float) -> Floats:
    """Each obligor's (or pool's) VaR less EL in the asymptotic single risk factor model, as an amount.

    The sum is the book's capital. Unlike IRB capital it uses the model's own correlations, and has no
    floors, maturity adjustment or scaling.
    """
    exposures, model = as_one_year(exposures, model)
    # A group's own luck is name risk, which the formula leaves out.
    require_covered("the ASRF formula", exposures, model, *_SUPPORTED, Feature.GROUPS)
    stressed = vasicek_quantile(confidence, exposures.default_prob, exposures.asset_correlation)
    return np.asarray(exposures.count * exposures.amount * (stressed - exposures.default_prob))


@reads_text("confidence")
def granularity_adjustment(exposures: Exposures, model: LossModel, confidence: float) -> float:
    """What a finite number of names adds to ASRF VaR and capital, to first order, as an amount.

    With μ(y) and v(y) the mean and variance of the loss given the factor, this is −(φ v / μ′)′ / 2φ at the
    factor's (1 − confidence) quantile. It is poor where a few names rule the book, and warns if the VaR
    that it gives is no possible loss.
    """
    exposures, model = as_one_year(exposures, model)
    adjustment = first_order_adjustment(exposures, model, confidence)
    stressed = vasicek_quantile(confidence, exposures.default_prob, exposures.asset_correlation)
    value_at_risk = float(exposures.count @ (exposures.amount * stressed)) + adjustment
    if reason := LossRange.of(exposures, model).breach(value_at_risk):
        warn(f"with the granularity adjustment, VaR at {confidence:g} is {value_at_risk:,.6g}, {reason}")
    return adjustment


def first_order_adjustment(exposures: Exposures, model: LossModel, confidence: float) -> float:
    """`granularity_adjustment` for a caller that checks the result's range itself."""
    exposures, model = as_one_year(exposures, model)
    require_covered("the granularity adjustment", exposures, model, *_SUPPORTED)
    factor = -float(special.ndtri(confidence_levels(confidence)))
    correlation = asset_correlations(exposures.asset_correlation)
    prob = conditional_pd(exposures.default_prob, correlation, factor)
    score = np.clip(special.ndtri(prob), -40, 40)
    steepness = np.sqrt(correlation / (1 - correlation))
    slope = -steepness * np.exp(-0.5 * score**2) / np.sqrt(2 * np.pi)
    curvature = steepness * score * slope

    amount, count = exposures.amount, exposures.count
    second_moment = amount**2 + default_cost_variance(exposures, model)
    variance = count @ (prob * (second_moment - amount**2 * prob))
    variance_slope = count @ (slope * (second_moment - 2 * amount**2 * prob))
    mean_slope, mean_curvature = count @ (amount * slope), count @ (amount * curvature)
    if variance == 0:
        return 0.0
    if mean_slope == 0:
        raise InputError(
            Fault(
                "the granularity adjustment does not cover a book whose losses ignore the factor",
                "give an asset correlation above 0, or use the exact distribution",
                key="model.asset_correlation",
            )
        )
    return float((variance * (factor + mean_curvature / mean_slope) - variance_slope) / (2 * mean_slope))
