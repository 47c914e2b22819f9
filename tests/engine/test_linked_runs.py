"""Whole runs with loadings, groups, guarantees and dimensions, against exact answers."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import creditdist
from benchmarks.coverage import scores, summary
from benchmarks.hard_books import hard_books
from creditdist.attribution import facility_capital, small_names, trials
from creditdist.engine.job import run_in_process
from tests.linked_books import linked_spec, linked_tape
from tests.simulation.test_linked import BETA

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")

STRESS = {"name": "stress", "shocks": [{"where": {"country": "PL"}, "pd": {"multiply": 2}}]}
SMALL_RUN = {"simulation": {"trials": 8192}, "confidence": [0.99, 0.999], "scenarios": [STRESS]}


def near(cube, name, truth, rounding=0.0):
    return (abs(cube[name] - truth) <= 4 * cube[f"{name}_se"] + rounding + 1e-9).all()


@pytest.mark.parametrize(
    ("correlation", "deviation", "quantiles", "shortfall"),
    [(0, 3.3895, [16, 31], 38.099), (0.5, 3.5664, [17, 32], 40.080), (1, 4.3838, [20, 35], 45.000)],
)
def test_forty_groups_of_five(correlation, deviation, quantiles, shortfall):
    tape = pd.DataFrame({"group_id": np.repeat(np.arange(1, 41), 5), "ead": 1, "pd": 0.01, "lgd": 1.0})
    model = {"asset_correlation": 0.2, "groups": {"correlation": correlation}}
    cube = run_in_process({"portfolio": tape, "model": model, "confidence": [0.99, 0.999]}).sel(
        scenario="base"
    )
    assert cube["total_expected_loss"] == pytest.approx(2)
    assert near(cube, "total_loss_standard_deviation", deviation, 5e-5)
    assert near(cube, "total_value_at_risk", np.array(quantiles))
    assert near(cube.sel(confidence=0.999), "total_expected_shortfall", shortfall, 5e-4)
    assert cube["total_expected_shortfall_se"].max() < 0.005 * shortfall


def test_one_guarantor_behind_a_hundred_loans():
    tape = pd.DataFrame(
        {"ead": [1] * 100, "pd": 0.02, "lgd": 1.0, "guarantor_id": "G", "guarantor_pd": 0.002}
    )
    spec = {"portfolio": tape, "model": {"asset_correlation": 0.2}, "mitigation": {"guarantees": True}}
    cube = run_in_process(spec).sel(scenario="base", confidence=0.999)
    assert cube["total_expected_loss"] == pytest.approx(0.0148, abs=5e-5)
    assert near(cube, "total_expected_shortfall", 12.237, 5e-4)
    assert cube["total_expected_shortfall_se"] < 0.1


def test_two_errors_cover_the_parts_of_linked_books():
    books = hard_books()
    first = {"groups": books["groups"].tape[:45], "guarantees": books["guarantees"].tape.drop(range(45, 90))}
    rows = pd.concat([scores(replace(books[name], tape=tape), range(2)) for name, tape in first.items()])
    found = summary(rows[rows["variable"].str.startswith("obligor")])
    assert found["covered"] > 90
    assert found["beyond"] < 1


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("linked") / "run.zarr"
    creditdist.run(linked_spec(linked_tape()) | SMALL_RUN | {"dimensions": ["entity", "country"]}, path)
    return path


def test_a_dimension_sums_to_the_totals_and_opens_in_plain_xarray(store):
    cube, by = creditdist.open_cube(store), xr.open_zarr(store, group="by/country").load()
    assert list(by["country"]) == ["DE", "FR", "PL"]
    xr.testing.assert_identical(by, creditdist.open_cube(store, by="country"))
    for name in (
        "value_at_risk",
        "expected_shortfall",
        "economic_capital",
        "expected_loss",
        "exposure",
        "rwa",
    ):
        xr.testing.assert_allclose(by[name].sum("country"), cube[name].sum("sector"))
        xr.testing.assert_allclose(by[f"{name}_change"], by[name] - by[name].sel(scenario="base", drop=True))
    assert creditdist.verify(store, sample=None).ok
    with pytest.raises(creditdist.InputError, match=r"no dimension 'countri'.*country"):
        creditdist.open_cube(store, by="countri")


def test_stand_alone_capital_is_that_of_a_run_of_the_part(store):
    spec = linked_spec({"path": linked_tape(), "where": {"entity": "Branch"}}) | SMALL_RUN
    alone, by = run_in_process(spec), creditdist.open_cube(store, by="entity").sel(entity="Branch")
    error = np.hypot(alone["total_economic_capital_se"], by["standalone_economic_capital_se"])
    assert (abs(alone["total_economic_capital"] - by["standalone_economic_capital"]) < 4 * error).all()
    xr.testing.assert_allclose(alone["total_expected_loss"], by["expected_loss"].drop_vars("entity"))


def test_adding_a_dimension_changes_no_other_figure(store, tmp_path):
    spec = linked_spec(linked_tape()) | SMALL_RUN
    xr.testing.assert_equal(run_in_process(spec), creditdist.open_cube(store))
    creditdist.run(spec | {"dimensions": ["country"]}, tmp_path / "one.zarr")
    xr.testing.assert_equal(
        *(creditdist.open_cube(each, by="country") for each in (store, tmp_path / "one.zarr"))
    )


def test_the_order_of_the_rows_changes_no_figure_by_dimension_or_obligor(tmp_path):
    """Obligors that lose alike differ in their labels."""
    tape = (
        linked_tape()
        .drop_duplicates("obligor_id")
        .assign(ead=100, guaranteed=None, pd=0.02, lgd=0.5, asset_correlation=0.2)
    )
    found = []
    for name, rows in (("a", tape), ("b", tape.sample(frac=1, random_state=1))):
        creditdist.run(linked_spec(rows) | SMALL_RUN | {"dimensions": ["entity"]}, tmp_path / name)
        shares = creditdist.contributions(tmp_path / name)["expected_shortfall"].sortby("obligor")
        found.append((creditdist.open_cube(tmp_path / name, by="entity"), shares))
    for first, second in zip(*found, strict=True):
        xr.testing.assert_allclose(first, second, rtol=1e-7, atol=1e-7)


def test_a_dimension_changes_no_figure_of_equal_loans_and_spares_those_that_a_shock_misses(tmp_path):
    tape = pd.DataFrame({"ead": 1.0, "pd": 0.02, "lgd": 0.5, "country": ["PL", "DE", "DE"] * 50})
    cube = creditdist.run({"portfolio": tape, "dimensions": "country"} | SMALL_RUN, tmp_path / "run.zarr")
    xr.testing.assert_equal(cube, run_in_process({"portfolio": tape} | SMALL_RUN))
    spared = creditdist.open_cube(tmp_path / "run.zarr", by="country").sel(country="DE")
    assert not spared["standalone_economic_capital_change"].any()


def test_a_damaged_block_by_dimension_is_found(store, tmp_path):
    shutil.copytree(store, copy := tmp_path / "copy.zarr")
    next(path for path in (copy / "blocks/loss_by_1/c").rglob("*") if path.is_file()).unlink()
    assert not creditdist.verify(copy, sample=0).ok


@pytest.mark.parametrize("model", [{}, {"lgd": BETA}], ids=["fixed", "beta"])
def test_the_table_for_small_names_agrees_with_drawing_them_afresh(tmp_path, monkeypatch, model):
    """Also when it is coarse and reads a sample of the trials, as on a book of many indexes."""
    tape = linked_tape(600).assign(ead=100.0, guaranteed=None, collateral_value=None, collateral_type=None)
    tape["size"] = tape["group_id"].notna().astype(str) + pd.qcut(tape["pd"], 3, labels=list("abc")).astype(
        str
    )
    found = []
    for name, few, cells in (("afresh", 1000, 2**29), ("table", 0, 2**29), ("sampled", 0, 2**17)):
        monkeypatch.setattr(facility_capital, "_FEW_OBLIGORS", few)
        monkeypatch.setattr(trials, "_MOST_ROW_TRIALS", cells)
        monkeypatch.setattr(trials, "_FEWEST_TRIALS", 1000)
        monkeypatch.setattr(small_names, "_MANY_FACTORS", cells // 2**17)
        monkeypatch.setattr(facility_capital, "_SMALL_AMOUNT", 1.0)
        creditdist.run(linked_spec(tape, **model) | {"simulation": {"trials": 8192}}, tmp_path / name)
        found.append(creditdist.contributions(tmp_path / name, by="size"))
    for other in found[1:]:
        error = np.hypot(other["expected_shortfall_se"], found[0]["expected_shortfall_se"])
        assert (abs(other["expected_shortfall"] - found[0]["expected_shortfall"]) < 4 * error).all()


def test_a_limit_on_defaulted_loss_counts_collateral(tmp_path):
    tape = pd.DataFrame({"desk": ["A", "B"], "ead": 100, "pd": [1, 0.01], "lgd": 0.5, "collateral_value": 40})
    spec = {"portfolio": tape.assign(collateral_type="cash"), "mitigation": {"collateral": True}}
    cube = creditdist.run(spec | {"simulation": {"trials": 1024}}, tmp_path / "run.zarr")
    limit = {"figure": "defaulted_expected_loss", "by": "desk", "label": "A", "max": 35}
    assert (
        creditdist.limits(tmp_path / "run.zarr", [limit])["value"]
        == cube["defaulted_expected_loss"].sum()
        == 30
    )
