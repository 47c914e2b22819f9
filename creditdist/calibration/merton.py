"""Merton's model: a firm's assets and their volatility, read from the price of its equity.

Equity is a call on the assets, struck at the debt (Paudel eq. 5.1.2), plus whatever the firm pays out
before the debt falls due. Rates are continuously compounded and times are in years.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize.elementwise import find_root

from creditdist.arguments import reads_text
from creditdist.arrays import Bools, Floats
from creditdist.calibration.arguments import BELOW_ONE, FINITE, NOT_NEGATIVE, POSITIVE, RATE, checked
from creditdist.errors import Fault, InputError

FEWEST_PRICES = 20
_REPRICING_TOLERANCE = 1e-6
_VOLATILITY_TOLERANCE = 1e-9
_NEWTON_STEPS = 100


@dataclass(frozen=True)
class Assets:
    """One value for each firm; NaN where `converged` is false. Only a price history gives a `drift`."""

    value: Floats
    volatility: Floats
    converged: Bools
    drift: Floats | None = None


def default_point(short_term_debt: ArrayLike, long_term_debt: ArrayLike) -> Floats:
    """KMV's default point: short-term debt plus half of long-term debt."""
    short, long = checked(
        short_term_debt=(short_term_debt, NOT_NEGATIVE), long_term_debt=(long_term_debt, NOT_NEGATIVE)
    )
    return np.asarray(short + long / 2)


@reads_text("asset_volatility", "drift", "payout")
def distance_to_default(
    asset_value: ArrayLike,
    asset_volatility: ArrayLike,
    debt: ArrayLike,
    drift: ArrayLike,
    horizon: ArrayLike = 1.0,
    *,
    payout: ArrayLike = 0.0,
) -> Floats:
    """Standard deviations from the expected log assets at `horizon` down to the debt (Paudel eq. 5.1.6).

    Merton's PD is Φ of minus this. All arguments broadcast, so several horizons give a term structure.
    """
    value, volatility, owed, growth, years, paid = checked(
        asset_value=(asset_value, POSITIVE.or_gap()),
        asset_volatility=(asset_volatility, POSITIVE.or_gap()),
        debt=(debt, NOT_NEGATIVE),
        drift=(drift, FINITE.or_gap()),
        horizon=(horizon, POSITIVE),
        payout=(payout, BELOW_ONE),
    )
    with np.errstate(divide="ignore"):
        cover = np.log(value / owed)
    return np.asarray((cover + (growth - paid - volatility**2 / 2) * years) / (volatility * np.sqrt(years)))


@reads_text("equity_volatility", "rate", "payout")
def solve_merton(
    equity: ArrayLike,
    equity_volatility: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    *,
    debt_maturity: ArrayLike = 1.0,
    payout: ArrayLike = 0.0,
) -> Assets:
    """The assets that give both today's equity and its volatility (Paudel eqs. 5.1.2 and 5.1.4).

    All arguments broadcast. A firm counts as converged only if its solution reprices both.
    """
    stock, stock_volatility, owed, interest, years, paid = np.broadcast_arrays(
        *checked(
            equity=(equity, POSITIVE),
            equity_volatility=(equity_volatility, POSITIVE),
            debt=(debt, NOT_NEGATIVE),
            rate=(rate, RATE),
            debt_maturity=(debt_maturity, POSITIVE),
            payout=(payout, BELOW_ONE),
        )
    )
    strike, kept = owed * np.exp(-interest * years), np.exp(-paid * years)
    stock_deviation = stock_volatility * np.sqrt(years)
    with np.errstate(all="ignore"):
        cover = stock / np.where(owed > 0, strike, stock)
        # Assets lie between the equity and the equity plus the discounted debt, which brackets d2.
        least_deviation = stock_deviation * cover / (cover + 1)
        low = np.minimum(np.log(cover * kept), 0) / least_deviation - stock_deviation / 2 - 1
        high = np.maximum(np.log((cover + 1) * kept), 0) / least_deviation + 1
        d2 = find_root(
            _mispricing, (low, high), args=(cover, stock_deviation, kept), tolerances={"xatol": 1e-13}
        ).x
        deviation = np.where(owed > 0, stock_deviation * cover / (cover + special.ndtr(d2)), stock_deviation)
        value = np.where(owed > 0, strike / kept * np.exp(deviation * (d2 + deviation / 2)), stock)
        price, delta = _equity(value, deviation, strike, kept)
        errors = np.abs([price / stock - 1, deviation * delta * value / (stock_deviation * stock) - 1])
    converged = np.asarray(errors.max(axis=0) < _REPRICING_TOLERANCE)
    return Assets(
        np.where(converged, value, np.nan), np.where(converged, deviation / np.sqrt(years), np.nan), converged
    )


def _mispricing(d2: Floats, cover: Floats, stock_deviation: Floats, kept: Floats) -> Floats:
    """Given d2, the two equations give volatility and assets in closed form; this is what is left over."""
    delta_assets = cover + special.ndtr(d2)
    deviation = stock_deviation * cover / delta_assets
    log_delta = np.logaddexp(special.log_ndtr(d2 + deviation), np.log(1 / kept - 1))
    return np.asarray(deviation * (d2 + deviation / 2) + log_delta - np.log(delta_assets))


def _equity(value: Floats, deviation: Floats, strike: Floats, kept: Floats) -> tuple[Floats, Floats]:
    """Equity and its delta. `strike` is the discounted debt, and `kept` the share of assets not paid out."""
    d1 = np.log(value * kept / strike) / deviation + deviation / 2
    delta = kept * special.ndtr(d1) + (1 - kept)
    return value * delta - strike * special.ndtr(d1 - deviation), delta


@reads_text("rate", "payout")
def iterate_kmv(
    equity: ArrayLike,
    times: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    *,
    debt_maturity: ArrayLike = 1.0,
    payout: ArrayLike = 0.0,
    iterations: int = 500,
) -> Assets:
    """KMV's iteration: turn each day's equity into assets, measure their volatility, and repeat.

    `equity` has a row for each of the rising `times` (years) and a column for each firm, with NaN in gaps.
    The other arguments broadcast against it. The value is that of each firm's last price, and the drift is
    the assets' yearly return before payouts.
    """
    stock, clock, *terms = checked(
        equity=(equity, POSITIVE.or_gap()),
        times=(times, FINITE),
        debt=(debt, NOT_NEGATIVE.or_gap()),
        rate=(rate, RATE.or_gap()),
        debt_maturity=(debt_maturity, POSITIVE.or_gap()),
        payout=(payout, BELOW_ONE.or_gap()),
    )
    if clock.shape != stock.shape[:1] or (np.diff(clock) <= 0).any():
        raise InputError(Fault("the times do not match the prices", "give one rising time for each row"))
    # Firm by firm, each in time order, so that gaps and histories of any length need no padding.
    seen = ~np.isnan(stock.reshape(len(clock), -1).T)
    firm, day = np.nonzero(seen)
    if (lengths := seen.sum(axis=1)).min() < FEWEST_PRICES:
        problem = f"firm {lengths.argmin()} has only {lengths.min()} prices"
        raise InputError(Fault(problem, f"give at least {FEWEST_PRICES}", key="equity"))
    price, owed, interest, years, paid = (
        np.broadcast_to(term, stock.shape).reshape(len(clock), -1).T[seen] for term in (stock, *terms)
    )
    if np.isnan(owed + interest + years + paid).any():
        raise InputError(Fault("a price has no debt, rate, maturity or payout", "give them for every price"))
    strike, kept = owed * np.exp(-interest * years), np.exp(-paid * years)
    last = np.cumsum(lengths) - 1
    history = _History(firm, clock[day])

    value = price + strike
    growth, volatility = history.moments(value)
    moving = np.ones(len(lengths), dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            rows = moving[firm]
            deviation = volatility[firm[rows]] * np.sqrt(years[rows])
            value[rows] = _implied_assets(price[rows], deviation, strike[rows], kept[rows], value[rows])
            previous, (growth, volatility) = volatility, history.moments(value)
            moving = np.abs(volatility - previous) > _VOLATILITY_TOLERANCE * volatility
            if not moving.any():
                break
        # A price that never moves says nothing of the assets, even where the debt does move.
        converged = ~moving & (volatility > 0) & (history.moments(price)[1] > 0)
    value, volatility, drift = (
        np.where(converged, figure, np.nan).reshape(stock.shape[1:])
        for figure in (value[last], volatility, growth + volatility**2 / 2 + paid[last])
    )
    return Assets(value, volatility, converged.reshape(stock.shape[1:]), drift)


def _implied_assets(price: Floats, deviation: Floats, strike: Floats, kept: Floats, value: Floats) -> Floats:
    """Newton's method. Equity is convex in the assets, so it cannot fail once it is above the root."""
    for _ in range(_NEWTON_STEPS):
        model, delta = _equity(value, deviation, strike, kept)
        value, previous = np.minimum(value - (model - price) / delta, price + strike), value
        if not (np.abs(value - previous) > 1e-13 * value).any():
            break
    repriced = np.abs(_equity(value, deviation, strike, kept)[0] / price - 1) < _REPRICING_TOLERANCE
    return np.where(repriced, value, np.nan)


class _History:
    """The steps between each firm's consecutive prices."""

    def __init__(self, firm: np.ndarray, time: Floats) -> None:
        self._within = np.diff(firm) == 0
        self._firm = firm[1:][self._within]
        self._step = np.diff(time)[self._within]

    def moments(self, value: Floats) -> tuple[Floats, Floats]:
        """Yearly log growth and volatility.

        Squared moves are summed before dividing by time, so weekends and gaps bias neither.
        """
        move = np.diff(np.log(value))[self._within]
        span = np.bincount(self._firm, self._step)
        growth = np.bincount(self._firm, move) / span
        squares = np.bincount(self._firm, (move - growth[self._firm] * self._step) ** 2)
        return growth, np.sqrt(squares / (span - np.bincount(self._firm, self._step**2) / span))
