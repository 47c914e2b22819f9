"""Whole runs beside exact and published values. `creditdist validate` covers the papers' tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.books import benchmark_spec
from creditdist.engine.job import run_in_process
from tests import books
from tests.sampling import Simulator


def assert_near(cube, name, exact, own_error=0.0):
    assert (np.abs(cube[name] - exact) <= 4 * np.hypot(cube[f"{name}_se"], own_error) + 1e-9).all()


@pytest.mark.parametrize(
    ("model", "var", "shortfall"),
    [({}, (1011.4, 0.4), (1188.9, 0.3)), ({"copula": "t", "degrees_of_freedom": 5}, (3062, 1), (3942, 0.4))],
)
def test_the_benchmark_book(model, var, shortfall):
    spec = benchmark_spec(20_000, **model) | {
        "simulation": {"trials": 32_768},
        "confidence": [0.99, 0.999, 0.9997],
    }
    cube = run_in_process(spec).sel(scenario="base", confidence=0.999)
    assert cube["total_expected_loss"] / 1e6 == pytest.approx(157.9035, abs=5e-5)
    assert_near(cube, "total_value_at_risk", *(1e6 * np.array(var)))
    assert_near(cube, "total_expected_shortfall", *(1e6 * np.array(shortfall)))
    assert cube["total_value_at_risk_se"] <= 0.003 * cube["total_value_at_risk"]


def test_sector_figures_of_independent_sectors_are_the_exact_ones():
    tape = books.ten_factor_tape().query("sector in ['S0', 'S1']")
    spec = {"portfolio": tape, "model": {"factor_correlation": 0}, "confidence": 0.995}
    cube = run_in_process(spec).isel(scenario=0, confidence=0)
    first, second = (books.Exact(books.one_factor_mass(rows)) for _, rows in tape.groupby("sector"))
    whole = books.Exact(np.convolve(first.mass, second.mass))
    first_part = np.convolve(first.mass * first.losses, second.mass)
    var = int(whole.var(0.995))
    at_var = first_part[var] / whole.mass[var]
    in_tail = (first_part[var + 1 :].sum() + at_var * (0.005 - whole.beyond(var))) / 0.005
    mean = whole.mass @ whole.losses

    assert_near(cube, "total_loss_standard_deviation", np.sqrt(whole.mass @ (whole.losses - mean) ** 2))
    own = cube.sel(sector="S0")
    assert_near(own, "value_at_risk", at_var)
    assert_near(own, "expected_shortfall", in_tail)
    assert_near(own, "standalone_economic_capital", first.var(0.995) - first.mass @ first.losses)


def test_one_loan_with_beta_lgd_has_the_beta_quantile():
    tape = pd.DataFrame({"ead": [100.0], "pd": 0.05, "lgd": 0.45})
    cube = run_in_process({"portfolio": tape, "model": {"lgd": {"distribution": "beta", "k": 4}}})
    exact = 100 * stats.beta.isf((1 - cube["confidence"].values) / 0.05, 0.45 * 3, 0.55 * 3)
    assert_near(cube.sel(scenario="base"), "total_value_at_risk", exact)
    assert cube["total_expected_loss"].item() == pytest.approx(2.25)


@pytest.mark.parametrize(
    ("portfolio", "read", "excluded"),
    [
        (
            {
                "path": "lendingclub_loans_full_schema.csv",
                "columns": {"ead": "balance", "rating": "grade", "sector": "loan_purpose"},
                "defaults": {"lgd": 0.85, "asset_class": "other_retail"},
                "ratings": dict(zip("ABCDEFG", (0.015, 0.035, 0.06, 0.09, 0.12, 0.16, 0.2), strict=True)),
            },
            144_589_166.10,
            0,
        ),
        (
            {
                "path": "ibrd_statement_of_loans_2020-11-30.csv",
                "columns": {"ead": "Due to IBRD", "obligor_id": "Country", "sector": "Region"},
                "defaults": {"pd": 0.01, "lgd": 0.2, "asset_class": "sovereign"},
                "negative_ead": "exclude",
            },
            215_533_262_449.13,
            871,
        ),
    ],
)
def test_real_tapes_run_unedited_and_reconcile(public_data, portfolio, read, excluded):
    path = public_data / "tapes" / portfolio["path"]
    balances = pd.read_csv(path)[portfolio["columns"]["ead"]]
    cube = run_in_process({"portfolio": portfolio | {"path": path}, "simulation": {"trials": 16_384}})
    reconciliation = cube.attrs["reconciliation"]
    assert reconciliation["read"]["exposure"] == pytest.approx(read, abs=0.01)
    assert reconciliation["excluded"]["rows"] == excluded
    assert cube["exposure"].sum() == pytest.approx(balances[balances > 0].sum())
    assert (cube["total_economic_capital_se"] < 0.03 * cube["total_economic_capital"]).all()


@pytest.mark.parametrize(
    ("model", "prob"),
    [
        ({"copula": "t", "degrees_of_freedom": 3}, 1e-5),
        ({"copula": "t", "degrees_of_freedom": 2}, 5e-4),
        ({"asset_correlation": 0.995}, 3e-4),
    ],
)
def test_a_book_that_is_safe_in_ordinary_years_still_has_its_tail_sampled(model, prob):
    tape = pd.DataFrame({"ead": [300.0], "pd": prob, "lgd": 1.0, "count": 300})
    spec = {"portfolio": tape, "model": model, "confidence": 0.99, "simulation": {"trials": 16_384}}
    cube = run_in_process(spec)
    # Fewer than 1% of years have a loss, so all of EL lies in the tail.
    assert cube["total_value_at_risk"] == 0
    assert_near(cube, "total_expected_shortfall", 300 * prob / 0.01)
    assert cube["total_expected_shortfall_se"] < 0.1 * cube["total_expected_shortfall"]


def test_a_pool_with_a_tiny_beta_lgd_keeps_its_mean():
    tape = pd.DataFrame({"ead": [2e4], "pd": 0.03, "lgd": 1e-4, "count": 20_000, "asset_correlation": 0.0})
    tail = Simulator({"portfolio": tape, "model": {"lgd": "beta"}}).tail(trials=32_768, sampler="plain")
    mean = tail.mean(tail.losses)
    assert abs(mean.value - 0.06) < 4 * mean.error < 0.01
