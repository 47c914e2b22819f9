"""The migration kernel, beside the dense reference, exact distributions and the default model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from creditdist.engine.inputs import read_inputs
from creditdist.model.definition import Horizon, Migration
from creditdist.model.expected_path import expected_path
from creditdist.simulation.dense import dense_years
from creditdist.simulation.migration.simulator import Migrating
from creditdist.simulation.skipping.simulator import Skipping
from tests.linked_books import linked_spec, linked_tape
from tests.moving_books import MIGRATION, graded
from tests.simulation.test_against_dense import scores, states_of

T_BETA = {
    "copula": "t",
    "degrees_of_freedom": 4,
    "lgd": {"distribution": "beta", "k": 3, "copula": "clayton", "kendall_tau": 0.4},
}
YEARLY = Horizon(3, yearly=True, persistence=0.5, run_off=True)
CASES = {
    "one year": (T_BETA, MIGRATION, Horizon()),
    "one draw": (T_BETA, MIGRATION, Horizon(3, run_off=True)),
    "yearly": (T_BETA, MIGRATION, YEARLY),
    "yearly, defaults alone": ({"groups": {"correlation": 1}}, None, YEARLY),
    "stochastic correlation": ({"stochastic_correlation": {"sd": 0.1}}, MIGRATION, Horizon(2, yearly=True)),
}


def moving(settings, migration, horizon, tape=None, **sections):
    """With groups, loadings, collateral and guarantees."""
    case = read_inputs(linked_spec(linked_tape(40) if tape is None else tape, **settings) | sections).base
    return graded(case.exposures), replace(case.model, migration=migration, horizon=horizon)


def assert_alike(losses, others):
    assert stats.ks_2samp(losses.round(6), others.round(6)).pvalue > 1e-3
    far = np.quantile(losses, [0.9, 0.99, 0.998])
    assert np.abs(scores(losses[:, None] > far, others[:, None] > far)).max() < 4


@pytest.mark.parametrize("name", CASES)
def test_every_year_and_facility_agrees_with_the_dense_reference(name):
    exposures, model = moving(*CASES[name])
    simulator, states = Migrating.prepare(exposures, model), states_of(model, 60_000)
    by_sector, further = simulator.split_losses(states)
    trials = 3_000 if model.stochastic_correlation else 12_000
    dense = list(dense_years(exposures, model, trials, np.random.default_rng(2)))
    for own, year in zip([*further[: len(dense) - 1], by_sector.sum(axis=0)], dense, strict=True):
        assert_alike(own, year.losses.sum(axis=1))
    if model.migration:
        assert_alike(further[-1], dense[-1].default.sum(axis=1))
    by_facility, path = (
        simulator.facility_losses(states, np.arange(len(exposures.ead))),
        expected_path(exposures, model),
    )
    assert np.eye(3)[:, exposures.sector] @ by_facility == pytest.approx(by_sector, abs=1e-9)
    miss = np.abs(by_facility.mean(axis=1) - path.default - path.migration)
    assert (miss <= 4.5 * np.hypot(stats.sem(by_facility, axis=1), exposures.ead / 60_000)).all()


@pytest.mark.parametrize("name", ["one draw", "yearly", "yearly, defaults alone"])
def test_a_pool_loses_as_its_members_do_also_in_a_race(name):
    others = linked_tape(8).assign(count=1)
    pool = others.iloc[:1].assign(
        obligor_id="P",
        count=300,
        ead=3000.0,
        pd=0.01,
        group_id=None,
        guarantor_id="O00003",
        guaranteed=1000.0,
    )
    exposures, model = moving(*CASES[name], pd.concat([others, pool]))
    book, states = Migrating.prepare(exposures, model).book, states_of(model, 20_000)
    is_pool = book.names.pool[book.circles.start[:-1]] >= 0
    assert is_pool.sum() == 1
    racing = book.circles._replace(large_name=np.where(is_pool, 0, -1), race=np.outer(is_pool, [0.2, 0.7]))
    followed = book._replace(names=book.names._replace(pool=np.full_like(book.names.pool, -1)))

    def totals(book, states):
        by_sector, further = Migrating(book, 3).split_losses(states)
        return [by_sector.sum(axis=0), *further]

    truth = totals(followed, states_of(model, 20_000, seed=2))
    for pooled in (book, book._replace(circles=racing)):
        for pair in zip(totals(pooled, states), truth, strict=True):
            assert_alike(*pair)


def test_a_matrix_of_defaults_alone_gives_the_default_model():
    exposures, model = moving(T_BETA, None, Horizon())
    only = Migration(MIGRATION.grades, np.eye(7, 8)[None], MIGRATION.curves, MIGRATION.spread_moves)
    exposures = replace(exposures, terms=replace(exposures.terms, coupon=np.full(len(exposures.ead), np.nan)))
    states = states_of(model, 60_000)
    default = Skipping.prepare(exposures, model).losses(states).sum(axis=0)
    for same in (replace(model, migration=only), replace(model, horizon=Horizon(1, True, 0.5, True))):
        assert_alike(Migrating.prepare(exposures, same).losses(states).sum(axis=0), default)


def test_a_trial_and_an_obligor_replay_alone_and_margins_change_no_bit():
    exposures, model = moving(*CASES["yearly"], dimensions=["entity"])
    simulator, states, chosen = (
        Migrating.prepare(exposures, model),
        states_of(model, 1500),
        np.array([1499, 3, 1024]),
    )
    by_sector, by_entity, _ = simulator.split_losses(states)
    assert (by_sector == simulator.losses(states)).all()
    assert by_entity.sum(axis=0) == pytest.approx(by_sector.sum(axis=0), abs=1e-9)
    assert (simulator.losses(states.select(chosen)) == by_sector[:, chosen]).all()
    watched, by_facility = (
        np.arange(0, 40, 7),
        simulator.facility_losses(states, np.arange(len(exposures.ead))),
    )
    log = simulator.watching(watched).events(states)
    assert np.bincount(log.obligor, log.loss, len(watched)) == pytest.approx(
        np.bincount(exposures.obligor, by_facility.sum(axis=1))[watched]
    )


def test_many_grades_follow_the_powers_of_their_matrix():
    """Their tables span several of the processor's registers."""
    grades, rng = 37, np.random.default_rng(0)
    matrix = rng.dirichlet(np.full(grades + 1, 0.5), grades)
    exposures, model = moving(
        {},
        None,
        Horizon(),
        linked_tape(8)
        .iloc[:1]
        .assign(
            guarantor_id=None,
            guaranteed=None,
            collateral_value=None,
            collateral_type=None,
            ead=1.0,
            lgd=1.0,
            pd=matrix[20, -1],
        ),
    )
    grading = replace(
        exposures.grading, grade=np.array([20]), row_pd=exposures.default_prob, shift=np.zeros(1)
    )
    terms = replace(exposures.terms, values=1 - (np.arange(grades)[None] - 20) / 100)
    migration = Migration(
        tuple(map(str, range(grades))), matrix[None], np.empty((grades, 0)), np.zeros(grades)
    )
    model = replace(model, migration=migration, horizon=Horizon(3, yearly=True))
    losses = Migrating.prepare(replace(exposures, grading=grading, terms=terms), model).losses(
        states_of(model, 100_000)
    )
    seen = np.bincount(np.minimum((100 * losses.sum(axis=0)).round().astype(int) + 20, grades))
    exact = np.linalg.matrix_power(np.vstack([matrix, np.eye(grades + 1)[-1]]), 3)[20]
    assert stats.chisquare(seen, 100_000 * exact).pvalue > 1e-3
