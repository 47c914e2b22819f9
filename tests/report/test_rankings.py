"""Borrowers and groups ranked by their change, against the contributions of the whole book."""

import numpy as np
import pandas as pd
import pytest

import creditdist
from creditdist.engine.rankings import short_list
from creditdist.engine.rankings.units import Units
from creditdist.report.exhibits import Exhibits
from tests.report import pages, stores

SIZE = 1500
# It strikes only the smallest loans, which no list of the largest would hold.
SMALL = {"name": "small", "shocks": [{"where": {"desk": "small"}, "pd": {"multiply": 8}}]}


def tape(giant=False):
    rng = np.random.default_rng(3)
    loans = stores.book(SIZE, ["Ships", "Farms"]).assign(ead=rng.lognormal(13, 0.8, SIZE), maturity=3)
    loans["desk"] = np.where(loans["ead"] < loans["ead"].quantile(0.4), "small", "large")
    loans["rating"] = np.where(loans["pd"] > 0.01, "B", "BB")
    loans["group_id"] = np.where(loans.index % 5 == 0, "G" + (loans.index // 15).astype(str), "")
    loans["guarantor_id"] = np.where(loans.index % 100 == 7, "Firm 1", "")
    loans.loc[1, "ead"] *= 100 if giant else 1
    return loans


def whole(store, scenario, by):
    base, stressed = (
        creditdist.contributions(store, name, by=by).to_dataframe() for name in ("base", scenario)
    )
    error = np.hypot(base["economic_capital_se"], stressed["economic_capital_se"])
    return stressed.assign(change=stressed["economic_capital"] - base["economic_capital"], error=error)


def test_a_small_books_changes_are_those_of_its_contributions(tmp_path):
    exhibits, truth = Exhibits(stores.full()), whole(stores.full(), "downturn", "obligor")
    rises = exhibits.rankings.rises("obligor", "downturn").set_index("obligor")
    pd.testing.assert_series_equal(
        rises["economic_capital_change"],
        truth["change"].nlargest(20),
        check_names=False,
        check_index_type=False,
    )
    for name in ("exposure", "expected_loss", "economic_capital", "economic_capital_se"):
        np.testing.assert_allclose(rises[name], truth.loc[rises.index, name], rtol=1e-6)
    assert exhibits.rankings.short_list == 0
    page = pages.Page(stores.full(), tmp_path)
    assert pages.labels(page.view("names", scenario="downturn"), "obligor")[:20] == list(rises.index)
    assert "has no economic capital" in page.view("names", scenario="exactly")


@pytest.mark.parametrize(
    ("giant", "settings"),
    [
        (False, {"model": {"factor_correlation": 0.5}}),
        (True, {"model": {"groups": {"correlation": 0.8}}, "mitigation": {"guarantees": True}}),
        (True, {"model": {"migration": {}}}),
    ],
    ids=["tabled", "linked", "migrating"],
)
def test_a_short_list_finds_the_largest_changes(monkeypatch, tmp_path, giant, settings):
    monkeypatch.setattr(short_list, "_WHOLE_BOOK", 0)
    loans = tape(giant).drop(columns="pd" if "migration" in settings["model"] else "rating")
    store = stores.make(tmp_path.name, loans, 2048, scenarios=[SMALL], confidence=[0.99], **settings)
    exhibits = Exhibits(store)
    rankings, kinds = exhibits.rankings, Units.all_of(exhibits.run, 0.99)
    rows = short_list.ShortList.of(exhibits.run, ["small"], 0.99, kinds).rows
    listed = {units.by: set(units.names_and_sectors(units.codes[rows])[0]) for units in kinds}
    assert 0 < rankings.short_list < SIZE / 2
    for by in ("obligor", *["group"] * ("groups" in settings["model"])):
        truth, rises = whole(store, "small", by), rankings.rises(by, "small").set_index(by)
        own = truth.loc[rises.index]
        assert (abs(rises["economic_capital_change"] - own["change"]) < 3 * own["error"]).all()
        np.testing.assert_allclose(rises[["exposure", "expected_loss"]], own[["exposure", "expected_loss"]])
        # Near ties may fall either way, but the list has all that the whole book ranks first.
        assert len(rises) == 20 and set(truth["change"].nlargest(20).index) <= listed[by]
    assert creditdist.verify(store).problems == []


def test_a_list_that_is_too_short_says_so(monkeypatch, tmp_path):
    for module in ("rankings", "rankings.short_list"):
        monkeypatch.setattr(f"creditdist.engine.{module}.DEPTH", 8)
    monkeypatch.setattr(short_list, "_WHOLE_BOOK", 0)
    store = stores.make("short", tape(), 2048, scenarios=[SMALL], confidence=[0.99])
    assert "In “small”, names from the second half" in pages.Page(store, tmp_path).texts["names"]
