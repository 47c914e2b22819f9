"""A framework's path of CET1 capital, its waterfall, and the stress capital buffer."""

from collections.abc import Sequence

import numpy as np

from creditdist.arrays import Floats
from creditdist.scenarios.frameworks.credit_rwa import CreditRwa
from creditdist.scenarios.macro.capital_path import capital_ratios
from creditdist.spec.capital import CapitalSpec
from creditdist.spec.frameworks import QUARTERS_A_YEAR, Framework
from creditdist.variables import WATERFALL

# 12 CFR 225.8(f)(2): the fourth to the seventh quarter.
_BUFFER_DIVIDENDS, _LEAST_BUFFER = slice(3, 7), 0.025


def cet1_path(
    spec: CapitalSpec, framework: Framework, impairment: Floats, credit: Sequence[CreditRwa], key: str
) -> dict[str, Floats]:
    """The capital variables of `paths`. `credit` starts before the first period."""
    length = QUARTERS_A_YEAR if framework.staged else 1

    def planned(flow: str) -> Floats:
        return np.asarray(
            np.reshape(spec.by_quarter(flow, len(impairment) * length), (-1, length)).sum(axis=1)
        )

    income, preferred = planned("pre_provision_income"), planned("preferred_dividends")
    rate = framework.tax_rate if spec.tax_rate is None else spec.tax_rate
    tax = rate * (
        income - impairment if spec.tax_credit else _taxed(income - impairment, QUARTERS_A_YEAR // length)
    )
    dividends = preferred.copy()
    if framework.staged:
        profit = income - impairment - tax - preferred
        payout = framework.payout_ratio if spec.payout_ratio is None else spec.payout_ratio
        dividends += np.where(profit > 0, planned("dividends") if spec.has_dividends else payout * profit, 0)

    credit_rwa = np.array([getattr(each, spec.credit_rwa) for each in credit])
    if spec.constant_rwa:
        credit_rwa[1:] = credit_rwa[0]
    elif framework.floors_rwa:
        credit_rwa = np.maximum(credit_rwa, credit_rwa[0])
    shortfall = np.array([each.irb_shortfall if spec.credit_rwa == "irb" else 0.0 for each in credit])
    moves = {
        "pre_provision_income": income,
        "impairment": -impairment,
        "tax": -tax,
        "dividends": -dividends,
        "irb_shortfall": -np.diff(shortfall),
    }
    capital = spec.starting + np.cumsum(sum(moves.values()))
    figures = capital_ratios(spec, capital, credit_rwa, key)

    low, starting_rwa = (
        int(figures["capital_ratio"].argmin()),
        credit_rwa[0] + spec.market_rwa + spec.operational_rwa,
    )
    steps = {name: own[: low + 1].sum() / starting_rwa for name, own in moves.items()}
    steps["start"] = figures["starting_capital_ratio"]
    steps["rwa"] = figures["lowest_capital_ratio"] - capital[low] / starting_rwa
    if not framework.staged:
        fall = figures["starting_capital_ratio"] - figures["lowest_capital_ratio"]
        add_on = planned("dividends")[_BUFFER_DIVIDENDS].sum() / figures["total_rwa"][low]
        figures["stress_capital_buffer"] = np.maximum(fall + add_on, _LEAST_BUFFER)
    return figures | {
        "pre_provision_income": income,
        "tax": tax,
        "dividends": dividends,
        "irb_shortfall": shortfall[1:],
        "credit_rwa": credit_rwa[1:],
        "starting_capital": np.asarray(spec.starting),
        "starting_total_rwa": np.asarray(starting_rwa),
        "starting_irb_shortfall": np.asarray(shortfall[0]),
        # Adding 0 leaves no step of −0.
        "capital_ratio_waterfall": np.array([steps[name] for name in WATERFALL]) + 0.0,
    }


def _taxed(profit: Floats, per_year: int) -> Floats:
    """A loss is carried forward, and reclaims only the tax of its own year."""
    earned = np.cumsum(profit)
    year_ends = np.where(np.arange(1, len(profit) + 1) % per_year == 0, earned, 0)
    return np.asarray(np.diff(np.maximum(earned, np.maximum.accumulate(np.maximum(year_ends, 0))), prepend=0))
