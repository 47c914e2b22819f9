"""A scenario reaches a deal as it does the same row of the tape."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import creditdist
from creditdist import CreditdistWarning, InputError
from creditdist.engine.inputs import read_inputs
from creditdist.engine.memory import MemoryRun
from tests.scenarios.helpers import macro_table
from tests.studies.desk_bank import SCENARIOS, as_row, formulas, settings

NEW = {
    "ead": 400,
    "lgd": 0.5,
    "maturity": 3,
    "rating": "BB",
    "sector": "B",
    "country": "SE",
    "region": "North",
}
SECURED = NEW | {"currency": "USD", "collateral_value": 100, "collateral_type": "gold"}
OLD = {"ead": 400, "lgd": 0.5, "maturity": 3, "obligor_id": "O41"}
SIMULATION = {"trials": 2**12}


@pytest.fixture(scope="module")
def desk():
    return creditdist.open_desk(creditdist.run(settings(scenarios=SCENARIOS, simulation=SIMULATION)))


def assert_as_on_the_tape(found, before, after, rel=1e-9):
    own = after.loc["new"]
    assert (found.attrs["pd"], found.attrs["lgd"]) == approx((own["pd"], own["lgd"]), rel=rel)
    assert float(found["exposure"]) == approx(own["ead"])
    for name in ("expected_loss", "regulatory_capital"):
        assert float(found[name]) == approx(after[name].sum() - before[name].sum(), rel=rel), name


def shortfall(spec, scenario):
    inputs = read_inputs(spec | {"simulation": {"trials": 2**15, "seed": 9, "shift": -1.5}})
    case = inputs.case(next(each for each in inputs.spec.scenarios if each.name == scenario))
    figures = MemoryRun(inputs.spec, case).totals().figures.squeeze()
    return float(figures["total_expected_shortfall"]), float(figures["total_expected_shortfall_se"])


@pytest.mark.parametrize(
    ("scenario", "deal"),
    [
        ("north", SECURED),
        ("north", OLD | {"region": "North"}),
        ("north", NEW | {"guarantor_id": "X", "guarantor_pd": 0.05, "guaranteed": 150, "currency": "USD"}),
        ("largest", OLD),
        ("given", NEW),
    ],
    ids=["new obligor", "brings its obligor into a shock", "guaranteed", "joins the largest", "new index"],
)
def test_a_deal_adds_what_a_new_run_of_the_scenario_does(desk, scenario, deal):
    own = [each for each in SCENARIOS if each["name"] == scenario]
    specs = settings(scenarios=own), settings(as_row(deal), scenarios=own)
    found = desk.incremental_capital(deal, scenario=scenario)
    assert_as_on_the_tape(found, *(formulas(spec, scenario) for spec in specs))
    (before, first), (after, second) = (shortfall(spec, scenario) for spec in specs)
    error = np.linalg.norm([first, second, found["expected_shortfall_se"]])
    assert abs(found["expected_shortfall"] - (after - before)) < 3.5 * error < abs(after - before) / 2


def test_a_factor_stress_on_all_keeps_the_books_weights(desk):
    deal, own = NEW | {"ead": 1e-3}, [SCENARIOS[2]]
    row = formulas(settings(as_row(deal), scenarios=own), "after").loc["new"]
    found = desk.incremental_capital(deal, scenario="after")
    assert found.attrs["pd"] == approx(row["pd"], rel=1e-6)
    assert row["pd"] > 0.03


def test_what_a_scenario_cannot_see_or_does_to_others_is_said(desk):
    unplaced = {name: value for name, value in NEW.items() if name != "region"}
    with pytest.warns(CreditdistWarning, match="has no region, so it is empty for the scenario north"):
        assert desk.incremental_capital(unplaced, scenario="north").attrs["pd"] == 0.02
    with pytest.warns(CreditdistWarning, match="among the largest that the scenario shocks, in place of 'O"):
        desk.incremental_capital(OLD, scenario="largest")
    with pytest.raises(InputError, match="did you mean 'north'"):
        desk.incremental_capital(NEW, scenario="nort")


SEGMENT = {
    "intercept": -2.3,
    "long_run_rate": 0.02,
    "correlation": 0.1,
    "terms": [{"variable": "jobless", "coefficient": 0.05}],
}
PARAMETERS = pd.DataFrame(
    [
        {"region": region, "year": year, "pd_stage1": level * (1, 3, 2)[year - 1], "pd_stage2": 0.2}
        | {"stage1_to_2": 0.05, "stage2_to_1": 0.1, "lifetime_loss_rate_stage2": 0.2}
        | dict.fromkeys(("lgd_stage1", "lgd_stage2", "lgd_stage3"), 0.6)
        for region, level in (("North", 0.02), ("South", 0.01))
        for year in (1, 2, 3)
    ]
)


@pytest.fixture(scope="module")
def macro():
    path = macro_table(jobless=[5, 6, 7, 9, 10, 10, 9, 7, 6, 5, 5, 5])
    satellite = {"segments": {"all": SEGMENT | {"asset_classes": ["corporate"]}}}
    scenarios = [
        {"name": "path", "macro": {"path": path, "satellite": satellite}},
        {"name": "eba", "macro": {"framework": "eba", "parameters": PARAMETERS, "segment_by": ["region"]}},
    ]
    return scenarios, creditdist.run(settings(scenarios=scenarios, simulation={"trials": 2**11}))


def test_a_macro_path_gives_a_deal_the_rates_of_the_cubes_year(macro):
    scenarios, cube = macro
    found = creditdist.incremental_capital(cube, SECURED, scenario="path")
    specs = settings(scenarios=scenarios[:1]), settings(as_row(SECURED), scenarios=scenarios[:1])
    assert_as_on_the_tape(found, *(formulas(spec, "path") for spec in specs))
    assert found.attrs["lgd"] > 0.5


def test_a_banks_own_parameters_fit_a_deal_with_its_segment(macro):
    scenarios, cube = macro
    deal = NEW | {"rating": "A"}
    before, after = (
        formulas(settings(*rows, scenarios=scenarios[1:]), "eba") for rows in ([], [as_row(deal)])
    )
    with pytest.warns(CreditdistWarning, match="would also move the other loans' expected loss"):
        found = creditdist.incremental_capital(cube, deal, scenario="eba")
    for name in ("expected_loss", "regulatory_capital"):
        assert float(found[name]) == approx(after.loc["new", name], rel=1e-6)
    assert after["expected_loss"].drop("new").sum() > before["expected_loss"].sum()


def test_under_migration_a_scenario_shifts_the_deals_row_and_its_curves(tmp_path, cli):
    wider = {"name": "wider", "shocks": [{"pd": {"multiply": 2}}], "credit_spreads": {"all": {"add": 0.02}}}
    sections = {"scenarios": [wider], "model": settings()["model"] | {"migration": {}}}
    creditdist.run(settings(simulation={"trials": 2**11}, **sections), store := tmp_path / "store")
    deal = NEW | {"coupon": 0.05, "amortisation": "linear"}
    found = creditdist.incremental_capital(store, deal, scenario="wider")
    assert_as_on_the_tape(
        found, *(formulas(settings(*rows, **sections), "wider") for rows in ([], [as_row(deal)]))
    )
    typed = [f"{name}={value}" for name, value in deal.items()]
    printed = json.loads(cli("incremental", store, *typed, "--scenario", "wider", "--json").out)
    assert (printed["scenario"], printed["economic_capital"]) == ("wider", float(found["economic_capital"]))
