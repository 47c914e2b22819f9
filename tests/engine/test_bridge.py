import numpy as np
import pandas as pd
import pytest
from scipy import stats

import creditdist
from creditdist.engine.bridge import STEPS, rung_of, steps_of
from creditdist.engine.job import run_in_process
from creditdist.model.expected_loss import expected_losses
from creditdist.simulation.granular.economies import Economies
from creditdist.simulation.granular.twin import Twin
from creditdist.store.manifest import Rung
from tests.books import varied_tape

ONE_YEAR_STEPS = [step for step in STEPS if step not in ("migration", "horizon")]
NEUTRAL = pd.DataFrame(
    {"sector": ["A", "B"], "ead": 5e8, "pd": [0.01, 0.02], "lgd": 0.45, "count": 500_000, "maturity": 1.0}
)


def bridge(tape=NEUTRAL, **sections):
    spec = {"portfolio": tape, "bridge": True, "confidence": 0.999, "simulation": {"trials": 16_384}}
    return run_in_process(spec | sections).isel(confidence=0)


def moved(cube):
    """The steps that are more than 0.1% of IRB capital plus four errors."""
    steps, errors = cube["capital_bridge"][0], cube["capital_bridge_se"][0]
    return {str(step) for step in cube["step"].values[abs(steps) > 0.001 * steps[0] + 4 * errors][1:]}


def test_under_basel_s_assumptions_economic_capital_is_irb_capital():
    cube = bridge()
    irb = cube["regulatory_capital"].sum()
    assert abs(cube["total_economic_capital"] - irb) <= 0.001 * irb + 4 * cube["total_economic_capital_se"]
    assert moved(cube) == set()


@pytest.mark.parametrize(
    ("step", "sign", "change"),
    [
        ("regulatory_adjustments", -1, {"tape": NEUTRAL.assign(maturity=4.0)}),
        ("regulatory_adjustments", -1, {"regulation": {"rules": "basel2"}}),
        ("own_correlations", 1, {"model": {"asset_correlation": 0.3}}),
        ("sector_diversification", -1, {"model": {"factor_correlation": 0.3}}),
        (
            "sector_diversification",
            -1,
            {
                "tape": NEUTRAL.assign(country=["PL", "DE"]),
                "model": {"factor_correlation": 0.3, "loadings": {"country": 0.6, "sector": 0.8}},
            },
        ),
        ("name_concentration", 1, {"tape": NEUTRAL.assign(count=40)}),
        ("tail_dependence", 1, {"model": {"copula": "t", "degrees_of_freedom": 5}}),
        ("lgd_and_correlation_risk", 1, {"model": {"stochastic_correlation": {"sd": 0.05}}}),
        (
            "lgd_and_correlation_risk",
            1,
            {"model": {"lgd": {"distribution": "beta", "copula": "clayton", "kendall_tau": 0.3}}},
        ),
    ],
)
def test_one_changed_assumption_moves_only_its_own_step(step, sign, change):
    cube = bridge(**change)
    assert moved(cube) == {step}
    assert np.sign(cube["capital_bridge"].sel(scenario="base", step=step)) == sign


def test_steps_add_up_in_every_scenario_that_has_a_bridge():
    scenarios = [{"name": name, "shocks": [{"pd": {"multiply": 2}}]} for name in ("bridged", "not")]
    model = {"preset": "downturn", "factor_correlation": 0.5}
    cube = bridge(varied_tape(), model=model, scenarios=scenarios, bridge=["base", "bridged"])
    steps = cube["capital_bridge"]
    assert list(steps["step"].values) == [step for step in ONE_YEAR_STEPS if step != "guarantees"]
    assert steps[:2].sum("step").values == pytest.approx(cube["total_economic_capital"][:2].values, rel=1e-12)
    assert steps[:2, 0].values == pytest.approx(cube["regulatory_capital"][:2].sum("sector").values)
    assert (cube["capital_bridge_se"][:2, 3:] > 0).all()
    assert steps[2].isnull().all()


def test_low_correlations_make_no_diversification_within_one_sector():
    tape = pd.DataFrame(
        {
            "sector": ["A", "A", "B"],
            "ead": [500, 500, 1e-6],
            "pd": 0.01,
            "lgd": 1.0,
            "count": 10**9,
            "maturity": 1,
        }
    )
    cube = bridge(tape.assign(asset_correlation=[0, 0.009, 0.2]), model={"factor_correlation": 0.5})
    steps = cube["capital_bridge"].sel(step=["sector_diversification", "name_concentration"])
    assert (abs(steps) < 0.002 * cube["total_economic_capital"]).all()


def unit_loans(size, **columns):
    loans = {"obligor_id": [f"O{at}" for at in range(size)], "ead": 1.0, "lgd": 1.0, "maturity": 1.0}
    return pd.DataFrame(loans | {"asset_correlation": 0.2} | columns)


def vasicek_capital(prob):
    return stats.norm.cdf((stats.norm.ppf(prob) + np.sqrt(0.2) * stats.norm.ppf(0.999)) / np.sqrt(0.8)) - prob


def test_groups_are_name_concentration_and_collateral_counts_from_the_start():
    tape = unit_loans(200, pd=0.01, ead=3.0, group_id=np.arange(200) // 5)
    tape = tape.assign(collateral_type="financial", collateral_value=2.0)
    cube = bridge(tape, model={"groups": True, "lgd": "beta"}, mitigation={"collateral": True})
    levels = cube["capital_bridge"][0].cumsum()
    bare = bridge(unit_loans(200, pd=0.01))["regulatory_capital"].sum()
    assert levels.sel(step="regulatory_adjustments") == pytest.approx(float(bare))
    assert levels.sel(step="sector_diversification") == pytest.approx(200 * vasicek_capital(0.01))
    # By quadrature and convolution, VaR is 35.
    assert levels.sel(step="name_concentration") == pytest.approx(35 - 2)


def test_guarantees_are_substituted_until_their_own_step():
    tape = unit_loans(100, pd=0.02, guarantor_id="G", guarantor_pd=0.002)
    cube = bridge(tape, mitigation={"guarantees": True}, simulation={"trials": 2**16})
    levels = cube["capital_bridge"][0].cumsum()
    assert list(cube["step"].values) == ONE_YEAR_STEPS
    assert levels.sel(step="regulatory_adjustments") == pytest.approx(float(levels[0]))
    assert levels.sel(step="own_correlations") == pytest.approx(100 * vasicek_capital(0.002))
    # Substituted, the book is one loan of 100, which defaults more often than once in 1,000 years.
    assert levels.sel(step="name_concentration") == pytest.approx(100 - 0.2)
    assert levels.sel(step="guarantees") == pytest.approx(float(cube["total_economic_capital"][0]))


def test_the_granular_rung_has_a_pool_for_each_of_many_indexes_and_keeps_the_tail():
    rng, size = np.random.default_rng(2), 20_000
    tape = pd.DataFrame(
        {
            "country": [f"C{code}" for code in rng.integers(0, 40, size)],
            "sector": [f"S{code}" for code in rng.integers(0, 40, size)],
            "pd": np.exp(rng.uniform(-8, -2, size)),
            "ead": rng.lognormal(0, 1, size),
            "lgd": 0.5,
        }
    )
    model = {"loadings": {"country": 0.6, "sector": 0.8}, "factor_correlation": 0.4}
    case = creditdist.read_inputs({"portfolio": tape, "model": model}).base
    pools, pools_model = rung_of(case, "granular")
    assert len(pools.count) == case.model.n_indexes
    mean = expected_losses(case.exposures, case.model).sum()
    assert expected_losses(pools, pools_model).sum() == pytest.approx(mean)
    factors = -3.09 * np.sqrt(0.4) + np.sqrt(0.6) * rng.standard_normal((80, 100))
    years = [Economies(factors, np.ones(100), np.zeros(100))]
    pooled, whole = (Twin.of(book, case.model).losses(years, [0]) for book in (pools, case.exposures))
    assert pooled.mean() == pytest.approx(whole.mean(), rel=0.002)


BONDS = pd.DataFrame(
    {"rating": ["A", "BBB", "BB"], "ead": 1000, "count": 30, "lgd": 0.5, "maturity": 5, "coupon": 0.05}
)
THREE_YEARS = {"years": 3, "draws": "once"}


def test_the_steps_for_migration_and_later_years_are_those_between_exact_distributions():
    def capital(**model):
        return creditdist.analyse({"portfolio": tape, "confidence": 0.999, "model": model}, unit=0.5).capital

    tape = BONDS.assign(pd=[0.001, 0.003, 0.01])
    models = {}, {"migration": {}}, {"migration": {}, "horizon": THREE_YEARS}
    exact = [capital(**model).set_index("method").loc["exact", "economic_capital"] for model in models]
    cube = bridge(tape, model=models[-1]).sel(scenario="base")
    steps, errors = cube["capital_bridge"], cube["capital_bridge_se"]
    assert list(steps["step"].values[-3:]) == ["lgd_and_correlation_risk", "migration", "horizon"]
    assert (abs(steps[-2:] - np.diff(exact)) <= 4 * errors[-2:]).all()
    assert (steps[-4:-2] == 0).all()
    assert steps.sum().item() == pytest.approx(cube["total_economic_capital"].item(), rel=1e-12)


@pytest.mark.parametrize(
    ("model", "step"),
    [({"migration": {}}, "migration"), ({"horizon": {"years": 2, "draws": "yearly"}}, "horizon")],
)
def test_one_further_step_is_not_taken_for_that_of_guarantees(tmp_path, model, step):
    tape, store = BONDS.assign(pd=0.01), tmp_path / "run.zarr"
    spec = {"portfolio": tape, "bridge": True, "confidence": 0.999, "simulation": {"trials": 4096}}
    cube = creditdist.run(spec | {"model": model | {"copula": "t", "degrees_of_freedom": 6}}, store)
    steps = cube["capital_bridge"].sel(scenario="base")
    assert list(steps["step"].values) == [*(each for each in ONE_YEAR_STEPS if each != "guarantees"), step]
    assert steps.sel(step="tail_dependence") > 0
    assert steps.sel(step="lgd_and_correlation_risk") == 0
    assert steps.sum().item() == pytest.approx(cube["total_economic_capital"].item(), rel=1e-12)
    assert creditdist.verify(store).problems == []


def test_rungs_without_names_are_those_of_earlier_releases():
    assert steps_of([Rung()] * 8) == ONE_YEAR_STEPS
    assert steps_of([Rung()] * 7) == [step for step in ONE_YEAR_STEPS if step != "guarantees"]
