"""The Beta LGD model's parameters from recoveries, and their link to the economy from default rates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from creditdist.arguments import reads_text
from creditdist.arrays import Floats, Ints
from creditdist.calibration.arguments import COUNT, FEWEST_YEARS, FRACTION, Range, checked
from creditdist.errors import Fault, InputError, raise_faults, suggest
from creditdist.model.definition import BetaLgd
from creditdist.model.lgd import FACTOR_GRID, conditional_lgd_moments, lgd_mix

Copula = Literal["clayton", "gaussian"]

FEWEST_RECOVERIES = 5
LEAST_K, HIGHEST_K = 1.01, 1000.0
HIGHEST_TAU = 0.9
ABOVE_ONE = Range("a number above 1", lambda x: x > 1)


@dataclass(frozen=True)
class BetaEstimate:
    """Mean LGD and k by sector, where LGD has the variance mean (1 − mean) / k."""

    mean: Floats
    k: Floats


@dataclass(frozen=True)
class LinkEstimate:
    """`kendall_tau` is the model's, between one default's recovery and its economy.

    `yearly_tau` is the plain rank correlation of the years' default rates and mean LGDs, and `p_value` its
    one-sided test against zero. It is much the larger, because a year's mean has little noise left in it.
    """

    kendall_tau: float
    yearly_tau: float
    p_value: float


@reads_text("lgd")
def fit_beta_lgd(lgd: ArrayLike, sectors: ArrayLike = 0, years: ArrayLike | None = None) -> BetaEstimate:
    """Match the mean and variance of single defaults' LGDs. `sectors` and `years` number them from 0.

    Moments are used because real recoveries of exactly 0 and 1 have no Beta likelihood. With `years`, each
    year counts equally. A linked model needs that: it adds the crowding of defaults into bad years itself.
    """
    losses, sector, year = _recoveries(lgd, sectors, 0 if years is None else years)
    raise_faults(
        Fault(f"sector {code} has only {size} recoveries", f"give at least {FEWEST_RECOVERIES}")
        for code, size in enumerate(np.bincount(sector, minlength=1))
        if size < FEWEST_RECOVERIES
    )
    _, cell, sizes = np.unique(np.c_[sector, year], axis=0, return_inverse=True, return_counts=True)
    weight = 1 / sizes[cell.ravel()]
    weight /= np.bincount(sector, weight)[sector]
    mean = np.clip(np.bincount(sector, weight * losses).astype(float), 0, 1)
    variance = np.bincount(sector, weight * (losses - mean[sector]) ** 2) / (
        1 - np.bincount(sector, weight**2)
    )
    k = np.divide(mean * (1 - mean), variance, out=np.full(len(mean), HIGHEST_K), where=variance > 1e-20)
    return BetaEstimate(mean, np.clip(k, LEAST_K, HIGHEST_K))


@reads_text("lgd", "default_rates")
def fit_lgd_link(
    lgd: ArrayLike,
    years: ArrayLike,
    default_rates: ArrayLike,
    beta: BetaEstimate,
    sectors: ArrayLike = 0,
    copula: Copula = "clayton",
) -> LinkEstimate:
    """The τ at which the model's LGD rises in bad years as steeply as the history's did.

    `years` gives each LGD's position in `default_rates`. A year's factor is the normal score of its rank.
    """
    if copula not in ("clayton", "gaussian"):
        raise InputError(Fault(f"there is no {copula!r} copula", suggest(copula, ["clayton", "gaussian"])))
    losses, sector, year = _recoveries(lgd, sectors, years)
    rates, _ = checked(default_rates=(default_rates, FRACTION), k=(beta.k, ABOVE_ONE))
    seen, position, sizes = np.unique(year, return_inverse=True, return_counts=True)
    if len(seen) < FEWEST_YEARS or seen[-1] >= len(rates) or np.ptp(rates[seen]) == 0:
        fix = f"give recoveries, and default rates that vary, for at least {FEWEST_YEARS} years"
        raise InputError(Fault("the history cannot show how LGD follows the default rate", fix))
    scores = special.ndtri((stats.rankdata(rates) - 0.5) / len(rates))
    badness = (scores / scores.std())[seen]
    excess = np.bincount(position, losses - beta.mean[sector]) / sizes
    observed = np.polyfit(badness, excess, 1)[0]

    mix = lgd_mix(beta.mean, beta.k)
    shares = np.bincount(sector, 1 / sizes[position], len(beta.k)) / len(seen)
    curve = (shares[mix.facility] * mix.share) @ mix.curves[mix.curve]
    density = special.softmax(-(FACTOR_GRID**2) / 2)

    def surplus(tau: float) -> float:
        (conditional,), _ = conditional_lgd_moments(curve[None], BetaLgd(copula, tau))
        return float(-(density * FACTOR_GRID) @ conditional - observed)

    if observed < 1e-12:
        tau = 0.0
    elif surplus(HIGHEST_TAU) <= 0:
        tau = HIGHEST_TAU
    else:
        tau = optimize.brentq(surplus, 0, HIGHEST_TAU, xtol=1e-4)
    yearly = stats.kendalltau(rates[seen], excess, alternative="greater")
    return LinkEstimate(float(tau), float(yearly.statistic), float(yearly.pvalue))


def _recoveries(lgd: ArrayLike, sectors: ArrayLike, years: ArrayLike) -> tuple[Floats, Ints, Ints]:
    losses, sector, year = np.broadcast_arrays(
        *np.atleast_1d(*checked(lgd=(lgd, FRACTION), sectors=(sectors, COUNT), years=(years, COUNT)))
    )
    return losses, sector.astype(int), year.astype(int)
