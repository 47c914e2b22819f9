"""How lumpy each obligor is, alone and with its group."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.definition import Exposures
from creditdist.simulation.hybrid.losses import FacilityLosses
from creditdist.simulation.skipping.bucketing import bad_year_pds

# Keeps a standard deviation for a name that hardly ever defaults, but may be downgraded.
_LEAST_CHANCE = 0.01
# LGDs that share their rank are taken as fully correlated. Unlike Betas' correlation is short of 1 by at most
# this.
_UNLIKE_LGDS = 0.25


@dataclass(frozen=True)
class Lumps:
    """By obligor. `stake` is the most that chance moves its loss by, and `size` the same for its whole group.

    Its covariances within its group add at most `tied` times its own variance. That variance may be too high
    by the share `unlike`. `labels` has, for the sectors and each further dimension, the facilities' labels,
    and `is_split` says whether an obligor has several in any of them.
    """

    stake: Floats
    size: Floats
    tied: Floats
    unlike: Floats
    labels: list[Ints]
    is_split: Bools

    @classmethod
    def of(cls, losses: FacilityLosses) -> "Lumps":
        own, obligors = losses.exposures, len(losses.exposures.count)
        size = stake = np.bincount(own.obligor, losses.stakes, obligors).astype(float)
        tied, unlike = np.zeros(obligors), np.zeros(obligors)
        if own.group is not None:
            members = np.flatnonzero(own.group >= 0)
            size, group = stake.copy(), own.group[members]
            size[members] = np.bincount(group, stake[members])[group]
            # Functions of two normals with correlation c have at most that correlation (Gebelein, 1941).
            spread = (stake * np.sqrt(bad_year_pds(own) + _LEAST_CHANCE))[members]
            others = np.bincount(group, spread)[group] - spread
            tied[members] = losses.model.group_correlation * others / np.where(spread > 0, spread, np.inf)
        if losses.lgds:
            unlike = _UNLIKE_LGDS / np.nanmin(own.lgd_k) * (_differ(own, own.lgd) | _differ(own, own.lgd_k))
        labels = [own.sector, *(own.margins.labels.T if own.margins else ())]
        return cls(stake, size, tied, unlike, labels, np.any([_differ(own, each) for each in labels], axis=0))


def _differ(exposures: Exposures, values: Floats | Ints) -> Bools:
    """By obligor: whether its facilities have more than one of these values."""
    differ = np.zeros(len(exposures.count), bool)
    if len(values) > len(differ):
        last = np.empty(len(differ), values.dtype)
        last[exposures.obligor] = values
        differ[exposures.obligor[last[exposures.obligor] != values]] = True
    return differ
