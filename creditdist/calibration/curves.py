"""Term structures of PD bootstrapped from CDS spreads, bond spreads or cumulative PDs.

In the hazard model, AT1P and SBTV alike, PD is a rising function of one running total (of the hazard, or of
the assets' variance) that grows at a constant pace between quotes. One bootstrap therefore serves all three.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.optimize.elementwise import find_root

from creditdist.arguments import reads_text
from creditdist.arrays import Bools, Floats, Ints
from creditdist.calibration.arguments import (
    BELOW_ONE,
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    RATE,
    checked,
)
from creditdist.calibration.first_passage import checked_scenarios, passage_prob
from creditdist.errors import Fault, InputError, suggest

QuoteKind = Literal["cds", "bond", "pd"]

_PREMIUM_PERIOD = 0.25
_STEPS_A_YEAR = 48
_FASTEST_PACE = 100.0
_ROUNDING = 1e-10
_SCENARIO_QUOTES = 3


@dataclass(frozen=True)
class Curves:
    """Fitted curves, a row for each name.

    `pace` is the hazard rate, or the assets' variance rate, up to each maturity; the last one holds beyond.
    It is NaN from the first quote that no pace can match. A hazard curve has no `barriers`.
    """

    maturities: Floats
    pace: Floats
    barriers: Floats | None = None
    weights: Floats | None = None
    shape: float = 0.0

    @property
    def converged(self) -> Bools:
        return np.asarray(~np.isnan(self.pace).any(axis=1))

    @property
    def volatility(self) -> Floats:
        """The assets' volatility up to each maturity, under AT1P and SBTV."""
        return np.asarray(np.sqrt(self.pace))

    def default_prob(self, horizons: ArrayLike) -> Floats:
        """Cumulative PD by name and horizon (years); NaN for a name that did not converge."""
        (years,) = checked(horizons=(horizons, NOT_NEGATIVE))
        return _prob(self, self.pace @ _time_spent(self.maturities, np.atleast_1d(years)), slice(None))


def _prob(curves: Curves, total: Floats, names: Ints | slice) -> Floats:
    if curves.barriers is None or curves.weights is None:
        return np.asarray(-np.expm1(-total))
    each = passage_prob(curves.barriers[names, None], curves.shape, total[..., None])
    return np.asarray((each * curves.weights[names, None]).sum(axis=-1))


def _time_spent(maturities: Floats, times: Floats) -> Floats:
    """How long each stretch between maturities has run by each of `times`. The last never ends."""
    starts = np.r_[0.0, maturities[:-1]]
    return np.asarray(np.clip(times - starts[:, None], 0, np.r_[np.diff(starts), np.inf][:, None]))


@dataclass(frozen=True)
class _Quote:
    """One maturity's quotes, as linear functions of the PDs at `times`: (PD·paid) / (base + PD·lost)."""

    level: Floats
    times: Floats
    paid: Floats
    base: Floats
    lost: Floats

    def error(self, probs: Floats, names: Ints) -> Floats:
        annuity = self.base[names] + (probs * self.lost[names]).sum(axis=1)
        return np.asarray((probs * self.paid[names]).sum(axis=1) / annuity - self.level[names])


def _cds_quote(spread: Floats, maturity: float, loss: Floats, maturities: Floats, forwards: Floats) -> _Quote:
    """Premiums are paid quarterly, and accrue to the day of default. Defaults fall mid-week."""
    dates = np.r_[np.arange(0, maturity - 1e-9, _PREMIUM_PERIOD), maturity]
    times = np.unique(np.r_[np.arange(int(maturity * _STEPS_A_YEAR) + 1) / _STEPS_A_YEAR, dates])
    middles = (times[1:] + times[:-1]) / 2
    at_default = np.exp(-forwards @ _time_spent(maturities, middles))
    accrued = middles - dates[np.searchsorted(dates[:-1], middles) - 1]
    premiums = np.zeros((len(spread), len(times)))
    premiums[:, np.searchsorted(times, dates[1:])] = np.diff(dates) * np.exp(
        -forwards @ _time_spent(maturities, dates[1:])
    )

    def by_parts(per_default: Floats) -> Floats:
        return np.asarray(-np.diff(per_default, axis=1, prepend=0, append=0))

    paid, lost = loss[:, None] * by_parts(at_default), by_parts(at_default * accrued) - premiums
    return _Quote(spread, times, paid, premiums.sum(axis=1), lost)


def _quotes(
    maturities: ArrayLike, quotes: ArrayLike, kind: QuoteKind, recovery: ArrayLike, rate: ArrayLike
) -> tuple[Floats, list[_Quote]]:
    if kind not in ("cds", "bond", "pd"):
        raise InputError(Fault(f"{kind!r} is no kind of quote", suggest(kind, ["cds", "bond", "pd"])))
    years, levels, recovered, zero_rates = checked(
        maturities=(maturities, POSITIVE),
        quotes=(quotes, BELOW_ONE),
        recovery=(recovery, BELOW_ONE),
        rate=(rate, RATE),
    )
    years, levels = np.atleast_1d(years), np.atleast_2d(levels)
    if years.shape != levels.shape[1:] or (np.diff(years) <= 0).any():
        fix = "give one rising maturity for each column of quotes"
        raise InputError(Fault("the maturities do not match the quotes", fix))
    loss = np.broadcast_to(1 - recovered, len(levels))
    if kind == "cds":
        log_discount = np.broadcast_to(zero_rates, levels.shape) * years
        forwards = np.diff(log_discount, axis=1, prepend=0) / np.diff(years, prepend=0)
        return years, [_cds_quote(levels[:, at], end, loss, years, forwards) for at, end in enumerate(years)]
    if kind == "bond":
        # Duffie and Singleton: a zero-coupon spread is the mean hazard rate times the share lost.
        levels = -np.expm1(-levels * years / loss[:, None])
    ones = np.ones((len(levels), 1))
    return years, [_Quote(levels[:, at], years[[at]], ones, ones[:, 0], 0 * ones) for at in range(len(years))]


def _bootstrap(blank: Curves, quotes: list[_Quote]) -> Curves:
    pace = np.full((len(quotes[0].level), len(quotes)), np.nan)
    names: Ints = np.arange(len(pace))
    for at, quote in enumerate(quotes):
        pace[names, at] = _next_pace(blank, quote, pace[:, :at], names)
        names = names[~np.isnan(pace[names, at])]
    return replace(blank, pace=pace)


def _next_pace(blank: Curves, quote: _Quote, earlier: Floats, names: Ints) -> Floats:
    spent = _time_spent(blank.maturities, quote.times)
    total, stretch = earlier @ spent[: earlier.shape[1]], spent[earlier.shape[1]]

    def error(pace: Floats, chosen: Ints) -> Floats:
        return quote.error(_prob(blank, total[chosen] + pace[:, None] * stretch, chosen), chosen)

    zeros = np.zeros(len(names))
    root = find_root(error, (zeros, zeros + _FASTEST_PACE), args=(names,), tolerances={"xrtol": 1e-12})
    flat = np.abs(error(zeros, names)) <= _ROUNDING * quote.level[names]
    return np.select([flat, root.success], [0.0, root.x], np.nan)


@reads_text("quotes", "recovery", "rate")
def fit_hazard(
    maturities: ArrayLike,
    quotes: ArrayLike,
    kind: QuoteKind = "cds",
    *,
    recovery: ArrayLike = 0.4,
    rate: ArrayLike = 0.0,
) -> Curves:
    """Hazard rates, constant between maturities, that match every quote.

    `quotes` has a row for each name and a column for each maturity (years): par CDS spreads, zero-coupon
    bond spreads or cumulative PDs, all as fractions. `recovery` is by name. `rate` holds continuously
    compounded zero rates and broadcasts against `quotes`.
    """
    years, parsed = _quotes(maturities, quotes, kind, recovery, rate)
    return _bootstrap(Curves(years, np.empty(0)), parsed)


@reads_text("quotes", "barriers", "weights", "recovery", "rate")
def fit_barrier(
    maturities: ArrayLike,
    quotes: ArrayLike,
    kind: QuoteKind = "cds",
    *,
    barriers: ArrayLike = 0.4,
    weights: ArrayLike = 1.0,
    shape: float = 0.0,
    second_barrier: bool = False,
    recovery: ArrayLike = 0.4,
    rate: ArrayLike = 0.0,
) -> Curves:
    """Asset volatilities, constant between maturities, that match every quote (see `fit_hazard`).

    One barrier gives AT1P. Several, along the last axis and with their `weights`, give SBTV. So does
    `second_barrier`, which adds a higher barrier to the one given: its level and weight are those with
    which one volatility best matches the first three quotes.
    """
    years, parsed = _quotes(maturities, quotes, kind, recovery, rate)
    checked(shape=(shape, FINITE))
    levels, probs = checked_scenarios(barriers, weights)
    size = (len(parsed[0].level), levels.shape[-1])
    levels, probs = np.broadcast_to(levels, size), np.broadcast_to(probs, size)
    if second_barrier:
        if size[1] > 1 or len(years) < _SCENARIO_QUOTES:
            fix = f"give one barrier and at least {_SCENARIO_QUOTES} maturities, or all barriers and weights"
            raise InputError(Fault("a second barrier cannot be fitted", fix))
        upper, weight = np.transpose(
            [_second_barrier(parsed[:_SCENARIO_QUOTES], *named, shape) for named in enumerate(levels[:, 0])]
        )
        levels, probs = np.c_[levels, upper], np.c_[1 - weight, weight]
    return _bootstrap(Curves(years, np.empty(0), levels, probs, shape), parsed)


def _second_barrier(quotes: list[_Quote], name: int, lower: float, shape: float) -> tuple[float, float]:
    names = np.array([name])

    def unpack(point: Floats) -> tuple[float, float, float]:
        return lower + (1 - lower) * point[0], point[1], point[2]

    def errors(point: Floats) -> list[float]:
        upper, weight, volatility = unpack(point)
        found = []
        for quote in quotes:
            each = passage_prob(np.array([[lower], [upper]]), shape, volatility**2 * quote.times)
            probs = np.array([[1 - weight, weight]]) @ each
            found.append(quote.error(probs, names)[0] / max(quote.level[name], 1e-6))
        return found

    bounds = ([0, 0, 1e-3], [0.99, 1, 3])
    fits = [optimize.least_squares(errors, [start, 0.1, 0.2], bounds=bounds) for start in (0.4, 0.8)]
    return unpack(min(fits, key=lambda fit: fit.cost).x)[:2]
