"""A migrating book as the sampler's few cells, as if one draw decided the whole horizon.

Each threshold acts as a default, whose amount is the step in loss from the grade above it to the one below.
"""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Floats
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.links import stakes
from creditdist.model.moves import Moves
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.migration.layout import MovingBook
from creditdist.simulation.simulator import Cells
from creditdist.simulation.skipping.assembly import levels, obligor_slopes

_LEVEL_STEP, _LEVEL_REACH = 0.4, 64
_MOST_LEADERS, _LEADING_SHARE = 4, 0.125
# A large name's downgrade gets a shift of its own if it is as rare as this.
_RARE_MOVE, _NEARLY_ALL = 0.02, 0.999


def cells_of(exposures: Exposures, model: LossModel, book: MovingBook, unit: UnitLosses) -> Cells:
    once = replace(model, horizon=replace(model.horizon, yearly=False))
    moves = Moves.of(exposures, once, exposures.asset_correlation)
    worse, grades = moves.worse[:, -1], moves.worse.shape[2]
    level = levels(worse.ravel(), np.repeat(exposures.asset_correlation[moves.example], grades), model)
    level, worse = level.reshape(-1, grades)[moves.kind], worse[moves.kind]
    amount, (slope, slopes) = (
        _steps(exposures, unit) * (worse > 0) * (worse < 1),
        obligor_slopes(exposures, model),
    )

    row, reach = np.full(amount.shape, -1), np.ones(amount.shape)
    for circle in np.flatnonzero(book.circles.large_name >= 0):
        first, *later = book.names.obligor[slice(*book.circles.start[circle : circle + 2])][:_MOST_LEADERS]
        least, score = _LEADING_SHARE * amount[first].max(), book.circles.large_name[circle]
        later = [each for each in later if amount[each, -1] > least]
        row[[first, *later], -1], reach[later, -1] = score, min(book.circles.correlation[circle], _NEARLY_ALL)
        if book.shape.draws == 1 and book.names.size[book.circles.start[circle]] == 1:
            rare = np.flatnonzero((worse[first, :-1] < _RARE_MOVE) & (amount[first, :-1] > least))
            row[first, rare], reach[first, rare] = score, _NEARLY_ALL

    step = np.clip(np.floor(level / _LEVEL_STEP), -_LEVEL_REACH, _LEVEL_REACH - 1).astype(np.int64)
    cell = (exposures.factor[:, None] * 2 * _LEVEL_REACH + step + _LEVEL_REACH).ravel()
    shared, named = model.n_indexes * 2 * _LEVEL_REACH, np.flatnonzero(row >= 0)
    cell[named] = shared + np.arange(len(named))
    total, *moments = (
        np.bincount(cell, (amount * values).ravel(), shared) for values in (1, level, slope[:, None])
    )
    used = np.flatnonzero(total > 0)
    own, alone = np.append(named, 0)[np.clip(used - shared, -1, None)], used >= shared
    return Cells(
        factor=np.where(alone, exposures.factor[own // grades], used // (2 * _LEVEL_REACH)),
        amount=np.asarray(total[used], float),
        level=moments[0][used] / total[used],
        slope=moments[1][used] / total[used],
        slopes=slopes,
        large_name=np.where(alone, row.ravel()[own], -1),
        obligors=np.where(alone, exposures.count[own // grades], 1.0),
        reach=np.where(alone, reach.ravel()[own], 1.0),
    )


def _steps(exposures: Exposures, unit: UnitLosses) -> Floats:
    """By obligor and threshold, for a whole pool, and as a mean over the years."""
    size, ead = len(exposures.count), exposures.ead
    states = [*(ead * unit.revalued.mean(axis=1).T), exposures.unguaranteed * unit.premium.mean(axis=1)]
    losses = np.column_stack([np.bincount(exposures.obligor, each, size) for each in states]).astype(float)
    whole, left = (
        np.bincount(exposures.obligor, ead * each, size) for each in (1, unit.balance.mean(axis=1))
    )
    losses[:, -1] += (
        stakes(exposures) * exposures.count * np.divide(left, whole, np.ones(size), where=whole > 0)
    )
    return np.maximum(np.diff(losses, axis=1), 0)
