"""CreditRisk+'s mathematics, against distributions that are known apart from it."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from creditdist import CreditdistWarning, InputError, creditrisk_plus, read_inputs
from creditdist.analytic import loss_standard_deviation
from creditdist.analytic.creditriskplus import solution
from creditdist.analytic.creditriskplus.drivers import Drivers
from creditdist.validation.creditriskplus_tables import example_run

FIGURES = ("value_at_risk", "expected_shortfall", "economic_capital", "expected_loss", "standard_deviation")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def pool(count, prob, relative_sd, **columns):
    return pd.DataFrame({"count": count, "pd": prob, "lgd": 1.0, **columns}).assign(
        ead=lambda tape: tape["count"] * tape.get("ead", 1), pd_sd=lambda tape: tape["pd"] * relative_sd
    )


def random_tape(rows, seed=1):
    rng = np.random.default_rng(seed)
    prob = rng.lognormal(-4.5, 1, rows).clip(max=0.3)
    return pd.DataFrame(
        {
            "sector": rng.choice(list("abc"), rows),
            "country": rng.choice(["X", "Y"], rows),
            "ead": rng.lognormal(10, 1.5, rows),
            "pd": prob,
            "lgd": 0.45,
        }
    )


def assert_adds_up(result, by):
    for name in FIGURES:
        np.testing.assert_allclose(result[f"{name}_contribution"].sum(by), result[name], rtol=1e-8)


@pytest.mark.parametrize(
    ("defaults", "relative_sd"),
    [(0.05, 3), (3, 0.5), (2000, 1.5), (1e5, 1), (1e5, 0.02), (1e5, 1e-4), (1e5, 0)],
)
def test_one_sector_of_unit_losses_is_negative_binomial(defaults, relative_sd):
    levels = np.array([0.5, 0.999, 0.99999])
    tape = pool([round(defaults / 0.01)], 0.01, relative_sd)
    result = creditrisk_plus({"portfolio": tape, "confidence": list(levels)})
    spread = defaults * relative_sd**2
    law = stats.nbinom(defaults / spread, 1 / (1 + spread)) if spread else stats.poisson(defaults)
    chances, losses = result["probability"].values, result["loss"].values
    assert chances.min() >= 0 and abs(chances.sum() - 1) < 1e-11
    assert np.abs(chances - law.pmf(losses)).max() < 1e-12
    at_risk = law.ppf(levels)
    assert list(result["value_at_risk"]) == list(at_risk)
    excess = law.pmf(losses) @ np.maximum(losses[:, None] - at_risk, 0)
    np.testing.assert_allclose(result["expected_shortfall"], at_risk + excess / (1 - levels), rtol=1e-7)
    assert (result["loss_unit"], result["banding_error"]) == (1, 0)
    assert result["standard_deviation"] == pytest.approx(law.std())


@pytest.mark.parametrize(("correlation", "relative_sd"), [(0, 0.05), (0.5, 1), (0, 0)])
def test_a_hundred_thousand_defaults_of_unlike_loans_keep_their_moments(correlation, relative_sd):
    rng = np.random.default_rng(2)
    tape = pool([5000] * 1000, 0.02, relative_sd, ead=rng.lognormal(9, 1.5, 1000), sector=np.arange(1000) % 5)
    result = creditrisk_plus({"portfolio": tape, "model": {"factor_correlation": correlation}}, by="sector")
    chances, losses = result["probability"].values, result["loss"].values
    assert result["expected_defaults"] == pytest.approx(1e5)
    assert chances.min() >= 0 and abs(chances.sum() - 1) < 1e-11
    swing = relative_sd * 0.02 * tape.groupby("sector")["ead"].sum()
    variance = 0.02 * (tape["ead"] ** 2).sum() / 5000 + correlation * swing.sum() ** 2
    variance += (1 - correlation) * swing @ swing
    assert chances @ losses == pytest.approx(0.02 * tape["ead"].sum(), rel=1e-10)
    assert result["standard_deviation"] == pytest.approx(np.sqrt(variance))
    banded = np.sqrt(chances @ (losses - chances @ losses) ** 2 / variance) - 1
    assert result["banding_error"] == pytest.approx(banded, abs=1e-8) and banded <= 1e-4
    assert_adds_up(result, "sector")


def test_contributions_are_the_conditional_means_of_an_enumeration():
    amounts, prob, level = np.array([1, 3, 7]), np.array([0.3, 0.2, 0.05]), 0.99
    weights = np.array([[0.2, 0.8, 0], [0, 0.5, 0.5], [0.4, 0.1, 0.5]])
    deviation = np.array([0.1, 0.15, 0.05])
    shapes = (prob @ weights[:, 1:] / (deviation @ weights[:, 1:])) ** 2
    counts, chance = np.array(list(product(range(18), repeat=3))), 0
    rules = [zip(*special.roots_genlaguerre(20, shape - 1), strict=True) for shape in shapes]
    for (first, one), (second, other) in product(*rules):
        rates = prob * (weights @ [1, first / shapes[0], second / shapes[1]])
        chance += one * other * stats.poisson.pmf(counts, rates).prod(axis=1) / special.gamma(shapes).prod()
    each, loss = counts * amounts, counts @ amounts
    at_risk = np.searchsorted(np.bincount(loss, chance).cumsum(), level)
    at, above = chance * (loss == at_risk), chance * (loss > at_risk)
    tail = above + at * (1 - level - above.sum()) / at.sum()

    tape = pd.DataFrame({"obligor_id": list("abc"), "ead": amounts, "pd": prob, "pd_sd": deviation, "lgd": 1})
    loadings = pd.DataFrame(weights, columns=["Specific", "u", "v"]).assign(obligor_id=list("abc"))
    model = {"loadings": loadings[["obligor_id", "Specific", "u", "v"]], "factor_correlation": 0}
    result = creditrisk_plus({"portfolio": tape, "model": model, "confidence": level}, by="obligor").squeeze()
    assert result["value_at_risk"] == at_risk
    np.testing.assert_allclose(result["value_at_risk_contribution"], at @ each / at.sum(), rtol=1e-7)
    np.testing.assert_allclose(
        result["expected_shortfall_contribution"], tail @ each / (1 - level), rtol=1e-6
    )
    covariance = (chance * (loss - chance @ loss)) @ each
    np.testing.assert_allclose(
        result["standard_deviation_contribution"], covariance / np.sqrt(covariance.sum()), rtol=1e-6
    )


@pytest.mark.parametrize("name", ["1A", "1B", "1C", "2", "3"])
def test_the_workbooks_whole_distribution(public_data, name):
    printed = pd.read_csv(public_data / "creditriskplus" / "distribution.csv").query("example == @name")
    found = creditrisk_plus(example_run(name))["probability"].sel(loss=printed["loss"].values)
    assert np.abs(found.values - printed["probability"]).max() <= 5e-7


@pytest.mark.parametrize("rows", [40, 3000])
def test_the_chosen_unit_is_as_good_as_a_far_finer_one(rows):
    run = {"portfolio": random_tape(rows), "model": {"factor_correlation": 0.4}}
    chosen = creditrisk_plus(run, by="obligor")
    finer = creditrisk_plus(run, unit=float(chosen["loss_unit"]) / 5)
    for name in ("economic_capital", "expected_shortfall"):
        np.testing.assert_allclose(chosen[name], finer[name], rtol=3e-4)
    assert_adds_up(chosen, "obligor")
    shuffled = creditrisk_plus(run | {"portfolio": run["portfolio"].sample(frac=1, random_state=1)})
    xr.testing.assert_allclose(shuffled[list(FIGURES)], chosen[list(FIGURES)], rtol=1e-9)


def test_a_coarse_unit_is_named_and_too_fine_a_one_refused(monkeypatch):
    run = {"portfolio": random_tape(300)}
    with pytest.warns(CreditdistWarning, match="loss unit of 50,000 is .* at 99%, and banding raises"):
        assert_adds_up(creditrisk_plus(run, by="sector", unit=50_000), "sector")
    for unit in (1e-9, 0.3):
        with pytest.raises(InputError, match="steps or more; the limit is"):
            creditrisk_plus(run, unit=unit)
    monkeypatch.setattr(solution, "_MOST_STEPS", 2000)
    with pytest.warns(CreditdistWarning, match="loss unit of"):
        assert creditrisk_plus(run).sizes["loss"] <= 2000


def test_a_giant_name_does_not_coarsen_the_levels_that_it_is_no_part_of():
    tape = pool([1000, 1], np.array([0.01, 0.0005]), 0.5, ead=[1e4, 1e10])
    result = creditrisk_plus({"portfolio": tape})
    # The chance of so many small defaults, and none of the giant.
    giant = 1 + 0.0005 / 4
    without = stats.nbinom.pmf(np.arange(200), 4, giant / (giant + 10 / 4)) / giant**4
    assert list(result["value_at_risk"][:2]) == list(1e4 * np.searchsorted(without.cumsum(), [0.99, 0.999]))
    with pytest.warns(CreditdistWarning, match="of VaR at 99%"):
        creditrisk_plus({"portfolio": tape.assign(ead=tape["ead"] * [1.0123, 1])})


@pytest.mark.parametrize("correlation", [1e-6, 0.3, 1 - 1e-9, 1])
def test_two_correlated_sectors_are_negative_binomial_given_their_driver(correlation):
    """The second sector's losses are too large to be mistaken for the first's."""
    tape = pool([300, 300], 0.01, 0.5, ead=[1, 1000], sector=["a", "b"])
    run = {"portfolio": tape, "model": {"factor_correlation": correlation}, "confidence": 0.99}
    result = creditrisk_plus(run, by="sector", unit=1)
    driver = stats.gamma(4 / correlation, scale=correlation / 4).ppf((np.arange(20_000) + 0.5) / 20_000)
    counts, own = np.arange(70), max(0.25 * (1 - correlation), 1e-7)
    chances = stats.nbinom.pmf(counts, driver[:, None] / own, 1 / (1 + 3 * own))
    joint, loss = chances.T @ chances / len(driver), 1000 * counts[:, None] + counts
    np.testing.assert_allclose(
        result["probability"].sel(loss=loss[:20].ravel()), joint[:20].ravel(), atol=1e-5
    )
    at_risk = result["value_at_risk"].item()
    assert joint[loss < at_risk].sum() < 0.99 <= joint[loss <= at_risk].sum()
    first = (joint * counts)[loss > at_risk].sum() + (0.01 - joint[loss > at_risk].sum()) * (at_risk % 1000)
    assert result["expected_shortfall_contribution"].sel(sector="a") == pytest.approx(first / 0.01, rel=2e-3)


def correlated(correlation, relative_sd):
    names = [f"s{number:02}" for number in range(len(correlation))]
    tape = pool([10**8] * len(names), 0.01, relative_sd, sector=names)
    model = {"factor_correlation": pd.DataFrame(correlation, names, names)}
    return creditrisk_plus({"portfolio": tape, "model": model, "confidence": 0.999}, by="sector")


@pytest.mark.parametrize(
    ("blocks", "size", "within", "between"), [(20, 1, 1, 0.3), (2, 2, 0.9, 0), (2, 3, 0.8, 0.2)]
)
def test_correlated_sectors_are_near_gamma_variables_under_a_gaussian_copula(blocks, size, within, between):
    correlation = between + (within - between) * np.kron(np.eye(blocks), np.ones((size, size)))
    np.fill_diagonal(correlation, 1)
    scores = np.random.default_rng(5).multivariate_normal(np.zeros(len(correlation)), correlation, 200_000)
    capital = 1e6 * np.quantile((-special.log_ndtr(scores) - 1).sum(axis=1), 0.999)
    result = correlated(correlation, 1)
    assert result["economic_capital"].item() == pytest.approx(capital, rel=0.08) and not result.attrs["notes"]
    assert_adds_up(result, "sector")


def test_unlike_sectors_keep_their_volatilities_up_to_a_correlation_of_one():
    with pytest.warns(CreditdistWarning, match="very unlike volatilities, from 0.20 to 2.00"):
        near, one = (
            correlated(np.array([[1, each], [each, 1]]), np.array([0.2, 2])) for each in (0.99999, 1)
        )
    assert one["standard_deviation"] == pytest.approx(2.2e6, rel=1e-6)
    np.testing.assert_allclose(
        one["expected_shortfall_contribution"], near["expected_shortfall_contribution"], rtol=1e-3
    )


def test_a_hedging_sector_is_beyond_the_drivers_and_is_named():
    with pytest.warns(CreditdistWarning, match="only roughly.*'s02' has 31% .* give it 12%"):
        correlated(np.array([[1, 0.7, -0.3], [0.7, 1, -0.3], [-0.3, -0.3, 1]]), 1)


@given(st.integers(0, 10**6), st.integers(2, 12), st.booleans())
def test_the_drivers_keep_the_books_variance(seed, sectors, is_mixed):
    rng = np.random.default_rng(seed)
    loadings = rng.uniform(-0.3 * is_mixed, 1, (sectors, 3)) ** 3
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True) + rng.uniform(0, 0.5, (sectors, 1))
    correlation = loadings @ loadings.T
    np.fill_diagonal(correlation, 1)
    loss, deviation = rng.lognormal(0, 2, sectors), rng.uniform(0, 3, sectors)
    swing = loss * deviation
    if swing @ correlation @ swing < swing @ swing:
        with pytest.raises(InputError, match="negative"):
            Drivers.fitted(loss, deviation, correlation)
        return
    drivers = Drivers.fitted(loss, deviation, correlation)
    assert (
        drivers.shares.min(initial=0) >= 0
        and drivers.shares.sum(axis=1).max() <= 1 + 1e-12
        and drivers.own.min() >= 0
    )
    found = drivers.variance @ (loss @ drivers.shares) ** 2 + drivers.own @ loss**2
    assert found == pytest.approx(swing @ correlation @ swing, rel=1e-9)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ({}, {}),
        ({"loadings": {"sector": 3, "country": 4}, "factor_correlation": 0.3}, {}),
        ({"loadings": {"sector": 3, "country": 4}, "factor_correlation": 0.3}, {"sectors": "independent"}),
        ({"horizon": {"years": 3, "draws": "once"}}, {}),
    ],
)
def test_matching_gives_a_large_pool_the_gaussian_models_deviation(model, settings):
    tape = pd.DataFrame({"count": [10**9], "ead": 1e9, "pd": 0.01, "lgd": 0.5, "sector": "a", "country": "X"})
    run = {"portfolio": tape, "model": {"asset_correlation": 0.2, **model}, "creditriskplus": settings}
    case = read_inputs(run).base
    gaussian = loss_standard_deviation(case.exposures, case.model)
    assert creditrisk_plus(run)["standard_deviation"] == pytest.approx(gaussian, rel=1e-6)


def test_what_is_specific_takes_its_share_off_the_deviation():
    tape = pd.DataFrame(
        {"count": [10**9], "ead": 1e9, "pd": 0.01, "lgd": 0.5, "sector": "a", "own": "specific"}
    )
    whole = creditrisk_plus({"portfolio": tape})["standard_deviation"].item()
    for sections in (
        {"creditriskplus": {"specific_share": "40%"}},
        {"model": {"loadings": {"sector": 3, "own": 2}, "factor_correlation": 0}},
    ):
        result = creditrisk_plus({"portfolio": tape, **sections})
        assert result["standard_deviation"] == pytest.approx(0.6 * whole, rel=1e-6)
        assert list(result["gamma_sector"]) == ["a", "(specific)"]


def test_weighting_by_loss_follows_the_large_loans():
    tape = pool([10**6, 10**3], 0.01, np.array([0.2, 1.0]), ead=[1, 10**4])
    with pytest.warns(CreditdistWarning, match="weighting: loss.* by 4.62"):
        by_defaults = creditrisk_plus({"portfolio": tape})
    by_loss = creditrisk_plus({"portfolio": tape, "creditriskplus": {"weighting": "loss"}})
    assert by_defaults["sector_relative_sd"].item() == pytest.approx(201 / 1001)
    assert by_loss["sector_relative_sd"].item() == pytest.approx(10.2 / 11) and not by_loss.attrs["notes"]
