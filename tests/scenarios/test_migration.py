"""What scenarios do to a migrating book's rows and spreads, and that a store keeps it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import creditdist
from creditdist.model.expected_loss import expected_losses
from creditdist.model.moves import Moves
from creditdist.store.stored_run import StoredRun
from tests.book.featured import QUIET
from tests.moving_books import CURVES, GRADES
from tests.scenarios.helpers import macro_table, quiet_inputs, refusal, stressed

pytestmark = QUIET

TAPE = pd.DataFrame({"rating": ["AAA", "BBB", "BB", "D"], "ead": 100.0, "lgd": 0.6, "maturity": 4})
MODEL = {"migration": {}, "asset_correlation": 0.2}
# The shipped matrix's PDs, with a tiny one for AAA's 0.
PDS = np.array([1e-5, 0.18 / 93.77, 0.72 / 90.37])
SPREADS = np.array([0.004, 0.006, 0.009, 0.015, 0.03, 0.05, 0.11])
probit = stats.norm.ppf


def shifts(scenario):
    return stressed(scenario, TAPE, model=MODEL).exposures.grading.shift


def spread_moves(spreads, migration=True, **keys):
    case = stressed({"credit_spreads": spreads, **keys}, TAPE, model={"migration": migration})
    return case.model.migration.spread_moves


def test_every_threshold_of_a_row_moves_as_far_as_that_of_default():
    cases = (stressed({"shocks": [{"pd": {"multiply": 3}}], "scale": s}, TAPE, model=MODEL) for s in (0, 1))
    moves = [Moves.of(case.exposures, case.model) for case in cases]
    before, after = (probit(each.worse[each.kind, 0]) for each in moves)
    shift = probit(3 * PDS) - probit(PDS)
    assert after[1:] - before[1:] == pytest.approx(np.repeat(shift[1:, None], 7, axis=1))
    assert after[0, :-1] - before[0, :-1] == pytest.approx(np.full(6, shift[0]))
    assert after[0, -1] == -np.inf


def test_a_filter_on_the_pd_sees_a_pd_of_0_and_a_scale_applies():
    shock = {"where": {"pd": {"max": 0}}, "pd": {"add": 0.001}}
    assert shifts({"shocks": [shock], "scale": 2}) == pytest.approx([probit(0.00201) - probit(1e-5), 0, 0])


def test_rows_stay_where_no_pd_moves_and_shifts_are_finite_at_0_and_1():
    assert not shifts({"shocks": [{"lgd": {"add": 0.1}}]}).any()
    assert not shifts({"factor_stress": {"mode": "given", "levels": {"all": -2}}}).any()
    certain, riskless = (shifts({"shocks": [{"pd": {"set": prob}}]}) for prob in (1, 0))
    assert np.isfinite([certain, riskless]).all() and (certain > 5).all()
    assert riskless == pytest.approx(probit(1e-5) - probit(PDS))


def expected_loss(scenario, **tape):
    tape = pd.DataFrame({"rating": ["A"], "ead": 100.0, "lgd": 0.6, "maturity": 7} | tape)
    case = stressed(scenario, tape, model={"migration": {}})
    return expected_losses(case.exposures, case.model).sum()


def test_losses_are_continuous_as_the_new_or_the_old_pd_falls_to_0():
    to = [expected_loss({"shocks": [{"pd": {"set": prob}}]}) for prob in (1e-5, 1e-7, 0)]
    # Only the defaults themselves differ: 100 × 0.6 × 0.001% at most.
    assert to == pytest.approx([to[0]] * 3, abs=6e-4)
    for shock in ({"multiply": 3}, {"add": 0.001}):
        for near in ((0, 1e-9), (1e-5 - 1e-9, 1e-5)):
            one, other = (expected_loss({"shocks": [{"pd": shock}]}, rating=["AAA"], pd=own) for own in near)
            assert one == pytest.approx(other, abs=1e-5)


def test_after_a_stress_there_are_as_many_defaults_as_given_it_but_fewer_downgrades():
    row = np.array([0.03, 1.77, 87.79, 5.33, 0.32, 0.13, 0.02, 0.06])
    thresholds = probit(np.cumsum(row[:0:-1])[::-1] / row.sum())
    given = (thresholds + 2 * np.sqrt(0.2)) / np.sqrt(0.8)
    case = stressed({"factor_stress": {"levels": {"all": -2}}}, TAPE.assign(rating="A"), model=MODEL)
    after = probit(Moves.of(case.exposures, case.model).worse[0, 0])
    assert after == pytest.approx(thresholds + given[-1] - thresholds[-1], abs=1e-5)
    assert (after[:-1] < given[:-1]).all()


def test_a_bad_year_moves_rows_as_it_moves_pds():
    expected = (probit(PDS) + 2 * np.sqrt(0.2)) / np.sqrt(0.8) - probit(PDS)
    model = MODEL | {"horizon": {"years": 3, "draws": "once"}}
    case = stressed({"factor_stress": {"levels": {"all": -2}}}, TAPE, model=model)
    assert case.exposures.grading.shift == pytest.approx(expected, rel=1e-6)


def test_a_macro_path_moves_riskless_rows_like_the_others(tmp_path):
    macro_table(gdp=[-2.0] * 4).to_csv(path := tmp_path / "path.csv", index=False)
    # The segment's rate is that of a year at −2.
    level = (probit(0.01) + 2 * np.sqrt(0.2)) / np.sqrt(0.8)
    terms = [{"variable": "gdp", "coefficient": -1}]
    segment = {"long_run_rate": 0.01, "correlation": 0.2, "intercept": level - 2, "terms": terms}
    macro = {"path": path, "satellite": {"segments": {"all": segment | {"asset_classes": ["corporate"]}}}}
    case = stressed({"macro": macro | {"anchor": "long-run"}}, TAPE, model=MODEL)
    moved = (probit(PDS) + 2 * np.sqrt(0.2)) / np.sqrt(0.8)
    assert case.exposures.grading.shift == pytest.approx(moved - probit(PDS))


def test_notches_move_along_the_matrixs_own_pds():
    case = stressed({"shocks": [{"rating": {"notches": -3}}]}, TAPE, model=MODEL)
    assert case.exposures.default_prob[1:] == pytest.approx([PDS[2], 3.76 / 87.94])
    assert case.exposures.grading.shift[1] == pytest.approx(probit(PDS[2]) - probit(PDS[1]))
    assert case.exposures.grading.shift[0] > 0


def test_spreads_move_by_grade_in_any_spelling():
    expected = 2 * SPREADS
    expected[3:5] = 0.04, 0.04
    spreads = {"Baa": {"add": "2%"}, "all": {"multiply": 2}, "BB-": {"set": 0.05}}
    assert spread_moves(spreads, scale=2) == pytest.approx(expected)
    assert not stressed({"credit_spreads": {"all": {"add": 0.01}}}, TAPE, model=MODEL).notes


def test_spreads_may_be_in_basis_points_and_are_doubted_beyond_reason():
    def notes(**spreads):
        return " ".join(stressed({"credit_spreads": spreads}, TAPE, model=MODEL).notes)

    assert spread_moves({"all": {"add": "100bp"}, "AAA": {"add": "-25 bps"}})[:2] == pytest.approx(
        [-0.0025, 0.01]
    )
    assert "AAA's spread by 59.6 percentage points" in notes(all={"multiply": 150})
    assert "BBB's spread by 50.0 percentage points" in notes(BBB={"add": 0.5})
    assert not notes(all={"multiply": 5})


def test_spreads_can_be_swept():
    entry = {"name": "wider", "sweep": {"credit_spreads": {"BBB": {"add": [0.01, 0.02]}}}}
    cases = list(quiet_inputs({"portfolio": TAPE, "model": MODEL, "scenarios": [entry]}).cases())
    assert [case.model.migration.spread_moves[3] for case in cases] == pytest.approx([0, 0.01, 0.02])
    assert cases[1].name == "wider: credit_spreads BBB +0.01"


def test_spreads_that_cannot_be_moved_are_refused(tmp_path):
    def message(spreads, migration=True):
        tape = TAPE.assign(facility_id=list("abcd"), pd=[0.01, 0.01, 0.01, 1])
        return refusal({"credit_spreads": spreads}, tape, model={"migration": migration})

    pd.DataFrame(CURVES, GRADES, [1, 2, 3, 4]).to_csv(curves := tmp_path / "curves.csv")
    pd.DataFrame(100, pd.Index(list("abc"), name="id"), GRADES).to_csv(values := tmp_path / "values.csv")
    wider = {"all": {"add": 0.01}}
    assert spread_moves(wider, {"curves": curves}) == pytest.approx(np.full(7, 0.01))
    assert "use `add`" in message({"all": {"multiply": 2}}, {"curves": curves})
    assert "no spreads to move" in message(wider, {"values": values})
    assert "set `model.migration`" in message(wider, None)
    assert "'BBX' is no performing grade" in message({"BBX": {"add": 0.01}})
    assert "are one grade" in message({"BBB+": {"add": 0.01}, "BBB-": {"add": 0.02}})
    assert "write 2%" in message({"BBB": {"add": 2}})


def test_a_store_keeps_the_rows_and_spreads_without_any_file(tmp_path):
    pd.DataFrame(CURVES, GRADES, [1, 2, 3, 4]).to_csv(curves := tmp_path / "curves.csv")
    scenario = {"name": "s", "shocks": [{"rating": {"notches": -2}}], "credit_spreads": {"A": {"add": 0.01}}}
    spec = {
        "portfolio": TAPE,
        "model": {"migration": {"curves": curves}},
        "scenarios": [scenario],
        "simulation": {"trials": 1024, "sampler": "plain"},
    }
    expected = list(quiet_inputs(spec).cases())[1]
    cube = creditdist.run(spec, tmp_path / "run.zarr")
    curves.unlink()
    case = StoredRun.open(tmp_path / "run.zarr").case("s")
    assert case.exposures.grading.shift.tolist() == expected.exposures.grading.shift.tolist()
    assert case.model.migration.spread_moves[2] == 0.01
    assert not creditdist.verify(tmp_path / "run.zarr").problems
    again = creditdist.replay(tmp_path / "run.zarr", tmp_path / "again.zarr")
    assert again["total_value_at_risk"].equals(cube["total_value_at_risk"])
