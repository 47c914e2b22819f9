"""How a loan is repaid: at the end of each whole year, and at its maturity."""

import numpy as np
from numpy.typing import ArrayLike

from creditdist.arrays import Floats, Ints

AMORTISATIONS = ("bullet", "linear", "annuity")
BULLET, LINEAR, ANNUITY = range(3)


def balances(maturity: Floats, rate: Floats, amortisation: Ints, years: ArrayLike) -> Floats:
    """By loan and each of `years` from now: the share still owed after that day's payment. At 0 it is 1.

    `rate` matters only to an annuity, which is linear where it is 0 or NaN.
    """
    left = np.maximum(maturity[:, None] - np.atleast_1d(years), 0)
    owed = np.where(amortisation[:, None] == BULLET, left > 0, left / np.maximum(maturity, 1e-300)[:, None])
    own = np.flatnonzero((amortisation == ANNUITY) & (np.abs(rate) > 1e-12) & (maturity > 0))
    force = -np.log1p(rate[own, None])
    owed[own] = np.expm1(force * left[own]) / np.expm1(force * maturity[own, None])
    return np.where(np.atleast_1d(years) == 0, 1.0, owed)


def year_parts(maturity: Floats, years: int) -> Floats:
    """By loan and year: how much of that year it runs for."""
    return np.asarray(np.clip(maturity[:, None] - np.arange(years), 0, 1))


def uncovered_shares(owed: Floats, covered: Floats) -> Floats:
    """By loan and year: the uncovered share of what is `owed` then, over today's, if cover stays."""
    today = owed * (1 - covered[:, None])
    return np.asarray(
        np.divide(np.maximum(owed - covered[:, None], 0), today, out=np.zeros_like(today), where=today > 0)
    )
