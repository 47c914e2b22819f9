"""The small names as the sampler's few cells. Each threshold acts as a default, as under migration."""

import numpy as np
from scipy import sparse

from creditdist.arrays import Bools, Floats
from creditdist.simulation.hybrid.kinds import numbered
from creditdist.simulation.hybrid.summing import Summing
from creditdist.simulation.simulator import Cells

_LEVEL_STEP, _LEVEL_REACH = 0.5, 64


def small_cells(summing: Summing, is_small: Bools) -> Cells:
    own, kinds = summing.exposures, summing.kinds
    kind, is_yearly = kinds.kind[kinds.example], summing.model.horizon.draws > 1
    slope = kinds.movers.slope[kind, None]
    level = kinds.movers.thresholds[kind, kinds.grade if is_yearly else -1]
    level = level if len(kinds.slopes) else level * np.sqrt(1 + slope**2)

    amounts = summing.losses.stakes if summing.outcomes.grades else summing.losses.member_ead * own.lgd
    amounts = amounts * (own.count * is_small)[own.obligor]
    keys = (own.factor * np.int64(len(kind)) + kinds.bin)[own.obligor]
    held, holding = numbered(keys, summing.model.n_indexes * len(kind))
    index, held = np.divmod(held, len(kind))
    steps = _steps(summing, is_small) if summing.outcomes.grades else 1.0
    # Certain defaults and survivals do not depend on the economy.
    amount = np.bincount(holding, amounts)[:, None] * (steps * (np.abs(level) < 1e50))[held]

    place = np.floor(level / _LEVEL_STEP).clip(-_LEVEL_REACH, _LEVEL_REACH - 1).astype(np.int64)
    cell = (index[:, None] * 2 * _LEVEL_REACH + place[held] + _LEVEL_REACH).ravel()
    total, *moments = (np.bincount(cell, (amount * each).ravel()) for each in (1, level[held], slope[held]))
    used = np.flatnonzero(total > 0)
    level, slope = (each[used] / total[used] for each in moments)
    ones = np.ones(len(used))
    unnamed = np.full(len(used), -1)
    return Cells(
        used // (2 * _LEVEL_REACH), total[used] * ones, level, slope, kinds.slopes, unnamed, ones, ones
    )


def joined_cells(named: Cells, small: Cells) -> Cells:
    """Under stochastic correlation, each keeps its own rows of `slopes`."""
    fields = {name: (getattr(named, name), getattr(small, name)) for name in vars(named)}
    fields["slope"] = named.slope, small.slope + len(named.slopes)
    if not len(named.slopes):
        fields["slopes"] = small.slopes[:0], small.slopes
    return Cells(**{name: np.concatenate(each) for name, each in fields.items()})


def _steps(summing: Summing, is_small: Bools) -> Floats:
    """By bin and threshold: the step in loss there for each unit at stake, over the bin's whole stratum."""
    own, kinds, unit = summing.exposures, summing.kinds, summing.losses.unit
    stratum, facilities = kinds.stratum[kinds.bin][own.obligor], len(own.ead)
    entries = own.ead * is_small[own.obligor], stratum, np.arange(facilities + 1)
    by_stratum = sparse.csc_array(entries, (kinds.stratum.max() + 1, facilities))
    default = by_stratum @ (unit.balance[:, 0] * own.lgd + unit.premium[:, 0])
    rises = np.diff(by_stratum @ unit.revalued[:, -1], append=default[:, None]).clip(0)
    stakes = np.bincount(stratum, summing.losses.stakes * (own.count * is_small)[own.obligor], len(rises))
    return np.asarray(rises / np.where(stakes > 0, stakes, 1)[:, None])[kinds.stratum]
