"""Sentences and labels that a reader could take for something else."""

import re

import numpy as np
import pytest
from pytest import approx

import creditdist
from creditdist import CreditdistWarning
from creditdist.report.page.labels import distinct
from creditdist.report.page.wording import in_words, percent
from tests.report import pages, stores

LOANS = 40
GIVEN = {"name": "exactly", "factor_stress": {"mode": "given", "levels": {"all": -2}}}
FX = {"EUR": 1, "USD": 0.9}


def tape():
    book = stores.book(LOANS, ["Ships", "Farms"]).assign(maturity=4, provisions=100.0, origination_pd=0.001)
    book.loc[0, "ead"] = 3e7
    return book.assign(currency=np.resize(["EUR", "EUR", "USD", "USD"], LOANS))


def make(name, book=None, fx=FX, ships=3, **sections):
    shocks = [
        {"where": {"sector": "Ships"}, "pd": {"multiply": ships}},
        {"where": {"sector": "Farms"}, "lgd": {"multiply": 0.5}},
    ]
    sections = {
        "portfolio": {"path": tape() if book is None else book, "fx": fx},
        "provisions": {"discount": 0.05, "weights": {"base": 0.5, "`mixed`": 0.5}},
        "scenarios": [{"name": "`mixed`", "shocks": shocks}, GIVEN],
        "confidence": [0.99],
    } | sections
    return stores.make(f"reading-{name}", None, 1024, **sections)


@pytest.fixture(scope="module")
def first():
    exposure = (tape()["ead"] * tape()["currency"].map(FX)).sum()
    limits = [{"figure": "exposure", "max": exposure / 2}, {"figure": "expected_loss", "max": 1}]
    return make("first", limits=limits)


@pytest.fixture(scope="module")
def page(first, tmp_path_factory):
    return pages.Page(first, tmp_path_factory.mktemp("reading"))


def test_provisions_are_judged_first_by_what_is_held(first, page):
    held = (tape()["provisions"] * tape()["currency"].map(FX)).sum()
    expected = (tape()["ead"] * tape()["currency"].map(FX) * tape()["pd"] * 0.45).sum()
    short = f"The provisions held today fall short of IRB expected loss by {in_words(expected - held)},"
    assert f'<p class="warning">{short}' in page.pack["provisions"]
    assert "If they were equal to the weighted ECL, they would cover" in page.texts["provisions"]
    assert "Exposure in stage 2 Exposure in stage 3" in page.texts["provisions"]


def test_a_section_has_one_unit(page):
    shown = page.view("names", scenario="`mixed`")
    units = re.findall(r"<figcaption>Largest (\w+) .*, (\w+)</figcaption>", shown)
    assert units == [(table, "millions") for table in ("rises", "falls", "contributions")]


def test_the_chosen_scenario_follows_what_is_said_of_the_whole_run(page):
    text = pages.text_of(page.view("answer", scenario="`mixed`"))
    assert (
        text.index("It is expected to lose") < text.index("simulated years") < text.index("Chosen: “`mixed`”")
    )


def test_the_most_used_limit_is_named_first(page):
    assert "At worst, expected_loss in base" in page.texts["answer"]


def test_a_rough_scenario_is_named_though_the_base_is_precise(tmp_path):
    book = stores.book(200, ["Ships"]).assign(pd=0.02)
    scenarios = [{"name": "grid", "sweep": {"pd": {"multiply": [1, 0.01]}}}]
    store = stores.make("reading-rough", book, 4096, scenarios=scenarios, confidence=[0.99])
    cube = creditdist.open_cube(store).squeeze("confidence")
    errors = (cube["total_economic_capital_se"] / cube["total_economic_capital"]).to_series()
    assert errors["base"] < 0.025 < errors.max()
    text = pages.Page(store, tmp_path, names=None).texts["answer"]
    assert f"standard error is {percent(errors.max())} of capital in “{errors.idxmax()}”." in text


def test_illustrative_spreads_are_warned_of_once(tmp_path):
    book = stores.book(10, ["Ships"]).assign(maturity=3, rating="BB")
    store = stores.make("reading-bonds", book, 1024, model={"migration": True}, confidence=[0.99])
    assert pages.Page(store, tmp_path, names=None).texts["answer"].count("illustrative") == 1


def test_a_command_in_prose_is_set_as_code(page):
    shown = page.view("names", scenario="exactly")
    assert "The command <code>contributions</code> gives" in shown


def test_a_shortened_name_repeats_no_word():
    names = [f"Board severe recession 2027 {each} with property price fall and rate shock" for each in "AB"]
    for most in range(24, 60):
        for label, own in zip(distinct(names, most), "AB", strict=True):
            assert label.split().count(own) == 1 and len(label) <= most


def test_a_change_in_held_provisions_is_told(first, tmp_path):
    later = make("held", tape().assign(provisions=300.0))
    text = pages.Page(later, tmp_path, against=first, names=None).texts["change"]
    assert (
        "are the same as in the earlier run. The provisions held on the tape have risen by 7,600, to 11,400."
        in text
    )


def test_cured_loans_are_not_called_new(first, tmp_path):
    earlier = make("cure", tape().assign(pd=lambda book: book["pd"].mask(book.index == 5, 1)))
    body = pages.Page(first, tmp_path, against=earlier, names=None).pack["change"]
    assert pages.labels(body, "step")[0] == "New and cured loans"
    assert pages.values(body, "facilities")[0] == 1


def test_two_horizons_are_named(first):
    longer = make("longer", model={"horizon": {"years": 3, "draws": "once"}})
    with pytest.warns(
        CreditdistWarning, match="horizon is 1 year in the first run and 3 years in the second"
    ):
        creditdist.compare(first, longer)


@pytest.mark.parametrize("scenario", ["base", "`mixed`"])
def test_a_changed_shock_counts_only_the_loans_that_it_moves(first, scenario):
    loans = creditdist.compare(first, make(f"harder-{len(scenario)}", ships=4), scenario)["loans"]
    assert loans.sel(step="scenario") == LOANS / 2


def test_a_loan_that_leaves_a_currency_has_no_exchange_effect(first):
    book = tape()
    book.loc[2, ["currency", "ead"]] = "EUR", book.loc[2, "ead"] * 0.9
    result = creditdist.compare(first, make("redenominated", book, FX | {"USD": 1.1}), by="currency")
    change = result["exposure_change"].to_pandas()
    assert change.loc["fx"].to_dict() == approx(
        {"EUR": 0, "USD": 0.2 * book.query("currency == 'USD'")["ead"].sum()}
    )
    assert change.loc["exposure"].values == approx(0, abs=1e-6)
