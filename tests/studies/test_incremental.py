"""The capital of a proposed loan, against enumeration and the one-factor formula."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import creditdist
from tests.studies.small_books import enumerated, run, twelve_loans


def lattice_book():
    return twelve_loans().assign(ead=[3, 2, 1, 1] * 3, lgd=1.0, obligor_id=list("abcdefghijkl"))


@pytest.fixture(scope="module")
def lattice(tmp_path_factory):
    portfolio = {"path": lattice_book(), "ratings": {"BB": 0.04}}
    return run(tmp_path_factory.mktemp("lattice") / "store", portfolio, confidence=0.972)


@pytest.mark.parametrize(
    ("loan", "implied"),
    [
        ({"rating": "BB", "asset_correlation": 0.3, "sector": "B"}, {"obligor_id": "new", "pd": 0.04}),
        ({"obligor_id": "f"}, {"pd": 0.04, "asset_correlation": 0.1}),
    ],
    ids=["new obligor", "existing obligor"],
)
def test_a_large_loan_matches_enumeration(lattice, loan, implied):
    loan = {"ead": 4, "lgd": 1.0, **loan}
    before = enumerated(lattice_book(), 0.972)
    after = enumerated(pd.concat([lattice_book(), pd.DataFrame([loan | implied])]), 0.972)
    added = creditdist.incremental_capital(lattice, loan)
    error = float(added["expected_shortfall_se"])
    assert float(added["expected_shortfall"]) == approx(after[1].sum() - before[1].sum(), abs=4 * error)
    assert error < 0.03 * added["expected_shortfall"]
    assert float(added["economic_capital"]) == approx(after[0] - before[0] - 4 * 0.04)


def test_a_tiny_loan_adds_what_the_one_factor_formula_says(tmp_path, cli):
    book = pd.DataFrame({"ead": [1e12], "lgd": 0.45, "pd": 0.01, "count": 10**9})
    store = run(tmp_path / "store", book, confidence=0.999)
    loan = ["ead=1000", "lgd=45%", "pd=1%", "maturity=1", "spread=2%"]
    added = json.loads(cli("incremental", store, *loan, "--json").out)

    rho = 0.24 - 0.12 * (1 - np.exp(-0.5)) / (1 - np.exp(-50))
    score = (stats.norm.ppf(0.01) + np.sqrt(rho) * stats.norm.ppf(0.999)) / np.sqrt(1 - rho)
    capital = 450 * (stats.norm.cdf(score) - 0.01)
    assert added["regulatory_capital"] == approx(capital)
    assert added["economic_capital"] == approx(capital, rel=0.01)
    assert 0 < added["economic_capital_se"] < 0.01 * capital
    assert added["regulatory_raroc"] == approx((20 - 4.5) / capital)
    assert f"{added['raroc']:.1%}" in cli("incremental", store, *loan).out


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("pd=1% sector=A sectr=A", "did you mean 'sector'"),
        ("pd=1%", "has no sector"),
        ("pd=1% sector=Z", "no sector 'Z'"),
        ("pd=1% factor=Z", "no factor 'Z'"),
        ("pd=2 sector=A", "the proposed loan, column 'pd'"),
        ("pd=1% obligor_id=f", "the obligor has the pd 0.04"),
        ("pd=1% sector=A count=5", "'count' is not a field"),
        ("pd=1% sector=A coupon=5%", "'coupon' would have no effect"),
        ("pd=1% pd=2%", "given twice"),
    ],
)
def test_a_faulty_loan_is_refused(lattice, cli, fields, message):
    refused = cli("incremental", lattice, "ead=1", "lgd=0.5", *fields.split())
    assert refused.status == 2
    assert message in refused.err


def test_an_unknown_obligor_is_a_new_one_with_a_warning(lattice):
    loan = {"ead": 1, "lgd": 0.5, "pd": 0.01, "sector": "A", "obligor_id": "F"}
    with pytest.warns(creditdist.CreditdistWarning, match="no obligor 'F'"):
        assert creditdist.incremental_capital(lattice, loan).attrs["new_obligor"]


def test_a_maturity_is_in_the_runs_unit(lattice, tmp_path):
    portfolio = {"path": lattice_book().assign(maturity=36), "units": {"maturity": "months"}}
    monthly = run(tmp_path / "store", portfolio, trials=2**12)

    def capital(store, **more):
        loan = {"ead": 1, "lgd": 0.5, "pd": 0.01, "sector": "A", **more}
        return float(creditdist.incremental_capital(store, loan)["regulatory_capital"])

    assert capital(monthly, maturity=24) == capital(monthly, maturity="2Y") == capital(lattice, maturity=2)
    assert capital(monthly) == capital(lattice, maturity=2.5)


def test_rates_are_in_the_runs_units_but_what_the_obligor_gives_is_not(tmp_path):
    tape = lattice_book().assign(pd=100 * lattice_book()["pd"], lgd=100, spread=200)
    units = {"pd": "percent", "Severity": "percent", "spread": "bp"}
    portfolio = {
        "path": tape.rename(columns={"lgd": "Severity"}),
        "columns": {"lgd": "Severity"},
        "units": units,
    }
    store = run(tmp_path / "store", portfolio, trials=2**11)
    new = creditdist.incremental_capital(
        store, {"ead": 2, "lgd": 45, "pd": "0.5%", "sector": "A", "spread": 150}
    )
    assert (new.attrs["pd"], new.attrs["lgd"], float(new["spread"])) == approx((0.005, 0.45, 0.015))
    assert creditdist.incremental_capital(store, {"ead": 2, "lgd": 45, "obligor_id": "f"}).attrs["pd"] == 0.04
    with pytest.warns(creditdist.CreditdistWarning, match=r"pd=0.5 is in percent.*0.5%"):
        bare = creditdist.incremental_capital(store, {"ead": 2, "lgd": 45, "pd": 0.5, "sector": "A"})
    assert bare.attrs["pd"] == 0.005
