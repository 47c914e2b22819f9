"""What a framework takes from the tape and from the calendar."""

import numpy as np
import pandas as pd
import pytest

import creditdist
from creditdist import CreditdistWarning
from creditdist.engine.inputs import read_inputs
from tests.frameworks.banks import ADVERSE, IMPAIRMENTS, RATES, SATELLITE, TAPE, modelled, own, total
from tests.scenarios.helpers import refusal, stressed

LOAN = pd.DataFrame({"ead": [100.0], "pd": 0.01, "lgd": 1.0, "stage": 2, "asset_class": "mortgage"})
LINE = pd.DataFrame({"drawn": [800.0], "undrawn": 400.0, "ccf": 0.5, "pd": 0.025, "lgd": 0.4})


def said(case, words):
    return any(words in note for note in case.notes)


def test_an_assumed_life_is_reported_wherever_it_counts(tmp_path):
    words, held = "a life of 2.5 years is assumed", LOAN.assign(provisions=1)
    assert said(stressed(modelled(tmp_path, "eba"), held), words)
    assert said(stressed(own(tmp_path), LOAN), words)
    assert not said(stressed(own(tmp_path), held), words)
    assert not said(stressed(modelled(tmp_path, "eba"), held.assign(maturity=2.5)), words)


@pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")
@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"provisions": {"standard": "ifrs9"}},
        {"model": {"horizon": {"years": 3, "draws": "yearly", "run_off": True}}},
        {"model": {"migration": {}}},
    ],
)
def test_an_annuity_runs_to_its_date_whatever_else_is_on(tmp_path, sections):
    tape = LOAN.assign(
        maturity=1, maturity_date="2029-12-30", amortisation="annuity", coupon=0.1, rating="BB"
    )
    scenario = {"name": "s"} | modelled(tmp_path, "eba", quarters=4)
    paths = creditdist.project(
        {"portfolio": tape, "as_of": "2026-12-31", "scenarios": [scenario], **sections}
    )
    owed = (1 - 1.1 ** -np.array([3, 2, 1])) / (1 - 1.1**-3)
    assert paths["opening_provisions"].item() == pytest.approx(owed @ [1, 0.99, 0.99**2])


@pytest.mark.parametrize("framework", ["eba", "fed"])
def test_the_ratio_does_not_depend_on_the_name_of_the_provisions(tmp_path, framework):
    scenario = modelled(tmp_path, framework, capital={"starting": 150, "credit_rwa": "standardised"})
    one, other = (
        stressed(scenario, TAPE.rename(columns={"provisions": name})).paths
        for name in ("provisions", "specific_provisions")
    )
    assert one["starting_total_rwa"] == other["starting_total_rwa"] == 970 + 30 - 13.5
    assert one["capital_ratio"].values == pytest.approx(other["capital_ratio"].values)
    both = stressed(scenario, TAPE.assign(specific_provisions=[None, 7, 3])).paths
    assert both["starting_total_rwa"] == pytest.approx(970 - 7 + 1.5 * (30 - 3))


def test_empty_cells_and_excessive_provisions_are_reported(tmp_path):
    tape = TAPE.assign(stage=[1, None, 3], provisions=[None, 7.2, 31])
    with pytest.warns(CreditdistWarning) as caught:
        inputs = read_inputs({"portfolio": tape, "scenarios": [{"name": "s"} | own(tmp_path)]})
    text = " ".join(str(each.message) for each in caught)
    assert "empty `stage` start in stage 1 (1 in all, from row 2" in text
    assert "exceed their exposure (1 in all, from row 3" in text
    assert {"stage", "provisions"} <= {each["field"] for each in inputs.reconciliation["defaults"]}
    assert said(inputs.case(inputs.spec.scenarios[0]), "empty `provisions` start with none")


def test_provisions_on_defaults_alone_leave_the_others_to_be_estimated(tmp_path):
    paths = stressed(own(tmp_path), TAPE.assign(provisions=[None, None, 20])).paths
    assert total(paths, "opening_stage_provisions") == pytest.approx([2.55, 42 * (1 - 0.92**3), 20])


@pytest.mark.parametrize("framework", ["eba", "fed"])
def test_provisions_beyond_the_book_are_refused(tmp_path, framework):
    tape = TAPE.assign(provisions=1000 * TAPE["provisions"])
    assert "23,250.00, which is more than the exposure of 1,000.00" in refusal(
        modelled(tmp_path, framework), tape
    )


def test_an_unmarked_table_starts_after_the_books_date(tmp_path):
    case = stressed(modelled(tmp_path, "eba", "2025Q1"), LOAN, as_of="2026-12-31")
    assert total(case.paths, "pd") == pytest.approx(RATES[8:].reshape(3, 4).mean(axis=1))
    assert said(case, "starts in 2027Q1, just after `as_of`") and not said(case, "should start")
    assert said(stressed(modelled(tmp_path, "eba", "2025Q1"), LOAN), "starts in 2025Q1, its first quarter")


def test_a_stale_scenario_loses_no_quarter_and_is_reported(tmp_path):
    case = stressed(modelled(tmp_path, "fed", "2026Q1", length=13), LOAN, as_of="2026-12-31")
    assert case.paths["period"][0] == "2026Q1" and said(case, "it should start in 2027Q1")


def test_a_tape_older_than_its_scenario_is_reported(tmp_path):
    case = stressed(modelled(tmp_path, "fed", "2026Q1", length=13), LOAN, as_of="2024-12-31")
    assert said(case, "it should start in 2025Q1; the quarters between bring no losses")


def test_dated_parameters_are_set_against_the_books_date(tmp_path):
    table = pd.concat([ADVERSE[:1].assign(year=0), ADVERSE])
    table["year"] += 2026
    case = stressed(own(tmp_path, table), TAPE, as_of="2026-12-31")
    assert total(case.paths, "impairment") == pytest.approx(IMPAIRMENTS, abs=5e-5)
    assert not said(case, "should start")
    assert said(stressed(own(tmp_path, table[1:]), TAPE, as_of="2029-12-31"), "it should start in 2030Q1")


@pytest.mark.parametrize("tape", [LINE, LINE[["drawn", "pd", "lgd"]].assign(ead=1000)])
def test_an_imitations_rates_apply_to_drawn_balances(tmp_path, tape):
    satellite = SATELLITE | {"imitates": "A supervisor"}
    case = stressed(modelled(tmp_path, "fed", satellite=satellite), tape)
    plain = stressed(modelled(tmp_path, "fed"), tape)
    assert total(case.paths, "loss") == pytest.approx(800 * RATES[:9] / 4)
    assert total(case.paths, "provisions")[-1] == pytest.approx(800 * RATES[9:13].mean())
    for name in ("pd", "lgd", "rwa"):
        assert total(case.paths, name) == pytest.approx(total(plain.paths, name))
    pd.testing.assert_frame_equal(case.facilities, plain.facilities)
    assert not said(case, "undrawn")


def test_the_fed_reports_stage_3_rows_that_have_not_defaulted(tmp_path):
    assert said(stressed(modelled(tmp_path, "fed"), LOAN.assign(stage=3)), "in stage 3 but not `defaulted`")


def test_the_cubes_year_has_the_highest_loss_rate_though_fewer_loans_are_left(tmp_path):
    rates = [0.3, 0.35, 0.1]
    table = ADVERSE.assign(pd_stage1=rates, pd_stage2=rates, lgd_stage1=0.4, lgd_stage2=0.4)
    paths = stressed(own(tmp_path, table), TAPE).paths
    assert (total(paths, "loss").argmax(), paths["in_cube"].values.argmax()) == (0, 1)
