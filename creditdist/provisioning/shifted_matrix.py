"""A transition matrix whose thresholds each name moves by a shift of its own."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.moves import chances_of, worse_than

# These give every chance to about 1e-13.
_LEAST_TERMS, _TERMS_A_UNIT = 11, 8


@dataclass(frozen=True)
class ShiftedMatrix:
    """The matrix is a Chebyshev series in the shift, which spares a normal integral for each name and cell.

    `terms` is by term and grade together, and by grade reached. It spans `middle` ± `reach`.
    """

    shift: Floats
    middle: float
    reach: float
    terms: Floats

    @classmethod
    def of(cls, matrix: Floats, shift: Floats) -> "ShiftedMatrix":
        middle, reach = (shift.max() + shift.min()) / 2, max(float(np.ptp(shift)) / 2, 1e-3)
        nodes = chebyshev.chebpts1(_LEAST_TERMS + math.ceil(_TERMS_A_UNIT * reach))
        worse = special.ndtr(special.ndtri(worse_than(matrix)) + (middle + reach * nodes)[:, None, None])
        terms = chebyshev.chebfit(nodes, chances_of(worse).reshape(len(nodes), -1), len(nodes) - 1)
        return cls(shift, middle, reach, terms.reshape(-1, matrix.shape[1]))

    def move(self, names: Ints, chances: Floats) -> Floats:
        """From their chances of each performing grade to those a year later, with default last."""
        degree = len(self.terms) // chances.shape[1] - 1
        basis = chebyshev.chebvander((self.shift[names] - self.middle) / self.reach, degree)
        mixed = basis.T[:, None] * np.ascontiguousarray(chances.T)
        return np.asarray(np.maximum(mixed.reshape(-1, len(names)).T @ self.terms, 0))
