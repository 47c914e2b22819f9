"""The Dataset that answers for one deal, or for a table of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from creditdist.model.amortisation import AMORTISATIONS
from creditdist.model.factors import index_weights
from creditdist.model.outcomes import earning_years
from creditdist.studies.desk.deal import Deal
from creditdist.studies.desk.impact import Impact
from creditdist.studies.desk.placing import index_name, label_text
from creditdist.studies.raroc import with_returns
from creditdist.variables import DEAL_DETAILS, INCREMENT, RETURNS, TOGETHER, described

DIM = "deal"
# What a deal has where another one of its table has such a detail.
_ABSENT = {"coupon": np.nan}


def figures_of(impact: Impact, confidence: float) -> dict[str, float]:
    circle, rises = impact.circle, impact.rises(confidence)
    exposure = impact.amounts("exposure")[1][circle.is_new]
    spreads = np.asarray(impact.case.book.facility_table.get("spread", np.full(circle.rows[-1] + 1, np.nan)))
    figures = {
        "exposure": float(exposure.sum()),
        "expected_loss": impact.added("expected_loss"),
        "regulatory_capital": impact.added("regulatory_capital"),
    }
    for name, rise in rises.items():
        figures |= {name: float(rise.value), f"{name}_se": float(rise.error)}
    # A row that only stands for a guarantor has no spread.
    is_deal = np.isin(circle.rows[circle.is_new], impact.excerpt.deals)
    figures["income"] = float(exposure[is_deal] @ spreads[circle.rows[circle.is_new][is_deal]])
    if circle.model.horizon.years > 1:
        before, after = impact.amounts("expected_loss")
        years = earning_years(circle.exposures, circle.model)
        figures["yearly_expected_loss"] = float(((after - before) / years).sum())
    return figures


def details_of(impact: Impact) -> dict[str, Any]:
    """How its one deal was read, and what the scenario made of it."""
    circle, (row,) = impact.circle, impact.excerpt.deals
    own, at = circle.exposures, int(np.searchsorted(circle.rows, row))
    obligor, migration = own.obligor[at], circle.model.migration
    weights = index_weights(circle.model)[own.factor[obligor]]
    found: dict[str, Any] = {
        "pd": float(own.default_prob[obligor]),
        "lgd": float(own.lgd[at]),
        "asset_correlation": float(own.asset_correlation[obligor]),
        "factor": index_name(impact.case.factors, weights / np.linalg.norm(weights)),
        "new_obligor": bool(obligor >= len(circle.members)),
    }
    found["maturity"] = float(impact.case.book.values("maturity")[row])
    if migration and own.grading:
        found["grade"] = migration.grades[own.grading.grade[obligor]]
    if (terms := own.terms) and terms.values is None:
        found |= {
            "maturity": float(terms.maturity[at]),
            "amortisation": AMORTISATIONS[terms.amortisation[at]],
        }
        found |= {} if np.isnan(terms.coupon[at]) else {"coupon": float(terms.coupon[at])}
    return found


def labels_of(impact: Impact, columns: Sequence[str]) -> str:
    """Such as `country Poland, entity Leasing`."""
    row = impact.excerpt.base.book.facility_table.iloc[impact.excerpt.deals[0]][list(columns)].dropna()
    return ", ".join(f"{name} {label_text(value)}" for name, value in row.items())


def one_deal(figures: Mapping[str, float], hurdle: float, cost: float) -> xr.Dataset:
    return with_returns(_dataset((), figures), hurdle, cost)


def many_deals(
    deals: Sequence[Deal],
    figures: Sequence[Mapping[str, float]],
    details: Sequence[Mapping[str, Any]],
    together: Mapping[str, float],
    hurdle: float,
    cost: float,
) -> xr.Dataset:
    table = _dataset((DIM,), {name: [each[name] for each in figures] for name in figures[0]})
    coordinates = {
        DIM: [deal.name for deal in deals],
        "row": [deal.row for deal in deals],
        "obligor": [deal.fields.get("obligor_id", "") for deal in deals],
    } | {
        name: [each.get(name, _ABSENT.get(name)) for each in details]
        for name in DEAL_DETAILS
        if any(name in each for each in details)
    }
    joint = {
        TOGETHER + str(name): each.assign_attrs(
            long_name=f"{each.attrs['long_name']}, for all the deals together"
        )
        for name, each in one_deal(together, hurdle, cost).items()
    }
    labelled = {name: (DIM, values, described(name, DEAL_DETAILS)) for name, values in coordinates.items()}
    return with_returns(table, hurdle, cost).assign(joint).assign_coords(labelled)


def _dataset(dims: tuple[str, ...], figures: Mapping[str, Any]) -> xr.Dataset:
    return xr.Dataset(
        {name: (dims, each, described(name, INCREMENT | RETURNS)) for name, each in figures.items()}
    )
