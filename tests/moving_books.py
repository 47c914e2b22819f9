"""Small books that migrate or run for several years, as arrays."""

from dataclasses import replace

import numpy as np

from creditdist.model.definition import Exposures, Grading, LossModel, Migration, Terms

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
# Gupton, Finger and Bhatia (1997), tables 1.8 and 2.4, in per cent.
PRINTED_MATRIX = np.array(
    [
        [90.81, 8.33, 0.68, 0.06, 0.12, 0.00, 0.00, 0.00],
        [0.70, 90.65, 7.79, 0.64, 0.06, 0.14, 0.02, 0.00],
        [0.09, 2.27, 91.05, 5.52, 0.74, 0.26, 0.01, 0.06],
        [0.02, 0.33, 5.95, 86.93, 5.30, 1.17, 0.12, 0.18],
        [0.03, 0.14, 0.67, 7.73, 80.53, 8.84, 1.00, 1.06],
        [0.00, 0.11, 0.24, 0.43, 6.48, 83.46, 4.07, 5.20],
        [0.22, 0.00, 0.22, 1.30, 2.38, 11.24, 64.86, 19.79],
    ]
)
CURVES = np.array(
    [
        [3.60, 4.17, 4.73, 5.12],
        [3.65, 4.22, 4.78, 5.17],
        [3.72, 4.32, 4.93, 5.32],
        [4.10, 4.67, 5.25, 5.63],
        [5.55, 6.02, 6.78, 7.27],
        [6.05, 7.02, 8.03, 8.52],
        [15.05, 15.02, 14.03, 13.52],
    ]
)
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
