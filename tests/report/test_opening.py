"""What the opening warns of, and what a validator finds."""

import hashlib

import pandas as pd
import pytest
import yaml

import creditdist
from tests.report import pages, stores

QUARTERS = [f"{year}Q{quarter}" for year in (2027, 2028, 2029) for quarter in (1, 2, 3, 4)][:11]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("opening")
    stores.book(40, ["Ships", "Farms"]).assign(maturity=2).to_csv(folder / "book.csv", index=False)
    pd.DataFrame({"date": QUARTERS, "unemployment": [5, 7, 12, *[8] * 8]}).to_csv(
        folder / "m.csv", index=False
    )
    term = {"variable": "unemployment", "coefficient": 0.1, "fitted_range": [4, 10]}
    segment = stores.SATELLITE["segments"]["firms"] | {"terms": [term]}
    satellite = {"description": "Fitted on calm years", "segments": {"firms": segment}}
    missing = {"where": {"sector": "Mines"}, "pd": {"multiply": 9}, "optional": True}
    scenarios = [
        {"name": "slump", "macro": {"path": "m.csv", "satellite": "own-model.yaml"}},
        {"name": "mines", "shocks": [missing, {"lgd": {"add": 0.01}}]},
        {"name": "idle", "shocks": [{"pd": {"multiply": 1}}]},
    ]
    run = {"as_of": "2026-12-31", "portfolio": "book.csv", "scenarios": scenarios, "confidence": [0.9, 0.99]}
    for name, content in (("own-model", satellite), ("run", run | {"simulation": {"trials": 1024}})):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    creditdist.run(folder / "run.yaml", folder / "results.zarr")
    return folder


@pytest.fixture(scope="module")
def page(folder):
    return pages.Page(folder / "results.zarr", folder)


def test_the_opening_carries_the_warnings_that_bear_on_it(page):
    answer = page.texts["answer"]
    assert "beyond the range that it was fitted on, in “slump”: unemployment reaches 12 in 2027Q3" in answer
    assert "A shock matches nothing, or not all that it names, in “mines”: shock 1 is left out" in answer
    assert "exactly the base case's in “idle”" in answer


def test_a_validator_finds_the_date_every_hash_and_the_satellite(page, folder):
    assert "as of <time>2026-12-31</time></h1>" in page.html
    listed = dict(
        zip(*(pages.labels(page.pack["assumptions"], name) for name in ("file", "sha256")), strict=True)
    )
    for name in ("book.csv", "m.csv", "own-model.yaml", "run.yaml"):
        assert listed[str(folder / name)] == hashlib.sha256((folder / name).read_bytes()).hexdigest()
    assert pages.labels(page.pack["assumptions"], "satellite") == [str(folder / "own-model.yaml")]
    assert "Fitted on calm years." in page.texts["assumptions"]
    attributes = creditdist.open_cube(folder / "results.zarr").attrs
    notes = {
        note for key in ("notes", "regulatory_notes") for own in attributes[key].values() for note in own
    }
    assert notes and notes <= set(pages.labels(page.pack["data"], "note"))


def test_the_quarters_mark_the_supervisors_horizon(page, folder):
    losses = creditdist.project(folder / "run.yaml")["cumulative_loss"].sum("sector").values.ravel()
    assert pages.values(page.pack["paths"], "cumulative_loss") == pytest.approx(losses)
    assert pages.labels(page.pack["paths"], "horizon_ends") == [""] * 8 + ["the Federal Reserve", "", ""]
    assert "In the 9 quarters of the Federal Reserve's horizon" in page.texts["paths"]


@pytest.mark.parametrize("confidence", ["90%", "99%"])
def test_every_simulated_figure_has_its_error_and_its_level(page, confidence):
    simulated = ("value_at_risk", "expected_shortfall", "economic_capital", "capital_share")
    for section in ("answer", "shares", "convergence", "heat-map", "tornado"):
        view = page.view(section, confidence=confidence, scenario="slump")
        for caption in (part.partition("</figcaption>")[0] for part in view.split("<figcaption>")[1:]):
            assert f"at {confidence}" in caption
        for cell in view.split('<td class="figure ')[1:]:
            assert "±" in cell.partition("</td>")[0] or cell.partition('"')[0] not in simulated
    assert ("These figures stay at 99%" in page.view("names", confidence=confidence)) == (confidence == "90%")


def test_a_hybrid_run_gives_its_bound(tmp_path):
    tape = stores.book(60_000, ["Ships"]).assign(pd=0.05)
    store = stores.make("hybrid", tape, simulation={"method": "hybrid", "trials": 1024}, confidence=[0.99])
    page, bound = pages.Page(store, tmp_path), creditdist.open_cube(store)["total_value_at_risk_bias_bound"]
    assert pages.values(page.pack["convergence"], "value_at_risk_bias_bound") == pytest.approx([bound.item()])
    for section in ("answer", "convergence"):
        assert (
            "The method is the hybrid, which draws small borrowers in sums. Its bias" in page.texts[section]
        )
    assert "Method hybrid" in page.texts["assumptions"]
