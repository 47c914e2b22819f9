"""The exact distribution under migration and over several years."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from creditdist import InputError, analyse, analytic, simulate_full_matrix
from creditdist.model.definition import FactorCondition, Grading, Horizon, Terms
from creditdist.model.expected_loss import expected_losses
from creditdist.simulation.dense import dense_facility_losses
from tests.analytic.books import book, one_factor
from tests.moving_books import MIGRATION, alike, bbb_names, graded

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")

GIVEN, WITHIN = (FactorCondition(mode, np.eye(1), np.array([-1.5])) for mode in ("given", "within"))


def figures(exact):
    tail = exact.value_at_risk(0.99), exact.value_at_risk(0.999), exact.expected_shortfall(0.999)
    return exact.expected_loss, exact.standard_deviation, *tail


def test_200_bbb_names_one_by_one_and_as_a_pool():
    (names, model), (one, _) = bbb_names(), bbb_names(1)
    for exposures in (names, replace(one, count=np.array([200]), ead=200 * one.ead)):
        exact = analytic.exact_distribution(exposures, model)
        assert figures(exact) == pytest.approx((97.28, 144.116, 655, 1170, 1435.63), abs=0.005)
        assert (exact.losses[0], exact.discretised) == (pytest.approx(-400), False)
    assert exact.value_at_risk(0.01) < exact.expected_shortfall(0.01)
    assert exact.value_at_risk(0.01) < 0


@pytest.mark.parametrize(
    ("horizon", "expected"),
    [
        (Horizon(3), (58.808, 59.295, 280, 421, 475.75)),
        (Horizon(3, True), (58.808, 44.635, 216, 319, 363.07)),
        (Horizon(3, True, 0.5), (58.123, 55.542, 265, 405, 460.875)),
    ],
)
def test_1000_names_over_three_years(horizon, expected):
    exact = analytic.exact_distribution(alike(1000, 0.02, 0.2), one_factor(horizon=horizon))
    assert figures(exact)[:2] == pytest.approx(expected[:2], abs=5e-4)
    assert figures(exact)[2:] == pytest.approx(expected[2:], abs=5e-3)


def test_persistent_years_agree_with_a_product_rule():
    nodes = np.linspace(-6.5, 6.5, 53)
    scores = np.reshape(np.meshgrid(nodes, nodes, nodes), (3, -1))
    weights = stats.norm.pdf(scores).prod(axis=0) * 0.25**3
    factors = np.linalg.cholesky(0.5 ** np.abs(np.subtract.outer(range(3), range(3)))) @ scores
    prob = 1 - stats.norm.sf((stats.norm.ppf(0.02) - np.sqrt(0.2) * factors) / np.sqrt(0.8)).prod(axis=0)
    excess = 1000 * prob * stats.binom.sf(404, 999, prob) - 405 * stats.binom.sf(405, 1000, prob)
    exact = analytic.exact_distribution(alike(1000, 0.02, 0.2), one_factor(horizon=Horizon(3, True, 0.5)))
    assert exact.expected_shortfall(0.999) == pytest.approx(405 + weights @ excess / 0.001, abs=5e-4)


VARIED = graded(book([0.002, 0.01, 0.05, 0.2, 0.03], [0.3, 0.2, 0.1, 0.25, 0.4], [9, 7, 5, 2, 4], lgd=0.5))
CASES = {
    "t": (VARIED, {"migration": MIGRATION, "degrees_of_freedom": 5}),
    "run-off": (VARIED, {"horizon": Horizon(3, run_off=True), "condition": GIVEN}),
    "spreads, years": (
        VARIED,
        {
            "migration": replace(MIGRATION, spread_moves=np.linspace(0, 0.02, 7)),
            "horizon": Horizon(3, run_off=True),
            "condition": WITHIN,
        },
    ),
    "yearly, t": (
        book(0.05, 0.2, [1, 2, 3, 3]),
        {"horizon": Horizon(2, True, 0.5), "degrees_of_freedom": 8, "condition": GIVEN},
    ),
    "yearly, within": (
        book(0.05, 0.2, [1, 2, 3, 3]),
        {"horizon": Horizon(3, True, 1.0), "condition": WITHIN},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_the_dense_reference(name):
    exposures, model, trials = CASES[name][0], one_factor(**CASES[name][1]), 50_000
    exact = analytic.exact_distribution(exposures, model, 1 if "yearly" in name else 0.01)
    assert exact.expected_loss == pytest.approx(expected_losses(exposures, model).sum(), rel=1e-5)
    dense = dense_facility_losses(exposures, model, trials, np.random.default_rng(1)).sum(axis=1)
    # Unlike the chance of exceeding an amount, the mean excess over it hardly feels the lattice.
    for amount in (-0.1, 0.5, 2, 5):
        excess = np.maximum(dense - amount, 0)
        mean = exact.probabilities @ np.maximum(exact.losses - amount, 0)
        assert abs(excess.mean() - mean) < 4 * stats.sem(excess)


def test_a_huge_pool_keeps_its_mean_and_nears_the_granular_quantile():
    one, model = bbb_names(1)
    exact = analytic.exact_distribution(replace(one, count=np.array([10**8])), model)
    worse = np.cumsum(MIGRATION.matrices[0, 3, ::-1])[-2::-1]
    stressed = stats.norm.cdf((stats.norm.ppf(worse) + np.sqrt(0.2) * stats.norm.ppf(0.999)) / np.sqrt(0.8))
    assert exact.expected_loss == pytest.approx(97.28 / 200, rel=1e-7)
    assert exact.value_at_risk(0.999) == pytest.approx(
        stressed @ np.diff([-2, -2, -1, 0, 6, 9, 24, 56]) - 2, rel=0.01
    )


def test_a_matrix_of_defaults_alone_gives_the_default_model():
    exposures, zeros = book([0.01, 0.03, 0.1], 0.2, [5, 2, 1], count=[3, 10, 20]), np.zeros(3, int)
    grading, terms = (
        Grading(zeros + 2, zeros, exposures.default_prob, 0.0 * zeros),
        Terms(zeros + 5.0, zeros * np.nan, zeros),
    )
    model = one_factor(migration=replace(MIGRATION, matrices=np.eye(7, 8)[None]))
    exact = analytic.exact_distribution(replace(exposures, grading=grading, terms=terms), model)
    plain = analytic.exact_distribution(exposures, one_factor())
    assert exact.probabilities == pytest.approx(plain.probabilities, abs=1e-10)


def test_the_formulas_take_one_draw_over_several_years_as_one_period():
    years, longer = (
        (alike(50, 0.02, 0.2), one_factor(horizon=Horizon(3))),
        (alike(50, 1 - 0.98**3, 0.2), one_factor()),
    )
    for method, arguments in (
        (analytic.asrf_capital, [0.99]),
        (analytic.granularity_adjustment, [0.99]),
        (analytic.loss_standard_deviation, []),
        (analytic.obligor_standard_deviation, []),
    ):
        assert method(*years, *arguments) == pytest.approx(method(*longer, *arguments))
        with pytest.raises(InputError, match="several years"):
            method(years[0], one_factor(horizon=Horizon(3, True)), *arguments)
        with pytest.raises(InputError, match="rating migration"):
            method(*bbb_names(3), *arguments)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (one_factor(horizon=Horizon(2, True), migration=MIGRATION), "rating migration"),
        (one_factor(horizon=Horizon(2, True, run_off=True)), "run-off"),
        (one_factor(horizon=Horizon(2, True)), "several PDs"),
    ],
)
def test_yearly_draws_without_a_formula_are_refused(model, reason):
    with pytest.raises(InputError, match=f"yearly draws with {reason}"):
        analytic.exact_distribution(VARIED, model)


BONDS = pd.DataFrame({"rating": ["A", "BBB", "BB"], "ead": 1000, "count": 20, "lgd": 0.5, "maturity": 5})


def test_the_command_prints_what_applies(cli, tmp_path):
    BONDS.to_csv(tmp_path / "bonds.csv", index=False)
    spec = {"portfolio": "bonds.csv", "model": {"migration": {}}, "confidence": [0.6, 0.999]}
    (tmp_path / "run.yaml").write_text(yaml.safe_dump(spec))
    result = json.loads(cli("analytic", tmp_path / "run.yaml", "--json").out)
    assert [(row["method"], row["out_of_range"]) for row in result["capital"]] == [("exact", "")] * 2
    assert result["exact"]["expected_loss"] == pytest.approx(result["expected_loss"])
    assert result["standard_deviation"] == pytest.approx(result["exact"]["standard_deviation"], rel=1e-3)
    assert set(result["refused"]) == {"asrf", "granularity_adjustment", "beta", "obligors"}
    assert all("rating migration" in reason for reason in result["refused"].values())
    assert "Exact distribution" in cli("analytic", tmp_path / "run.yaml").out


def test_a_model_with_no_method_still_has_its_expected_loss():
    spec = {"portfolio": BONDS, "model": {"migration": {}, "horizon": {"years": 2, "draws": "yearly"}}}
    result = analyse(spec)
    assert result.capital.empty
    assert result.expected_loss > analyse(spec | {"model": {"migration": {}}}).expected_loss
    with pytest.raises(InputError, match=r"(?s)rating migration.*several years"):
        simulate_full_matrix(spec)
