"""Small books that migrate or run for several years, as arrays."""

from dataclasses import replace

import numpy as np

from creditdist.model.definition import Exposures, Grading, LossModel, Migration, Terms
from creditdist.validation import creditmetrics

GRADES = tuple(creditmetrics.GRADES)
# In per cent.
PRINTED_MATRIX = creditmetrics.MATRIX.to_numpy()
CURVES = creditmetrics.CURVES.map(lambda rate: float(rate.rstrip("%"))).to_numpy()
MATRIX = (PRINTED_MATRIX + np.eye(7, 8) * (100 - PRINTED_MATRIX.sum(axis=1, keepdims=True))) / 100
MIGRATION = Migration(GRADES, MATRIX[None], CURVES / 100, np.zeros(7))


def graded(exposures: Exposures, seed: int = 0) -> Exposures:
    """The same book with grades near its PDs, some shifted rows, and loans of every kind."""
    rng, prob, size = np.random.default_rng(seed), exposures.default_prob, len(exposures.ead)
    grade = np.minimum(np.searchsorted(MATRIX[:, -1], prob), 6)
    shift = rng.choice([0.0, 0.0, 0.3], len(prob))
    terms = Terms(
        rng.choice([0.5, 1, 2, 3.25, 5], size),
        rng.choice([0.03, 0.07, np.nan], size),
        rng.integers(0, 3, size),
        covered=rng.choice([0, 0, 0.3], size),
    )
    return replace(
        exposures, grading=Grading(grade, 0 * grade, prob * np.exp(-2 * shift), shift), terms=terms
    )


def alike(size: int, default_prob, asset_correlation, lgd: float = 1.0) -> Exposures:
    """Unit loans on one factor."""
    each, ones = np.arange(size), np.ones(size)
    return Exposures(
        ones * default_prob,
        ones * asset_correlation,
        0 * each,
        0 * each + 1,
        each,
        0 * each,
        ones,
        ones * lgd,
        4 * ones,
        1,
    )


def bbb_names(size: int = 200) -> tuple[Exposures, LossModel]:
    """Each loses −2, −2, −1, 0, 6, 9, 24 or 56 of its 100, from AAA to default."""
    book, zeros = alike(size, MATRIX[3, -1], 0.2, 0.56), np.zeros(size, int)
    values = np.tile(1 - np.array([-2, -2, -1, 0, 6, 9, 24]) / 100, (size, 1))
    grading = Grading(zeros + 3, zeros, book.default_prob, np.zeros(size))
    terms = Terms(np.ones(size), np.full(size, np.nan), zeros, values)
    return replace(book, ead=100 * book.ead, grading=grading, terms=terms), LossModel(
        np.eye(1), migration=MIGRATION
    )
