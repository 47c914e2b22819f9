"""The loss on a guarantee in each year: its borrower defaults in that year, and its guarantor has by its end.

With one draw, that is a difference of two joint default rates. With yearly draws it is a forward recursion
over the pair's grades, and the sum and the difference of their indexes, which are independent AR(1)s.
"""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.copula import normal_nodes
from creditdist.model.definition import Guarantees
from creditdist.model.factors import FactorLaw, index_law
from creditdist.model.joint_default import joint_loss_rates
from creditdist.model.lgd import LgdShapes
from creditdist.model.links import guarantee_pairs
from creditdist.model.moves import ConditionalMoves, kinds_of
from creditdist.model.outlooks import Traits, next_levels
from creditdist.model.pair_year import (
    FIXED,
    NEGLIGIBLE,
    REACH,
    STEP,
    PairYear,
    every_combination,
    product_rule,
)
from creditdist.model.smoothing import smoothly

_TOLERANCE = 2e-3
# Where a year's news is too narrow for a grid of this step, it is interpolated onto one.
_FINE_STEP = 0.25
# A close-knit group's joint chances have a kink, which needs short steps along the sum and the difference.
_CLOSE_KNIT, _KINK_STEPS = 0.9, (0.5, 0.25)


def yearly_loss_rates(traits: Traits, lgds: LgdShapes) -> Floats:
    """By guarantee and year: the expected loss on one unit of its amount."""
    exposures, model = traits.exposures, traits.model
    assert exposures.guarantees is not None
    if model.horizon.draws == 1:
        return _with_one_draw(traits, exposures.guarantees.facility)
    pair, related = guarantee_pairs(exposures)
    indexes, position = np.unique(exposures.factor[pair], axis=1, return_inverse=True)
    # The indexes' covariance in the first draw, and in the long run.
    ties = np.stack(
        [
            loadings[indexes].prod(axis=0).sum(axis=1).round(12)[position.ravel()]
            for loadings in (
                traits.index_law.loadings[:, 1:],
                index_law(replace(model, condition=None)).loadings,
            )
        ]
    )
    smooth = np.vstack([*(traits.smooth[:, each] for each in pair), ties])
    classes = kinds_of(*traits.classes[pair], related.astype(np.int64))[1]
    example, kind = kinds_of(*smooth, classes)

    def evaluate(kinds: Ints) -> Floats:
        own = example[kinds]
        obligors = pair[:, own].T.ravel()
        moves = traits.moves(obligors)
        pds = ConditionalMoves.of(moves, exposures.asset_correlation[obligors], model).pds
        entries = np.arange(moves.worse.size).reshape(len(own), 2, *moves.worse.shape[1:])
        grades = moves.grade.reshape(-1, 2)
        rows = []
        for at, each in enumerate(own):
            year = PairYear(model, pds, entries[at], model.group_correlation * related[each])
            first = _first_law(traits, pair[:, each], ties[0, each])
            rows.append(_outcomes(year, grades[at], first, ties[1, each], lgds))
        return np.array(rows)

    values = np.empty((len(example), model.horizon.years, 1 + len(lgds.shapes)))
    for kinds, found in smoothly(evaluate, classes[example], smooth[:, example], _TOLERANCE):
        values[kinds] = found
    facility = exposures.guarantees.facility
    return np.column_stack(
        [year[kind, 0] * lgds.mean(facility, year[kind, 1:]) for year in values.swapaxes(0, 1)]
    )


def _with_one_draw(traits: Traits, facility: Ints) -> Floats:
    exposures, years = traits.exposures, traits.model.horizon.years
    pair, related = guarantee_pairs(exposures)
    borrower, guarantor = (traits.moves(each).worse[..., -1] for each in pair)
    # A one-year book of pairs: both by each year's end, then the borrower by the year before.
    prob = np.stack([np.hstack([borrower, borrower[:, :-1]]), np.hstack([guarantor, guarantor[:, 1:]])])
    own = np.repeat(np.arange(len(facility)), prob.shape[2])
    obligor, each = pair[:, own].ravel(), np.arange(len(own))
    pairs = replace(
        exposures,
        default_prob=prob.ravel(),
        asset_correlation=exposures.asset_correlation[obligor],
        factor=exposures.factor[obligor],
        group=np.tile(np.where(related[own], each, -1), 2),
        obligor=each,
        lgd=exposures.lgd[facility[own]],
        lgd_k=exposures.lgd_k[facility[own]],
        guarantees=Guarantees(each, each + len(own), np.ones(len(own))),
    )
    rates = joint_loss_rates(pairs, traits.model.one_year_default).reshape(len(facility), -1)
    rates[:, 1:years] -= rates[:, years:]
    return np.maximum(rates[:, :years], 0)


def _first_law(traits: Traits, pair: Ints, covariance: float) -> FactorLaw:
    """Of the two indexes, on the truncated score and two others."""
    mean, truncated, spread = traits.law[:, pair]
    along = covariance / spread[0] if spread[0] > NEGLIGIBLE else 0.0
    rest = [[spread[0], 0], [along, np.sqrt(max(spread[1] ** 2 - along**2, 0))]]
    return FactorLaw(mean, np.column_stack([truncated, rest]), traits.index_law.ceiling)


def _outcomes(year: PairYear, grades: Ints, first: FactorLaw, correlation: float, lgds: LgdShapes) -> Floats:
    """By year: the chance of the loss, then `LgdShapes.at_default`."""
    horizon, size = year.model.horizon, year.entries.shape[1] + 1
    lengths = np.sqrt(np.maximum([1 + correlation, 1 - correlation], 0) / 2)
    lengths[lengths < NEGLIGIBLE] = 0
    to_indexes = np.array([[1, 1], [1, -1]]) * lengths
    to_axes, steps = np.linalg.pinv(to_indexes), _steps(year, lengths)
    points, weights = _first_points(
        FactorLaw(to_axes @ first.mean, to_axes @ first.loadings, first.ceiling), steps
    )
    grids = [
        _grid(centre, step) if length else np.zeros(1)
        for centre, step, length in zip(points @ weights, steps, lengths, strict=True)
    ]
    nodes = every_combination(*grids)

    worse = year.transition(to_indexes @ points, grades[:1], grades[1:])(weights[:, None, None])
    losses = [(worse[:, -1, -1], points)]
    sums, differences = (_onward(*each, horizon.persistence) for each in zip(points, grids, strict=True))
    state = np.einsum("pu,pv->uvp", sums, differences).reshape(-1, len(worse)) @ _surviving(worse)
    later = year.transition(to_indexes @ nodes, np.arange(size - 1), np.arange(size))
    sums, differences = (_onward(grid, grid, horizon.persistence) for grid in grids)
    for _ in range(1, horizon.years):
        worse = later(state.reshape(-1, size - 1, size))
        losses.append((worse[:, -1, -1], nodes))
        state = differences.T @ _surviving(worse).reshape(len(sums), len(differences), -1)
        state = sums.T @ state.reshape(len(sums), -1)
    return np.array([[max(loss.sum(), 0), *lgds.at_default(loss, to_indexes[0] @ at)] for loss, at in losses])


def _steps(year: PairYear, lengths: Floats) -> Floats:
    """Along the sum and the difference."""
    slopes, persistence = year.pds.slopes[year.entries[:, 0, 0]], year.model.horizon.persistence
    if year.model.stochastic_correlation:
        # The correlation of a year that is three standard deviations out.
        slopes = slopes[:, [int((stochastic.SCORE_REACH + 3) / stochastic.SCORE_STEP)]]
    steepness = (slopes**2).sum() * lengths**2
    memory = (1 + persistence**2) / max(1 - persistence**2, NEGLIGIBLE)
    steps = np.maximum(STEP / np.sqrt(memory + steepness), _FINE_STEP / np.sqrt(1 + steepness))
    return np.asarray(np.minimum(steps, _KINK_STEPS) if year.shared > _CLOSE_KNIT else steps)


def _grid(first_mean: float, step: float) -> Floats:
    low, high = min(first_mean, 0) - REACH, max(first_mean, 0) + REACH
    return np.asarray(step * np.arange(np.floor(low / step), high / step + 1))


def _onward(levels: Floats, grid: Floats, persistence: float) -> Floats:
    """Like `next_levels`, on a grid that may be coarse."""
    if len(grid) == 1:
        return np.ones((len(levels), 1))
    if (news := np.sqrt(1 - persistence**2)) * STEP < grid[1] - grid[0] - NEGLIGIBLE:
        return next_levels(levels, grid, persistence)
    density = np.exp(-0.5 * ((grid - persistence * levels[:, None]) / news) ** 2)
    return np.asarray(density / np.maximum(density.sum(axis=1, keepdims=True), 1e-300))


def _first_points(law: FactorLaw, steps: Floats) -> tuple[Floats, Floats]:
    """A quadrature rule for the sum and the difference in the first draw."""
    loadings = np.column_stack([law.loadings[:, 0], np.linalg.qr(law.loadings[:, 1:].T).R.T])
    rules = [
        normal_nodes(step, REACH) if np.abs(column).max() > 100 * NEGLIGIBLE else FIXED
        for column, step in zip(loadings.T, (min(steps[0], 0.75), *steps), strict=True)
    ]
    scores, weights = product_rule(*rules)
    return replace(law, loadings=loadings).factors(scores), weights


def _surviving(worse: Floats) -> Floats:
    """By point: the chances of the borrower's performing grades, with the guarantor's grade or default."""
    return np.asarray(np.diff(np.diff(worse, axis=1), append=0.0, axis=2).reshape(len(worse), -1))
