"""Dimensions, groups, limits and add-ons in the terminal, the page and the workbook."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import creditdist
from creditdist.report.exhibits import Exhibits
from tests.report import pages, stores

COUNTRIES = [stores.SCRIPT, stores.FORMULA, *(f"Country {number}" for number in range(18))]


@pytest.fixture(scope="module")
def tape():
    rows = np.arange(60)
    return stores.book(60, ["Ships", "Farms"]).assign(
        country=np.resize(COUNTRIES, 60),
        group_id=np.where(rows < 9, stores.IMAGE, ""),
        collateral_type="financial",
        collateral_value=1e4 * (rows % 2),
    )


@pytest.fixture(scope="module")
def store(tape):
    return stores.make(
        "features",
        tape,
        1024,
        model={"groups": {"correlation": 0.8}, "factor_correlation": 0.5},
        mitigation={"collateral": True},
        dimensions=["country"],
        confidence=[0.99],
        limits=[{"figure": "exposure", "by": "country", "label": stores.SCRIPT, "max": 1}],
        scenarios=[{"name": "drawn", "shocks": [{"ead": {"multiply": 2}}]}],
    )


def test_show_gives_a_dimension_with_its_changes(cli, store, tape):
    shown = cli("show", store, "--by", "country", "--scenario", "drawn").out
    assert "drawn by country" in shown and "EC against base" in shown.partition("Capital at")[0]
    assert all(country in shown for country in COUNTRIES)
    by = json.loads(cli("show", store, "--by", "country", "--json").out)["by"]["country"]
    exposure = tape.groupby("country")["ead"].sum()[by["country"]]
    assert by["scenarios"]["drawn"]["exposure_change"] == pytest.approx(list(exposure))
    refused = cli("show", store, "--by", "contry")
    assert refused.status == 2 and "did you mean 'country'" in refused.err


def test_the_workbook_has_the_features_tables(store, tape, tmp_path):
    [file] = creditdist.export(store, tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(file)
    assert set(stores.FEATURE_TABLES) <= set(book.sheetnames)
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    sheets = pd.read_excel(file, None, engine="openpyxl")
    base = sheets["dimensions"].query("Scenario == 'base'").set_index("Label")
    assert base["Exposure"].to_dict() == pytest.approx(tape.groupby("country")["ead"].sum().to_dict())
    assert base["Economic capital"].sum() == pytest.approx(sheets["summary"]["Economic capital"][0])
    group = sheets["groups"].set_index("Group").loc[stores.IMAGE]
    assert (group["Borrowers"], group["Exposure"]) == (9, tape["ead"][:9].sum())
    assert list(sheets["concentration"]["Add-on"]) == pytest.approx(
        creditdist.concentration(store)["add_on"].values
    )
    assert list(sheets["features"]["Setting"]) == ["Groups", "Mitigation: collateral"]
    assert list(sheets["limits"]["Breached"]) == ["yes"]


def test_the_page_has_each_dimension_and_opens_on_the_breach(store, tape, tmp_path):
    page = pages.Page(store, tmp_path)
    assert stores.SCRIPT not in page.html and stores.IMAGE not in page.html
    assert {"limits", "groups", "add-ons"} <= set(page.pack)
    assert f"exposure of country {stores.SCRIPT} in base is" in page.texts["answer"]
    assert "By sector:" in page.texts["shares"] and "By country:" in page.texts["shares"]
    view = page.view("shares", dimension="country", scenario="drawn")
    shown = dict(zip(pages.labels(view, "label"), pages.values(view, "exposure"), strict=True))
    assert shown == pytest.approx((2 * tape.groupby("country")["ead"].sum()).to_dict())
    assert stores.SCRIPT not in view and stores.IMAGE in pages.labels(
        page.view("groups", scenario="drawn"), "group"
    )


def test_a_plain_run_has_none_of_them():
    exhibits = Exhibits(stores.pool())
    assert all(getattr(exhibits, name).empty for name in stores.FEATURE_TABLES)
    assert not exhibits.assumptions["setting"].str.startswith("mitigation").any()
