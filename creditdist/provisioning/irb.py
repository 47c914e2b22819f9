"""Provisions against IRB expected loss (CRE35)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from creditdist.arrays import Bools, Floats
from creditdist.book.book import Book
from creditdist.regulatory.capital import regulatory_capital
from creditdist.spec.regulation import RegulationSpec
from creditdist.variables import COORDINATES, IRB_COMPARISON, described

# Of IRB credit RWA.
TIER_2_CAP = 0.006
STATUSES = ("non-defaulted", "defaulted")
HELD = "held on the tape"


@dataclass(frozen=True)
class IrbSums:
    """A scenario's expected loss, by `STATUSES`, and its RWA."""

    expected_loss: Floats
    rwa: float

    @classmethod
    def of(cls, expected_loss: Floats, rwa: Floats, defaulted: Bools) -> "IrbSums":
        return cls(_by_status(expected_loss, defaulted), float(rwa.sum()))


def as_in_default(
    expected_loss: Floats, case: Book, base: Book, regulation: RegulationSpec, impaired: Bools
) -> Floats:
    """`expected_loss`, with that of the `impaired` rows as it would be if they were flagged as defaulted."""
    flagged = (book.facilities.assign(defaulted=impaired | ~base.modelled) for book in (case, base))
    estimate = regulatory_capital(next(flagged), regulation, next(flagged)).regulatory_expected_loss
    return np.where(impaired & base.modelled, estimate, expected_loss)


def against_irb(
    figures: xr.Dataset, irb: Mapping[str, IrbSums], defaulted: Bools, offset_defaulted: bool
) -> xr.Dataset:
    """`figures` are by facility, and `irb` is by scenario, with the base first.

    Unless `offset_defaulted`, an excess on defaulted rows covers no other row's expected loss.
    """
    base = next(iter(irb))
    bases = {"weighted ECL": (base, figures["weighted_ecl"].values)}
    if "opening_provisions" in figures:
        bases[HELD] = base, figures["opening_provisions"].values
    bases |= {f"ECL in {name}": (name, ecl) for name, ecl in zip(irb, figures["ecl"].values, strict=True)}
    scenarios = [name for name, _ in bases.values()]
    eligible = np.array([_by_status(amounts, defaulted) for _, amounts in bases.values()])
    expected = np.array([irb[name].expected_loss for name in scenarios])
    gap, cap = eligible - expected, TIER_2_CAP * np.array([irb[name].rwa for name in scenarios])
    fenced = 0.0 if offset_defaulted else np.maximum(gap[:, 1], 0)
    net = gap.sum(axis=1) - fenced
    excess = np.maximum(net, 0) + fenced
    values = {
        "eligible_provisions": eligible,
        "regulatory_expected_loss": expected,
        "shortfall": np.maximum(-net, 0),
        "excess": excess,
        "tier_2_cap": cap,
        "tier_2_credit": np.minimum(excess, cap),
    }
    variables = {
        name: (each.dims, values[name], described(name, IRB_COMPARISON))
        for name, each in IRB_COMPARISON.items()
    }
    coordinates = {
        "basis": np.array(list(bases), object),
        "status": np.array(STATUSES, object),
        "scenario": ("basis", np.array(scenarios, object), described("scenario", COORDINATES)),
    }
    return xr.Dataset(variables, coordinates, figures.attrs)


def _by_status(amounts: Floats, defaulted: Bools) -> Floats:
    return np.asarray(np.bincount(defaulted, amounts, len(STATUSES)), float)
