"""The small names' moments, beside what the exact kernels draw in one and the same economy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from threadpoolctl import threadpool_limits

from creditdist.engine.inputs import read_inputs
from creditdist.model.copula import conditional_pd
from creditdist.model.definition import Horizon, LossModel, Margins
from creditdist.model.moves import ConditionalMoves, Moves
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.choosing import simulator_for
from creditdist.simulation.hybrid.assembly import Assembly
from creditdist.simulation.hybrid.layout import ALL_SUMS, DOUBT, MEAN, THIRD, VARIANCE
from creditdist.simulation.sampling.trials import Economy
from creditdist.simulation.simulator import LARGE_NAMES
from tests.linked_books import linked_spec, linked_tape
from tests.moving_books import MIGRATION, alike, graded
from tests.simulation.test_against_dense import states_of
from tests.simulation.test_migration import T_BETA, YEARLY

WIDER = replace(MIGRATION, spread_moves=np.linspace(0, 0.03, 7))
CASES = {
    "defaults": ({}, None, Horizon()),
    "t and linked LGD": (T_BETA, None, Horizon()),
    "stochastic correlation": ({"stochastic_correlation": {"sd": 0.1}}, None, Horizon()),
    "migration with wider spreads": ({}, WIDER, Horizon()),
    "one draw": (T_BETA, MIGRATION, Horizon(3, run_off=True)),
    "one draw, defaults alone": ({}, None, Horizon(3)),
    "yearly": (T_BETA, MIGRATION, YEARLY),
    "yearly, defaults alone": ({"groups": {"correlation": 1}}, None, replace(YEARLY, run_off=False)),
}


@pytest.fixture(autouse=True)
def one_thread():
    """As in a run."""
    with threadpool_limits(1):
        yield


def all_small(exposures, model):
    summing = Assembly.of(exposures, model).summing
    return summing.small_names(np.ones(len(exposures.count), bool)), summing


def in_one_economy(model, score, trials):
    economy, rng = Economy.of(model), np.random.default_rng(3)
    scores = np.tile(0.4 * rng.standard_normal((economy.axes, 1)), trials)
    scores[0] = score
    scores[-LARGE_NAMES:] = rng.standard_normal((LARGE_NAMES, trials))
    return economy.states(scores, rng.bit_generator.random_raw(trials))


@pytest.mark.parametrize("name", CASES)
def test_every_row_has_the_exact_kernels_moments(name):
    settings, migration, horizon = CASES[name]
    tape = linked_tape(300)
    tape["count"] = np.where(~tape["obligor_id"].duplicated(keep=False) & tape["group_id"].isna(), 3, 1)
    features = ["loadings", *["groups"] * ("groups" in settings or not settings)]
    case = read_inputs(linked_spec(tape, *features, **settings) | {"dimensions": ["entity"]}).base
    exposures, model = graded(case.exposures), replace(case.model, migration=migration, horizon=horizon)
    states, (small, _) = in_one_economy(model, -1.8, 20_000), all_small(exposures, model)
    rows = len(small.unchanged)
    drawn = np.concatenate(simulator_for(model).prepare(exposures, model).split_losses(states))
    one = states.select(np.arange(1))
    sums = small.sums(one, rows, ALL_SUMS)
    sums = np.vstack([small.alone(one, sums), sums[:3].sum(axis=0, keepdims=True)])[..., 0]
    assert len(drawn) == rows

    drawn = np.vstack([drawn, drawn[:3].sum(axis=0)])
    assert (np.abs(drawn.mean(axis=1) - sums[:, MEAN]) < 4 * stats.sem(drawn, axis=1)).all()
    centred = drawn - drawn.mean(axis=1, keepdims=True)
    allowed = 4 * stats.sem(centred**2, axis=1) + sums[:, DOUBT]
    assert (np.abs(drawn.var(axis=1) - sums[:, VARIANCE]) < allowed).all()
    assert (np.abs((centred**3).mean(axis=1)) < sums[:, THIRD]).all()


@pytest.mark.parametrize("products", [2, 5])
def test_labels_that_share_obligors_keep_their_own_variance_and_that_with_the_total(products):
    rng, size, model = np.random.default_rng(6), 3000, LossModel(np.eye(1))
    loans = alike(2 * size, 0.05, 0.2)
    labels = rng.choice(products, (2, 2 * size), p=special.softmax(np.arange(products) / 2))
    book = replace(
        loans.of_obligors(np.arange(size)),
        obligor=np.arange(2 * size) // 2,
        sector=labels[0],
        n_sectors=products,
        margins=Margins(labels[1:].T, (products,)),
        ead=rng.uniform(1, 3, 2 * size),
        lgd=loans.lgd,
        lgd_k=loans.lgd_k,
    )
    (small, _), states = all_small(book, model), in_one_economy(model, -2, 100_000)
    drawn, prob = small.losses(states, small.sums(states, 2 * products)), conditional_pd(0.05, 0.2, -2)
    amounts = np.array(
        [np.bincount(book.obligor, book.ead * (each == at)) for each in labels for at in range(products)]
    )
    total = drawn[:products].sum(axis=0)
    assert drawn[products:].sum(axis=0) == pytest.approx(total)
    covariances = np.cov(np.vstack([drawn, total]))
    assert np.diag(covariances)[:-1] == pytest.approx((amounts**2).sum(axis=1) * prob * (1 - prob), rel=0.02)
    assert covariances[-1, :-1] == pytest.approx(amounts @ book.amount * prob * (1 - prob), rel=0.04)


def own_pds(size):
    rng = np.random.default_rng(4)
    book = alike(size, special.ndtr(rng.uniform(-4, 0, size)), rng.uniform(0.03, 0.35, size), 0.5)
    book.default_prob[:2] = 0, 1
    return replace(book, ead=rng.lognormal(0, 1, size))


@pytest.mark.parametrize("degrees_of_freedom", [None, 5])
@pytest.mark.parametrize("factor", [0, -3])
def test_a_few_obligors_stand_for_thousands_within_the_stated_error(degrees_of_freedom, factor):
    book, model = own_pds(5000), LossModel(np.eye(1), degrees_of_freedom)
    (small, summing), states = all_small(book, model), states_of(model, 200)
    states.factors[0] += factor
    pds = conditional_pd(
        book.default_prob[:, None],
        book.asset_correlation[:, None],
        states.factors[0],
        degrees_of_freedom=degrees_of_freedom,
        scale=states.scale,
    )
    sums, amount = small.sums(states, 1)[0], book.amount
    in_mean, in_variance = summing.errors(states)
    assert len(small.strata[0].movers.slope) < 100
    assert np.abs(sums[MEAN] - amount @ pds).sum() <= in_mean * sums[MEAN].sum()
    assert np.abs(sums[VARIANCE] - amount**2 @ (pds * (1 - pds))).sum() <= in_variance * sums[VARIANCE].sum()
    assert in_mean < 1e-4
    assert in_variance < 1e-2


@pytest.mark.parametrize("horizon", [Horizon(), Horizon(3, yearly=True)])
def test_migration_with_own_pds_has_the_formulas_mean(horizon):
    book, model = graded(own_pds(600)), LossModel(np.eye(1), migration=MIGRATION, horizon=horizon)
    (small, _), states = all_small(book, model), states_of(model, 12).by_draw()
    moves, unit = Moves.of(book, model, book.asset_correlation), UnitLosses.of(book, model)
    given = ConditionalMoves.of(moves, book.asset_correlation[moves.example], model)
    *_, chances = given.distributions(states.factors, states.scale, None)
    losses = book.ead[:, None] * np.hstack([unit.revalued[:, 0], unit.balance * 0.5 + unit.premium])
    means = np.einsum("otg,og->ot", chances[moves.kind], losses)
    squares = np.einsum("otg,og->ot", chances[moves.kind], losses**2)
    sums = small.sums(states, 1)[0]
    assert sums[MEAN] == pytest.approx(means.sum(axis=0), rel=1e-5)
    assert sums[VARIANCE] == pytest.approx((squares - means**2).sum(axis=0), rel=2e-3)


@pytest.mark.parametrize("score", [2.5, 0.0, -3.0])
def test_draws_keep_both_moments_and_show_no_gain_however_few_default(score):
    book, model = alike(2000, 0.002, 0.2), LossModel(np.eye(1))
    (small, _), states = all_small(book, model), in_one_economy(model, score, 100_000)
    losses, prob = small.losses(states, small.sums(states, 1))[0], conditional_pd(0.002, 0.2, score)
    assert losses.min() >= 0
    assert abs(losses.mean() - 2000 * prob) < 4 * stats.sem(losses)
    assert abs(losses.var() - 2000 * prob * (1 - prob)) < 4 * stats.sem((losses - losses.mean()) ** 2)
    assert (losses == 0).mean() == pytest.approx((1 - prob) ** 2000, abs=0.005)
