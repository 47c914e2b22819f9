"""Expected losses under migration and over several years, beside exact values and the dense reference."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from creditdist.model.definition import (
    BetaLgd,
    Exposures,
    FactorCondition,
    Grading,
    Guarantees,
    Horizon,
    Loadings,
    LossModel,
    StochasticCorrelation,
    Terms,
)
from creditdist.model.expected_loss import expected_losses
from creditdist.model.expected_path import expected_path
from creditdist.model.joint_default import joint_default_probs, joint_loss_rates
from creditdist.model.moves import ConditionalMoves, Moves
from creditdist.simulation.dense import dense_years
from tests.moving_books import MIGRATION, alike, bbb_names, graded

TWO_FACTORS = np.array([[1, 0.5], [0.5, 1]])
GIVEN, WITHIN = (
    FactorCondition(mode, np.array([[1.0, 0]]), np.array([-1.5])) for mode in ("given", "within")
)
CLAYTON, STOCHASTIC = BetaLgd("clayton", 0.4), StochasticCorrelation(0.1, -0.5)


def book(size=6, seed=1):
    """The first two are a group. One guarantee is within it, one within an index, and one across both."""
    rng, each = np.random.default_rng(seed), np.arange(size)
    exposures = Exposures(
        default_prob=np.exp(rng.uniform(np.log(0.01), np.log(0.15), size)),
        asset_correlation=rng.uniform(0.1, 0.4, size),
        factor=each % 2,
        count=np.ones(size, int),
        obligor=each,
        sector=0 * each,
        ead=np.ones(size),
        lgd=rng.uniform(0.2, 0.8, size),
        lgd_k=np.full(size, 3.0),
        n_sectors=1,
        group=np.where(each < 2, 0, -1),
        guarantees=Guarantees(np.array([0, 2, 3]), np.array([1, 4, 4]), np.array([1, 1, 0.9])),
    )
    exposures = graded(exposures, seed)
    return replace(exposures, terms=replace(exposures.terms, maturity=rng.choice([1.5, 3.25, 6], size)))


def test_exact_values():
    assert expected_losses(*bbb_names()).sum() == pytest.approx(97.28, abs=1e-9)
    for horizon, mean in ((Horizon(3), 58.808), (Horizon(3, True), 58.808), (Horizon(3, True, 0.5), 58.1228)):
        losses = expected_losses(alike(1000, 0.02, 0.2), LossModel(np.eye(1), horizon=horizon))
        assert losses.sum() == pytest.approx(mean, abs=5e-5)


def test_persistence_agrees_with_a_product_rule_over_three_years():
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    root = np.linalg.cholesky(0.5 ** np.abs(np.subtract.outer(range(3), range(3))))
    factors = root @ np.reshape(np.meshgrid(nodes, nodes, nodes), (3, -1))
    weight = np.prod(np.meshgrid(*[weights / weights.sum()] * 3), axis=0).ravel()
    survival = stats.norm.sf((stats.norm.ppf(0.02) - np.sqrt(0.2) * factors) / np.sqrt(0.8)).prod(axis=0)
    losses = expected_losses(alike(1, 0.02, 0.2), LossModel(np.eye(1), horizon=Horizon(3, True, 0.5)))
    assert losses == pytest.approx([1 - weight @ survival], rel=1e-7)


CASES = {
    "one year, given": {"migration": MIGRATION, "condition": GIVEN, "lgd": CLAYTON},
    "once, within": {"horizon": Horizon(3, run_off=True), "condition": WITHIN, "degrees_of_freedom": 5},
    "once, migrating": {"migration": MIGRATION, "horizon": Horizon(3, run_off=True), "lgd": CLAYTON},
    "yearly, independent": {"migration": MIGRATION, "horizon": Horizon(3, True), "group_correlation": 1.0},
    "yearly, t, within": {
        "migration": replace(MIGRATION, spread_moves=np.linspace(0, 0.03, 7)),
        "horizon": Horizon(3, True, 0.6, True),
        "degrees_of_freedom": 5,
        "condition": WITHIN,
        "group_correlation": 0.0,
    },
    "yearly, given, loadings": {
        "horizon": Horizon(4, True, 0.99),
        "condition": GIVEN,
        "lgd": BetaLgd("gaussian", 0.5),
        "loadings": Loadings(("a", "b"), np.array([[1, 0.3], [-0.2, 1]])),
    },
    "yearly, stochastic": {"horizon": Horizon(2, True, 0.5), "stochastic_correlation": STOCHASTIC},
}


@pytest.mark.parametrize("name", CASES)
def test_every_year_agrees_with_the_dense_reference(name):
    exposures, model = book(), LossModel(TWO_FACTORS, **{"group_correlation": 0.6} | CASES[name])
    path, trials = expected_path(exposures, model), 15_000 if model.stochastic_correlation else 60_000

    def assert_near(samples, mean):
        assert (np.abs(samples.mean(axis=0) - mean) <= 4 * stats.sem(samples) + 1e-12).all()

    for at, year in enumerate(dense_years(exposures, model, trials, np.random.default_rng(3))):
        assert_near(year.default.sum(axis=1), path.default_by_year[at])
        assert_near(year.migration.sum(axis=1), path.migration_by_year[at])
    assert_near(year.default, path.default)
    assert_near(year.migration, path.migration)
    counts = np.array([np.bincount(states, minlength=path.ends.shape[1]) for states in year.state.T])
    expected = trials * path.ends[path.kind]
    assert (np.abs(counts - expected) < 4.5 * np.sqrt(expected) + 2).all()


@pytest.mark.parametrize(
    "features",
    [
        {"group_correlation": 0.6, "degrees_of_freedom": 4},
        {"group_correlation": 1.0},
        {"lgd": CLAYTON, "stochastic_correlation": STOCHASTIC},
    ],
)
def test_rare_double_defaults_in_independent_years_follow_from_one_year(features):
    exposures = replace(book(), default_prob=np.array([0.004, 0.001, 0.01, 0.003, 0.0002, 0.1]))
    exposures = replace(exposures, guarantees=replace(exposures.guarantees, amount=np.ones(3)))
    model = LossModel(TWO_FACTORS, **features)
    facility, guarantor = exposures.guarantees.facility, exposures.guarantees.guarantor
    first, second, both = (
        *exposures.default_prob[[facility, guarantor]],
        joint_default_probs(exposures, model),
    )
    together, alone = (
        joint_loss_rates(exposures, model),
        expected_losses(replace(exposures, guarantees=None), model),
    )
    two_years = together * (2 - first - second + both) + (second - both) * alone[facility]
    losses = expected_losses(exposures, replace(model, horizon=Horizon(2, True)))
    assert losses[facility] == pytest.approx(two_years, rel=3e-3)


@pytest.mark.parametrize("condition", [None, GIVEN, WITHIN])
def test_a_matrix_of_defaults_alone_gives_the_default_model(condition):
    exposures, size = book(), 6
    exposures = replace(
        exposures,
        grading=replace(exposures.grading, row_pd=exposures.default_prob, shift=np.zeros(size)),
        terms=replace(exposures.terms, coupon=np.full(size, np.nan)),
    )
    model = LossModel(TWO_FACTORS, 6, CLAYTON, condition=condition, group_correlation=0.5)
    still = replace(model, migration=replace(MIGRATION, matrices=np.eye(7, 8)[None]))
    assert expected_losses(exposures, still) == pytest.approx(expected_losses(exposures, model), rel=1e-4)


def test_very_many_kinds_are_interpolated_closely_in_any_order():
    size, rng = 3000, np.random.default_rng(4)
    row_pd = np.exp(rng.uniform(np.log(0.0005), np.log(0.02), size))
    row_pd[:2] = 0, 1
    shift = np.where(np.arange(size) == 2, 0.02, 0.0)
    prob, correlation = special.ndtr(special.ndtri(row_pd) + shift), rng.uniform(0.12, 0.24, size)
    model = LossModel(np.eye(1), lgd=CLAYTON, migration=MIGRATION, horizon=Horizon(3, True, 0.5))

    def losses(own):
        n = len(own)
        exposures = replace(
            alike(n, prob[own], correlation[own], lgd=0.4),
            grading=Grading(np.full(n, 3), np.zeros(n, int), row_pd[own], shift[own]),
            terms=Terms(np.full(n, 5.0), np.full(n, 0.05), np.zeros(n, int)),
        )
        return expected_losses(exposures, model)

    whole, order = losses(np.arange(size)), rng.permutation(size)
    assert whole[:60] == pytest.approx(losses(np.arange(60)), rel=1e-4)
    assert losses(order) == pytest.approx(whole[order], rel=1e-12)


def test_migrating_guarantees_agree_with_a_product_rule_over_two_years():
    exposures = replace(book(), guarantees=Guarantees(np.array([2, 3]), np.array([4, 4]), np.ones(2)))
    model = LossModel(TWO_FACTORS, migration=MIGRATION, horizon=Horizon(2, True, 0.7))
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    root = np.linalg.cholesky(np.kron([[1, 0.7], [0.7, 1]], TWO_FACTORS))
    factors = (root @ np.reshape(np.meshgrid(*[nodes] * 4), (4, -1))).reshape(2, 2, -1)
    weight = np.prod(np.meshgrid(*[weights / weights.sum()] * 4), axis=0).ravel()
    moves = Moves.of(exposures, model)
    given = ConditionalMoves.of(moves[moves.kind], exposures.asset_correlation, model)
    years = given.distributions(factors[:, exposures.factor], np.ones((2, len(weight))), None)
    first, second = (chances[..., -1] for chances in years)
    both = (first * first[4] + (second - first) * second[4]) @ weight
    in_default = expected_path(exposures, model).default
    assert in_default[2:4] == pytest.approx((both * exposures.lgd)[2:4], rel=1e-4)


def test_many_guarantees_and_correlations_are_interpolated_closely():
    size, rng = 400, np.random.default_rng(5)
    many = alike(size, np.exp(rng.uniform(np.log(0.002), np.log(0.05), size)), 0.2)
    model = LossModel(np.eye(1), horizon=Horizon(3, True, 0.5))

    def guaranteed(count):
        guarantees = Guarantees(np.arange(count), np.full(count, size - 1), np.ones(count))
        return expected_losses(replace(many, guarantees=guarantees), model)[:20]

    assert guaranteed(size - 1) == pytest.approx(guaranteed(20), rel=2e-3)
    correlation, model = rng.uniform(0.02, 0.6, 40), replace(model, degrees_of_freedom=5)
    whole, few = (expected_losses(alike(count, 0.01, correlation[:count]), model) for count in (40, 4))
    assert whole[:4] == pytest.approx(few, rel=1e-5)


def test_pools_and_an_empty_book():
    model = LossModel(np.eye(1), horizon=Horizon(3, True, 0.5))
    pool = replace(alike(1, 0.02, 0.2), count=np.array([1000]), ead=np.array([1000.0]))
    assert expected_losses(pool, model) == pytest.approx([58.1228], abs=5e-5)
    path = expected_path(alike(0, 0.02, 0.2), model)
    assert (path.default.shape, path.ends.shape, path.default_by_year.tolist()) == ((0,), (0, 2), [0, 0, 0])
