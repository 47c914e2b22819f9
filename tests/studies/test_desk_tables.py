"""Tables of deals, under a tape's own headers and units."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import creditdist
from creditdist import CreditdistWarning, InputError
from tests.studies.small_books import enumerated, run, twelve_loans

HEADERS = {
    "ead": "Outstanding",
    "pd": "Ausfall",
    "lgd": "LGD (%)",
    "sector": "Branche",
    "obligor_id": "Kunde",
}
FIELDS = {"ead": 4, "lgd": 0.5, "pd": 0.02, "sector": "B", "maturity": 1.5}
DEALS = pd.DataFrame(
    {
        "facility_id": ["D1", "D2", "D3"],
        "obligor_id": ["N", "N", "f"],
        "ead": [3, 2, 4],
        "lgd": 1.0,
        "pd": [0.05, None, None],
        "sector": ["A", None, None],
        "asset_correlation": [0.3, None, None],
        "spread": 0.06,
        "maturity": 2,
    }
)


def lattice_book():
    return twelve_loans().assign(ead=[3, 2, 1, 1] * 3, lgd=1.0, obligor_id=list("abcdefghijkl"))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return run(tmp_path_factory.mktemp("lattice") / "store", lattice_book(), confidence=0.972)


@pytest.fixture(scope="module")
def german():
    """The tape has a column `ead` that the run does not read, and its PDs in basis points."""
    book = lattice_book()
    tape = book.assign(pd=1e4 * book["pd"], lgd=100, Restlaufzeit=36).rename(columns=HEADERS).assign(ead=0)
    portfolio = {
        "path": tape,
        "columns": HEADERS | {"maturity": "Restlaufzeit"},
        "units": {"Ausfall": "bp", "maturity": "months"},
        "defaults": {"currency": "USD", "sector": "C"},
        "fx": {"EUR": 1, "USD": 0.5},
    }
    return creditdist.open_desk(creditdist.run({"portfolio": portfolio, "simulation": {"trials": 2**11}}))


def test_each_deal_stands_alone_and_together_they_match_enumeration(store):
    found = creditdist.incremental_capital(store, DEALS, hurdle="12%")
    rows = DEALS.assign(pd=[0.05, 0.05, 0.04], asset_correlation=[0.3, 0.3, 0.1])
    before = enumerated(lattice_book(), 0.972)
    for own, prefix, added in (
        (found.sel(deal="D2"), "", rows[1:2]),
        (found.sel(deal="D3"), "", rows[2:]),
        (found, "together_", rows),
    ):
        after = enumerated(pd.concat([lattice_book(), added]), 0.972)
        shortfall, error = (float(own[f"{prefix}expected_shortfall{end}"]) for end in ("", "_se"))
        assert shortfall == approx(after[1].sum() - before[1].sum(), abs=4 * error)
        assert error < 0.03 * shortfall
        assert float(own[f"{prefix}expected_loss"]) == approx(added["ead"] @ added["pd"])
    assert found["new_obligor"].values.tolist() == [True, True, False]
    assert float(found["together_income"]) == approx(9 * 0.06)
    assert found.attrs["hurdle"] == 0.12


def test_a_file_gives_what_its_rows_do_one_by_one(store, tmp_path, cli):
    file, out = tmp_path / "deals.csv", tmp_path / "out.csv"
    text = DEALS.rename(columns={"ead": "Exposure", "obligor_id": "Borrower ID"}).assign(Notes="call back")
    file.write_text("Credit committee\n\n" + text.to_csv(sep=";", decimal=",", index=False))
    outcome = cli("incremental", store, file, "--json", "--out", out)
    found = json.loads(outcome.out)
    typed = creditdist.incremental_capital(store, DEALS.iloc[2].dropna())
    assert found["deals"][2]["economic_capital"] == float(typed["economic_capital"])
    assert [deal["row"] for deal in found["deals"]] == [4, 5, 6]
    assert pd.read_csv(out)["exposure"].sum() == found["together"]["exposure"] == 9
    assert "'Notes' is not a field" in outcome.err
    assert (
        "row 4: the tape has no obligor 'N', so the loan is taken as a new obligor's (likewise in row 5)"
        in outcome.err
    )
    assert "All together" in cli("incremental", store, file).out


def test_every_faulty_row_is_named_at_once(store):
    faulty = DEALS.assign(obligor_id=["N", "M", "f"], pd=[0.05, 0.05, 0.3], sector=["A", "Z", None])
    with pytest.raises(InputError) as refused:
        creditdist.incremental_capital(store, faulty.rename(columns={"pd": "PD"}))
    assert [(fault.row, fault.column) for fault in refused.value.faults] == [(2, None), (3, "PD")]
    for deals, words in (
        (DEALS.assign(facility_id="D"), "row 2.*'D' is repeated"),
        (DEALS.assign(count=[1, 1, 5]), "row 3.*not one performing loan"),
        (DEALS.assign(pd=[0.05, 0.06, np.nan]), "the obligor has the pd 0.05, not 0.06"),
        (DEALS.drop(columns="lgd"), "the loan has no lgd"),
        (DEALS.sample(1001, replace=True), "there are 1,001 deals"),
        (FIELDS | {"ead": [1, 2]}, "several values"),
    ):
        with pytest.raises(InputError, match=words):
            creditdist.incremental_capital(store, deals)


@pytest.mark.parametrize(
    "deal",
    [
        {"Outstanding": 8, "Ausfall": 200, "LGD (%)": 50, "Branche": "b", "Restlaufzeit": 18},
        {"ead": 8, "pd": "2%", "lgd": 0.5, "sector": "B", "maturity": "18M"},
        {"ead": 4, "currency": "EUR", "PD (%)": 2, "lgd": "50%", "Branche": "B", "Maturity (years)": 1.5},
        pd.DataFrame([{"Outstanding": 8, "ead": 0, "Ausfall": 200, "LGD (%)": 50, "Restlaufzeit": 18}]),
    ],
    ids=["headers", "fields", "own units", "a row of the tape"],
)
def test_the_runs_headers_units_and_defaults_apply(german, store, deal):
    plain, found = creditdist.incremental_capital(store, FIELDS), german.incremental_capital(deal)
    for name in ("exposure", "expected_loss", "regulatory_capital"):
        assert found[name].item() == approx(plain[name].item())


def test_a_unit_from_the_tapes_title_holds_for_its_headers(tmp_path):
    tape = twelve_loans().filter(["ead", "pd", "lgd"]).eval("pd = 100 * pd").eval("lgd = 100 * lgd")
    file = tmp_path / "tape.csv"
    file.write_text(
        "All rates in %\n" + tape.set_axis(["EAD (EUR m)", "PD", "LGD"], axis=1).to_csv(index=False)
    )
    desk = creditdist.open_desk(run(tmp_path / "store", str(file), 2**11))
    with pytest.warns(CreditdistWarning, match="PD=0.5 is in percent"):
        found = desk.incremental_capital({"ead": 10, "PD": 0.5, "LGD": 40})
    assert float(found["expected_loss"]) == approx(10 * 0.005 * 0.4)
    with pytest.raises(InputError, match="in thousands, and the tape's in millions"):
        desk.incremental_capital({"EAD (EUR k)": 10, "PD": "1%", "LGD": 40})


def test_a_tape_without_a_header_lends_its_positions(tmp_path):
    tape, deals = tmp_path / "tape.csv", tmp_path / "deals.csv"
    twelve_loans().filter(["ead", "pd", "lgd"]).to_csv(tape, index=False, header=False)
    deals.write_text("3,0.01,0.5\n2,0.02,0.5\n")
    portfolio = {"path": str(tape), "header_row": "none", "columns": {"ead": 1, "pd": 2, "lgd": 3}}
    found = creditdist.incremental_capital(run(tmp_path / "store", portfolio, 2**11), deals)
    assert found["expected_loss"].values == approx([0.015, 0.02])


def test_another_currency_needs_a_rate_and_a_loan_outside_the_run_is_doubted(tmp_path):
    portfolio = {"path": lattice_book().assign(currency="EUR"), "where": {"country": ["NO", "SE"]}}
    desk = creditdist.open_desk(run(tmp_path / "store", portfolio, 2**11))
    with pytest.raises(InputError, match="the tape is in EUR, and the run has no rate for 'USD'"):
        desk.incremental_capital(FIELDS | {"currency": "USD"})
    with pytest.warns(CreditdistWarning, match="`portfolio.where` would leave the loan out"):
        desk.incremental_capital(FIELDS | {"country": "DK"})
