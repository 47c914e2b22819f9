"""Return on capital, and the spread at which it meets a hurdle, on economic and on regulatory capital."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from creditdist.arguments import reads_text
from creditdist.errors import Fault, raise_faults, warn
from creditdist.model.definition import LossModel
from creditdist.model.outcomes import earning_years
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.studies.arguments import out_of_range
from creditdist.studies.contributions import contributions_of, cross_table
from creditdist.variables import CAPITAL_MODES, RETURNS, described

USUAL_HURDLE = 0.10

_INPUTS = ["exposure", "expected_loss", "economic_capital", "economic_capital_se", "regulatory_capital"]


@reads_text("hurdle", "cost")
def raroc(
    store: StoreSource,
    scenario: str = "base",
    confidence: float | str | None = None,
    by: str | Sequence[str] = "sector",
    *,
    hurdle: float = USUAL_HURDLE,
    cost: float = 0.0,
) -> xr.Dataset:
    """One year's `raroc` and `break_even_spread`, and the same with the prefix `regulatory_`, by `by`.

    `hurdle` is the return required on capital, and `cost` a year's costs as a fraction of exposure. RAROC is
    NaN where a loan has no spread or capital is not above 0. The whole book's figures are attributes.
    Over several years, `yearly_expected_loss` takes the place of EL, and the capital is the horizon's.
    A list for `by` gives a cross-table.
    """
    check_rates(hurdle, cost)
    run = StoredRun.open(store)
    scenario = run.scenario(scenario)
    figures = contributions_of(run, scenario, confidence, by)[_INPUTS]
    tape, ead = run.tape, run.facility_figure(scenario, "ead")
    earning = ~tape["defaulted"].to_numpy() & (ead > 0)
    income = np.where(earning, ead * np.asarray(tape.get("spread", np.nan)), 0.0)
    if missing := int(np.isnan(income).sum()):
        warn(f"{missing:,} loans have no spread, so their groups have a break-even spread but no RAROC")
    if run.cube["stress_mode"].sel(scenario=scenario).item() not in CAPITAL_MODES:
        warn(f"{scenario} fixes or limits the factors, so its EC is not the capital that a loan needs")
    dims, grouping = figures["exposure"].dims, cross_table(run, by)
    figures["income"] = dims, grouping.sum(income)
    if (run.manifest.years or 1) > 1 or run.manifest.grades:
        case = run.case(scenario)
        figures = figures.assign_attrs(basis_of(case.model))
        if case.model.horizon.years > 1:
            yearly = run.facility_figure(scenario, "expected_loss").copy()
            yearly[case.modelled] /= earning_years(case.exposures, case.model)
            figures["yearly_expected_loss"] = (
                dims,
                grouping.sum(yearly),
                described("yearly_expected_loss", RETURNS),
            )
    whole = with_returns(figures.sum(skipna=False), hurdle, cost)
    totals = {f"total_{name}": float(whole[name]) for name in RETURNS if name in whole}
    return with_returns(figures, hurdle, cost).assign_attrs(totals)


def basis_of(model: LossModel) -> dict[str, int]:
    """Attributes that say what EL and capital cover, unless that is one year's defaults."""
    if model.is_one_year_default:
        return {}
    return {"years": model.horizon.years, "with_migration": int(model.migration is not None)}


def check_rates(hurdle: float, cost: float) -> None:
    rates = {"hurdle": hurdle, "cost": cost}
    fix = "give one such as 0.1 or 10%, or leave it out"
    faults = [Fault("None is not a rate", fix, key=key) for key, rate in rates.items() if rate is None]
    raise_faults(
        [*faults, *(fault for key, rate in rates.items() for fault in out_of_range(key, rate, 0, 1))]
    )


def with_returns(figures: xr.Dataset, hurdle: float, cost: float) -> xr.Dataset:
    """Add the returns on capital to figures that have `income`, exposure, EL and both kinds of capital."""

    def positive(name: str) -> xr.DataArray:
        return figures[name].where(figures[name] > 0)

    loss = figures.get("yearly_expected_loss", figures["expected_loss"])
    outlay, error = loss + cost * figures["exposure"], figures["economic_capital_se"]
    added = {"income": figures["income"], "spread": figures["income"] / positive("exposure")}
    for prefix, capital in (("", "economic_capital"), ("regulatory_", "regulatory_capital")):
        added[f"{prefix}raroc"] = (figures["income"] - outlay) / positive(capital)
        added[f"{prefix}break_even_spread"] = (outlay + hurdle * figures[capital]) / positive("exposure")
    added["raroc_se"] = abs(added["raroc"]) * error / positive("economic_capital")
    added["break_even_spread_se"] = hurdle * error / positive("exposure")
    variables = {name: (each.dims, each.values, described(name, RETURNS)) for name, each in added.items()}
    return figures.assign(variables).assign_attrs(hurdle=hurdle, cost=cost)
