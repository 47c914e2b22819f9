"""What a deal changes besides itself, against a new run with it on the tape."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import creditdist
from creditdist import CreditdistWarning
from creditdist.engine.inputs import read_inputs
from tests.studies.desk_bank import formulas

NUMBER = np.arange(300)
TAPE = pd.DataFrame(
    {
        "facility_id": [f"L{each}" for each in NUMBER],
        "obligor_id": [f"O{each}" for each in NUMBER],
        "sector": np.where(NUMBER % 5, "Property", "Health"),
        "country": np.where(NUMBER % 2, "PL", "FR"),
        "ead": 100 + np.sqrt(4.6 * NUMBER),
        "pd": 0.02,
        "lgd": 0.5,
        "maturity": 2,
    }
)
NEW = {"pd": 0.02, "lgd": 0.5, "maturity": 2, "country": "PL"}
SWITCH = NEW | {"facility_id": "new", "obligor_id": "O0", "sector": "Property", "ead": 400}
MODEL = {"factor_correlation": 0.1, "asset_correlation": {"Property": 0.3, "Health": 0.1}}
SCENARIOS = [
    {"name": "after", "factor_stress": {"levels": {"all": -2}, "mode": "after"}},
    {"name": "largest", "shocks": [{"largest": 1, "where": {"ead": {"min": 136}}, "pd": {"set": 0.5}}]},
]


def spec(*rows, **sections):
    tape = pd.concat([TAPE, *(pd.DataFrame([row]) for row in rows)], ignore_index=True)
    common = {"model": MODEL, "confidence": 0.99, "bridge": False, "simulation": {"trials": 2**14}}
    return {"portfolio": tape} | common | sections


@pytest.fixture(scope="module")
def cube():
    return creditdist.run(spec(scenarios=SCENARIOS))


def test_a_large_loan_moves_its_borrower_to_its_sector(cube):
    limits = [{"figure": "exposure", "by": "factor", "max": 1e9}]
    desk, fresh = creditdist.open_desk(cube, "base", limits), creditdist.run(spec(SWITCH))
    with pytest.warns(CreditdistWarning, match="from the factor 'Health' to 'Property'"):
        found = desk.incremental_capital(SWITCH)
    assert found.attrs["asset_correlation"] == approx((100 * 0.1 + 400 * 0.3) / 500)
    after, before = (each.sel(scenario="base").squeeze() for each in (fresh, cube))
    truth = (after["total_expected_shortfall"] - before["total_expected_shortfall"]).item()
    errors = [
        found["expected_shortfall_se"],
        *(each["total_expected_shortfall_se"] for each in (after, before)),
    ]
    assert abs(found["expected_shortfall"] - truth) < 3 * np.linalg.norm(errors) < truth / 2
    usage = desk.limits(SWITCH).to_dataframe().set_index("label")
    assert (usage["value"] - usage["value_before"]).to_dict() == {"Property": 500, "Health": -100}
    assert desk.incremental_capital(SWITCH | {"ead": 99}).attrs["factor"] == "Health"


def test_each_column_of_loadings_follows_its_largest_label():
    model = MODEL | {"loadings": {"country": 0.6, "sector": 0.8}}
    desk = creditdist.open_desk(creditdist.run(spec(model=model, simulation={"trials": 2**11})))
    for deal, name in (
        (SWITCH, "0.6 PL + 0.8 Property"),
        (SWITCH | {"sector": "Health"}, "0.8 Health + 0.6 PL"),
    ):
        found, fresh = desk.incremental_capital(deal).attrs, read_inputs(spec(deal, model=model)).base
        assert found["factor"] == name
        assert found["asset_correlation"] == approx(fresh.facilities["asset_correlation"].iloc[-1])
    with pytest.warns(CreditdistWarning, match="it stays, since the run has no factor 'SE'"):
        assert desk.incremental_capital(SWITCH | {"country": "SE"}).attrs["factor"] == "0.6 FR + 0.8 Health"


def test_the_shift_in_the_weights_of_all_is_sized(cube):
    deal = NEW | {"facility_id": "new", "obligor_id": "new", "sector": "Health", "ead": 1000}
    with pytest.warns(CreditdistWarning) as caught:
        creditdist.incremental_capital(cube, deal, scenario="after")
    said = re.search(r"by about (\S+);", " ".join(str(each.message) for each in caught))[1]
    before, after = (
        formulas(spec(*rows, scenarios=SCENARIOS), "after")["expected_loss"] for rows in ([], [deal])
    )
    assert float(said) == approx((after - before).sum(), rel=0.03)


def test_deals_in_two_sectors_add_their_own_capital_to_each(cube):
    desk = creditdist.open_desk(cube, "base", [{"figure": "economic_capital", "by": "sector", "max": 1e9}])
    deals = [NEW | {"sector": "Property", "ead": 30}, NEW | {"sector": "Health", "ead": 40}]
    found, usage = desk.incremental_capital(deals), desk.limits(deals).to_dataframe()
    joint = usage[usage["deal"] == "(together)"].set_index("label").loc[["Property", "Health"]]
    added = (joint["value"] - joint["value_before"]).to_numpy()
    assert added.sum() == approx(found["together_economic_capital"].item())
    assert (abs(added - found["economic_capital"].values) < 0.1 * added.sum()).all()


def test_a_verdict_within_the_noise_says_so(cube):
    held = cube["economic_capital"].sel(scenario="base", sector="Property").item()
    desk = creditdist.open_desk(
        cube, "base", [{"figure": "economic_capital", "sector": "Property", "max": held + 0.5}]
    )
    for ead, words in ((1, "would hold, but by less than"), (20, "though the excess is within")):
        with pytest.warns(CreditdistWarning, match=f"{words} the simulation's noise"):
            desk.incremental_capital(NEW | {"sector": "Property", "ead": ead})


def test_a_name_that_drops_out_of_a_shock_is_not_the_deals_label(cube):
    limits = [{"figure": "exposure", "by": "country", "scenario": "largest", "max": 1e9}]
    desk = creditdist.open_desk(cube, "base", limits)
    for country in ("PL", "FR"):
        usage = desk.limits(NEW | {"sector": "Health", "ead": 500, "country": country})
        assert usage["label"].values.tolist() == [country]
