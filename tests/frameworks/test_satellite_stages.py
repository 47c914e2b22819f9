import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from tests.frameworks.banks import RATES, modelled, own, parameters, total
from tests.scenarios.helpers import refusal, stressed

LOAN = pd.DataFrame({"ead": [100.0], "pd": 0.01, "lgd": 1.0, "maturity": 2.5, "provisions": 1.0})
YEARLY = RATES.reshape(5, 4).mean(axis=1)


@pytest.mark.parametrize(("framework", "years"), [("eba", 3), ("boe", 5)])
def test_survivors_default_at_the_satellites_rate_whatever_their_stage(tmp_path, framework, years):
    paths = stressed(modelled(tmp_path, framework), LOAN).paths
    assert list(paths["period"].values) == [str(2027 + year) for year in range(years)]
    assert total(paths, "stage_exposure")[:, 2] == pytest.approx(100 * (1 - np.cumprod(1 - YEARLY[:years])))
    assert total(paths, "pd") == pytest.approx(YEARLY[:years])


def test_transfers_and_provisions_follow_the_manual(tmp_path):
    transitions = {"stage1_to_2": "10%", "stage2_pd_ratio": 4}
    paths = stressed(modelled(tmp_path, "eba", quarters=4, stage_transitions=transitions), LOAN).paths
    moved = ndtr(ndtri(0.1) + ndtri(YEARLY[0]) - ndtri(0.01))
    alive = 100 * (1 - YEARLY[0])
    assert total(paths, "stage_exposure")[0, :2] == pytest.approx([alive * (1 - moved), alive * moved])
    ahead = (YEARLY[0] + (0.01 - YEARLY[0]) * np.arange(1, 4) / 6) / (1 + 3 * moved)
    lifetime = 1 - np.prod(1 - 4 * ahead * [1, 1, 0.5])
    expected = [alive * (1 - moved) * ahead[0], alive * moved * lifetime, 100 * YEARLY[0]]
    assert total(paths, "stage_provisions")[0] == pytest.approx(expected)


def test_years_that_start_in_summer_say_so_and_at_picks_one(tmp_path):
    case = stressed(modelled(tmp_path, "boe", "2022Q3", at="2024 Q3"), LOAN)
    assert list(case.paths["period"].values[:2]) == ["2022Q3-2023Q2", "2023Q3-2024Q2"]
    assert case.facilities["pd"][0] == pytest.approx(YEARLY[2])
    assert stressed(modelled(tmp_path, "boe"), LOAN).facilities["pd"][0] == pytest.approx(YEARLY.max())


def test_a_short_scenario_and_a_missing_satellite_are_refused(tmp_path):
    assert "20 are needed" in refusal(modelled(tmp_path, "boe", length=13), LOAN)
    assert "no satellite is shipped" in refusal({"macro": {"framework": "eba", "path": "a.csv"}}, LOAN)
    assert "goes with `parameters`" in refusal(modelled(tmp_path, "eba", baseline="b.csv"), LOAN)


def sixteenths(most):
    return st.integers(0, most).map(lambda count: count / 16)


ROWS = st.tuples(
    st.integers(1, 999),
    sixteenths(16),
    sixteenths(16),
    st.integers(1, 3),
    st.integers(0, 50),
    st.sampled_from("AB"),
)
PARAMETERS = st.lists(st.tuples(*[sixteenths(8)] * 4, *[sixteenths(16)] * 4), min_size=3, max_size=3)


@settings(max_examples=16)
@given(
    st.lists(ROWS, max_size=6),
    PARAMETERS,
    st.sampled_from(["own", "eba", "boe", "fed"]),
    st.sampled_from([1, 0.3, 3]),
)
def test_stages_impairments_and_the_waterfall_add_up(tmp_path_factory, rows, years, kind, scale):
    tape = pd.DataFrame(
        [(100, 0.02, 0.4, 1, 1, "A"), *rows], columns=["ead", "pd", "lgd", "stage", "provisions", "sector"]
    )
    tape["provisions"] = tape[["provisions", "ead"]].min(axis=1)
    folder, keys = (
        tmp_path_factory.mktemp("bank"),
        {"capital": {"starting": 200, "yearly_pre_provision_income": 40, "market_rwa": 9}},
    )
    scenario = (
        own(folder, parameters(years), **keys)
        if kind == "own"
        else modelled(folder, kind, segment_by="stage", **keys)
    )
    paths = stressed(scenario | {"scale": scale}, tape).paths

    written_off = total(paths, "loss").sum() * (kind == "fed")
    change = total(paths, "provisions")[-1] - tape["provisions"].sum()
    assert total(paths, "impairment").sum() == pytest.approx(change + written_off)
    assert paths["segment_impairment"].sum("segment").values == pytest.approx(
        total(paths, "impairment"), abs=1e-9
    )
    assert paths["capital_ratio_waterfall"].values.sum() == pytest.approx(
        paths["capital_ratio"].values.min(), rel=1e-12
    )
    if kind != "fed":
        by_sector = tape.groupby("sector")["ead"].sum().to_numpy()[:, None]
        assert np.allclose(paths["stage_exposure"].values.sum(axis=-1), by_sector, rtol=1e-12)
        assert (paths["stage_exposure"] >= 0).all()
