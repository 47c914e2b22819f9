"""Models in which a firm defaults as soon as its assets touch a barrier. All arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from creditdist.arguments import reads_text
from creditdist.arrays import Floats
from creditdist.calibration.arguments import (
    BELOW_ONE,
    FINITE,
    FRACTION,
    INSIDE_UNIT,
    NOT_NEGATIVE,
    POSITIVE,
    RATE,
    checked,
)
from creditdist.errors import Fault, InputError


@reads_text("asset_volatility", "drift", "payout", "barrier_growth")
def black_cox_pd(
    asset_value: ArrayLike,
    asset_volatility: ArrayLike,
    barrier: ArrayLike,
    drift: ArrayLike,
    horizon: ArrayLike = 1.0,
    *,
    payout: ArrayLike = 0.0,
    barrier_growth: ArrayLike = 0.0,
) -> Floats:
    """The chance that the assets touch a barrier, which starts at `barrier`, within `horizon` years."""
    value, volatility, level, growth, years, paid, rise = checked(
        asset_value=(asset_value, POSITIVE.or_gap()),
        asset_volatility=(asset_volatility, POSITIVE.or_gap()),
        barrier=(barrier, NOT_NEGATIVE),
        drift=(drift, FINITE.or_gap()),
        horizon=(horizon, NOT_NEGATIVE),
        payout=(payout, BELOW_ONE),
        barrier_growth=(barrier_growth, RATE),
    )
    return passage_prob(level / value, (growth - paid - rise) / volatility**2, volatility**2 * years)


@reads_text("variance", "barrier")
def at1p_pd(variance: ArrayLike, barrier: ArrayLike, shape: ArrayLike = 0.0) -> Floats:
    """Brigo and Tarenghi's AT1P: the PD by the time that the assets' ∫σ²dt reaches `variance`.

    `barrier` is a fraction of today's assets, and `shape` is their B.
    """
    total, level, tilt = checked(
        variance=(variance, NOT_NEGATIVE), barrier=(barrier, INSIDE_UNIT), shape=(shape, FINITE)
    )
    return passage_prob(level, tilt, total)


@reads_text("variance", "barriers", "weights")
def sbtv_pd(variance: ArrayLike, barriers: ArrayLike, weights: ArrayLike, shape: ArrayLike = 0.0) -> Floats:
    """SBTV: AT1P averaged over `barriers` with the probabilities `weights`, both along their last axis."""
    levels, probs = checked_scenarios(barriers, weights)
    each = at1p_pd(np.expand_dims(variance, -1), levels, np.expand_dims(shape, -1))
    return np.asarray((each * probs).sum(axis=-1))


def checked_scenarios(barriers: ArrayLike, weights: ArrayLike) -> tuple[Floats, Floats]:
    levels, probs = np.atleast_1d(*checked(barriers=(barriers, INSIDE_UNIT), weights=(weights, FRACTION)))
    if levels.shape[-1] != probs.shape[-1] or (np.abs(probs.sum(axis=-1) - 1) > 1e-9).any():
        fix = "give one probability for each barrier, and make them add up to 1"
        raise InputError(Fault("the weights do not fit the barriers", fix, key="weights"))
    return levels, probs


def passage_prob(barrier: Floats, shape: ArrayLike, variance: Floats) -> Floats:
    """Φ((ln h − bv)/√v) + h^(2b) Φ((ln h + bv)/√v), with b = shape − ½.

    The power is taken in logs, as it overflows for a firm of low volatility and falling assets.
    """
    slope = np.asarray(shape) - 0.5
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        depth, deviation = np.log(barrier), np.sqrt(variance)
        ends_below = special.ndtr((depth - slope * variance) / deviation)
        comes_back = np.exp(2 * slope * depth + special.log_ndtr((depth + slope * variance) / deviation))
    return np.select([barrier >= 1, barrier == 0], [1.0, 0.0], np.minimum(ends_below + comes_back, 1))
