"""Books on which a confident wrong answer is easy. `benchmarks/bench_coverage.py` has more of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import creditdist
from benchmarks.coverage import scores, summary
from benchmarks.exact_losses import Model, exact
from benchmarks.hard_books import hard_books
from creditdist import CreditdistWarning
from creditdist.engine.job import run_in_process
from tests import books
from tests.sampling import Simulator

BOOKS = hard_books()


def run(tape, model=None, **sections):
    portfolio = {"path": tape, "units": {"pd": "fraction"}}
    return run_in_process({"portfolio": portfolio, "model": model or {}, "confidence": 0.999, **sections})


def giants(names=8, prob=1e-6, **columns):
    large = pd.DataFrame({"ead": [1000.0] * names, "count": 1, "pd": prob, "sector": "Large"} | columns)
    small = pd.DataFrame({"ead": [100.0], "count": 100, "pd": 0.01, "sector": "Small"})
    return pd.concat([small, large], ignore_index=True).assign(lgd=1.0, asset_correlation=0.0)


def within_errors(cube, name, truth, errors=4):
    return (abs(cube[name] - truth) <= errors * cube[f"{name}_se"] + 1e-9).all()


def test_the_two_exact_methods_agree():
    tape = books.one_factor_tape()[:40].assign(count=1)
    found = exact(tape, Model(degrees_of_freedom=4))
    other = books.Exact(books.one_factor_mass(tape, 4))
    assert (found.value_at_risk(0.999), found.shortfall(0.999)) == pytest.approx(
        (other.var(0.999), other.es(0.999)), 1e-5
    )
    assert np.sum(found.contributions(0.999), axis=1) == pytest.approx(
        [other.var(0.999), other.es(0.999)], 1e-5
    )


def test_two_errors_cover_every_variable():
    chosen = "twelve loans", "five large names", "eight rare giants"
    rows = pd.concat([scores(BOOKS[name], range(6)) for name in chosen])
    # The standard deviation has only 18 figures here, which are too few to judge by themselves.
    numerous = rows.groupby("variable").filter(lambda own: len(own) > 50)
    assert (numerous.groupby("variable").apply(summary)["covered"] >= 85).all()
    whole = summary(rows)
    assert (whole["covered"] >= 92, whole["beyond"] < 1, whole["width"] <= 2) == (True, True, True)


def test_a_sector_that_is_the_whole_var_has_the_whole_error():
    tape = pd.DataFrame(
        {"sector": ["Retail", "Sovereign"], "ead": [1000, 5000], "count": [10**6, 1], "pd": [0.01, 0.0003]}
    )
    cube = run(tape.assign(lgd=1), {"asset_correlation": 0.2})
    retail, sovereign = (cube.sel(sector=name).squeeze() for name in tape["sector"])
    assert retail["value_at_risk"] == pytest.approx(retail["total_value_at_risk"].item(), 1e-12)
    assert retail["economic_capital_se"] == pytest.approx(retail["total_economic_capital_se"].item(), 0.05)
    assert (sovereign["value_at_risk"], sovereign["economic_capital_se"]) == (0, 0)


def test_equal_sectors_on_independent_factors_get_equal_capital():
    tape = BOOKS["equal sectors"].tape
    cube = run(tape.assign(ead=1e8, lgd=0.45), {"factor_correlation": 0})
    misses = abs(cube["economic_capital"] - 600_000)
    assert (misses <= 2 * cube["economic_capital_se"]).sum() >= 51
    assert (misses > 4 * cube["economic_capital_se"]).sum() <= 1
    assert np.sqrt((misses**2).mean()) < 300_000


@pytest.mark.parametrize("seed", range(4, 8))
def test_eight_rare_giants_are_found(seed):
    cube = run(giants(), simulation={"seed": seed})
    assert within_errors(cube, "total_expected_shortfall", exact(giants(), Model(), False).shortfall(0.999))
    assert cube["total_expected_shortfall"] == pytest.approx(13.58, 0.03)


@pytest.mark.parametrize(
    "tape",
    [
        giants(3000, 3e-9),
        giants(1, 1e-9, ead=[1e7], count=10_000),
        giants(60, np.tile([1e-5, 1e-7, 1e-9], 20), ead=np.tile([100.0, 1e4, 1e6], 20)),
    ],
    ids=["thousands", "a pool", "three sizes"],
)
def test_so_are_any_number_of_them(tape):
    # Any giant's default is in the tail, so they contribute their EL over the tail's probability.
    cube = run(tape.assign(factor=np.arange(len(tape)) % 5), {"factor_correlation": 0}).sel(sector="Large")
    truth = (tape["ead"] * tape["pd"])[1:].sum() / 0.001
    assert within_errors(cube, "expected_shortfall", truth)
    assert cube["expected_shortfall_se"] < 0.05 * truth


def test_and_those_that_a_scenario_makes():
    grow = {"name": "grow", "shocks": [{"where": {"sector": "Large"}, "ead": {"multiply": 1e5}}]}
    cube = run(giants(20, ead=[0.01] * 20), scenarios=[grow]).sel(scenario="grow", sector="Large")
    assert within_errors(cube, "expected_shortfall", 20)
    assert cube["expected_shortfall_se"] < 1


@pytest.mark.parametrize("count", [1, 300])
def test_a_race_leaves_its_names_independent_at_any_pd(count):
    tape = giants(12, np.tile([1e-7, 1e-8], 6), count=count, ead=1000.0 * count, sector=["A", "A", "B"] * 4)
    shocks = [
        {"where": {"sector": name}, "pd": {"set": prob / count}} for name, prob in (("A", 0.1), ("B", 0.7))
    ]
    simulator = Simulator({"portfolio": {"path": tape, "units": {"pd": "fraction"}}})
    assert simulator.arrangement["racing"].sum() >= 2
    simulator.case = list(
        creditdist.read_inputs(
            {
                "portfolio": {"path": tape, "units": {"pd": "fraction"}},
                "scenarios": [{"name": "s", "shocks": shocks}],
            }
        ).cases()
    )[1]
    plan, _ = simulator.plan(trials=2**20, sampler="plain")
    defaults = (plan.simulate(0).losses[0, :2].sum(axis=0) / 1000).round().astype(int)
    chances = np.convolve(
        *(stats.binom.pmf(range(30), names * count, prob / count) for names, prob in ((8, 0.1), (4, 0.7)))
    )
    expected = np.append(chances[:7], 1 - chances[:7].sum()) * len(defaults)
    assert stats.chisquare(np.bincount(np.minimum(defaults, 7)), expected).pvalue > 0.001


def test_a_sampler_that_misses_them_is_distrusted():
    with pytest.warns(CreditdistWarning) as caught:
        cube = run(giants(prob=1e-7), simulation={"sampler": "plain"})
    notes = cube.attrs["simulation_notes"]["base"]
    assert "would raise ES at 99.9% by 0.79" in notes[0]
    assert "far from the known expected loss for 'Large'" in notes[1]
    assert {f"base: {note}" for note in notes} <= {str(each.message) for each in caught}


def test_a_dominant_name_gets_just_its_amount(tmp_path):
    tape = BOOKS["a dominant name"].tape
    creditdist.run({"portfolio": tape, "confidence": 0.999}, tmp_path)
    name = creditdist.contributions(tmp_path, by="facility").isel(facility=-1)
    assert name["value_at_risk"] == pytest.approx(400, 1e-9)
    assert name["value_at_risk_se"] < 1e-6
