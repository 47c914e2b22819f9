"""Tapes and settings that could give a wrong provision without a word."""

import warnings

import pytest

import creditdist
from creditdist import InputError
from tests.frameworks import banks
from tests.provisions.books import MATRIX, loans, provided


def told(tape, sections=None, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        creditdist.read_inputs({"portfolio": tape, "provisions": settings, **(sections or {})})
    return " ".join(str(each.message) for each in caught)


def test_a_pd_at_origination_needs_a_unit_beside_one_in_per_cent():
    tape = loans(pd=None, **{"PD (%)": [2.5, 4], "Origination PD": [0.25, 0.4]})
    with pytest.raises(InputError, match=r"units: \{origination_pd: percent\}"):
        provided(tape)
    assert (provided({"path": tape, "units": {"origination_pd": "percent"}})["stage"] == 2).all()
    assert "typically 10 times today's" in told(loans(pd=0.025, origination_pd=0.25))


@pytest.mark.parametrize("name", ["effective_rate", "coupon"])
def test_so_does_an_interest_rate_that_could_be_either(name):
    with pytest.raises(InputError, match=f"{name}: percent"):
        provided(loans(lgd=None, **{"LGD %": 50, name: 0.35}))
    assert "0.05 means 5%" in told(loans(lgd=None, **{"LGD %": 50, f"{name} (%)": 0.05}))
    assert "are above" in told(loans(**{name: 0.75}))


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *((header, 3) for header in ("Current stage", "STAGE_CD", "IFRS 9 bucket", "Final stage")),
        *((header, 91) for header in ("Overdue days", "Days delinquent", "DAYSPASTDUE")),
        *(("DPD (months)", 3), ("Months in arrears", 4), ("DPD (weeks)", 13)),
    ],
)
def test_usual_headers_and_their_units_are_read(header, value):
    assert provided(loans(**{header: [value, None]}))["stage"].values.tolist() == [[3, 1]]


def test_lookalikes_are_named_only_for_what_is_turned_on():
    fields = {
        "Staging result": "stage",
        "DPD_CNT": "days_past_due",
        "Arrears": "days_past_due",
        "PD at inception": "origination_pd",
        "Grade at grant": "origination_rating",
        "APR": "effective_rate",
        "Amort code": "amortisation",
        "ECL held": "provisions",
    }
    tape = loans(**dict.fromkeys(fields, 200))
    said = told(tape)
    assert all(f"{header!r} was not read as {name}." in said for header, name in fields.items())
    assert "has no `stage`" in told(loans(dpd=0)) and "has no `days_past_due`" in told(loans(stage=1))
    assert "as stage" not in told(tape, {"provisions": False})
    migration = {"provisions": False, "model": {"migration": {"matrix": "sp-1981-2016"}}}
    said = told(tape.assign(rating="BB", **{"Interest rate": 0.05}), migration)
    assert "as amortisation" in said and "as coupon" in said and "as stage" not in said


@pytest.mark.parametrize("header", ["Provision %", "Loss allowance (thousands)", "DPD %"])
def test_a_unit_that_does_not_fit_is_refused(header):
    with pytest.raises(InputError, match="the column is in"):
        provided(loans(**{header: 1.5}))


def test_provisions_in_the_exposures_unit_are_read():
    tape = loans(ead=None, **{"EAD (thousands)": 1000, "Provision (thousands)": 10, "Provision %": 1})
    assert provided(tape)["opening_provisions"] == 10


def test_placeholders_and_words_for_repayment():
    words = {"Interest only": "bullet", "N/A": "bullet", "EMI": "annuity", "Instalment": "annuity"}
    tape = loans(stage=["N/A", "-", "n.a.", "2"], **{"Repayment method": list(words), "Effective yield": 0.1})
    plain = loans(stage=[1, 1, 1, 2], amortisation=list(words.values()), effective_rate=0.1)
    assert provided(tape).equals(provided(plain))
    with pytest.raises(InputError, match=r"(?s)split the row.*write annuity for equal payments"):
        provided(loans(amortisation=["Balloon", "Amortising"]))
    assert "repaid linearly" in told(loans(amortisation="annuity"), standard="cecl")


@pytest.mark.parametrize(
    "settings", [{"staging": {"low_risk_pd": 0.3}}, {"discount": 6}, {"staging": {"pd_ratio": 250}}]
)
def test_a_forgotten_per_cent_sign_is_refused(settings):
    with pytest.raises(InputError, match="per cent, write"):
        provided(loans(), **settings)


def test_implausible_settings_and_dates_are_told():
    tape = loans(origination_pd=0.02, origination_date=["2031-01-01", "1900-01-01", None])
    dated = {"as_of": "2026-12-31"}
    said = told(tape, dated, matrix="sp-1981-2016", discount=0.5, staging={"low_risk_pd": 0.05})
    for doubt in ("dates are after", "over 50 years before", "discount is 50%", "low_risk_pd is 5%"):
        assert doubt in said
    assert (
        len(set(provided(tape, sections=dated, matrix="sp-1981-2016")["origination_lifetime_pd"].values)) == 1
    )


def test_cecl_keeps_only_what_is_drawn_of_a_cancellable_line():
    tape = loans(ead=1700, drawn=1000, undrawn=[None, 0], commitment="cancellable")
    assert provided(tape, standard="cecl")["exposure"].values.tolist() == [[1000, 1700]]
    assert "type is not read" in told(tape.drop(columns="undrawn"), standard="cecl")


@pytest.mark.parametrize("impaired", [{"stage": [2, 1, 3]}, {"stage": [2, 1, 1], "dpd": [0, 0, 200]}])
def test_a_guarantor_with_a_row_in_stage_3_pays_nothing(impaired, tmp_path):
    tape = loans(obligor_id=["a", "g", "g"], guarantor_id=["g", None, None], **impaired)
    sections = {"mitigation": {"guarantees": True}}
    assert provided(tape, sections=sections)["ecl"][0, 0] == pytest.approx(500 * (1 - 0.98**5))
    run = {"portfolio": tape, "provisions": True, "scenarios": [{"name": "eba"} | banks.own(tmp_path)]}
    backed, bare = (list(creditdist.read_inputs(each).cases())[1].paths for each in (run | sections, run))
    assert backed["impairment"].values == pytest.approx(bare["impairment"].values)


@pytest.mark.parametrize(
    ("as_of", "start"), [("2027-12-31", "2028Q1"), ("2025-12-31", "2026Q1"), ("2027-03-31", None)]
)
def test_a_path_that_does_not_start_at_the_reporting_date_is_told(macro, as_of, start):
    said = told(loans(), {"as_of": as_of, "scenarios": [{"name": "bad", "macro": macro}]})
    assert f"`start: {start}`" in said if start else "the path starts" not in said


def test_a_rating_shock_moves_along_the_matrix_and_says_for_how_long(matrix):
    tape = loans(pd=[None, 0.02], rating=["BBB", None])
    sections = {"scenarios": [{"name": "down", "shocks": [{"rating": {"notches": -6}}]}]}
    figures = provided(tape, sections=sections, matrix=matrix)
    assert figures["ecl_12_months"].values[1] == pytest.approx([500 * MATRIX[5, -1], 10])
    assert "moves only the first year's PD" in told(tape, sections, matrix=matrix)


@pytest.mark.parametrize(("estimate", "expected"), [(None, 500), (0.4, 400)])
def test_stage_3_counts_as_defaulted_against_irb(estimate, expected):
    tape = loans(stage=[1, 3], provisions=[5, 500], best_estimate_el=estimate)
    run = {"portfolio": tape, "provisions": {"offset_defaulted": False}}
    table = creditdist.provisions_against_irb(run).sel(basis="held on the tape")
    assert table["regulatory_expected_loss"].values == pytest.approx([10, expected])
    assert (table["shortfall"], table["excess"]) == pytest.approx((5, 500 - expected))
