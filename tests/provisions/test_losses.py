"""Expected credit losses against reference values and a loan-by-loan calculation."""

from itertools import product

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal

import creditdist
from creditdist import CreditdistWarning, InputError
from creditdist.engine.inputs import read_inputs
from creditdist.model.expected_loss import expected_losses
from creditdist.provisioning.shifted_matrix import ShiftedMatrix
from tests.frameworks import banks
from tests.provisions.books import (
    MATRIX,
    loans,
    moved,
    own_matrix,
    provided,
    survival,
    survival_of,
    yearly_losses,
)
from tests.provisions.conftest import JOBLESS

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")


def under(scenario, tape, sections=None, **settings):
    scenarios = {"scenarios": [{"name": "bad"} | scenario]}
    return provided(tape, sections=scenarios | (sections or {}), **settings).sel(scenario="bad")


def lifetime(figures):
    return figures["ecl_lifetime"].values.ravel()


def test_a_bb_loan_on_the_creditmetrics_matrix(matrix):
    tape = loans(ead=1e6, pd=None, rating="BB", lgd=0.45, amortisation=["bullet", "linear"])
    figures = provided(tape, matrix=matrix, discount="6%").isel(scenario=0)
    assert figures["ecl_12_months"].values == pytest.approx([4500.00, 4500.00], abs=0.005)
    assert lifetime(figures) == pytest.approx([32256.02, 17976.38], abs=0.005)
    assert (figures["ecl"] == figures["ecl_12_months"]).all()
    assert (provided(tape, matrix=matrix, discount="6%", standard="cecl")["ecl"] == lifetime(figures)).all()


@pytest.mark.parametrize("has_matrix", [False, True])
def test_every_schedule_with_part_years_and_own_pds(matrix, has_matrix):
    cases = list(product([0.25, 1, 2.5, 30], ["bullet", "linear", "annuity"], [("BBB", 0.003), ("B", 0.03)]))
    lives, schedules, ratings = zip(*cases, strict=True)
    grades, probs = zip(*ratings, strict=True)
    rates = np.resize([0.08, np.nan], len(cases))
    tape = loans(
        maturity=lives, amortisation=schedules, rating=grades, pd=probs, coupon=0.1, effective_rate=rates
    )
    figures = provided(tape, discount=0.05, matrix=matrix if has_matrix else None).isel(scenario=0)
    for at, (life, schedule, (grade, prob)) in enumerate(cases):
        alive = survival(grade, [own_matrix(grade, prob)] * 31) if has_matrix else survival_of([prob] * 31)
        exact = yearly_losses(
            alive, life, rate=np.nan_to_num(rates[at], nan=0.05), schedule=schedule, coupon=0.1
        )
        assert figures["ecl_12_months"][at] == pytest.approx(exact[0], rel=1e-10)
        assert figures["ecl_lifetime"][at] == pytest.approx(sum(exact), rel=1e-10)


def test_an_unknown_grade_is_refused(matrix):
    with pytest.raises(InputError, match=r"'Z9' is not in the matrix.*provisions\.matrix"):
        provided(loans(rating=["BB", "Z9"]), matrix=matrix)
    with pytest.raises(InputError, match="pd is missing"):
        provided(loans(pd=None, rating=["BB", "NR"]), matrix=matrix)


def test_a_shock_moves_the_first_pd_only_and_amounts_for_life(matrix):
    shock = {"shocks": [{"pd": {"multiply": 3}, "lgd": {"set": 0.6}, "ead": {"multiply": 2}}]}
    exact = yearly_losses(survival_of([0.06, *[0.02] * 4]), 5, lgd=0.6, ead=2000)
    assert lifetime(under(shock, loans())) == pytest.approx(sum(exact))
    alive = survival("BB", [own_matrix("BB", 0.06), *[own_matrix("BB", 0.02)] * 4])
    exact = yearly_losses(alive, 5, lgd=0.6, ead=2000)
    assert lifetime(under(shock, loans(rating="BB"), matrix=matrix)) == pytest.approx(sum(exact))


@pytest.mark.parametrize("mode", ["after", "given"])
@pytest.mark.parametrize("level", [-2.0, 0.0])
def test_a_factor_stress_conditions_one_year_and_then_the_matrix_is_unconditional(matrix, mode, level):
    stress = {"factor_stress": {"mode": mode, "levels": {"all": level}}}
    tape, model = loans(pd=None, rating=["BBB", "AAA"]), {"model": {"asset_correlation": 0.2}}
    figures = under(stress, tape, model, matrix=matrix)
    first = moved(MATRIX, lambda threshold: (threshold - 0.2**0.5 * level) / 0.8**0.5)
    exact = [sum(yearly_losses(survival(grade, [first, *[MATRIX] * 4]), 5)) for grade in tape["rating"]]
    assert lifetime(figures) == pytest.approx(exact, rel=1e-6)
    if level == 0:
        # An ordinary year is not the mean year, in which BBB's PD is 0.18%.
        assert figures["ecl_12_months"][0] / 500 == pytest.approx(0.00057, abs=5e-6)


@pytest.mark.parametrize("mode", ["given", "within"])
def test_the_first_year_under_a_t_copula_is_the_runs_expected_loss(mode):
    scenario = {"name": "bad", "factor_stress": {"mode": mode, "levels": {"all": -1.5}}}
    sections = {"model": {"copula": "t", "degrees_of_freedom": 4}, "scenarios": [scenario]}
    tape = loans(pd=[0.001, 0.02, 0.2])
    case = list(read_inputs({"portfolio": tape, **sections}).cases())[1]
    figures = provided(tape, sections=sections)
    assert figures["ecl_12_months"][1].values == pytest.approx(expected_losses(case.exposures, case.model))


@pytest.mark.parametrize("reversion_years", [0, 1])
def test_a_macro_path_goes_year_by_year_and_reverts(macro, matrix, reversion_years):
    def quarters(rate):
        path = ndtr((ndtri(rate) - ndtri(0.01)) / 0.9**0.5 - 2.9 + 0.1 * np.array(JOBLESS))
        return np.append(path, [rate] * 11)

    probs, losses = quarters(0.02), quarters(0.01)
    if reversion_years:
        way = np.arange(1, 4) / 4
        probs[9:12] = probs[8] + way * (0.02 - probs[8])
        losses[9:12] = probs[9:12] * (losses[8] / probs[8] + way * (0.5 - losses[8] / probs[8]))
    probs, losses = probs.reshape(5, 4).mean(axis=1), losses.reshape(5, 4).mean(axis=1)
    figures = under({"macro": macro}, loans(), reversion_years=reversion_years)
    assert lifetime(figures) == pytest.approx(sum(yearly_losses(survival_of(probs), 5, losses / probs)))

    years = [
        moved(own_matrix("BB", 0.02), lambda z, prob=prob: z + ndtri(prob) - ndtri(0.02)) for prob in probs
    ]
    figures = under({"macro": macro}, loans(rating="BB"), matrix=matrix, reversion_years=reversion_years)
    exact = yearly_losses(survival("BB", years), 5, losses / probs)
    assert lifetime(figures) == pytest.approx(sum(exact), rel=1e-7)


def test_the_banks_own_parameters_give_the_losses_of_their_stage_flows(tmp_path):
    first, second, lost = np.array([850.0, 0]), np.array([0, 120.0]), 0
    for year in banks.ADVERSE.itertuples():
        lost += first * year.pd_stage1 * year.lgd_stage1 + second * year.pd_stage2 * year.lgd_stage2
        moving = first * year.stage1_to_2 - second * year.stage2_to_1
        first, second = first * (1 - year.pd_stage1) - moving, second * (1 - year.pd_stage2) + moving
    assert lifetime(under(banks.own(tmp_path), banks.TAPE)) == pytest.approx([*lost, 30 * 0.52])


@pytest.mark.parametrize("reach", [0, 0.2, 2, 20])
def test_the_series_for_a_shifted_matrix_holds_over_any_range(reach):
    shift, chances = 0.3 + np.linspace(-reach, reach, 14), np.tile(np.eye(7), (2, 1))
    exact = [moved(MATRIX, lambda z, own=own: z + own)[at % 7] for at, own in enumerate(shift)]
    assert ShiftedMatrix.of(MATRIX[:7], shift).move(np.arange(14), chances) == pytest.approx(
        np.array(exact), abs=1e-12
    )


def test_losses_are_weighted_and_not_their_inputs():
    scenarios = {"scenarios": [{"name": "bad", "shocks": [{"pd": {"set": 0.5}}]}, "severe-recession"]}
    figures = provided(loans(origination_pd=0.02), sections=scenarios, weights={"base": "90%", "bad": "10%"})
    assert figures["stage"].values[:2, 0].tolist() == [1, 2]
    assert figures["weight"].values.tolist() == [0.9, 0.1, 0]
    assert figures["weighted_ecl"] == pytest.approx(0.9 * 10 + 0.1 * 500 * (1 - 0.5 * 0.98**4))


@pytest.mark.parametrize(
    ("weights", "message"),
    [({"base": 0.6, "bad": 0.3}, "add up to 90%"), ({"base": 0.5, "bda": 0.5}, "did you mean 'bad'")],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        under({"shocks": [{"pd": {"multiply": 2}}]}, loans(), weights=weights)


def test_a_weight_on_the_feds_imitation_is_refused(macro):
    scenario = {"macro": macro | {"satellite": "fed-supervisory"}}
    with pytest.raises(InputError, match=r"provisions\.weights.*'bad'.*fed-supervisory"):
        under(scenario, loans(), weights={"base": 0.9, "bad": 0.1})
    own = {"name": "bad", "macro": macro | {"satellite": macro["satellite"] | {"imitates": "A supervisor"}}}
    with pytest.warns(CreditdistWarning, match="no accounting estimate"):
        creditdist.provisions({"portfolio": loans(), "provisions": True, "scenarios": [own]})


def test_undrawn_amounts_count_but_for_cancellable_lines_under_cecl():
    kinds = ["committed", "cancellable", "cancellable"]
    tape = loans(ead=None, drawn=[600, 600, 0], undrawn=800, ccf=0.5, commitment=kinds, maturity=1)
    assert provided(tape)["ecl"].values[0] == pytest.approx([10, 10, 4])
    assert provided(tape, standard="cecl")["ecl"].values[0] == pytest.approx([10, 6, 0])
    shocks = {"shocks": [{"ccf": {"set": 1}}, {"ead": {"multiply": 2}}]}
    assert under(shocks, tape, standard="cecl")["exposure"].values == pytest.approx([2800, 1200, 0])


def test_collateral_keeps_its_value_while_a_loan_is_repaid():
    tape = loans(pd=0.1, amortisation="linear", collateral_value=500, collateral_type="financial")
    figures = provided(tape, sections={"mitigation": {"collateral": True}}).isel(scenario=0)
    assert lifetime(figures) == pytest.approx([0.5 * (0.1 * 500 + 0.09 * 300 + 0.081 * 100)])


def test_collateral_pools_and_defaulted_rows():
    tape = loans(pd=[0.02, 0.02, 1], count=[1, 50, 1], collateral_value=400, collateral_type="financial")
    figures = provided(tape, sections={"mitigation": {"collateral": True}}, discount=0.06).isel(scenario=0)
    exact = sum(yearly_losses(survival_of([0.02] * 5), 5, rate=0.06, ead=600))
    assert lifetime(figures) == pytest.approx([exact, exact, 300])
    assert figures["ecl"][2] == figures["ecl_12_months"][2] == 300
    assert provided(loans(pd=[1, 1]))["weighted_ecl"].values.tolist() == [500, 500]


def test_a_guaranteed_part_is_lost_only_if_the_guarantor_has_defaulted_too():
    tape = loans(maturity=2.5, guaranteed=[700], guarantor_pd=0.01)
    sections = {"mitigation": {"guarantees": True}, "model": {"asset_correlation": 0.3}}
    figures = provided(tape, sections=sections).isel(scenario=0)
    pair = multivariate_normal(cov=[[1, 0.3], [0.3, 1]])

    def both(borrower, guarantor):
        return pair.cdf(ndtri([1 - 0.98**borrower, 1 - 0.99**guarantor])) if borrower else 0

    joint = sum(both(end, end) - both(start, end) for start, end in ((0, 1), (1, 2), (2, 2.5)))
    assert lifetime(figures) == pytest.approx([0.5 * (300 * (1 - 0.98**2.5) + 700 * joint), 0], rel=1e-6)
    assert figures["stage_reason"][1] == "guarantor only"
    assert provided(tape, "stage", sections)["facilities"].sum() == 1


@pytest.mark.parametrize(
    "model", [{"copula": "t", "degrees_of_freedom": 4}, {"groups": {"correlation": 0.6}}]
)
def test_a_guarantees_first_year_follows_the_runs_model(model):
    tape = loans(obligor_id=["a", "b"], pd=[0.02, 0.005], guarantor_id=["b", None], group_id="G")
    sections = {"mitigation": {"guarantees": True}, "model": model}
    base = read_inputs({"portfolio": tape, **sections}).base
    first = provided(tape, sections=sections)["ecl_12_months"].values[0]
    assert first == pytest.approx(expected_losses(base.exposures, base.model), rel=1e-9)


def test_undiscounted_lifetime_losses_are_the_expected_loss_of_a_horizon_with_run_off():
    tape = loans(maturity=[2, 3, 4], amortisation=["bullet", "linear", "annuity"], coupon=0.07)
    sections = {"model": {"horizon": {"years": 4, "draws": "once", "run_off": True}}}
    base = read_inputs({"portfolio": tape, **sections}).base
    assert lifetime(provided(tape, sections=sections)) == pytest.approx(
        expected_losses(base.exposures, base.model)
    )


def test_the_life_runs_to_the_last_payment_and_doubts_are_told():
    tape = loans(maturity=[1, None, None], maturity_date=["2028-12-30", "2026-01-01", None])
    run = {"as_of": "2026-12-31", "portfolio": tape, "provisions": {"standard": "ifrs9"}}
    with pytest.warns(CreditdistWarning) as caught:
        figures = creditdist.provisions(run)
    assert figures["lifetime_pd"].values[0] == pytest.approx(1 - 0.98 ** np.array([2, 0, 2.5]))
    told = " ".join(str(each.message) for each in caught)
    for doubt in ("life of 2.5 years is assumed", "no life left", "not discounted", "no rise in PD"):
        assert doubt in told
    assert provided(tape, sections={"as_of": "2026-12-31"}, shortest_life=1)["ecl"][0, 1] == pytest.approx(10)


def test_a_model_with_migration_changes_no_provision(matrix):
    tape = loans(pd=None, rating=["BB", "B"], origination_rating=["BB", "A"])
    scenario = {"shocks": [{"pd": {"multiply": 2}}]}
    plain = under(scenario, tape, matrix=matrix)
    migrating = under(scenario, tape, {"model": {"migration": {"matrix": matrix}}}, matrix=matrix)
    assert plain["stage"].values.tolist() == [1, 2]
    assert migrating.equals(plain)
