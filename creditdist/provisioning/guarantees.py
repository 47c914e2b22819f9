"""The chance that a borrower defaults in a year, and that its guarantor has by the end of it."""

from dataclasses import replace

import numpy as np
from scipy import special

from creditdist.arrays import Floats
from creditdist.book.book import Book
from creditdist.model.definition import LossModel
from creditdist.model.joint_default import both_below, joint_default_probs
from creditdist.model.links import guarantee_pairs

# A PD of 0 or 1 says nothing of a correlation.
_EDGE = 1e-6
_HALVINGS = 44
_FAR = 40.0


def pair_correlations(book: Book, model: LossModel, default_prob: Floats) -> Floats:
    """By facility: the normal correlation with its guarantor that gives the model's joint PD in one year.

    Under the Gaussian copula that is the correlation of their latent variables. `default_prob` is by obligor.
    """
    correlation = np.zeros(len(book.obligor))
    if not book.guaranteed.any() or (guarantees := book.exposures.guarantees) is None:
        return correlation
    exposures = replace(book.exposures, default_prob=default_prob[book.performing].clip(_EDGE, 1 - _EDGE))
    joint = joint_default_probs(exposures, replace(model, condition=None))
    thresholds = special.ndtri(exposures.default_prob[guarantee_pairs(exposures)[0]])
    found = np.zeros(len(joint))
    for step in 0.5 ** np.arange(1, _HALVINGS):
        found += np.where(both_below(thresholds[0], thresholds[1], found) <= joint, step, -step)
    correlation[np.flatnonzero(book.modelled)[guarantees.facility]] = found
    return correlation


def joint_defaults(borrower: Floats, guarantor: Floats, correlation: Floats) -> Floats:
    """By pair and year, from their cumulative PDs. One draw decides each name's time of default."""
    now, theirs = (special.ndtri(each).clip(-_FAR, _FAR) for each in (borrower, guarantor))
    both = both_below(now, theirs, correlation[:, None])
    both[:, 1:] -= both_below(now[:, :-1], theirs[:, 1:], correlation[:, None])
    return np.maximum(both, 0)
