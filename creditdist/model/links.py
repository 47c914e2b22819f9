"""Obligors whose fates are tied beyond the economy: groups' members, and guarantors."""

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.copula import conditional_pd, normal_nodes
from creditdist.model.definition import Exposures, LossModel

BAD_YEAR = -2.5
# The highest correlation within a group that the quadrature follows.
STEEPEST = 0.97


def linked_units(exposures: Exposures) -> Ints:
    """By obligor: a number for its group of two or more, or for itself if it is a guarantor; else −1."""
    unit = np.full(len(exposures.count), -1)
    if (group := exposures.group) is not None:
        unit = np.where((group >= 0) & (np.bincount(group + 1)[group + 1] > 1), group, -1)
    if exposures.guarantees is not None:
        alone = np.unique(exposures.guarantees.guarantor)
        alone = alone[unit[alone] < 0]
        unit[alone] = unit.max() + 1 + np.arange(len(alone))
    linked: Bools = unit >= 0
    unit[linked] = np.unique(unit[linked], return_inverse=True)[1]
    return unit


def guarantee_pairs(exposures: Exposures) -> tuple[Ints, Bools]:
    """By guarantee: its borrower and its guarantor, as two rows, and whether they are in one group."""
    guarantees, group = exposures.guarantees, exposures.group
    assert guarantees is not None
    pair = np.stack([exposures.obligor[guarantees.facility], guarantees.guarantor])
    if group is None:
        return pair, np.zeros(pair.shape[1], bool)
    return pair, (group[pair[0]] >= 0) & (group[pair[0]] == group[pair[1]])


def stakes(exposures: Exposures) -> Floats:
    """By obligor: about what its default adds to a bad year's loss, as a borrower and as a guarantor."""
    if (guarantees := exposures.guarantees) is None:
        return exposures.amount
    likely = conditional_pd(exposures.default_prob, exposures.asset_correlation, BAD_YEAR)
    borrower, guarantor = exposures.obligor[guarantees.facility], guarantees.guarantor
    amount, size = guarantees.amount * exposures.lgd[guarantees.facility], len(likely)
    own = np.bincount(borrower, amount * likely[guarantor], size) / exposures.count
    given = np.bincount(guarantor, amount * likely[borrower], size)
    return np.asarray(exposures.amount_of(exposures.unguaranteed) + own + given)


def knock_on_losses(exposures: Exposures, model: LossModel) -> Floats:
    """By obligor: about what its default adds to a bad year's loss through guarantees and its group."""
    stake = stakes(exposures)
    added = stake - exposures.amount_of(exposures.unguaranteed)
    if exposures.group is None or not model.group_correlation:
        return np.maximum(added, 0)
    member = np.flatnonzero(exposures.group >= 0)
    group, shared = exposures.group[member], min(model.group_correlation, STEEPEST)
    likely = conditional_pd(exposures.default_prob[member], exposures.asset_correlation[member], BAD_YEAR)
    mean, others, both = np.zeros((3, len(member)))
    for common, weight in zip(*normal_nodes(0.25, 6), strict=True):
        prob = conditional_pd(likely, shared, common)
        rest = np.bincount(group, stake[member] * prob)[group] - stake[member] * prob
        mean, others, both = mean + weight * prob, others + weight * rest, both + weight * prob * rest
    # The slope of the others' loss on the member's default.
    added[member] += (both - mean * others) / np.maximum(mean * (1 - mean), 1e-300)
    return np.maximum(added, 0)
