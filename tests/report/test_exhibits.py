from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import creditdist
from creditdist.report.exhibits import Exhibits, sweeps
from tests.report import stores


@cache
def full():
    return Exhibits(stores.full())


def pool_exceedance(losses):
    """P(L > loss) of `stores.pool`, by quadrature over the factor."""
    factor, weights = np.polynomial.hermite_e.hermegauss(150)
    chance = stats.norm.cdf((stats.norm.ppf(0.02) - np.sqrt(0.2) * factor) / np.sqrt(0.8))
    return stats.binom.sf(np.floor(losses)[:, None], 200, chance) @ weights / weights.sum()


def test_the_exceedance_curve_matches_the_exact_one_within_its_band():
    curve = Exhibits(stores.pool()).exceedance
    exact = pool_exceedance(curve["loss"].to_numpy())
    assert exact.max() > 0.3 and exact.min() < 0.002
    assert (abs(curve["probability"] - exact) < 4 * curve["probability_se"]).all()
    assert (curve["probability_se"] < 0.1 * exact).all()


def test_each_curve_crosses_the_confidence_level_at_its_value_at_risk():
    curves, cube = full().exceedance, full().cube.sel(confidence=0.999)
    assert list(curves["scenario"].unique()) == ["base", stores.WORST, stores.LINK, "downturn"]
    for scenario, curve in curves.groupby("scenario"):
        below = curve["loss"] < float(cube["total_value_at_risk"].sel(scenario=scenario))
        assert below.equals(curve["probability"] > 0.001)


def test_convergence_ends_at_the_cubes_figure():
    last, base = full().convergence.iloc[-1], full().cube.sel(scenario="base", confidence=0.999)
    assert last["trials"] == base["trials"]
    assert last["economic_capital"] == pytest.approx(float(base["total_economic_capital"]))
    assert last["economic_capital_se"] == pytest.approx(float(base["total_economic_capital_se"]))


def test_parts_add_up_to_the_totals():
    exhibits = full()
    totals = exhibits.totals.set_index("scenario")
    sums = exhibits.sectors.groupby("scenario").sum(numeric_only=True, min_count=1).loc[totals.index]
    for name in ("exposure", "expected_shortfall", "economic_capital", "economic_capital_change"):
        np.testing.assert_allclose(sums[name], totals[name], atol=1e-3)
    np.testing.assert_allclose(exhibits.shares.filter(like="_share").sum(), 1)
    np.testing.assert_allclose(exhibits.mix_shares.sum(numeric_only=True), 1, rtol=1e-6)
    steps, base = exhibits.bridge, totals.loc["base"]
    assert steps["capital_after"].iloc[0] == pytest.approx(base["regulatory_capital"])
    assert base["regulatory_capital"] + steps["capital_change"].sum() == pytest.approx(
        base["economic_capital"]
    )


def test_a_given_scenario_has_losses_but_no_capital():
    for table in (full().summary, full().sectors):
        given = table[table["scenario"] == "exactly"]
        assert given["value_at_risk"].notna().all() and len(given)
        assert given.filter(like="economic_capital").isna().all(axis=None)
    with pytest.raises(creditdist.InputError, match="no scenario 'exactly' with economic capital"):
        Exhibits(stores.full(), names="exactly")


def test_the_top_names_are_ranked_and_carry_their_own_exposure():
    top = full().names
    assert len(top) == 20 and top["economic_capital"].is_monotonic_decreasing
    assert top.set_index("obligor").loc[stores.FORMULA, "exposure"] == 4e6
    np.testing.assert_allclose(
        top["capital_share"], top["economic_capital"] / full().base["economic_capital"]
    )


def test_a_pool_is_no_name():
    assert Exhibits(stores.pool()).names.empty


def test_a_store_that_cannot_be_replayed_loses_only_its_names(monkeypatch):
    def refuse(*_):
        raise creditdist.RunError("other trials")

    monkeypatch.setattr("creditdist.report.exhibits.names.kept_rankings", refuse)
    with pytest.warns(creditdist.CreditdistWarning, match="left out: other trials"):
        assert Exhibits(stores.full()).names.empty


def test_paths_follow_the_losses():
    paths = full().paths
    assert list(paths["period"]) == stores.QUARTERS and set(paths["scenario"]) == {"downturn"}
    lost = paths["quarterly_loss"].cumsum()
    np.testing.assert_allclose(paths["cumulative_loss_rate"], lost / full().base["exposure"])
    np.testing.assert_allclose(paths["capital_ratio"], (stores.STARTING_CAPITAL - lost) / paths["total_rwa"])


def test_the_tornado_reads_a_real_sweep():
    change = full().totals.set_index("scenario")["economic_capital_change"]
    swings = full().tornado
    assert list(swings["input"]) == ["PD", "LGD"]
    assert list(swings["highest_change"]) == list(change[["grid: pd ×6, lgd +0", "grid: pd ×1, lgd +0.1"]])


def swings_of(points):
    entries = [
        {"name": str(n), "sweep_point": {"sweep": "s", "coordinates": place}}
        for n, (place, _) in enumerate(points)
    ]
    changes = [change for _, change in points]
    totals = pd.DataFrame(
        {"scenario": [entry["name"] for entry in entries], "economic_capital_change": changes}
    ).assign(economic_capital_change_se=lambda table: table["economic_capital_change"] / 4)
    table = sweeps.tornado({"run_file": {"scenarios": entries}}, totals)
    errors = table.filter(like="_se")
    np.testing.assert_array_equal(errors, table.filter(regex="_change$") / 4)
    return table.drop(columns=["sweep", *errors]).to_numpy().tolist()


def test_a_grid_is_held_at_its_mildest_point():
    grid = [
        ({"pd.multiply": times, "factor_correlation": link}, 10 * times + 100 * link)
        for times in (3, 2)
        for link in (0.25, 0.5, 0.75)
    ]
    anchor = ["PD ×2, Factor correlation set to 0.5", 70]
    assert swings_of(grid) == [
        ["Factor correlation", "set to 0.25", 45, "set to 0.75", 95, *anchor],
        ["PD", "×2", 70, "×3", 80, *anchor],
    ]


def test_one_input_at_a_time_swings_around_the_base():
    points = [({"lgd.add": -0.1}, -3), ({"lgd.add": 0.1}, 3), ({"pd.multiply": 2}, 9)]
    assert swings_of(points) == [["PD", "×2", 9, "×2", 9, "", 0], ["LGD", "-0.1", -3, "+0.1", 3, "", 0]]
