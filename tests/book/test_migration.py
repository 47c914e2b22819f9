"""From a run file with migration or run-off to the book's grades, terms and values."""

import re

import numpy as np
import pandas as pd
import pytest

from creditdist import CreditdistWarning, InputError, capital, check
from creditdist.calibration.from_tables.migration_matrix import read_matrix
from creditdist.engine.inputs import load_inputs
from creditdist.model.definition import Horizon
from creditdist.model.valuation import UnitLosses
from creditdist.spec import limits
from creditdist.spec.migration import MatrixFile
from tests.book.featured import QUIET, frame, reported, warned
from tests.moving_books import CURVES, GRADES, MATRIX, PRINTED_MATRIX

pytestmark = QUIET

# S&P's BBB and BB: defaults over the ratings that were not withdrawn.
BBB, BB = 0.18 / 93.77, 0.72 / 90.37
PRINTED = pd.DataFrame(PRINTED_MATRIX, pd.Index(GRADES, name="from"), [*GRADES, "D"])
FORWARD = pd.DataFrame(CURVES, pd.Index(GRADES, name="rating"), [1, 2, 3, 4])
WORDS = ["Prime", "Strong", "Good", "Fair", "Weak", "Watch", "Doubtful"]
OWN = "from,good,bad,D / good,0.9,0.09,0.01 / bad,0.1,0.8,0.1"
OWN_SPREADS = {"rate": 0.02, "spreads": {"good": 0.01, "bad": 0.05}}


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(table, name="matrix.csv"):
    with open(name, "w", encoding="utf-8") as file:
        file.write(table.replace(" / ", "\n") + "\n" if isinstance(table, str) else table.to_csv())
    return name


def run_file(tape, migration=True, portfolio=None, horizon=None, **sections):
    portfolio = portfolio or {}
    defaults = {"ead": 100, "lgd": 0.6, "maturity": 5} | portfolio.get("defaults", {})
    portfolio = {"path": saved(tape, "tape.csv"), **portfolio, "defaults": defaults}
    return {"portfolio": portfolio, "model": {"migration": migration, "horizon": horizon}, **sections}


def load(*arguments, **sections):
    return load_inputs(run_file(*arguments, **sections))


def refusal(*arguments, **sections):
    with pytest.raises(InputError) as caught:
        load(*arguments, **sections)
    return str(caught.value)


def grades_of(inputs):
    return [inputs.base.model.migration.grades[at] for at in inputs.base.exposures.grading.grade]


def test_the_creditmetrics_bond_has_its_published_values():
    migration = {"matrix": saved(PRINTED), "curves": saved(FORWARD, "curves.csv")}
    case = load("rating,coupon,lgd / BBB,6%,48.87%", migration).base
    unit, row = UnitLosses.of(case.exposures, case.model), case.model.migration.matrices[0, 3]
    unchanged = 100 * (1 + unit.premium[0, 0])
    values = np.append(unchanged - 100 * unit.revalued[0, 0], 51.13)
    assert (unchanged, values[4:6].round(2).tolist()) == (pytest.approx(107.5309, abs=5e-5), [102.01, 98.09])
    assert row @ values == pytest.approx(107.0694, abs=5e-5)
    assert case.exposures.default_prob == pytest.approx([0.0018])


@pytest.mark.parametrize(
    "table",
    [
        PRINTED / 100,
        PRINTED.sort_index().sort_index(axis=1),
        PRINTED.iloc[::-1],
        PRINTED.map("{:.2f}%".format),
        "One-year transition rates (%) / " + PRINTED.to_csv(sep=";", decimal=","),
    ],
)
def test_a_matrix_reads_alike_in_any_form_and_order(table):
    migration = load("rating / BBB", {"matrix": saved(table)}).base.model.migration
    assert migration.grades == GRADES
    assert migration.matrices[0] == pytest.approx(MATRIX)


def test_withdrawn_ratings_are_spread_or_stay():
    path = saved("from,good,bad,NR,D / good,70,8,20,2 / bad,5,40,50,5")
    for rule, row in (("spread", [0.875, 0.1, 0.025]), ("stay", [0.9, 0.08, 0.02])):
        case = load("rating / good", {"matrix": {"path": path, "not_rated": rule}, **OWN_SPREADS}).base
        assert case.model.migration.matrices[0, 0] == pytest.approx(row)


def test_a_matrix_of_another_period_becomes_a_years():
    one = np.array([[0.9, 0.09, 0.01], [0.1, 0.8, 0.1], [0, 0, 1]])
    for period, given, year in ((0.25, one, np.linalg.matrix_power(one, 4)), (2, one @ one, one)):
        path = saved(pd.DataFrame(given[:2], ["good", "bad"], ["good", "bad", "D"]))
        case = load("rating / good", {"matrix": {"path": path, "period": period}, **OWN_SPREADS}).base
        assert case.model.migration.matrices[0] == pytest.approx(year[:2])


def test_what_calibrate_ratings_writes_allows_only_defaults(cli):
    assert cli("calibrate", "ratings", saved(PRINTED), "--out", "scale.csv").status == 0
    with pytest.warns(CreditdistWarning, match="no grade will ever change"):
        case = load("rating / BBB", {"matrix": "scale.csv"}).base
    assert case.model.migration.matrices[0] == pytest.approx(np.c_[np.diag(1 - MATRIX[:, -1]), MATRIX[:, -1]])
    assert "no grade will ever change" in case.notes[0]
    scale = saved("rating,pd / bad,0.1 / good,0.01 / poor,0.05")
    case = load("rating / bad", {"matrix": scale, "spreads": {"good": 0, "poor": 0, "bad": 0}}).base
    assert case.model.migration.grades == ("good", "poor", "bad")


def read_as(names, rows, matrix=PRINTED, **keys):
    """The matrix under other `names`, with its rows in the order `rows`."""
    table = matrix.set_axis(names).set_axis([*names, "D"], axis=1).loc[rows]
    return read_matrix(MatrixFile(path=saved(table), **keys))


@pytest.mark.parametrize("pattern", ["R{}", "Grade {}", "{}x"])
def test_names_that_differ_only_by_a_number_are_sorted(pattern):
    names = [pattern.format(number) for number in (1, 2, 3, 9, 10, 11, 20)]
    for own in (names, names[::-1]):
        read = read_as(own, sorted(own))
        assert (read.grades, np.array(read.rows)) == (own, pytest.approx(MATRIX))


def test_rows_out_of_order_are_refused_until_the_order_is_stated():
    swaps = [[*WORDS[:at], WORDS[at + 1], WORDS[at], *WORDS[at + 2 :]] for at in range(6)]
    for rows in (sorted(WORDS), *swaps):
        with pytest.raises(InputError, match=re.escape(f"`grades: {WORDS}`")):
            read_as(WORDS, rows)
    read = read_as(WORDS, sorted(WORDS), grades=WORDS)
    assert (read.grades, np.array(read.rows), read.notes) == (WORDS, pytest.approx(MATRIX), [])
    letters = ["A", "AA", "AAA", "B", "BB", "BBB", "C"]
    with pytest.raises(InputError, match="an agency's order is 'AAA', 'AA', 'A'"):
        read_as(letters, letters)


@pytest.mark.parametrize("names", [WORDS, list(GRADES)])
def test_a_pd_out_of_line_does_not_overturn_the_order(names):
    noisy = PRINTED.copy()
    noisy.loc["AA", ["AA", "D"]] += [-2, 2]
    read = read_as(names, names, noisy)
    assert read.grades == names and "the PDs do not rise" in read.notes[0]


def test_own_grades_may_be_numbers_in_any_order_or_include_d():
    path = saved("from,1,10,2,D / 1,.7,.1,.1,.1 / 10,0,.6,.1,.3 / 2,.05,.15,.6,.2")
    numbered = load("rating / 10", {"matrix": path, "spreads": {1: 0.01, 2: 0.02, 10: 0.03}}).base.model
    assert numbered.migration.grades == ("1", "2", "10")
    assert numbered.migration.matrices[0, 1] == pytest.approx([0.05, 0.6, 0.15, 0.2])
    path = saved("from,C,D,E,Default / C,90,8,1,1 / D,5,85,8,2 / E,0,10,80,10")
    lettered = load("rating / D", {"matrix": path, "spreads": {"C": 0.01, "D": 0.02, "E": 0.05}})
    assert (grades_of(lettered), lettered.base.exposures.default_prob) == (["D"], pytest.approx([0.02]))


def test_the_shipped_matrix_is_the_published_one(public_data):
    file = {"path": str(public_data / "ratings" / "sp_1981-2016.csv"), "grades": GRADES}
    shipped, read = (load("rating / A", each).base.model.migration for each in (True, {"matrix": file}))
    assert shipped.matrices == pytest.approx(read.matrices, abs=1e-15)
    assert "grades: [AAA" in refusal("rating / A", {"matrix": file["path"]})


def test_agency_ratings_need_no_setting_and_give_the_pds():
    tape = "rating / BBB- / Baa1 *- / ba3 / CC / Caa1 / SD"
    with pytest.warns(CreditdistWarning) as caught:
        inputs = load(tape, {})
    assert sum("illustrative" in str(each.message) for each in caught) == 1
    assert grades_of(inputs) == ["BBB", "BBB", "BB", "CCC", "CCC"]
    assert inputs.base.facilities["pd"][[0, 2, 5]].tolist() == pytest.approx([BBB, BB, 1])
    by_facility = capital(run_file(tape), by="facility")
    assert by_facility["irb_pd"].values[0, :3] == pytest.approx([BBB, BBB, BB])


def test_a_notched_matrix_keeps_notches_and_interpolates_illustrative_spreads():
    path = saved("from,Baa2,Baa3,Ba2,D / Baa2,90,8,1.8,0.2 / Baa3,5,88,6.7,0.3 / Ba2,1,8,90,1")
    inputs = load("rating / BBB- / Baa2 / BB+", path)
    assert grades_of(inputs) == ["Baa3", "Baa2", "Ba2"]
    assert inputs.base.model.migration.curves[:, 0] - 0.03 == pytest.approx(
        [0.015, 0.015 * 2 ** (1 / 3), 0.03], abs=1e-6
    )


def test_the_matrix_gives_only_the_pds_that_the_run_lacks():
    def pds(**portfolio):
        return load("rating,pd / BBB,0.003 / BB,", True, portfolio).base.exposures.grading.row_pd

    assert pds() == pytest.approx([0.003, BB])
    assert pds(ratings="sp-2005") == pytest.approx([0.003, 0.0101])
    assert pds(defaults={"pd": 0.02}) == pytest.approx([0.003, 0.02])
    assert warned(load("rating,pd / BBB,0.05"), "5.000% for 0.192%")


def test_an_internal_rating_is_not_taken_for_an_agencys():
    assert grades_of(load("rating,external_rating / A,BB / B,CCC / C,CCC")) == ["BB", "CCC", "CCC"]
    tape = "rating,external_rating,ead / BBB,BB,1 / NR,A,1 / ,B,1 / ,,1"
    assert grades_of(load(tape, True, {"defaults": {"rating": "AA"}})) == ["BBB", "A", "B", "AA"]
    assert "internal scale" in refusal("rating / BBB", regulation={"rating_scale": "internal"})
    own = load("rating,external_rating / BBB,B", saved(PRINTED), regulation={"rating_scale": "internal"})
    assert grades_of(own) == ["BBB"]


def test_an_obligors_grades_follow_the_rule_for_its_pds():
    tape = "obligor_id,rating,ead / x,BBB,300 / x,BB,100 / x,,50 / y,B,10 / y,D,10"
    assert "obligor 'x' has the grade 'BBB' here, but 'BB' in row 3" in refusal(tape)
    for rule, grade, prob in (("worst", "BB", BB), ("exposure-weighted", "BBB", 0.75 * BBB + 0.25 * BB)):
        inputs = load(tape, True, {"conflicting_pd": rule})
        assert grades_of(inputs) == [grade]
        assert inputs.base.facilities["pd"].tolist() == pytest.approx([prob] * 3 + [1, 1])


def test_each_segment_has_its_own_matrix():
    matrices = {"Banks": saved(PRINTED), "default": "sp-1981-2016"}
    migration, tape = (
        {"by": "Desk", "matrix": matrices},
        "obligor_id,desk,rating,ead / a,banks,BB,1 / b,x,BB,1",
    )
    case = load(tape, migration).base
    assert case.model.migration.matrices[case.exposures.grading.matrix, 4, -1] == pytest.approx([0.0106, BB])
    assert case.exposures.default_prob == pytest.approx([0.0106, BB])
    assert "give an obligor one Desk" in refusal(tape + " / b,Banks,BB,2", migration)
    largest = load(tape + " / b,Banks,BB,2", migration, {"conflicting_pd": "worst"})
    assert largest.base.exposures.default_prob == pytest.approx([0.0106, 0.0106])
    assert "no matrix for the Desk 'x'" in refusal(tape, migration | {"matrix": {"Banks": "matrix.csv"}})
    other = matrices | {"x": saved(OWN, "own.csv")}
    assert "the same grades" in refusal(tape, migration | {"matrix": other})


def test_guarantors_take_their_rating_or_the_grade_nearest_their_pd():
    tape = (
        "obligor_id,rating,pd,ead,guarantor_id,guarantor_pd,guarantor_rating"
        " / a,B,,9,g,0.7%, / b,B,,9,h,0.7%,Aa2 / c,B,,9,d,, / d,,0.06%,0,,,"
    )
    assert grades_of(load(tape, mitigation={"guarantees": True})) == ["B", "B", "B", "A", "BB", "AA"]


@pytest.mark.parametrize(
    "table",
    [
        FORWARD / 100,
        FORWARD.rename(columns="Year {}".format).rename_axis("Category"),
        FORWARD.T.rename_axis("year"),
        FORWARD.T.rename("{}Y".format).rename_axis(None),
        FORWARD.stack().rename("rate").rename_axis(["grade", "tenor"]),
        FORWARD.set_axis(["Aaa", "Aa", "A", "Baa", "Ba", "B", "Caa"]).iloc[::-1],
        FORWARD.reindex([*GRADES, "D"]),
    ],
)
def test_curves_read_alike_in_any_layout(table):
    case = load("rating / BBB", {"curves": saved(table, "curves.csv")}).base
    assert case.model.migration.curves == pytest.approx(CURVES / 100)


@pytest.mark.parametrize(
    "tenors", [[2028, 2029, 2030, 2031], [12, 24, 36, 48], [1, 3, 6, 12], [3, 5, 7, 10], [1, 7, 30, 365]]
)
def test_tenors_that_may_be_no_years_are_refused_in_every_layout(tenors):
    wide = FORWARD.set_axis(tenors, axis=1)
    for table in (
        wide,
        wide.T.rename_axis("tenor"),
        wide.stack().rename("rate").rename_axis(["grade", "term"]),
    ):
        assert "give each its unit" in refusal("rating / BBB", {"curves": saved(table, "curves.csv")})


def test_tenors_with_a_unit_are_believed_unless_they_are_calendar_years():
    def curves(*tenors):
        return {"curves": saved(FORWARD.set_axis(tenors, axis=1), "curves.csv")}

    case = load("rating / BBB", curves("12M", "24M", "36M", "48M")).base
    assert case.model.migration.curves == pytest.approx(CURVES / 100)
    with pytest.warns(CreditdistWarning, match="The first tenor is 3 years"):
        load("rating / BBB", curves("3Y", "6Y", "9Y", "12Y"))
    assert "not by the calendar" in refusal("rating / BBB", curves("Y28", "Y29", "Y30", "Y31"))


def test_curves_are_linear_between_their_tenors_and_must_reach_each_maturity():
    migration = {"matrix": saved(OWN), "curves": saved("grade,1,4 / good,1%,4% / bad,5%,5%", "curves.csv")}
    assert load("rating / good", migration).base.model.migration.curves[0] == pytest.approx(
        [0.01, 0.02, 0.03, 0.04]
    )
    assert load("rating,maturity_date / good,2031-12-31", migration, as_of="2026-12-31")
    message = refusal("rating,maturity / good,5 / good,6.5", migration)
    assert "row 3" in message and "extend every grade's curve to year 6" in message


@pytest.mark.parametrize("table", ["rating,spread (bp) / good,100 / bad,500", "grade,OAS / bad,5 / good,1"])
def test_spreads_may_come_from_a_file(table):
    migration = {"matrix": saved(OWN), "rate": "2%", "spreads": saved(table, "spreads.csv")}
    assert load("rating / good", migration).base.model.migration.curves[:, 0] == pytest.approx([0.03, 0.07])


def test_values_are_amounts_in_the_rows_currency_and_a_pools_total():
    values = saved("Loan ID,bad,good / pool,900,1050 / usd,40,51 / gone,1,1", "values.csv")
    tape = "facility_id,rating,ead,count,currency / usd,bad,50,1,USD / pool,good,1000,10,EUR / d,D,5,1,EUR"
    inputs = load(tape, {"matrix": saved(OWN), "values": values}, {"fx": {"EUR": 1, "USD": 0.8}})
    assert inputs.base.exposures.terms.values == pytest.approx(np.array([[1.02, 0.8], [1.05, 0.9]]))
    assert warned(inputs, "'gone'") and "model.migration.values" in inputs.hashes


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ("facility_id,good,bad / a,100,90", "'b' has no row in"),
        ("facility_id,good / a,100 / b,100", "no column for 'bad'"),
        ("facility_id,good,bad / a,100,90 / b,100,", "row 3, column 'bad': the value is missing"),
        ("facility_id,good,bad / a,100,90 / b,100,90 / a,100,90", "'a' is repeated"),
        ("facility_id,good,bad / a,1,0.9 / b,1,0.9", "not prices"),
    ],
)
def test_a_faulty_table_of_values_is_refused(values, words):
    migration = {"matrix": saved(OWN), "values": saved(values, "values.csv")}
    assert words in refusal("facility_id,rating / a,good / b,bad", migration)


def valued(eads, values, lgd=0.6, header="id,good,bad"):
    tape = "facility_id,rating,ead,lgd / " + " / ".join(
        f"f{n},good,{ead},{lgd}" for n, ead in enumerate(eads)
    )
    table = " / ".join([header, *(f"f{n},{value},{0.9 * value}" for n, value in enumerate(values))])
    return tape, {"matrix": saved(OWN), "values": saved(table, "values.csv")}


@pytest.mark.parametrize("eads", [[60] * 3, [125] * 3, [200] * 3, [1000] * 3, [70, 100, 140]])
def test_prices_are_not_taken_for_amounts(eads):
    assert "like prices" in refusal(*valued(eads, [101, 103, 98]))
    assert not warned(load(*valued(eads, np.multiply(eads, [1.01, 1.03, 0.98]))), "own grade")


def test_values_below_the_recovery_are_refused_on_most_of_a_book_unless_vouched_for():
    eads = [20, 50, 400]
    assert "below the recovery" in refusal(*valued(eads, [10, 25, 400], lgd=0.4))
    assert warned(load(*valued(eads, [10, 50, 400], lgd=0.4)), "below the recovery")
    vouched = load(*valued([200] * 3, [101] * 3, header="id,good (amount),bad (amount)"))
    assert vouched.base.exposures.terms.values[:, 0] == pytest.approx(0.505) and warned(
        vouched, "like prices"
    )
    # One discounted loan that happens to be worth 100.
    assert not warned(load(*valued([20, 50, 150], [20, 50, 100])), "own grade")


def test_values_that_turn_bad_years_into_good_ones_are_doubted():
    def notes(tape, **valuation):
        return " ".join(load(tape, {"matrix": saved(OWN), **valuation}).base.notes)

    tape = "facility_id,rating,lgd,maturity / a,good,0.6,2 / b,good,0.2,20"
    assert "in default" not in notes(tape.rpartition(" / ")[0], **OWN_SPREADS)
    assert "row 3, are worth more in default" in notes(tape, **OWN_SPREADS)
    assert "downgrade is a gain" in notes(tape, spreads={"good": 0.02, "bad": 0.01})
    doubts = notes(tape, values=saved("id,good,bad / a,100,101 / b,100,70", "values.csv"))
    assert "rise as the grade worsens, from the tape's row 2" in doubts and "row 3, are worth" in doubts


def test_terms_are_contractual_whatever_regulatory_capital_uses():
    tape = "id,pd,maturity,maturity_date,Coupon (%),Amortization / a,1%,5,2036-12-28,4.5,Annuity / b,1%,8,,,"
    flows = saved("facility_id,time,amount / b,1,50 / b,3,50", "flows.csv")
    horizon = {"years": 3, "draws": "yearly", "persistence": 0.5, "run_off": True}
    case = load(tape, None, None, horizon, as_of="2026-12-31", regulation={"cash_flows": flows}).base
    terms = case.exposures.terms
    assert (terms.maturity.tolist(), case.facilities["maturity"].tolist()) == ([10, 8], [5, 2])
    assert (terms.coupon[0], np.isnan(terms.coupon[1]), terms.amortisation.tolist()) == (0.045, True, [2, 0])
    assert case.model.horizon == Horizon(3, True, 0.5, True)


def test_an_assumed_maturity_is_warned_of_even_for_retail():
    spec = {"portfolio": frame("rating,ead,lgd,asset_class / BB,5,0.5,mortgage"), "model": {"migration": {}}}
    assert warned(load_inputs(spec), "2.5 years is assumed for loans that are revalued")


def test_coupon_and_amortisation_are_free_columns_until_a_feature_reads_them():
    tape = "rating,pd,coupon,amortisation / BB,0.01,floating,sculpted"
    notes = check(run_file(tape, None, horizon={"years": 2, "draws": "once"}))["reconciliation"]["notes"]
    assert any(
        "'coupon', 'amortisation' have no effect on capital without `model.migration`" in n for n in notes
    )
    message = refusal(tape)
    assert "'floating' is not a number" in message and "'sculpted' is not a known amortisation" in message
    inputs = load("rating,coupon / BB,5% / BB,")
    assert reported(inputs, "priced at par") == [(1, 3)]
    assert any("by the matrix sp-1981-2016" in note for note in inputs.reconciliation["notes"])


@pytest.mark.parametrize(
    ("tape", "migration", "horizon", "words"),
    [
        ("rating / BBB / BBX", True, None, "row 3, column 'rating': the grade 'BBX' is not in the matrix"),
        ("rating,pd / BBB, / NR,0.01", True, None, "row 3, column 'rating': the row has no rating"),
        ("pd / 0.01", True, None, "there is no rating column"),
        ("rating,pd / BBB, / D,0.5", True, None, "'D' is a default, but the PD is below 1"),
        (
            "rating / good",
            {"matrix": "own.csv"},
            None,
            "give `curves`, or `rate` with `spreads`, or `values`",
        ),
        ("rating / good", {"matrix": "own.csv", "spreads": {"good": 0.01}}, None, "the matrix's grade 'bad'"),
        ("rating / A", {"matrix": "short.csv"}, None, "add `shortfall: withdrawn` (beside"),
        ("rating / A", {"spreads": "wide.csv"}, None, "nothing shows the unit"),
        ("rating / A", {"curves": "odd.csv"}, None, "column 'long': the column has figures, but no maturity"),
        ("rating / A", {"curves": "own.csv", "rate": 0.03}, None, "curves and rate would each value"),
        ("rating / A", {"matrix": {"x": "own.csv"}}, None, "set `by`"),
        ("rating / A", {"by": "sector"}, None, "`by` needs a matrix for each label"),
        ("rating / A", {"by": "desk", "matrix": {"default": "sp-1981-2016"}}, None, "no column 'desk'"),
        ("rating / A", {"values": "own.csv"}, {"years": 1, "run_off": True}, "cannot run off"),
        ("pd / 0.01", None, {"run_off": True}, "`years` is missing"),
        ("pd / 0.01", None, {"draws": "yearly", "persistence": 0.5}, "`years` is missing"),
        ("pd / 0.01", None, {"years": 3}, "`draws: once` for one economy"),
        ("pd / 0.01", None, {"years": 31, "draws": "once"}, "at most 30"),
        ("pd / 0.01", None, {"years": 3, "draws": "once", "persistence": 0}, "set `draws: yearly`"),
    ],
)
def test_a_fault_names_its_fix(tape, migration, horizon, words):
    saved(OWN, "own.csv")
    saved("from,A,B,D / A,80,5,1 / B,5,70,5", "short.csv")
    saved("rating,1,long / A,3%,4%", "odd.csv")
    saved("rating,spread / A,90 / BBB,150", "wide.csv")
    assert words in refusal(tape, migration, None, horizon)


def test_too_large_a_model_is_refused(monkeypatch):
    names = [f"G{at}" for at in range(65)]
    many = pd.DataFrame(np.c_[np.eye(65) * 0.99, np.full(65, 0.01)], names, [*names, "D"])
    assert "the limit is 64" in refusal("rating / G1", saved(many))
    monkeypatch.setattr(limits, "MIGRATION_FIGURES", 100)
    horizon, tape = {"years": 5, "draws": "yearly"}, "rating,pd / BB,0.01 / BB,0.011 / BB,{}"
    assert load(tape.format(0.01), True, None, horizon)
    assert "3 obligors with a PD of their own × 7 × 7" in refusal(tape.format(0.012), True, None, horizon)
    assert "3 facilities × 5 years" in refusal(tape.format(0.01), True, None, horizon | {"run_off": True})
