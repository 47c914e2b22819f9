"""The capital ratio along a projection."""

import numpy as np

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError
from creditdist.spec.capital import CapitalSpec


def check_income(spec: CapitalSpec, quarters: int, key: str) -> None:
    income = spec.quarterly_pre_provision_income
    if isinstance(income, tuple) and len(income) != quarters:
        problem = f"there are {len(income)} amounts for {quarters} quarters"
        fix = "give one for each quarter, or one for all, or set `quarters`"
        raise InputError(Fault(problem, fix, key=f"{key}.quarterly_pre_provision_income"))


def capital_path(
    spec: CapitalSpec, losses: Floats, credit_rwa: dict[str, Floats], key: str
) -> dict[str, Floats]:
    """With no framework there is no tax, no dividend and no change in provisions."""
    capital = spec.starting + np.cumsum(np.asarray(spec.quarterly_pre_provision_income) - losses)
    return capital_ratios(spec, capital, credit_rwa[spec.credit_rwa], key)


def capital_ratios(spec: CapitalSpec, capital: Floats, credit_rwa: Floats, key: str) -> dict[str, Floats]:
    """The capital variables of `paths`. `credit_rwa` starts before the first period."""
    rwa = credit_rwa + spec.market_rwa + spec.operational_rwa
    if not (rwa > 0).all():
        problem = "the risk-weighted assets are 0, so there is no capital ratio"
        raise InputError(Fault(problem, "give market_rwa and operational_rwa", key=key))
    ratio, shortfall = capital / rwa[1:], np.maximum(spec.hurdle * rwa[1:] - capital, 0)
    return {
        "total_rwa": rwa[1:],
        "capital": capital,
        "capital_ratio": ratio,
        "capital_shortfall": shortfall,
        "starting_capital_ratio": spec.starting / rwa[0],
        "lowest_capital_ratio": ratio.min(),
        "largest_capital_shortfall": shortfall.max(),
        "hurdle": np.asarray(spec.hurdle),
    }
