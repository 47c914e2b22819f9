"""Each cause of a change, against whole runs of the tapes on the way."""

import json
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import creditdist
from creditdist import CreditdistWarning, InputError, charts
from tests.report import pages
from tests.studies.small_books import run

BY_FORMULA = ("exposure", "expected_loss", "regulatory_capital", "ecl", "weighted_ecl")
SIMULATED = ("value_at_risk", "expected_shortfall", "economic_capital")
LOANS = 60


def bank():
    rng, at = np.random.default_rng(3), np.arange(LOANS)
    tape = pd.DataFrame(
        {
            "facility_id": [f"F{each}" for each in at],
            "obligor_id": [f"O{each}" for each in at],
            "sector": np.array(["Homes", "Mills", "Ships"])[at % 3],
            "country": np.array(["NO", "SE"])[at % 2],
            "currency": np.where(at % 4, "EUR", "USD"),
            "ead": rng.lognormal(5, 0.4, LOANS),
            "pd": np.where(at < LOANS - 4, rng.uniform(0.01, 0.06, LOANS), 1),
            "lgd": rng.uniform(0.3, 0.6, LOANS),
            "best_estimate_el": 0.2,
            "maturity": rng.uniform(2, 5, LOANS),
            "asset_class": "corporate",
            "origination_pd": 0.02,
            "days_past_due": 0,
            "collateral_type": np.where(at % 5, "", "financial"),
            "collateral_value": np.where(at % 5, 0, 40.0),
            "guarantor_id": "",
            "guarantor_pd": np.nan,
            "group_id": np.where((at >= 20) & (at < 26), "G1", ""),
        }
    )
    tape.loc[[8, 9, 10], "guarantor_id"], tape.loc[8, "guarantor_pd"] = ["Agency", "O2", "O30"], 0.004
    shocks = [{"where": {"sector": "Homes"}, "pd": {"multiply": 2}, "lgd": {"add": 0.1}}]
    return {
        "portfolio": {"path": tape, "fx": {"EUR": 1, "USD": 0.9}},
        "mitigation": {"collateral": True, "guarantees": True},
        "model": {"factor_correlation": 0.5, "groups": True},
        "provisions": {"discount": 0.05, "weights": {"base": 0.6, "slump": 0.4}},
        "scenarios": [{"name": "slump", "shocks": shocks, "fx": {"USD": {"add": 0.3}}}],
        "simulation": {"trials": 2**12, "shift": -1.5},
    }


def specs_on_the_way():
    """Each differs from the one before in one cause."""
    spec = bank()
    tape = spec["portfolio"]["path"]
    yield "start", spec
    tape = spec["portfolio"]["path"] = tape.drop([3, 4])
    yield "repaid", spec
    tape = spec["portfolio"]["path"] = tape.drop(LOANS - 3)
    yield "written_off", spec
    tape.loc[2, "pd"] = 1
    yield "defaulted", spec
    spec["portfolio"]["fx"]["USD"] = 1.1
    yield "fx", spec
    tape.loc[[0, 12, 13, LOANS - 2], "ead"] *= 1.5
    yield "exposure", spec
    tape["maturity"] -= 0.25
    yield "maturity", spec
    tape.loc[10:19, "pd"], tape.loc[8, "guarantor_pd"] = 0.07, 0.02
    yield "pd", spec
    tape.loc[[30, 31], "days_past_due"] = 45, 120
    yield "staging", spec
    tape.loc[[*range(40, 50), LOANS - 2], "lgd"] += 0.1
    yield "lgd", spec
    tape.loc[5, "collateral_value"], tape.loc[10, "guarantor_id"] = 5, ""
    yield "mitigation", spec
    tape.loc[[20, 21], "group_id"] = ""
    yield "groups", spec
    spec["scenarios"][0]["shocks"][0]["pd"]["multiply"] = 3
    spec["provisions"]["weights"] = {"base": 0.5, "slump": 0.5}
    yield "scenario", spec
    tape.loc[[1, 7, 13], "sector"], tape.loc[[6, 9], "sector"] = "Homes", "Wind"
    tape.loc[14, "asset_class"], tape.loc[16, "country"] = "other_retail", "DK"
    yield "reclassification", spec
    spec["model"]["factor_correlation"], spec["regulation"] = 0.8, {"pd_floor": {"corporate": 0.03}}
    yield "model", spec
    tape.loc[LOANS] = tape.loc[11].to_dict() | {"facility_id": "N", "obligor_id": "N", "sector": "Oil"}
    tape.loc[LOANS - 1, "pd"] = 0.1
    yield "new", spec


CAUSES = [step for step, _ in specs_on_the_way()][1:]


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("causes")
    return {step: run(folder / step, None, **deepcopy(spec)) for step, spec in specs_on_the_way()}


@pytest.fixture(scope="module")
def pairs(stores):
    order = list(stores.values())
    return {step: creditdist.compare(*order[at : at + 2], "slump") for at, step in enumerate(CAUSES)}


@pytest.fixture(scope="module")
def walk(stores):
    return creditdist.compare(stores["start"], stores["new"], "slump", by="sector")


@pytest.mark.parametrize("cause", CAUSES)
def test_one_cause_alone_takes_the_whole_change(pairs, cause):
    result = pairs[cause]
    assert result["step"].values[result["loans"] > 0].tolist() == [cause]
    assert any(result[f"total_{name}_change"] for name in BY_FORMULA) or cause == "groups"
    for name in (*BY_FORMULA, *SIMULATED):
        whole, steps = float(result[f"total_{name}_change"]), result[f"{name}_change"]
        assert steps.values == approx(whole * (steps["step"].values == cause), abs=1e-8), name


def test_all_causes_together_are_the_changes_between_those_runs(pairs, walk):
    assert walk["step"].values.tolist() == [*CAUSES, "sampling"]
    for name in BY_FORMULA:
        truth = [float(pair[f"total_{name}_change"]) for pair in pairs.values()]
        assert walk[f"book_{name}_change"].values == approx([*truth, 0], abs=1e-8), name
    for name in SIMULATED:
        truth, error = (
            [float(pair[f"total_{name}_change{end}"]) for pair in pairs.values()] for end in ("", "_se")
        )
        found = walk.sel(step=CAUSES)
        allowed = 3.5 * np.hypot(error, found[f"book_{name}_change_se"].values)
        assert (abs(found[f"book_{name}_change"] - truth) <= allowed + 1e-8).all(), name


def test_the_ends_are_the_runs_own_figures_and_all_adds_up(stores, walk):
    for label, store in (("a", stores["start"]), ("b", stores["new"])):
        cube = creditdist.open_cube(store).sel(scenario="slump").squeeze()
        own = walk.sel(run=label, sector=cube["sector"].values)
        for name in ("exposure", "expected_loss", "regulatory_capital", *SIMULATED):
            assert own[name].values == approx(cube[name].values), name
        provisions = creditdist.provisions(store, "sector").sel(scenario="slump")
        for name in ("ecl", "weighted_ecl"):
            assert own[name].values == approx(provisions[name].values), name
    for name in (*BY_FORMULA, *SIMULATED):
        steps = walk[f"{name}_change"]
        assert steps.sum("sector").values == approx(walk[f"book_{name}_change"].values, abs=1e-8)
        assert steps.sum("step").values == approx(walk[name].diff("run").values[0], abs=1e-8)
        assert float(walk[f"net_{name}_change"].sum()) == approx(float(walk[f"total_{name}_change"]))


def test_a_cross_table_moves_a_loan_to_its_new_label(stores):
    a, b = (creditdist.open_cube(stores[step]) for step in ("scenario", "reclassification"))
    result = creditdist.compare(a, b, by=["country", "Sector"])
    assert result["economic_capital_change"].dims == ("step", "country", "Sector")
    moved = result.sel(step="reclassification", country="DK", Sector="Mills")
    assert float(moved["exposure_change"]) == approx(1.1 * bank()["portfolio"]["path"].loc[16, "ead"])
    assert moved["economic_capital_change"] > 0
    assert not result["economic_capital_change"].drop_sel(step="reclassification").any()
    by_sector = result["expected_shortfall"].sel(run="b", Sector=b["sector"].values).sum("country")
    assert by_sector.values == approx(b["expected_shortfall"].values[0, :, 0])


def test_changed_weights_are_the_scenario_even_in_the_base(stores):
    result = creditdist.compare(stores["groups"], stores["scenario"])
    assert result["weighted_ecl_change"].sel(step="scenario") == result["total_weighted_ecl_change"] > 0
    assert not result["ecl_change"].any()
    assert not result["economic_capital_change"].any()


def test_the_command_splits_by_each_column(stores, cli):
    pair = stores["defaulted"], stores["fx"]
    shown = cli("compare", *pair, "--by", "currency", "--by", "sector", "--top", 2).out
    assert all(
        text in shown for text in ("Exchange rates", "Weighted ECL", "By currency and sector", "2 of 6")
    )
    found = json.loads(cli("compare", *pair, "--by", "currency", "--json").out)
    assert found["by"] == {"currency": ["EUR", "USD"]}
    euros, dollars = found["exposure_change"][found["step"].index("fx")]
    assert (euros, dollars) == (0, approx(found["exposure"][0][1] * (1.1 / 0.9 - 1)))


def test_the_report_draws_the_walk(stores, tmp_path):
    last = creditdist.open_cube(stores["staging"])
    result, page = (
        creditdist.compare(last, stores["groups"]),
        pages.Page(stores["groups"], tmp_path, against=last, names=None),
    )
    body = page.pack["change"]
    assert pages.labels(body, "step")[:3] == ["LGD", "Collateral and guarantees", "Groups"]
    drawn = zip(("economic_capital", "regulatory_capital", "weighted_ecl"), pages.figures(body), strict=True)
    for name, figure in drawn:
        steps = result[f"{name}_change"].sel(step=["lgd", "mitigation", "groups", "sampling"]).values
        first, second = result[f"total_{name}"].values
        assert pages.values(body, name) == approx([*steps, second - first, first, second], abs=1e-6)
        assert figure["data"][0]["x"] == approx([first, *abs(steps[abs(steps) > 1e-6]), second])
    assert all("±" in text for text in pages.figures(body)[0]["data"][0]["text"])
    assert "Economic capital at 99%" in page.texts["change"]


def test_the_public_waterfall_and_what_it_refuses(stores, pairs, cli):
    figure = charts.change_waterfall(stores["fx"], stores["defaulted"], "ecl", "slump")
    assert figure.layout.yaxis.ticktext == ("Last run", "Exchange rates", "This run")
    assert figure.data[0].x[1] == approx(float(pairs["fx"]["total_ecl_change"]))
    with pytest.raises(InputError, match="did you mean 'economic_capital'"):
        charts.change_waterfall(stores["fx"], stores["fx"], "economic")
    assert "not a creditdist store" in cli("report", stores["fx"], "--against", stores["fx"] / "none").err


def test_columns_that_cannot_split_it(stores, monkeypatch):
    pair = stores["start"], stores["start"]
    monkeypatch.setattr("creditdist.spec.limits.DIMENSION_LABELS", 50)
    for by, problem in (
        ("contry", "did you mean 'country'"),
        (["sector", "Sector"], "named twice"),
        ("facility", "60 labels"),
    ):
        with pytest.raises(InputError, match=problem):
            creditdist.compare(*pair, by=by)


def test_a_new_sector_that_the_first_matrix_lacks(tmp_path):
    tape = bank()["portfolio"]["path"][["facility_id", "sector", "ead", "pd", "lgd"]]
    later = tape.assign(sector=tape["sector"].mask(tape.index < 9, "Wind"))
    stores = []
    for name, own, correlation in (("a", tape, 0.4), ("b", later, 0.4), ("c", later, 0.7)):
        names = own["sector"].unique()
        matrix = pd.DataFrame(np.where(np.eye(len(names)), 1, correlation), names, names)
        matrix.to_csv(file := tmp_path / f"{name}.csv")
        model = {"factor_correlation": str(file)}
        stores.append(run(tmp_path / name, own, model=model, simulation={"trials": 2**11, "shift": -1}))
    loans = creditdist.compare(*stores[:2])["loans"].to_series()
    assert loans[loans > 0].to_dict() == {"reclassification": 9}
    with pytest.warns(CreditdistWarning, match="'Model and rules' holds 'Reclassification' too.*'Wind'"):
        creditdist.compare(stores[0], stores[2])
