"""Deals as people write them: currencies, labels, totals, units and slips."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import creditdist
from creditdist import CreditdistWarning, InputError
from tests.studies.small_books import granular_book, run

TERMS = {"lgd": "50%", "pd": "1%", "sector": "S1", "Land": "PL", "maturity": "3Y"}
HEADER, ROW = "facility_id,sector,Land,PD,LGD,Maturity,", "S1,PL,1%,50%,3Y,"
RATES = {"EUR": 1, "USD": 0.8, "PLN": 0.25, "SEK": 0.1, "NOK": 0.09}


def book():
    number = np.arange(60)
    return granular_book(60).assign(
        obligor_id=[f"{each:05d}" for each in number],
        maturity=38,
        Land=np.where(number % 2, "PL", "FR"),
        Parent=np.where(number < 4, "G3", None),
    )


@pytest.fixture(scope="module")
def cube():
    portfolio = {"path": book().assign(currency="EUR"), "fx": RATES, "units": {"maturity": "months"}}
    return creditdist.run(
        {
            "portfolio": portfolio,
            "model": {"groups": "Parent"},
            "scenarios": [{"name": "slump", "shocks": [{"where": {"Land": "PL"}, "pd": {"multiply": 2}}]}],
            "simulation": {"trials": 2**11},
            "confidence": 0.99,
            "bridge": False,
        }
    )


@pytest.fixture(scope="module")
def desk(cube):
    return creditdist.open_desk(cube)


def saved(tmp_path, *lines):
    (path := tmp_path / "deals.csv").write_text("\n".join(lines), "utf-8")
    return path


@pytest.mark.parametrize(
    ("given", "exposure"),
    [
        ({"ead": "40000 PLN"}, 10_000),
        ({"ead": "40000 zł", "currency": "pln"}, 10_000),
        ({"EAD (USD)": 40_000}, 32_000),
        ({"EAD (PLN)": 40_000}, 10_000),
        ({"ead": "40000 kr", "currency": "SEK"}, 4_000),
        ({"drawn": "$30000", "undrawn": 20_000, "ccf": 0.5}, 32_000),
    ],
)
def test_a_currency_on_an_amount_converts_it(desk, given, exposure):
    assert desk.incremental_capital(TERMS | given)["exposure"] == approx(exposure)


def test_each_row_has_its_own_sign_or_else_the_titles_currency(desk, tmp_path):
    signed = saved(tmp_path, HEADER + "EAD", f"A,{ROW}$40000", f"B,{ROW}€30000")
    assert desk.incremental_capital(signed)["exposure"].values == approx([32_000, 30_000])
    titled = saved(tmp_path, "Pipeline in PLN", HEADER + "EAD", f"A,{ROW}40000")
    assert desk.incremental_capital(titled)["exposure"].item() == approx(10_000)


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"ead": "40000 PLN", "currency": "USD"}, "is in PLN, but the deal is in USD"),
        ({"EAD (USD)": "€40000"}, "is in USD, but the deal is in EUR"),
        ({"drawn": 100, "undrawn": "50 USD", "ccf": 1}, "is in USD, but the deal is in EUR"),
        ({"ead": "£40000"}, "the run has no rate"),
        ({"ead": "40000 kr"}, "could be (SEK or NOK|NOK or SEK)"),
        ({"ead": "5.000"}, "decimal mark or a thousands separator"),
        ({"ead": 1, "group": "G3"}, "the run's groups are in 'Parent'"),
        (
            {"ead": 1, "pd": None, "obligor_id": 3},
            r"no obligor '3' \(it has '00003'\), and the loan has no pd",
        ),
    ],
)
def test_a_slip_is_named(desk, given, problem):
    with pytest.raises(InputError, match=problem) as raised:
        desk.incremental_capital(TERMS | given)
    assert "portfolio." not in str(raised.value)


def test_with_no_rates_only_the_tapes_currency_stands(tmp_path):
    tape = granular_book(20).assign(ead=2.0).rename(columns={"ead": "EAD (EUR)"})
    desk, deal = (
        creditdist.open_desk(run(tmp_path / "store", tape, 2**11)),
        {"lgd": 1, "pd": 0.01, "sector": "S1"},
    )
    assert desk.incremental_capital(deal | {"ead": "€1.125"})["exposure"] == 1.125
    with pytest.raises(InputError, match="is in USD and the tape in EUR"):
        desk.incremental_capital(deal | {"ead": "3 USD"})


def test_a_tape_doubts_a_sign_that_is_not_its_rows_currency():
    tape = pd.DataFrame({"ead": ["$5", "7 PLN"], "currency": "USD", "pd": 0.01, "lgd": 0.5, "maturity": 2})
    with pytest.warns(CreditdistWarning, match="row 2 says PLN, and is taken as USD"):
        creditdist.check({"portfolio": {"path": tape, "fx": RATES}})


def test_a_files_settings_may_be_a_mapping(desk, tmp_path):
    path = saved(tmp_path, *(line.replace(",", ";") for line in (HEADER + "EAD", f"A,{ROW}5.000")))
    assert desk.incremental_capital(path, format={"decimal": "comma"})["exposure"].item() == 5000
    assert desk.incremental_capital({"path": path, "decimal": "point"})["exposure"].item() == 5
    for format, problem in (("csv", "not a table's settings"), ({"decimals": ","}, "did you mean 'decimal'")):
        with pytest.raises(InputError, match=problem):
            desk.limits(path, format=format)


def test_a_label_that_the_tape_lacks_is_doubted(desk):
    with pytest.warns(
        CreditdistWarning, match="no Land 'Poland', so it is a label of its own for the scenario"
    ):
        found = desk.incremental_capital(TERMS | {"ead": 1, "Land": "Poland"}, scenario="slump")
    assert found.attrs["pd"] == 0.01


def test_a_filled_in_total_is_no_deal(desk, tmp_path):
    path = saved(tmp_path, HEADER + "EAD", f"A,{ROW}5123", f"B,{ROW}2000", f"Summe,{ROW}7123")
    with pytest.raises(InputError, match="row 4: this row is a total"):
        desk.incremental_capital(path)


def test_a_few_of_the_runs_months_are_doubted(desk):
    with pytest.warns(CreditdistWarning, match="maturity=5 is in months"):
        assert desk.incremental_capital(TERMS | {"ead": 1, "maturity": 5}).attrs["maturity"] == approx(5 / 12)
    assert desk.incremental_capital(TERMS | {"ead": 1}).attrs["maturity"] == 3


def test_all_faulty_rows_are_reported_at_once(desk):
    slips = [{"ead": "abc"}, {"pd": None}, {}, {"lgd": "145%"}, {"sector": "Foo"}]
    with pytest.raises(InputError) as raised:
        desk.incremental_capital([TERMS | {"ead": 1} | slip for slip in slips])
    assert [fault.row for fault in raised.value.faults] == [1, 2, 4, 5]


def test_a_title_may_list_columns_with_commas(desk, tmp_path):
    path = saved(tmp_path, "PD, LGD and spread in %", HEADER + "EAD,Spread", "A,S1,PL,0.5,45,3Y,100,0.9")
    found = desk.incremental_capital(path)
    assert [found[name].item() for name in ("pd", "lgd", "spread")] == approx([0.005, 0.45, 0.009])


@pytest.mark.parametrize(
    "given", [{"scenario": None}, {"scenario": ["base"]}, {"scenario": 0.99}, {"hurdle": None}]
)
def test_an_argument_of_the_wrong_kind_is_refused_by_name(cube, desk, given):
    for ask in (lambda: creditdist.raroc(cube, **given), lambda: desk.incremental_capital(TERMS, **given)):
        with pytest.raises(InputError, match=f"^{next(iter(given))}: "):
            ask()


def test_a_cubes_own_coordinates_choose_the_scenario_and_level(cube, desk):
    chosen = {"scenario": cube["scenario"][1], "confidence": cube["confidence"][0]}
    assert desk.incremental_capital(TERMS | {"ead": 1}, **chosen).attrs["pd"] == approx(0.02)
    expected = cube["total_expected_loss"].sel(scenario="slump").item()
    assert creditdist.contributions(cube, **chosen)["expected_loss"].sum() == approx(expected)


def test_a_benchmark_may_be_a_table_headed_by_its_column(cube):
    shares = pd.DataFrame({"sector": cube["sector"].values}).assign(share=lambda rows: rows.index + 1)
    found, named = (creditdist.concentration(cube, benchmark=each) for each in (shares, {"sector": shares}))
    assert found["add_on"].equals(named["add_on"])
