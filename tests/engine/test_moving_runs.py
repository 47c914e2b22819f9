"""Whole runs with migration and over several years."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import creditdist
from benchmarks.coverage import scores, summary
from benchmarks.hard_books import hard_books
from creditdist.engine.job import run_in_process
from creditdist.model.expected_loss import expected_losses
from creditdist.store.stored_run import StoredRun
from tests.linked_books import linked_spec, linked_tape
from tests.moving_books import GRADES, MATRIX

YEARLY = {"years": 3, "draws": "yearly", "persistence": 0.5, "run_off": True}


def run(tape, model, trials=32_768):
    settings = {"confidence": [0.99, 0.999], "simulation": {"trials": trials}}
    return run_in_process({"portfolio": tape, "model": model, **settings}).sel(scenario="base")


def assert_figures(cube, mean, deviation, quantiles, shortfall):
    assert cube["total_expected_loss"] == pytest.approx(mean, abs=1e-3)
    exact = {
        "loss_standard_deviation": deviation,
        "value_at_risk": quantiles,
        "expected_shortfall": shortfall,
    }
    for name, right in exact.items():
        value, error = (cube[f"total_{name}{end}"].values.ravel()[-np.size(right) :] for end in ("", "_se"))
        assert (np.abs(value - right) <= 3.5 * error).all()
        assert (error < 0.005 * value).all()


@pytest.mark.parametrize("rows", [1, 1000], ids=["a pool", "names"])
@pytest.mark.parametrize(
    ("horizon", "exact"),
    [
        ({"draws": "once"}, (58.808, 59.295, [280, 421], 475.75)),
        ({"draws": "yearly"}, (58.808, 44.635, [216, 319], 363.07)),
        ({"draws": "yearly", "persistence": 0.5}, (58.1225, 55.542, [265, 405], 460.87)),
    ],
)
def test_three_years_of_a_thousand_names_give_their_exact_figures(rows, horizon, exact):
    tape = pd.DataFrame({"ead": [1000 / rows] * rows, "count": 1000 // rows, "pd": 0.02, "lgd": 1.0})
    assert_figures(run(tape, {"asset_correlation": 0.2, "horizon": {"years": 3, **horizon}}), *exact)


def test_two_hundred_bonds_give_their_exact_figures(tmp_path):
    tape = pd.DataFrame({"facility_id": range(200), "ead": 100.0, "lgd": 0.49, "rating": "BBB"})
    pd.DataFrame(MATRIX, GRADES, [*GRADES, "D"]).to_csv(matrix := tmp_path / "matrix.csv", index_label="from")
    values = pd.DataFrame([107 - np.array([-2, -2, -1, 0, 6, 9, 24])] * 200, columns=GRADES)
    values.to_csv(table := tmp_path / "values.csv", index_label="facility_id")
    cube = run(tape, {"asset_correlation": 0.2, "migration": {"matrix": matrix, "values": table}}, 65_536)
    assert_figures(cube, 97.28, 144.116, [655, 1170], 1435.63)
    assert cube["migration_expected_loss"].sum() == pytest.approx(97.28 - 200 * 0.0018 * 56)


def bond_spec(tape):
    spec = linked_spec(tape, migration={}, horizon=YEARLY)
    stress = {"name": "wide", "shocks": [{"pd": {"multiply": 2}}], "credit_spreads": {"all": {"add": 0.01}}}
    return spec | {"dimensions": ["entity"], "scenarios": [stress], "simulation": {"trials": 1024}}


def bond_tape():
    tape = linked_tape(40)
    rating = np.array(GRADES)[np.minimum(np.searchsorted(MATRIX[:, -1], tape["pd"]), 6)]
    return tape.assign(rating=rating, maturity=np.arange(len(tape)) % 7 + 0.5, coupon=0.05)


def test_the_store_has_each_year_and_the_expected_moves_and_verifies(tmp_path):
    cube = creditdist.run(bond_spec(bond_tape()), store := tmp_path / "bonds.zarr")
    years, moves = (xr.open_zarr(store, group=name) for name in ("horizons", "migration"))
    assert years["year"].values.tolist() == [1, 2, 3]
    for name in set(years.data_vars) & set(cube.data_vars):
        assert years[name].sel(year=3).values == pytest.approx(cube[name].values, rel=1e-12)
    assert moves["expected_exposure"].sum(["grade", "to_grade"]).values == pytest.approx(
        cube["exposure"].sum("sector").values
    )
    by_entity = StoredRun.open(store).by("entity")["migration_expected_loss"].sum("entity")
    assert by_entity.values == pytest.approx(cube["migration_expected_loss"].sum("sector").values)
    found = creditdist.verify(store, sample=None)
    assert found.derived
    assert not found.problems


def test_the_order_of_rows_and_further_scenarios_change_no_figure():
    tape = bond_tape()
    cube = run_in_process(bond_spec(tape))
    alone = run_in_process(bond_spec(tape.sample(frac=1, random_state=1)) | {"scenarios": []})
    for name in ("total_value_at_risk", "expected_shortfall", "total_default_only_economic_capital"):
        assert alone[name][0].values == pytest.approx(cube[name][0].values, rel=1e-8)


def test_two_errors_cover_a_migrating_books_figures():
    figures = summary(scores(hard_books()["safe bonds and large names"], range(4)))
    assert figures["covered"] >= 88
    assert figures["beyond"] <= 1


def expected_loss(tape, scenario=None, **model):
    spec = {"portfolio": tape, "model": model, "scenarios": [scenario] * bool(scenario)}
    *_, case = creditdist.read_inputs(spec | {"mitigation": {"collateral": True, "guarantees": True}}).cases()
    return expected_losses(case.exposures, case.model).sum()


def test_collateral_keeps_its_value_while_a_loan_is_repaid():
    loan = {
        "ead": [100.0],
        "pd": 0.1,
        "lgd": 0.5,
        "maturity": 4,
        "amortisation": "linear",
        "guarantor_id": None,
    }
    tape = pd.DataFrame(loan | {"collateral_type": "financial", "collateral_value": 50.0})
    horizon = {"years": 4, "draws": "yearly", "run_off": True}
    assert expected_loss(tape, horizon=horizon) == pytest.approx(0.5 * (0.1 * 50 + 0.09 * 25))


@pytest.mark.parametrize(("guarantor", "rate"), [("AA", 0.036), ("CCC", 0.045)])
def test_a_guaranteed_bond_feels_a_spread_shock_in_the_better_grade(tmp_path, guarantor, rate):
    still = np.vstack([np.eye(6, 8), MATRIX[-1]])
    pd.DataFrame(still, GRADES, [*GRADES, "D"]).to_csv(matrix := tmp_path / "still.csv", index_label="from")
    tape = pd.DataFrame(
        {
            "obligor_id": ["bond", "backer"],
            "ead": [100.0, 0],
            "rating": ["BBB", guarantor],
            "guarantor_id": ["backer", None],
        }
    ).assign(lgd=0.5, maturity=2, coupon=0.05, collateral_value=0.0)
    wider = {"name": "wider", "credit_spreads": {"all": {"add": 0.02}}}
    loss = expected_loss(tape, wider, migration={"matrix": matrix})
    assert loss == pytest.approx(105 / (1 + rate) - 105 / (1.02 + rate))
