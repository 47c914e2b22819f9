"""The expected loss given the first draw of each index, under migration and over several years."""

import numpy as np

from creditdist.arrays import Floats
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.given_factor import FARTHEST_FACTOR, GivenFactor
from creditdist.model.lgd import FACTOR_GRID
from creditdist.model.moves import Moves
from creditdist.model.outlooks import next_levels
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.granular.holdings import Holdings
from creditdist.simulation.granular.tables import MeanLgds

_MOST_THRESHOLDS, _THRESHOLDS_AT_ONCE = 2**18, 2**12


def horizon_loss_curves(exposures: Exposures, model: LossModel) -> tuple[Floats, Floats]:
    """As `conditional_loss_curves`, less guaranteed amounts' defaults. Many unlike obligors are sampled."""
    moves = Moves.of(exposures, model, exposures.asset_correlation)
    correlation, thresholds = exposures.asset_correlation[moves.example], moves.worse[0].size
    unit, lgds = UnitLosses.of(exposures, model), MeanLgds.of(exposures, model)
    holdings = Holdings.of(exposures, moves, unit, lgds, max(_MOST_THRESHOLDS // thresholds, 256))
    given = GivenFactor.of(correlation, model, FARTHEST_FACTOR)
    levels, together = given.factors, max(_THRESHOLDS_AT_ONCE // thresholds, 1)
    shapes = np.array([np.interp(levels, FACTOR_GRID, shape) for shape in holdings.lgd_shapes])
    onward = next_levels(levels, levels, model.horizon.persistence)
    curves = np.zeros((model.n_indexes, len(levels)))
    for first in range(0, len(holdings.kind), together):
        own = slice(first, first + together)
        kind, revalued = holdings.kind[own], holdings.revalued[own]
        worse = given.chances(moves.worse[kind], correlation[kind, None, None])
        at_default = holdings.at_default[own] @ shapes
        if moves.horizon.yearly:
            losses = _yearly(worse, at_default, revalued, onward)[np.arange(len(kind)), moves.grade[kind]]
        else:
            losses = _once(worse, at_default, revalued)
        np.add.at(curves, holdings.index[own], losses)
    return levels, curves


def _once(worse: Floats, at_default: Floats, revalued: Floats) -> Floats:
    defaults, ends = (
        np.diff(worse[:, :, -1], prepend=0.0, axis=1),
        -np.diff(worse[:, -1], prepend=1.0, axis=1),
    )
    return np.asarray((defaults * at_default).sum(axis=1) + np.einsum("kgy,kg->ky", ends, revalued))


def _yearly(worse: Floats, at_default: Floats, revalued: Floats, onward: Floats) -> Floats:
    """By holding, starting grade and level, worked back from the horizon."""
    chances = -np.diff(worse, prepend=1.0, axis=2)
    to_come = np.repeat(revalued[..., None], len(onward), axis=2)
    for lost in np.moveaxis(at_default, 1, 0)[::-1]:
        losses = np.einsum("kghy,khy->kgy", chances, to_come) + worse[:, :, -1] * lost[:, None]
        to_come = losses @ onward.T
    return np.asarray(losses)
