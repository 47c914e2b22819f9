"""A small bank with a scenario of each kind, and what a new run says of it with further rows on its tape."""

from functools import cache

import numpy as np
import pandas as pd

from creditdist.engine.expectations import Expectations
from creditdist.engine.inputs import read_inputs
from creditdist.regulatory.capital import regulatory_capital
from tests.studies.linked_bank import FEATURES, linked_bank

RATINGS = {"A": 0.004, "BBB": 0.01, "BB": 0.02, "B": 0.04, "CCC": 0.1}
SHOCKS = [
    {"where": {"region": "North"}, "rating": {"notches": -3}, "collateral_value": {"multiply": 0.5}},
    {"where": {"ead": {"min": 300}}, "lgd": {"add": 0.1}, "optional": True},
    {"where": {"sector": "B"}, "asset_correlation": {"add": 0.05}},
]
SCENARIOS = [
    {"name": "north", "shocks": SHOCKS, "fx": {"USD": {"multiply": 1.3}}, "factor_correlation": 0.5},
    {"name": "largest", "shocks": [{"largest": 2, "pd": {"set": 0.5}}]},
    {"name": "after", "factor_stress": {"levels": {"all": -1.5}, "mode": "after"}},
    {"name": "given", "factor_stress": {"levels": {"SE": -2}, "mode": "given"}},
]


@cache
def desk_tape():
    tape, number = linked_bank(), np.arange(60)
    return tape.drop(columns="pd").assign(
        rating=np.array(["BBB", "BB", "B", "BB"])[number % 4],
        region=np.where(number % 7 < 3, "North", "South"),
        currency=np.where(number % 6 == 1, "USD", "EUR"),
    )


def settings(*rows, **sections):
    """The run file, with `rows` added to the tape."""
    tape = pd.concat([desk_tape(), *(pd.DataFrame([row]) for row in rows)], ignore_index=True)
    portfolio = {"path": tape, "ratings": RATINGS, "fx": {"EUR": 1, "USD": 0.8}}
    return {"portfolio": portfolio, "confidence": 0.99, "bridge": False} | FEATURES | sections


def as_row(deal, name="new"):
    """With what a tape must repeat of a borrower that it has."""
    own = desk_tape()[desk_tape()["obligor_id"] == deal.get("obligor_id")]
    said = own[["rating", "sector", "country", "region"]].to_dict("records") or [{}]
    return {"facility_id": name, "obligor_id": name, "currency": "EUR"} | said[0] | deal


def formulas(spec, scenario):
    """By row, a scenario's figures that need no simulation."""
    inputs = read_inputs(spec)
    case = next((inputs.case(each) for each in inputs.spec.scenarios if each.name == scenario), inputs.base)
    capital = regulatory_capital(case.facilities, inputs.spec.regulation, inputs.base.facilities)
    figures = Expectations.of(case).amounts | {"regulatory_capital": capital.regulatory_capital}
    return case.facilities.assign(**figures).set_index("facility_id")
