"""Stages, their reasons, and the tape's columns that decide them."""

import numpy as np
import pytest

import creditdist
from creditdist import InputError
from creditdist.provisioning.opening import opening_provisions, opening_stages
from tests.provisions.books import MATRIX, alive_at, loans, provided, survival

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")

# PD, PD at origination, days past due and the tape's stage; then the stage and its reason.
CASES = [
    (0.02, 0.02, 0, None, 1, "no significant increase"),
    (0.03, 0.01, 30, "1", 1, "no significant increase"),
    (0.0301, 0.01, 0, "Stage 1", 2, "PD increase"),
    (0.0029, 0.0001, 0, None, 1, "low risk"),
    (0.003, 0.0001, 0, None, 2, "PD increase"),
    (0.02, None, None, None, 1, "no origination PD"),
    (0.001, 0.001, 31, None, 2, "past due"),
    (0.02, 0.02, 90, None, 2, "past due"),
    (0.02, 0.02, 91, "2", 3, "long past due"),
    (0.001, 0.001, 0, "2.0", 2, "stage 2 on the tape"),
    (0.02, 0.02, 40, "S3", 3, "stage 3 on the tape"),
    (1, 0.02, 0, "1", 3, "defaulted"),
]
PDS, FIRST, DAYS, FLOORS, STAGES, REASONS = map(list, zip(*CASES, strict=True))
TAPE = loans(pd=PDS, origination_pd=FIRST, days_past_due=DAYS, stage=FLOORS, maturity=1)


def test_each_rule_and_its_edge():
    figures = provided(TAPE).isel(scenario=0)
    assert figures["stage"].values.tolist() == STAGES
    assert figures["stage_reason"].values.tolist() == REASONS
    assert (figures["ecl"][figures["stage"] == 3] == 500).all()
    inputs = creditdist.read_inputs({"portfolio": TAPE, "provisions": True})
    assert opening_stages(inputs.base.book, inputs.spec, inputs.tables).tolist() == STAGES


def test_rules_can_be_turned_off():
    off = dict.fromkeys(("pd_ratio", "days_past_due", "default_days_past_due"))
    assert provided(TAPE, staging=off)["stage"].values[0].tolist() == [1] * 8 + [2, 2, 3, 3]
    assert provided(TAPE, staging={"low_risk_pd": None})["stage"][0, 3] == 2


def test_the_ratio_is_of_lifetime_pds_and_stage_2_holds_the_lifetime_loss():
    figures = provided(loans(pd=0.032, origination_pd=0.01, maturity=[2, 10])).isel(scenario=0)
    assert figures["stage"].values.tolist() == [2, 1]
    assert figures["ecl"].values == pytest.approx([500 * (1 - 0.968**2), 16])


def test_a_scenario_that_defaults_a_borrower_puts_it_in_stage_3():
    scenario = {"name": "largest", "shocks": [{"largest": 1, "pd": {"set": 1}}]}
    figures = provided(loans(ead=[10, 20]), sections={"scenarios": [scenario]}, discount=0.1)
    assert figures["stage"].values.tolist() == [[1, 1], [1, 3]]
    assert figures["ecl"][1, 1] == 10


def test_the_window_expected_at_origination_starts_at_the_loans_age(matrix):
    tape = loans(
        pd=None, rating="BB", origination_rating="A", origination_date=[None, "2020-07-02"], maturity=2
    )
    figures = provided(tape, sections={"as_of": "2026-12-31"}, matrix=matrix)
    alive, age = survival("A", [MATRIX] * 10), 2373 / 365
    exact = [1 - alive[2], 1 - alive_at(alive, age + 2) / alive_at(alive, age)]
    assert figures["origination_lifetime_pd"].values == pytest.approx(exact)


def test_an_unchanged_pd_or_rating_shows_no_rise(matrix):
    tape = loans(rating=["BB", "A"], pd=[0.001, 0.02], origination_pd=[0.001, 0.02])
    figures = provided(tape, matrix=matrix)
    assert figures["lifetime_pd"].values[0] == pytest.approx(figures["origination_lifetime_pd"].values)
    # The scale gives both PDs, though the matrix has others.
    portfolio = {"path": loans(pd=None, rating=["BB"], origination_rating="BB"), "ratings": {"BB": 0.04}}
    for source in (matrix, None):
        figures = provided(portfolio, matrix=source)
        assert figures["lifetime_pd"].values[0] == pytest.approx(figures["origination_lifetime_pd"].values)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("stage", "POCI", "not a known stage"),
        ("stage", 10, "not a known stage"),
        ("days_past_due", -1, "negative"),
        ("provisions", -5, "negative"),
        ("origination_rating", "BB", "nothing gives the PD of the rating 'BB'"),
        ("origination_pd", "high", "high"),
        ("amortisation", "sometimes", "not a known amortisation"),
    ],
)
def test_a_bad_cell_is_refused_only_once_provisions_are_on(column, value, message):
    tape = loans(**{column: [value]})
    with pytest.raises(InputError, match=message) as caught:
        provided(tape)
    assert (caught.value.faults[0].row, caught.value.faults[0].column) == (1, column)
    notes = creditdist.check({"portfolio": tape})["reconciliation"]["notes"]
    assert any(f"'{column}' has no effect on capital" in note for note in notes)


def test_opening_provisions_are_converted_and_move_no_capital():
    tape = loans(currency=["USD", "EUR", "EUR"], provisions=[5, None, None], specific_provisions=[1, 2, None])
    portfolio = {"path": tape, "fx": {"USD": 2, "EUR": 1}}
    inputs = creditdist.read_inputs({"portfolio": portfolio, "provisions": True})
    assert opening_provisions(inputs.base.book).tolist() == [10, 2, 0]
    with_them, without = (
        creditdist.capital({"portfolio": portfolio, "provisions": on}) for on in (True, False)
    )
    assert np.array_equal(with_them["standardised_rwa"], without["standardised_rwa"])
    assert "opening_provisions" not in provided(loans())
