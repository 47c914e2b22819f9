import numpy as np
import pandas as pd
import pytest
import xarray as xr

import creditdist
from creditdist import CreditdistWarning
from creditdist.engine.job import run_in_process
from creditdist.risk import sample
from creditdist.simulation.schedule import Schedule
from tests.books import varied_tape
from tests.sampling import Simulator

SLUMP = {"name": "slump", "shocks": [{"where": {"sector": "B"}, "pd": {"multiply": 1.3}}]}


def run(tape, trials=4096, **sections):
    return run_in_process({"portfolio": tape, "simulation": {"trials": trials}, **sections})


def loans(**columns):
    return pd.DataFrame({"ead": [100.0, 50.0], "pd": 0.02, "lgd": 0.5} | columns)


@pytest.mark.parametrize("model", [{}, {"preset": "downturn"}])
@pytest.mark.parametrize("equal_names", [False, True])
def test_splitting_loans_and_shuffling_rows_changes_nothing(model, equal_names):
    tape = varied_tape(400).round({"lgd": 1})
    if equal_names:
        tape = tape.assign(pd=0.03, asset_correlation=0.2, ead=0.7, lgd=0.45)
    split = pd.concat([tape.assign(ead=0.3 * tape["ead"]), tape.assign(ead=0.7 * tape["ead"])])
    sections = {"model": {"factor_correlation": 0.5, **model}, "scenarios": [SLUMP], "bridge": ["base"]}
    xr.testing.assert_allclose(
        run(tape, **sections), run(split.sample(frac=1, random_state=1), **sections), rtol=1e-8, atol=1e-8
    )


def test_contributions_add_up_to_the_totals():
    cube = run(varied_tape(300), model={"factor_correlation": 0.3}, scenarios=[SLUMP])
    for name in ("value_at_risk", "expected_shortfall", "economic_capital", "expected_loss"):
        xr.testing.assert_allclose(cube[name].sum("sector"), cube[f"total_{name}"], rtol=1e-10)
    assert (cube["standalone_economic_capital"].sum("sector") > cube["total_economic_capital"]).all()


def test_sectors_read_in_groups_give_the_same_cube(monkeypatch):
    whole = run(varied_tape(100))
    monkeypatch.setattr(sample, "_GROUP_BYTES", 2 * 8 * 4096)
    xr.testing.assert_identical(run(varied_tape(100)), whole)


def test_scenarios_share_the_base_s_random_numbers():
    scenarios = [
        {"name": "same", "shocks": [{"pd": {"multiply": 1}}]},
        {"name": "double", "shocks": [{"ead": {"multiply": 2}}]},
        SLUMP,
    ]
    cube = run(varied_tape(500), 16_384, scenarios=scenarios)
    base, same, double, slump = (cube.isel(scenario=index) for index in range(4))
    assert (same["value_at_risk_change"] == 0).all()
    assert (same["value_at_risk_change_se"] == 0).all()
    assert double["value_at_risk_change"].values == pytest.approx(base["total_value_at_risk"].values)
    unpaired = np.hypot(base["total_value_at_risk_se"], slump["total_value_at_risk_se"])
    assert (slump["economic_capital_change_se"] < 0.7 * unpaired).all()
    xr.testing.assert_equal(run(varied_tape(500), 16_384), cube.sel(scenario=["base"]))


def test_the_paired_error_matches_the_spread_of_the_change():
    spec = {"portfolio": varied_tape(300), "scenarios": [SLUMP], "confidence": 0.999}
    cubes = [run_in_process(spec | {"simulation": {"trials": 4096, "seed": seed}}) for seed in range(16)]
    changes, errors = np.array([[c[f"value_at_risk_change{s}"][1, 0] for s in ("", "_se")] for c in cubes]).T
    assert 0.6 < errors.mean() / changes.std(ddof=1) < 1.7


@pytest.mark.parametrize("model", [{}, {"copula": "t", "degrees_of_freedom": 3}, {"preset": "downturn"}])
@pytest.mark.parametrize("columns", [{"pd": 0.0}, {"lgd": 0.0}, {"ead": [0.0, 0.0]}])
def test_a_book_that_cannot_lose(columns, model):
    cube = run(loans(**columns), 1024, model=model, bridge=True)
    for name in (
        "total_expected_shortfall",
        "total_expected_shortfall_se",
        "economic_capital",
        "value_at_risk_se",
    ):
        assert (cube[name] == 0).all()


def test_one_uncorrelated_loan():
    cube = run(loans(pd=0.005, asset_correlation=0.0)[:1], 32_768, confidence=[0.99, 0.999]).sel(
        scenario="base"
    )
    assert cube["total_value_at_risk"].values.tolist() == [0, 50]
    assert cube["total_economic_capital"].values == pytest.approx([-0.25, 49.75])
    assert abs(cube["total_expected_shortfall"][0] - 25) < 4 * cube["total_expected_shortfall_se"][0]


def test_lgds_of_0_and_1_stay_so_under_beta_lgd():
    cube = run(loans(lgd=[1.0, 0.0]), model={"preset": "downturn"})
    assert (cube["total_value_at_risk"] == 100).all()
    assert cube["total_expected_loss"].item() == pytest.approx(2)


def test_an_obligor_defaults_once_on_all_its_facilities():
    cube = run(loans(obligor_id="X", sector=["A", "B"])).sel(scenario="base", confidence=0.99)
    assert cube["value_at_risk"].values == pytest.approx([50, 25])


@pytest.mark.parametrize("model", [{}, {"copula": "t", "degrees_of_freedom": 3}])
def test_defaulted_rows_stand_apart_but_a_pd_shocked_to_one_is_a_loss(model):
    certain = {"name": "certain", "shocks": [{"pd": {"set": 1}}]}
    cube = run(loans(pd=[1.0, 0.0]), scenarios=[certain], model=model).sum("sector")
    assert cube["exposure"].values.tolist() == [50, 50]
    assert cube["defaulted_expected_loss"].values.tolist() == [50, 50]
    assert cube["total_expected_loss"].values.tolist() == [0, 25]
    assert cube["total_expected_shortfall"].values.tolist() == [[0] * 3, [25] * 3]


def test_a_singular_factor_matrix_works():
    tape = loans(ead=1e6, sector=["A", "B"], count=10**6, asset_correlation=0.2)
    same, opposed = (run(tape, model={"factor_correlation": value}, confidence=0.999) for value in (1, -1))
    # Vasicek's 99.9% default rate at PD 2% and correlation 0.2 is 22.63%; opposed, either sector may fail.
    assert same["total_value_at_risk"].item() == pytest.approx(0.2263e6, rel=0.01)
    assert opposed["total_value_at_risk"].item() == pytest.approx(0.2575e6 / 2, rel=0.01)


def test_precision_stops_at_the_first_doubling_that_meets_it():
    spec = {"portfolio": varied_tape(200), "scenarios": [SLUMP]}
    cube = run_in_process(spec | {"simulation": {"precision": 0.001}})
    trials, top = int(cube["trials"][0]), cube.isel(confidence=-1)
    assert cube.attrs["precision_met"] is True
    assert trials in (2**16, 2**17, 2**18, 2**19)
    assert (top["total_economic_capital_se"] <= 0.001 * top["total_economic_capital"]).all()
    with pytest.warns(CreditdistWarning, match="precision of 0.1% was not met"):
        short = run_in_process(spec | {"simulation": {"precision": 0.001, "trials": trials // 2 + 1}})
    assert short.attrs["precision_met"] is False
    assert short["trials"].values.tolist() == [trials // 2] * 2


@pytest.mark.parametrize(("trials", "size", "blocks"), [(1, 32, 32), (5000, 128, 40), (2**21, 2**15, 64)])
def test_trials_are_rounded_up_to_whole_blocks(trials, size, blocks):
    case = Simulator({"portfolio": loans()}).case
    schedule = Schedule.of(trials, None, case.exposures, case.model)
    assert (schedule.block_size, schedule.most_blocks) == (size, blocks)


def test_too_thin_a_tail_is_warned_of():
    with pytest.warns(CreditdistWarning, match="fewer than 10 trials lie in the tail at 99.9%, 99.97%"):
        run_in_process({"portfolio": varied_tape(), "simulation": {"trials": 2000, "sampler": "plain"}})


@pytest.mark.parametrize("prob", [[0.01, 0.0003], [1e-6, 1e-6]])
def test_ties_at_var_do_not_hide_a_thin_tail(prob):
    simulation = {"trials": 2048, "sampler": "plain", "precision": 0.01}
    spec = {"portfolio": loans(ead=[1.0, 100.0], pd=prob), "simulation": simulation, "confidence": 0.9999}
    with pytest.warns(CreditdistWarning, match="fewer than 10 trials"):
        assert creditdist.run(spec).attrs["precision_met"] is False


def test_a_vanishing_pd_never_defaults_under_the_t_copula():
    cube = run(loans(pd=[1e-280, 0.02]), model={"copula": "t", "degrees_of_freedom": 5})
    assert (cube["total_expected_shortfall"] == 25).all()


def test_a_shock_cannot_overflow_the_exposure():
    with pytest.raises(creditdist.InputError, match="exposure"):
        run(loans(), scenarios=[{"name": "huge", "shocks": [{"ead": {"multiply": 1e307}}]}])
