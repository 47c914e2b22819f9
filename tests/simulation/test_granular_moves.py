"""The granular twin under migration and several years, against the conditional loss facility by facility."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from creditdist.model.definition import BetaLgd, Grading, Guarantees, Horizon, StochasticCorrelation, Terms
from creditdist.model.factors import index_weights
from creditdist.model.lgd import FACTOR_GRID, conditional_lgd_moments, lgd_mix
from creditdist.model.moves import ConditionalMoves, Moves
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.granular.economies import Economies
from creditdist.simulation.granular.spreading import Spread
from creditdist.simulation.granular.twin import Twin
from tests.moving_books import MATRIX, MIGRATION, graded
from tests.simulation.test_granular import CORRELATION, MODEL, book

TRIALS = 6
HORIZONS = {
    "one year": Horizon(),
    "once": Horizon(3, run_off=True),
    "yearly": Horizon(3, True, 0.5, run_off=True),
    "rolled over": Horizon(2, True),
}
WIDENED = replace(MIGRATION, spread_moves=np.linspace(0, 0.02, 7))


def economies(model, centre=-1.5):
    rng, draws = np.random.default_rng(4), model.horizon.draws
    scale = rng.uniform(0.4, 1.1, (draws, TRIALS)) if model.degrees_of_freedom else np.ones((draws, TRIALS))
    parts = rng.normal(centre, 0.7, (draws, 4, TRIALS)), scale, rng.standard_normal((draws, TRIALS))
    return Economies(*(each if draws > 1 else each[0] for each in parts))


def written_out(exposures, model, given):
    factors, scale, draw = given if model.horizon.draws > 1 else (each[None] for each in given)
    index = index_weights(model)[exposures.factor] @ factors
    moves, unit = Moves.of(exposures, model), UnitLosses.of(exposures, model)
    score, lgd = None, np.broadcast_to(exposures.lgd[:, None], index.shape)
    if varying := model.stochastic_correlation:
        score = varying.link * index + np.sqrt(1 - varying.link**2) * draw[:, None]
    if model.lgd:
        mix = lgd_mix(exposures.lgd, exposures.lgd_k)
        means = conditional_lgd_moments(mix.curves, model.lgd)[0][mix.curve]
        lgd = np.stack([np.interp(index[:, at], FACTOR_GRID, mean) for at, mean in enumerate(means)], axis=1)
    chains = ConditionalMoves.of(moves[moves.kind], exposures.asset_correlation, model)
    losses, before, alone = np.zeros(TRIALS), 0.0, exposures.unguaranteed
    for year, chances in enumerate(chains.distributions(index, scale, score)):
        at, defaulted = unit.year(year), chances[..., -1]
        lost = (defaulted - before) * unit.balance[:, at, None] * lgd[min(year, len(lgd) - 1)]
        losses += alone @ (lost + (defaulted - before) * unit.premium[:, at, None])
        if cover := exposures.guarantees:
            losses += cover.amount @ (lost[cover.facility] * defaulted[cover.guarantor])
        before = defaulted
    return losses + np.einsum("f,ftg,fg->t", exposures.ead, chances[..., :-1], unit.revalued[:, -1])


@pytest.mark.parametrize("horizon", HORIZONS.values(), ids=HORIZONS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"migration": MIGRATION},
        {"migration": WIDENED, "degrees_of_freedom": 5, "lgd": BetaLgd("clayton", 0.3)},
        {"migration": MIGRATION, "stochastic_correlation": StochasticCorrelation(0.08, -0.7)},
    ],
)
def test_the_twin_loses_the_conditional_expected_loss(horizon, settings):
    exposures, model = graded(book(40, guaranteed=12)), replace(MODEL, horizon=horizon, **settings)
    exposures = replace(exposures, asset_correlation=np.where(exposures.factor % 2, 0.12, 0.3))
    given = economies(model)
    losses = Twin.of(exposures, model).losses([given], [0])[0]
    assert losses == pytest.approx(written_out(exposures, model, given), rel=3e-4)


def test_many_obligors_go_on_a_grid_and_good_years_gain():
    exposures, model = graded(book(1500)), replace(MODEL, migration=MIGRATION)
    twin, bad, good = Twin.of(exposures, model), economies(model), economies(model, 3)
    for given in (bad, good):
        assert twin.losses([given], [0])[0] == pytest.approx(written_out(exposures, model, given), rel=3e-4)
    assert (twin.losses([good], [0]) < 0).all()


@pytest.mark.parametrize("name", ["once", "yearly"])
def test_samples_of_many_holdings_and_guarantees_are_right_on_average(name):
    exposures = graded(book(1500, guaranteed=700))
    model = replace(MODEL, migration=MIGRATION, horizon=HORIZONS[name])
    given = economies(model)
    losses = Twin.of(exposures, model).losses([given] * 32, [0]).sum(axis=1)
    assert 0 < losses.std() < 0.02 * losses.mean()
    assert abs(losses.mean() - written_out(exposures, model, given).sum()) < 4 * stats.sem(losses)


@pytest.mark.parametrize("name", ["once", "yearly"])
def test_a_spread_moves_each_share_to_its_factor(name):
    exposures = graded(book(30, guaranteed=6))
    exposures.factor[:7] = 1
    model = replace(MODEL, migration=MIGRATION, horizon=HORIZONS[name])
    spread = Twin.of(exposures, model).spread(Spread(np.array([0, 1]), np.array([0.3, 0.7])), CORRELATION)
    given = economies(model)
    in_a, in_b = (
        written_out(replace(exposures, factor=exposures.factor % 2 + at), model, given) for at in (0, 2)
    )
    assert spread.losses([given], [0])[0] == pytest.approx(0.3 * in_a + 0.7 * in_b, rel=3e-4)


@pytest.mark.parametrize("shared", [0.6, 1.0])
@pytest.mark.parametrize("yearly", [False, True])
def test_a_guarantor_in_its_borrowers_group(shared, yearly):
    grade, both, rho, size = np.array([5, 3]), np.ones(2), 0.2, 100_000
    pair = replace(
        book(2),
        default_prob=MATRIX[grade, -1],
        asset_correlation=rho * both,
        factor=0 * grade,
        ead=np.array([1.0, 0]),
        lgd=both,
        group=0 * grade,
        guarantees=Guarantees(np.array([0]), np.array([1]), np.ones(1)),
        grading=Grading(grade, 0 * grade, MATRIX[grade, -1], 0 * both),
        terms=Terms(both, np.nan * both, 0 * grade),
    )
    model = replace(MODEL, migration=MIGRATION, horizon=Horizon(4, yearly), group_correlation=shared)
    given, rng = economies(model).select(slice(1)), np.random.default_rng(0)
    own = np.sqrt(shared) * rng.standard_normal((model.horizon.draws, 1, size))
    own = own + np.sqrt(1 - shared) * rng.standard_normal((model.horizon.draws, 2, size))
    index = (index_weights(model)[0] @ given.factors).reshape(-1, 1, 1)
    rank = stats.norm.cdf(np.sqrt(rho) * index + np.sqrt(1 - rho) * own)

    square, state, defaulted = np.vstack([MATRIX, np.eye(8)[-1]]), grade[:, None], []
    for year in range(4):
        rows = square[state] if yearly else np.linalg.matrix_power(square, year + 1)[grade[:, None]]
        state = (1 - rank[year * yearly][..., None] > np.cumsum(rows, axis=-1)[..., :-1]).sum(axis=-1)
        defaulted.append(state == 7)
    borrower, guarantor = np.sum(defaulted, axis=0)
    lost = (borrower > 0) & (guarantor >= borrower)
    assert abs(Twin.of(pair, model).losses([given], [0])[0, 0] - lost.mean()) < 4 * stats.sem(lost)
