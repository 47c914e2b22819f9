"""Contributions under migration and over several years, against enumeration and plain counting."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from creditdist.attribution import facility_capital
from creditdist.attribution.moving import tabled
from creditdist.attribution.moving.chances import Chances
from creditdist.attribution.moving.nodes import Nodes
from creditdist.attribution.moving.weighing import Weighing
from creditdist.model.definition import BetaLgd, Guarantees, Horizon, LossModel, StochasticCorrelation
from creditdist.model.moves import ConditionalMoves, Moves
from creditdist.risk.contributions import Allocation
from creditdist.risk.fitting import fit_between
from creditdist.risk.tail import Tail
from creditdist.risk.tail_weights import TailWeights
from creditdist.simulation.dense_tables import loan_losses
from creditdist.simulation.migration.simulator import Migrating
from tests.moving_books import MIGRATION, bbb_names, graded
from tests.simulation.test_against_dense import states_of
from tests.simulation.test_migration import CASES, moving
from tests.studies.moving_runs import attributed, bonds, enumerated

ONE_FACTOR = LossModel(np.eye(1), migration=MIGRATION)
ONCE, YEARLY = Horizon(3, run_off=True), Horizon(2, yearly=True, run_off=True)


def counted(exposures, model, confidence, trials):
    """Each facility's mean loss in the tail of plain trials, and that mean's error."""
    simulator = Migrating.prepare(exposures, model)
    losses = simulator.facility_losses(states_of(model, trials), np.arange(len(exposures.ead)))
    tail = losses[:, losses.sum(axis=0) > np.quantile(losses.sum(axis=0), confidence)]
    return tail.mean(axis=1), np.sqrt((tail**2).mean(axis=1) / tail.shape[1])


def fine_grained(size):
    """Own PDs and correlations, beside a pool that makes each loan small."""
    rng = np.random.default_rng(4)
    book = bonds(rng.uniform(50, 150, size), rng.integers(3, 6, size), 5)
    count = np.where(np.arange(size) == 0, 3000, 1)
    prob, correlation = book.default_prob * rng.uniform(0.6, 1.6, size), rng.uniform(0.12, 0.24, size)
    book = replace(book, default_prob=prob, asset_correlation=correlation, count=count, ead=book.ead * count)
    book = graded(book)
    row_pd = stats.norm.cdf(stats.norm.ppf(prob) - book.grading.shift)
    return replace(book, grading=replace(book.grading, row_pd=row_pd))


@pytest.mark.parametrize(
    ("migration", "horizon"), [(MIGRATION, Horizon()), (MIGRATION, ONCE), (MIGRATION, YEARLY), (None, YEARLY)]
)
def test_four_bonds_match_enumeration(migration, horizon):
    book = bonds([100, 60, 80, 80], [3, 5, 4, 4], [5, 2.5, 4, 4])
    model = replace(ONE_FACTOR, migration=migration, horizon=horizon)
    values, errors, sectors = attributed(book, model, 0.99, 2**12)
    truth = np.column_stack(enumerated(book, model, 0.99)[1:])
    assert (np.abs(values - truth) <= 4 * errors + 1e-6).all()
    assert np.median(errors[:, 1] / truth[:, 1]) < 0.03
    assert values.sum(axis=0) == approx(sectors[0])
    assert (values[2] == values[3]).all()


@pytest.mark.parametrize("name", ["one draw", "yearly", "yearly, defaults alone"])
def test_groups_guarantees_and_beta_lgd_match_plain_counting(name):
    exposures, model = moving(*CASES[name])
    values, errors, sectors = attributed(exposures, model, 0.95, 2**8)
    truth, truth_error = counted(exposures, model, 0.95, 100_000)
    assert (np.abs(values[:, 1] - truth) <= 4 * np.hypot(errors[:, 1], truth_error)).all()
    assert np.median(errors[:, 1]) < 0.04 * np.median(truth)
    assert np.eye(3)[:, exposures.sector] @ values == approx(sectors)


@pytest.mark.parametrize("pool", [1, 4])
def test_a_guarantor_carries_its_borrowers_losses_and_a_pool_its_members(pool):
    """The book loses much only if the guarantor defaults first, so its own loan is in the tail."""
    book = bonds([10, 10, 200, 200, 100], [5] * 5, 5)
    guarantees = Guarantees(np.array([2, 3]), np.array([0, 0]), np.array([190.0, 190.0]))
    book = replace(book, guarantees=guarantees, count=np.array([1, 1, pool, pool, 1]))
    model = replace(ONE_FACTOR, horizon=YEARLY)
    values, errors, _ = attributed(book, model, 0.97, 2**11)
    truth, truth_error = counted(book, model, 0.97, 300_000)
    assert (np.abs(values[:, 1] - truth) <= 4 * np.hypot(errors[:, 1], truth_error)).all()
    assert values[0, 1] > 1.5 * values[1, 1]
    assert (values[2] == values[3]).all()


@pytest.mark.parametrize(
    "model",
    [
        ONE_FACTOR,
        replace(
            ONE_FACTOR,
            horizon=YEARLY,
            degrees_of_freedom=6,
            lgd=BetaLgd("clayton", 0.4),
            group_correlation=0.8,
        ),
    ],
    ids=["one year", "yearly, downturn, groups"],
)
def test_the_table_of_small_names_agrees_with_replaying_them(model, monkeypatch):
    book = fine_grained(90)
    book = replace(book, group=np.where(np.arange(90) % 3 == 1, np.arange(90) // 15, -1))
    replayed, errors, _ = attributed(book, model, 0.99, 2**7)
    monkeypatch.setattr(facility_capital, "_large", lambda amount, _: amount < 0)
    read = attributed(book, model, 0.99, 2**7)[0]
    assert (np.abs(read - replayed) <= 4 * errors + 1e-9).all()
    if model.lgd is None:
        assert np.median(np.abs(read / replayed - 1)) < 0.002


@pytest.mark.parametrize("most_rows", [2**19, 2**9], ids=["fine", "coarsest"])
def test_interpolated_small_loans_lose_their_mean_at_the_factors_quantile(most_rows, monkeypatch):
    monkeypatch.setattr(tabled, "_MOST_ROWS", most_rows)
    book = fine_grained(3000)
    book = replace(book, count=np.append(10**8, book.count[1:]), ead=np.append(1e10, book.ead[1:]))
    assert Nodes.of(book, ONE_FACTOR, np.arange(3000), 10**4).axes
    values, errors = (each[:, 0] for each in attributed(book, ONE_FACTOR, 0.99, 2**8)[:2])
    moves = Moves.of(book, ONE_FACTOR, book.asset_correlation)
    given = ConditionalMoves.of(moves, book.asset_correlation[moves.example], ONE_FACTOR)
    (chances,) = given.distributions(np.full((1, 1, 1), stats.norm.ppf(0.01)), np.ones((1, 1)), None)
    balance, premium, revalued = loan_losses(book, ONE_FACTOR, 0)
    mean = (chances[moves.kind, 0] * np.column_stack([revalued, balance * book.lgd + premium])).sum(axis=1)
    assert np.mean(np.abs(values - book.ead * mean) <= 2 * errors) > 0.92
    if most_rows == 2**19:
        assert values == approx(book.ead * mean, rel=0.005)


def test_equal_names_on_a_lattice_share_the_capital_of_each_kind(monkeypatch):
    book, model = bbb_names(120)
    book = replace(book, ead=np.where(np.arange(120) < 60, 100.0, 200.0))
    replayed = attributed(book, model, 0.99)[0]
    monkeypatch.setattr(facility_capital, "_large", lambda amount, _: amount < 0)
    read = attributed(book, model, 0.99)[0]
    assert len(np.unique(read, axis=0)) == len(np.unique(replayed, axis=0)) == 2
    assert read == approx(replayed, rel=0.02)


def test_a_loan_may_gain_in_the_tail_or_lose_more_than_its_lgd():
    book = bonds([1000, 1, 1], [5, 6, 6], 5, 0.2)
    book = replace(book, asset_correlation=np.array([0.3, 0.0, 0.3]), default_prob=np.array([0.05, 0.0, 1.0]))
    values, _, _ = attributed(book, ONE_FACTOR, 0.9)
    balance, premium, _ = loan_losses(book, ONE_FACTOR, 0)
    assert values[1, 1] < 0
    assert values[2] == approx(balance[2] * book.lgd[2] + premium[2])
    assert values[2, 1] > 0.6


@pytest.mark.parametrize("total", [-10.9, -3.0, 0.0, 60.0])
def test_signed_fitting_keeps_within_bounds(total):
    floors, ceilings = np.array([-10.0, -2.0, 1.0]), np.array([100.0, 10.0, 1.0])
    fitted, _ = fit_between(np.array([5.0, -1.0, 1.0]), floors, ceilings, ceilings - floors, total)
    assert fitted.sum() == approx(total)
    assert ((fitted >= floors) & (fitted <= ceilings)).all()


@pytest.mark.parametrize("horizon", [ONCE, YEARLY])
def test_fast_chances_are_the_conditional_moves(horizon):
    book = fine_grained(6)
    book = replace(book, asset_correlation=np.full(6, 0.2))
    model = replace(
        ONE_FACTOR,
        horizon=horizon,
        degrees_of_freedom=5,
        stochastic_correlation=StochasticCorrelation(0.1, -0.5),
    )
    states, moves = states_of(model, 64).by_draw(), Moves.of(book, model)
    given = ConditionalMoves.of(moves, book.asset_correlation[moves.example], model)
    years = np.array(list(given.distributions(states.factors, states.scale, states.correlation_scores)))
    truth = np.dstack([years[-1, ..., :-1], *np.diff(years[..., -1], prepend=0, axis=0)])[moves.kind]
    fast = Chances.of(book, model, np.arange(6), horizon.years).given(states)
    assert fast.swapaxes(1, 2) == approx(truth, abs=1e-5)


@pytest.mark.parametrize("decimals", [0, 12])
def test_fast_weighing_is_the_tails_weights(decimals):
    rng = np.random.default_rng(1)
    losses = (20 * rng.standard_normal((32, 256))).round(decimals)
    weigh = TailWeights.of(Allocation.at(Tail.of(losses, np.ones_like(losses), 0.9), 0.9))
    masses, sums = rng.random(losses.shape), np.zeros((32, weigh.columns))
    Weighing(weigh, weigh.columns).add(sums, masses, losses, np.arange(32))
    assert sums == approx((weigh.all(losses) * masses).sum(axis=-1).T)
