"""The sweep against the plain test that it stands for, against exact distributions, and beside skipping."""

from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from creditdist.engine.inputs import read_inputs
from creditdist.model.expected_loss import expected_losses
from creditdist.simulation.hybrid.standing_in import in_place_of
from creditdist.simulation.skipping import bucketing
from creditdist.simulation.skipping.conditional import score_of, year_of
from creditdist.simulation.skipping.own_terms import lies_below, member_key
from creditdist.simulation.skipping.simulator import Skipping
from creditdist.simulation.skipping.tangents import REACH, tangent
from tests.books import one_factor_mass, varied_tape
from tests.linked_books import linked_spec, linked_tape
from tests.simulation.test_against_dense import MODELS, simulator_of, states_of, stressed_pair


@pytest.fixture
def any_book_is_swept(monkeypatch):
    monkeypatch.setattr(bucketing, "_FEWEST_TO_SWEEP", 0)


def is_swept(simulator, states):
    """By member and trial."""
    buckets = simulator.book.buckets
    return np.repeat(states.factors[buckets.factor] < buckets.swept_below[:, None], np.diff(buckets.start), 0)


def test_a_line_brackets_every_conditional_pd_and_closely():
    rng = np.random.default_rng(0)
    spread = 0.75 * rng.random(5000) ** 4
    score = rng.uniform(-1, 1, 5000) * (REACH - spread)
    least, most, gradient = np.array([*map(tangent.py_func, score, spread)]).T
    offset = np.linspace(-1, 1, 21)[:, None] * spread
    height = stats.norm.cdf(score + offset) * 2**31 - gradient * offset
    assert (least + 1 < height).all()
    assert (height < most).all()
    usual = (spread < 0.02) & (score > -2)
    assert ((most - least) / height[10])[usual].max() < 0.005


@numba.njit
def one_by_one(buckets, members, slopes, states):
    defaults = np.zeros((len(members.level), len(states.key)), np.bool_)
    for bucket, key in enumerate(buckets.key):
        for place, member in enumerate(range(buckets.start[bucket], buckets.start[bucket + 1])):
            for trial, trial_key in enumerate(states.key):
                year = year_of(states, buckets.factor[bucket], trial, len(slopes) > 0)
                score = score_of(members.level[member], members.slope[member], slopes, year, len(slopes) > 0)
                defaults[member, trial] = lies_below(trial_key, member_key(key, place), score)
    return defaults


@pytest.mark.usefixtures("any_book_is_swept")
@pytest.mark.parametrize(
    "model", [{}, {"copula": "t", "degrees_of_freedom": 2.1}, MODELS["stochastic correlation"]]
)
def test_every_default_is_that_of_the_plain_test(model):
    case = read_inputs({"portfolio": varied_tape(1500), "model": model}).base
    prob, states = case.exposures.default_prob.copy(), states_of(case.model, 700)
    prob[:60] = np.tile([0, 1e-200, 1e-9, 0.6, 1 - 1e-12, 1], 10)
    states.factors[:, :4] = [-40, -9, -6, 9]
    stressed = replace(case.exposures, default_prob=prob)
    simulator = Skipping.prepare(stressed, case.model, Skipping.arrange(case.exposures))
    book, log = simulator.book, simulator.events(states)
    found = np.zeros((1500, 700), bool)
    found[log.obligor, log.trial] = True
    swept = is_swept(simulator, states) & (book.members.obligor >= 0)[:, None]
    truth = one_by_one(book.buckets, book.members, book.tables.slopes, states)
    assert truth[swept].sum() > 10_000
    assert (found[book.members.obligor] == truth)[swept].all()
    assert found.sum() == len(log.trial)
    assert simulator.losses(states).sum(axis=0) == pytest.approx(stressed.amount @ found, rel=1e-12)


@pytest.mark.usefixtures("any_book_is_swept")
def test_swept_and_skipped_trials_together_have_the_exact_distribution():
    tape = pd.DataFrame(
        {"ead": np.arange(120) % 3 + 1.0, "lgd": 1.0, "pd": np.repeat([0.002, 0.02, 0.03, 0.2], 30)}
    ).assign(asset_correlation=0.2)
    case = read_inputs({"portfolio": tape}).base
    simulator, states = simulator_of(case), states_of(case.model, 200_000)
    assert 0.1 < is_swept(simulator, states.select(np.arange(1000))).mean() < 0.9
    expected = one_factor_mass(tape) * 200_000
    last = np.flatnonzero(expected > 20)[-1]
    counts = np.bincount(np.minimum(simulator.losses(states)[0].astype(int), last))
    assert stats.chisquare(counts, np.append(expected[:last], expected[last:].sum())).pvalue > 1e-3


@pytest.mark.parametrize(("obligors", "swept"), [(49_999, False), (50_000, True)])
def test_only_a_large_book_is_swept_and_its_obligors_default_independently(obligors, swept):
    tape = pd.DataFrame({"ead": np.ones(obligors), "pd": 0.05, "lgd": 1.0, "asset_correlation": 0.0})
    case = read_inputs({"portfolio": tape}).base
    simulator, states = simulator_of(case), states_of(case.model, 8000)
    assert (is_swept(simulator, states.select(np.arange(50))) == swept).all()
    law, counts = stats.binom(obligors, 0.05), simulator.losses(states)[0]
    assert abs(counts.mean() - law.mean()) < 4 * law.std() / np.sqrt(8000)
    assert counts.var() / law.var() == pytest.approx(1, abs=4 * np.sqrt(2 / 8000))


@pytest.mark.usefixtures("any_book_is_swept")
@pytest.mark.parametrize("model", ["gaussian", "downturn"])
def test_losses_margins_and_events_tell_one_story(model):
    spec = linked_spec(linked_tape(600), "groups", "mitigation", **MODELS[model])
    case, split = read_inputs(spec).base, read_inputs(spec | {"dimensions": ["entity"]}).base
    simulator, states = simulator_of(case), states_of(case.model, 3000)
    assert is_swept(simulator, states).mean() > 0.1
    losses, log = simulator.losses(states), simulator.events(states)
    mean = np.bincount(case.exposures.sector, expected_losses(case.exposures, case.model))
    assert np.abs((losses.mean(axis=1) - mean) / stats.sem(losses, axis=1)).max() < 4
    assert np.bincount(log.trial, log.loss, 3000) == pytest.approx(losses.sum(axis=0))

    by_sector, by_entity = simulator_of(split).split_losses(states)
    assert (by_sector == losses).all()
    assert by_entity.sum(axis=0) == pytest.approx(losses.sum(axis=0))
    chosen = np.argsort(losses.sum(axis=0))[::-40]
    assert (simulator.losses(states.select(chosen)) == losses[:, chosen]).all()

    obligors = np.arange(0, 600, 7)
    seen, own = simulator.watching(obligors).events(states), np.isin(log.obligor, obligors)
    assert sorted(zip(seen.trial, obligors[seen.obligor], seen.loss, strict=True)) == sorted(
        zip(log.trial[own], log.obligor[own], log.loss[own], strict=True)
    )


@pytest.mark.usefixtures("any_book_is_swept")
def test_a_higher_pd_only_adds_defaults():
    before, after, adapted = stressed_pair([{"pd": {"multiply": 1.7}}])
    assert np.isfinite(adapted.swept_below).any()
    assert before < after


def test_a_book_meets_a_stored_runs_numbers_whether_or_not_that_was_swept(monkeypatch):
    case = read_inputs({"portfolio": varied_tape(300)}).base
    states, skipped = states_of(case.model, 200), simulator_of(case)
    monkeypatch.setattr(bucketing, "_FEWEST_TO_SWEEP", 0)
    swept = simulator_of(case)
    assert (skipped.losses(states) != swept.losses(states)).any()
    for stored in (skipped, swept):
        assert (in_place_of(stored, case.exposures, case.model).losses(states) == stored.losses(states)).all()
