"""Sums by label, the movement table, and the comparison with IRB expected loss."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import creditdist
from creditdist import CreditdistWarning
from creditdist.provisioning.movement import Position, movement
from creditdist.studies.provisions import Provisions
from tests.provisions.books import loans, provided

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")

EDGES = {
    "ead": [0, 1, 37.5, 1e9],
    "pd": [0, 1e-9, 0.002, 0.05, 0.9, 1],
    "lgd": [0, 0.45, 1],
    "maturity": [0, 0.01, 1, 7.3, 30],
    "origination_pd": [np.nan, 0, 0.01, 1],
    "days_past_due": [0, 0, 45, 120],
    "amortisation": ["bullet", "linear", "annuity"],
    "country": ["PL", "DE"],
}
POSITIONS = st.lists(
    st.tuples(st.integers(1, 3), st.integers(0, 5), st.integers(0, 99)), min_size=1, max_size=8
)


@pytest.mark.parametrize(("standard", "has_matrix"), [("ifrs9", True), ("cecl", False)])
def test_stages_sum_to_the_exposure_and_losses_lie_in_order(macro, standard, has_matrix):
    rng = np.random.default_rng(1)
    tape = pd.DataFrame({name: rng.choice(values, 2000) for name, values in EDGES.items()})
    scenarios = [{"name": "path", "macro": macro}, {"name": "year", "factor_stress": {"levels": {"all": -3}}}]
    section = {"standard": standard, "discount": 0.04, "weights": {"base": 0.5, "path": 0.3, "year": 0.2}}
    section["matrix"] = "sp-1981-2016" if has_matrix else None
    portfolio = {"path": tape, "check_subtotals": False}
    result = Provisions.of({"portfolio": portfolio, "provisions": section, "scenarios": scenarios})
    figures = result.figures
    assert (figures["ecl_12_months"] >= 0).all()
    assert (figures["ecl_12_months"] <= figures["ecl"]).all()
    assert (figures["ecl"] <= figures["ecl_lifetime"]).all()
    assert (figures["ecl_lifetime"] <= figures["exposure"] * (1 + 1e-12)).all()
    for by in ("stage", "stage_reason", "country", "obligor"):
        summed = result.by(by).sum(by)
        assert summed["exposure"].values == pytest.approx(tape["ead"].sum())
        assert (summed["facilities"] == len(tape)).all()
        assert summed["weighted_ecl"] == pytest.approx(
            float(figures["ecl"].sum("facility") @ figures["weight"])
        )


def test_the_rows_order_changes_nothing(matrix):
    rng = np.random.default_rng(0)
    tape = loans(pd=rng.uniform(0, 0.1, 300), maturity=rng.uniform(0, 6, 300), origination_pd=0.01)
    order = rng.permutation(300)
    straight, shuffled = (provided(own, matrix=matrix)["ecl"].values[0] for own in (tape, tape.iloc[order]))
    assert shuffled == pytest.approx(straight[order], rel=1e-13)


def test_a_column_may_be_named_as_a_figure_is():
    summed = provided(loans(weight=["light", "heavy", "light"]), "weight")
    assert summed["exposure"].sel(tape_weight="light") == 2000


@given(POSITIONS, POSITIONS, st.randoms(use_true_random=False))
def test_the_movement_adds_up_in_every_stage(before, after, random):
    opening, closing = (Position(*np.array(own).T * np.array([[1], [7], [1]])) for own in (before, after))
    places = [*range(len(after)), *[-1] * len(before)]
    table = movement(opening, closing, np.array(random.sample(places, len(before))))
    for name, own in table.items():
        assert own[:-1].sum("step").values == pytest.approx(own[-1].values, abs=1e-9), name
        assert own[3:6].sum("stage").values == pytest.approx(0, abs=1e-9)
    assert (table["ecl"][0].sum(), table["ecl"][-1].sum()) == (opening.ecl.sum(), closing.ecl.sum())


def test_each_step_of_the_movement():
    names = ["gone", "drawn", "riskier", "late", "cured", "failed"]
    then = loans(facility_id=names, maturity=2, days_past_due=[0, 0, 0, 0, 40, 40])
    now = loans(
        facility_id=["new", *names[1:]],
        maturity=2,
        ead=[300, 1500, 1000, 2000, 1000, 1000],
        pd=[0.02, 0.02, 0.03, 0.02, 0.02, 1],
        days_past_due=[0, 0, 0, 40, 0, 0],
    )
    table = creditdist.provision_movement(
        *({"portfolio": own, "provisions": True} for own in (then, now[::-1]))
    )
    # A loan of 1,000 holds 10 in stage 1, 19.8 in stage 2 and 500 in stage 3.
    expected = {
        "opening": [40, 39.6, 0],
        "new": [3, 0, 0],
        "repaid": [-10, 0, 0],
        "transfers to stage 1": [19.8, -19.8, 0],
        "transfers to stage 2": [-10, 10, 0],
        "transfers to stage 3": [0, -19.8, 19.8],
        "exposure changes": [5, 10, 0],
        "remeasured on transfer": [-9.8, 19.6, 480.2],
        "risk changes": [5, 0, 0],
        "closing": [43, 39.6, 500],
    }
    assert table["step"].values.tolist() == list(expected)
    assert table["ecl"].values == pytest.approx(np.array(list(expected.values())))
    assert table["exposure"].sel(step="exposure changes").values.tolist() == [500, 1000, 0]


def test_a_movement_between_unlike_runs_is_doubted():
    then = {"portfolio": loans(facility_id=["a"]), "provisions": {"discount": 0.05}, "as_of": "2027-03-31"}
    now = {"portfolio": loans(facility_id=["b"]), "provisions": {"standard": "cecl"}, "as_of": "2026-12-31"}
    with pytest.warns(CreditdistWarning) as caught:
        creditdist.provision_movement(then, now)
    told = " ".join(str(each.message) for each in caught)
    for doubt in ("after the closing one", "standard, discount", "share no facility_id"):
        assert doubt in told


@pytest.mark.parametrize(
    ("held", "offset", "shortfall", "excess"),
    [
        ([4, 480], True, 26, 0),
        ([4, 503], True, 3, 0),
        ([4, 503], False, 6, 3),
        ([14, 497], False, 0, 1),
        ([60, 520], True, 0, 70),
    ],
)
def test_shortfall_excess_and_the_cap(held, offset, shortfall, excess):
    run = {"portfolio": loans(pd=[0.02, 1], provisions=held), "provisions": {"offset_defaulted": offset}}
    table = creditdist.provisions_against_irb(run).sel(basis="held on the tape")
    cap = 0.006 * float(creditdist.capital(run)["rwa"].sum())
    assert table["regulatory_expected_loss"].values == pytest.approx([10, 500])
    assert (table["shortfall"], table["excess"]) == pytest.approx((shortfall, excess))
    assert table["tier_2_credit"] == pytest.approx(min(excess, cap))
    assert 3 < cap < 70
