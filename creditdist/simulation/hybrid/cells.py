"""The small names as the sampler's few cells. Each threshold acts as a default, as under migration."""

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.simulation.hybrid.kinds import numbered
from creditdist.simulation.hybrid.losses import View
from creditdist.simulation.hybrid.summing import Summing
from creditdist.simulation.simulator import Cells

_LEVEL_STEP, _LEVEL_REACH = 0.5, 64
_FACILITIES_AT_ONCE = 2**14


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
    kinds, grades, losses = summing.kinds, summing.outcomes.grades, summing.losses
    steps, view = np.zeros((len(kinds.example), grades)), View(summing.outcomes.years - 1, True)
    for _, facilities in summing.by_stratum(is_small):
        parts: list[Ints] = np.array_split(facilities, len(facilities) // _FACILITIES_AT_ONCE + 1)
        total = np.sum([losses.by_outcome(part, view)[0].sum(axis=0) for part in parts], axis=0)
        stratum = kinds.stratum[kinds.bin[summing.exposures.obligor[facilities[0]]]]
        rises = np.diff(np.append(total[:grades], total[grades:].mean())).clip(0)
        steps[kinds.stratum == stratum] = rises / (losses.stakes[facilities].sum() or 1)
    return steps
