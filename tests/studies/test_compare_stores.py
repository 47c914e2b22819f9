"""Comparisons across the ways to make a store: format 1, loadings and migration, and the hybrid."""

import shutil
import tarfile

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import creditdist
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.store.stored_run import StoredRun
from tests.fixtures.write import HERE
from tests.studies.small_books import granular_book, run

QUICK = {"trials": 2**12, "shift": -1.5}


def causes(result):
    return result["step"].values[result["loans"] > 0].tolist()


def assert_only(result, cause):
    """What is left is sampling, within its error."""
    assert causes(result) == [cause]
    for name in ("exposure", "expected_loss", "regulatory_capital"):
        whole = float(result[f"total_{name}_change"])
        assert float(result[f"{name}_change"].sel(step=cause)) == approx(whole, rel=1e-7, abs=1e-6), name
    noise = result.sel(step="sampling")
    assert abs(noise["expected_shortfall_change"]) <= 3.5 * noise["expected_shortfall_change_se"] + 1e-6


@pytest.fixture(scope="module")
def first_format(tmp_path_factory):
    folder = shutil.copytree(HERE / "runs", tmp_path_factory.mktemp("format") / "runs")
    with tarfile.open(HERE / "format-1.tar.xz") as archive:
        archive.extractall(folder, [each for each in archive if "macro.zarr" in each.name], filter="data")
    return folder


def dearer(folder, spec):
    rates = pd.read_csv(folder / "fx.csv")
    spec["portfolio"]["fx"] = {name: rate if rate == 1 else 1.25 * rate for name, rate in rates.to_numpy()}


def riskier(folder, spec):
    scale = pd.read_csv(folder / "ratings.csv")
    spec["portfolio"]["ratings"] = {grade: min(1.5 * prob, 1) for grade, prob in scale.to_numpy()}


def milder(folder, spec):
    spec["scenarios"][0]["scale"] = 0.5


@pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")
@pytest.mark.parametrize(("cause", "change"), [("fx", dearer), ("pd", riskier), ("scenario", milder)])
def test_a_macro_scenario_of_format_1_on_either_side(first_format, cause, change):
    spec = yaml.safe_load((first_format / "macro.yaml").read_text()) | {"simulation": QUICK}
    change(first_format, spec)
    (file := first_format / f"{cause}.yaml").write_text(yaml.safe_dump(spec))
    pair = first_format / "macro.zarr", creditdist.run(file)
    assert_only(creditdist.compare(*pair, "adverse"), cause)
    assert_only(creditdist.compare(*pair[::-1], "adverse"), cause)


def test_labels_move_loadings_and_matrices_apart_from_the_model(tmp_path):
    tape = granular_book(30, 2).assign(country=["NO", "SE"] * 15, rating="BB", maturity=4)
    migration = {"rate": 0.03, "by": "country", "matrix": {"DK": "sp-1981-2016", "default": "sp-1981-2016"}}
    model = {"loadings": {"country": 0.6, "sector": 0.8}, "factor_correlation": 0.2, "migration": migration}
    later = tape.assign(country=tape["country"].mask(tape.index > 24, "DK"))
    seeds = iter(range(1, 9))
    a, b, c = (
        run(tmp_path / name, own, model=model | more, simulation=QUICK | {"seed": next(seeds)})
        for name, own, more in (("a", tape, {}), ("b", later, {}), ("c", later, {"factor_correlation": 0.9}))
    )
    alone, both = creditdist.compare(a, b), creditdist.compare(a, c)
    assert_only(alone, "reclassification")
    assert causes(both) == ["reclassification", "model"]
    assert both["loans"].sel(step="reclassification") == 5
    assert both["expected_shortfall_change"].sel(step="reclassification") == alone[
        "expected_shortfall_change"
    ].sel(step="reclassification")


def test_a_borrower_that_follows_another_of_its_sectors_is_not_reclassified(tmp_path):
    tape = granular_book(20, 2).assign(obligor_id=[0, *range(19)], pd=0.03)
    tape.loc[[0, 1], "sector"], tape.loc[[0, 1], "ead"] = ["S0", "S1"], [9e4, 3e4]
    later = tape.assign(ead=tape["ead"].mask(tape.index == 1, 2e5))
    pair = (
        run(tmp_path / str(seed), own, model={"factor_correlation": 0.3}, simulation=QUICK | {"seed": seed})
        for seed, own in enumerate((tape, later))
    )
    assert_only(creditdist.compare(*pair), "exposure")


def test_hybrid_runs_and_one_of_each_agree_with_exact_ones(tmp_path):
    tape = granular_book(30_000, 3).assign(region=lambda own: np.where(own.index % 3, "North", "South"))
    later = tape[3000:].assign(lgd=tape["lgd"] + 0.05)
    later.loc[later["ead"].idxmin(), ["ead", "pd"]] = 0.1 * tape["ead"].sum(), 0.004
    stores = {
        (method, seed): run(
            tmp_path / f"{method}{seed}", own, simulation=QUICK | {"method": method, "seed": seed}
        )
        for method in ("exact", "hybrid")
        for seed, own in enumerate((tape, later))
    }
    assert isinstance(StoredRun.open(stores["hybrid", 0]).plan("base").simulator, Hybrid)
    truth = creditdist.compare(stores["exact", 0], stores["exact", 1], by="region")
    for first, second in (("hybrid", "hybrid"), ("exact", "hybrid")):
        found = creditdist.compare(stores[first, 0], stores[second, 1], by="region")
        assert causes(found) == ["repaid", "exposure", "pd", "lgd"]
        for name in ("book_expected_shortfall_change", "expected_shortfall_change"):
            assert (
                abs(found[name] - truth[name]) <= 4 * np.hypot(found[f"{name}_se"], truth[f"{name}_se"])
            ).all()
        assert found["economic_capital_change"].sum() == approx(found["total_economic_capital_change"])
