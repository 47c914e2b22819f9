import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri

import creditdist
from creditdist.engine.job import run_in_process
from creditdist.model.expected_loss import expected_losses
from creditdist.model.factors import factor_law
from tests.scenarios.helpers import book, refusal, stressed

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")

LEVEL = -1.7507
TWO_FACTORS = {"asset_correlation": 0.2, "factor_correlation": 0.6}


def stress(mode, **levels):
    return {"factor_stress": {"mode": mode, "levels": levels}}


def run(tape, model, modes, **levels):
    scenarios = [{"name": mode} | stress(mode, **levels) for mode in modes]
    spec = {"portfolio": tape, "model": model, "confidence": 0.999, "scenarios": scenarios}
    return run_in_process(spec | {"simulation": {"trials": 16_384}}).isel(confidence=0)


def granular(**columns):
    return pd.DataFrame({"ead": [100.0], "pd": 0.01, "lgd": 0.45, "count": 10**8} | columns)


def test_the_three_modes_give_vasiceks_figures():
    cube = run(granular(), {"asset_correlation": 0.2}, ["after", "given", "within"], all="1 in 25")

    def conditional(prob, level):
        return ndtr((ndtri(prob) - 0.2**0.5 * level) / 0.8**0.5)

    after, worst = conditional(0.01, ndtri(0.04)), ndtri(0.001)
    within = integrate.quad(lambda u: conditional(0.01, ndtri(u)), 0, 0.04)[0] / 0.04
    quantiles = [conditional(0.01, worst), conditional(after, worst), after, conditional(0.01, ndtri(4e-5))]
    assert cube["total_expected_loss"].values == pytest.approx(
        45 * np.array([0.01, after, after, within]), 1e-4
    )
    assert cube["total_value_at_risk"].values == pytest.approx(45 * np.array(quantiles), 0.005)
    assert cube["stress_probability"].values[1:] == pytest.approx(0.04)
    assert list(cube["stress_mode"].values) == ["base", "after", "given", "within"]
    assert np.isnan(cube["economic_capital_change"].values[2:]).all()


def test_under_the_t_copula_the_scale_stays_random():
    model = {"asset_correlation": 0.2, "copula": "t", "degrees_of_freedom": 5}
    cube = run(granular(), model, ["given"], all=LEVEL).sel(scenario="given")

    def loss(share):
        scale = np.sqrt(stats.chi2.ppf(share, 5) / 5)
        return 45 * ndtr((stats.t.ppf(0.01, 5) * scale - 0.2**0.5 * LEVEL) / 0.8**0.5)

    assert cube["total_expected_loss"].item() == pytest.approx(integrate.quad(loss, 0, 1)[0], 1e-4)
    assert cube["total_value_at_risk"].item() == pytest.approx(loss(0.001), 0.01)
    assert (loss(0.001), cube["total_expected_loss"].item()) == pytest.approx((24.4, 1.51), 0.004)


@pytest.fixture(scope="module")
def downturn_truth():
    """PD and EL rate of a 2% obligor under the downturn preset, straight from the model's definition."""
    uniform = stats.qmc.Sobol(6, rng=7).random_base2(18).T
    scale = np.sqrt(
        np.interp(uniform[0], grid := ndtr(np.linspace(-6, 6, 2001)), stats.chi2.ppf(grid, 3)) / 3
    )
    rho_at, recovery_at = stats.beta.ppf(grid, 0.2 * 15, 0.8 * 15), stats.beta.ppf(grid, 0.55 * 3, 0.45 * 3)

    def default_prob(threshold, factor):
        rho = np.interp(ndtr(0.5**0.5 * (ndtri(uniform[2]) - factor)), grid, rho_at)
        return ndtr((threshold * scale - np.sqrt(rho) * factor) / np.sqrt(1 - rho))

    threshold = optimize.brentq(lambda c: default_prob(c, ndtri(uniform[1])).mean() - 0.02, -5, -3, xtol=1e-5)

    def truth(mode, correlation):
        named = LEVEL if mode == "given" else ndtri(uniform[1] * ndtr(LEVEL))
        factor = correlation * named + np.sqrt(1 - correlation**2) * ndtri(uniform[3])
        economy, theta = ndtr(0.5**0.5 * (factor + ndtri(uniform[4]))), 0.6 / 0.7
        rank = ((uniform[5] ** (-theta / (1 + theta)) - 1) * economy**-theta + 1) ** (-1 / theta)
        prob = default_prob(threshold, factor)
        return prob.mean(), (prob * (1 - np.interp(rank, grid, recovery_at))).mean()

    return {mode: np.array([truth(mode, 1), truth(mode, 0.6)]).T for mode in ("given", "within")}


DOWNTURN = {"preset": "downturn"} | TWO_FACTORS
PAIR = granular(sector=["A", "B"], ead=[1.0, 1.0], pd=0.02)


@pytest.mark.parametrize("mode", ["given", "within"])
def test_downturn_expected_loss_follows_the_condition(downturn_truth, mode):
    case = stressed(stress(mode, A=LEVEL), PAIR, model=DOWNTURN)
    assert expected_losses(case.exposures, case.model) == pytest.approx(downturn_truth[mode][1], 0.004)


def test_downturn_pds_after_a_stress_are_averaged_over_scale_and_correlation(downturn_truth):
    case = stressed(stress("after", A=LEVEL), PAIR, model=DOWNTURN)
    assert case.facilities["pd"].values == pytest.approx(downturn_truth["given"][0], 0.004)
    assert case.model.condition is None


def test_simulated_downturn_losses_have_the_conditional_mean(downturn_truth, tmp_path):
    from creditdist.store.stored_run import StoredRun

    scenarios = [{"name": mode} | stress(mode, A=LEVEL) for mode in downturn_truth]
    tape = PAIR.assign(count=500)
    creditdist.run(
        {"portfolio": tape, "model": DOWNTURN, "scenarios": scenarios, "simulation": {"trials": 8192}},
        tmp_path / "s",
    )
    for mode, truth in downturn_truth.items():
        tail = StoredRun.open(tmp_path / "s").totals(mode).tail()
        mean = tail.mean(tail.losses)
        assert abs(mean.value - truth[1].sum()) < 4 * mean.error < 0.05 * mean.value


def test_unnamed_factors_follow_through_their_correlation():
    probs = stressed(stress("after", A=-2), model=TWO_FACTORS).facilities["pd"]

    def at(factor):
        return ndtr((ndtri(0.05) - 0.2**0.5 * factor) / 0.8**0.5)

    assert probs[2] == pytest.approx(stats.norm(-1.2, 0.8).expect(at))


def test_all_is_the_standardised_mean_by_exposure():
    law = factor_law(stressed(stress("given", all=-2), model=TWO_FACTORS).model)
    factors = law.factors(np.random.default_rng(1).standard_normal((2, 5)))
    assert np.array([3, 1]) @ factors / np.sqrt(9 + 1 + 2 * 3 * 0.6) == pytest.approx(-2)
    assert factors[0].std() > 0.01


@pytest.mark.parametrize("correlation", [0.0, 0.6, 1.0])
def test_the_chance_of_several_levels_is_that_of_all_together(correlation):
    tape = pd.DataFrame({"sector": list("ABCDEFGHIJ"), "ead": 1.0, "pd": 0.01, "lgd": 0.4})
    levels = dict.fromkeys(tape["sector"], LEVEL)
    case = stressed(stress("given", **levels), tape, model={"factor_correlation": correlation})
    exact = ndtr(LEVEL)
    if correlation < 1:
        exact = stats.norm.expect(
            lambda z: ndtr((LEVEL - correlation**0.5 * z) / (1 - correlation) ** 0.5) ** 10
        )
    assert case.probability == pytest.approx(exact, rel=0.005, abs=0)


@pytest.mark.parametrize("level", ["1 in 25", "one year in 25", "1-in-25", {"one_in": 25}, "-1.750686"])
def test_ways_to_write_a_level(level):
    assert stressed(stress("after", all=level)).probability == pytest.approx(0.04)


def test_defaulted_rows_and_certain_pds_stay_as_they_are():
    tape = book(pd=[1.0, 0.0, 0.05])
    scenario = stress("after", all=-2) | {"shocks": [{"where": {"sector": "B"}, "pd": {"set": 1}}]}
    case = stressed(
        scenario | {"allow_double_counting": True}, tape, model={"copula": "t", "degrees_of_freedom": 4}
    )
    assert list(case.facilities["pd"]) == [1, 0, 1]


@pytest.mark.parametrize(
    ("scenario", "correlation", "words"),
    [
        (stress("given", A=-2, B=-1), 1, "contradict each other"),
        (stress("after", A=-2, B=-2, all=0), 0.6, "contradict each other"),
        (stress("given", A=-2, a=-1), 0.6, "contradict each other"),
        (stress("given", A=2, all=-3), 0.6, "beyond the model's range"),
        (stress("within", A=-2, B=-2), 0.6, "exactly one level"),
        (stress("after", alll=-2), 0.6, "did you mean 'all'"),
        (stress("after", all="4%"), 0.6, "not a factor level"),
        (stress("after", all=25), 0.6, "not a factor level"),
        (stress("after", all="1 in 1"), 0.6, "N above 1"),
        (stress("given", all=-2) | {"shocks": [{"pd": {"multiply": 2}}]}, 0.6, "counted twice"),
        (stress("after", all=-2) | {"macro": {"path": "x.csv"}}, 0.6, "counted twice"),
        (stress("after", all=-2) | {"sweep": {"pd": {"multiply": [1, 2]}}}, 0.6, "counted twice"),
    ],
)
def test_refusals(scenario, correlation, words):
    assert words in refusal(scenario, model={"factor_correlation": correlation})


def test_doubtful_levels_get_a_note():
    assert "good year" in stressed(stress("after", all=1.75)).notes[0]
    assert "go against" in stressed(stress("given", A=-1, B=1), model={"factor_correlation": 0.95}).notes[0]
