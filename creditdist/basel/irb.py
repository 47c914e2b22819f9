"""The IRB formula (CRE31). Asset classes are positions in `ASSET_CLASSES`; all arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.basel.rule_set import ASSET_CLASSES
from creditdist.model.copula import conditional_pd

CONFIDENCE = 0.999
RWA_PER_CAPITAL = 12.5
# Annual sales in EUR m between which the size adjustment runs.
SME_SALES = (5.0, 50.0)
_SME_REDUCTION = 0.04
_LEAST_PD_IN_MATURITY_TERM = 1e-5

# The correlation at PD 0 and at PD 1, and the pace at which it falls from one to the other.
_WHOLESALE = (0.24, 0.12, 50.0)
_CURVES = {
    "hvcre": (0.30, 0.12, 50.0),
    "mortgage": (0.15, 0.15, 1.0),
    "qrre": (0.04, 0.04, 1.0),
    "other_retail": (0.16, 0.03, 35.0),
}
_HIGH, _LOW, _PACE = np.array([_CURVES.get(name, _WHOLESALE) for name in ASSET_CLASSES]).T
_SIZE_ADJUSTED = np.isin(ASSET_CLASSES, ["corporate", "sme"])


def asset_correlation(default_prob: ArrayLike, asset_class: Ints | int, sales: ArrayLike = np.nan) -> Floats:
    """The correlation R of CRE31.5-16. Corporates and SMEs with known `sales` get the size adjustment."""
    pace = _PACE[asset_class]
    weight = np.expm1(-pace * np.asarray(default_prob)) / np.expm1(-_PACE)[asset_class]
    correlation = _HIGH[asset_class] + (_LOW - _HIGH)[asset_class] * weight
    if np.ndim(sales) == 0 and np.isnan(sales):
        return np.asarray(correlation)
    least, most = SME_SALES
    smallness = np.nan_to_num((most - np.clip(sales, least, most)) / (most - least))
    return np.asarray(correlation - _SME_REDUCTION * smallness * _SIZE_ADJUSTED[asset_class])


def capital_rate(default_prob: ArrayLike, lgd: ArrayLike, correlation: ArrayLike) -> Floats:
    """K before the maturity adjustment: the 99.9% loss of a fine-grained book less its mean, per unit EAD."""
    stressed = conditional_pd(default_prob, correlation, -special.ndtri(CONFIDENCE))
    return np.asarray(np.asarray(lgd) * np.maximum(stressed - np.asarray(default_prob), 0))


def maturity_adjustment(default_prob: ArrayLike, maturity: ArrayLike) -> Floats:
    """(1 + (M − 2.5) b) / (1 − 1.5 b), with b = (0.11852 − 0.05478 ln PD)² and M in years.

    The rules' own term has a pole near PD 2.9e-6, which a sovereign can reach, so PD is floored at 1e-5 here.
    A term below zero, for such a PD at a very short maturity, counts as zero.
    """
    slope = (0.11852 - 0.05478 * np.log(np.maximum(default_prob, _LEAST_PD_IN_MATURITY_TERM))) ** 2
    return np.asarray(np.maximum(1 + (np.asarray(maturity) - 2.5) * slope, 0) / (1 - 1.5 * slope))


def effective_maturity(times: ArrayLike, amounts: ArrayLike, facility: Ints | None = None) -> Floats:
    """Σ t × CF / Σ CF (CRE32.47): the undiscounted mean time of contractual payments, before any bounds.

    With `facility`, a number from 0 for each payment, there is one result for each facility.
    It is NaN where nothing is paid.
    """
    time, amount = np.asarray(times, dtype=float), np.asarray(amounts, dtype=float)
    if np.any(time < 0) or np.any(amount < 0):
        raise ValueError("times and amounts of cash flows must not be negative")
    with np.errstate(invalid="ignore"):
        if facility is None:
            return np.asarray(np.sum(time * amount) / np.sum(amount))
        return np.bincount(facility, time * amount) / np.bincount(facility, amount)


def floored_rwa(rwa: float, standardised_rwa: float, floor: float, cap: float | None = None) -> float:
    """RWA under the output floor (RBC20.4), which adds at most `cap` × `rwa` if capped (RBC90.2)."""
    floored = max(rwa, floor * standardised_rwa)
    return floored if cap is None else min(floored, (1 + cap) * rwa)
