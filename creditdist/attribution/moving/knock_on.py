"""What the rest of a small obligor's group loses along with it."""

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.model.copula import conditional_pd, default_threshold, normal_nodes
from creditdist.model.links import BAD_YEAR, STEEPEST
from creditdist.model.moves import chances_of, worse_than


def group_shifts(book: OutcomeBook, obligors: Ints, losses: Floats) -> Floats:
    """By these obligors and outcome, as `losses` is: how much more than usual the other members then lose.

    It is a small part of a first-order term, so one bad draw stands for the whole tail and horizon.
    """
    own, shifts = book.exposures, np.zeros_like(losses)
    if own.group is None or not book.model.group_correlation:
        return shifts
    group = own.group[obligors]
    member = np.flatnonzero((group >= 0) & (np.bincount(group + 1)[group + 1] > 1))
    if not len(member):
        return shifts
    group, losses, obligors = group[member], losses[member], obligors[member]
    likely = conditional_pd(
        worse_than(book.chances[obligors]), own.asset_correlation[obligors, None], BAD_YEAR
    )
    thresholds, shared = default_threshold(likely), min(book.model.group_correlation, STEEPEST)
    chance, both, usual = np.zeros_like(losses), np.zeros_like(losses), np.zeros(len(member))
    for common, weight in zip(*normal_nodes(0.3, 4.8), strict=True):
        chances = chances_of(special.ndtr((thresholds - np.sqrt(shared) * common) / np.sqrt(1 - shared)))
        mean = np.einsum("mk,mk->m", chances, losses)
        rest = weight * (np.bincount(group, mean)[group] - mean)
        chance, both, usual = chance + weight * chances, both + chances * rest[:, None], usual + rest
    shifts[member] = np.where(chance > 1e-12, both / np.maximum(chance, 1e-12) - usual[:, None], 0)
    return shifts
