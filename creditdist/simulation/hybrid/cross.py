"""A matrix as a mix of a few of its own rows, by Gaussian elimination with complete pivoting."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from creditdist.arrays import Floats, Ints

_MOST_ROWS = 96
# Interpolated inputs have kinks, below whose size more rows gain little.
_PATIENCE, _GAIN = 12, 0.5


class Cross(NamedTuple):
    """A ≈ A[:, columns] · A[rows, columns]⁻¹ · A[rows], to within `error`."""

    rows: Ints
    columns: Ints
    error: float


def cross(matrix: Floats, error_of: Callable[[Floats], float], tolerance: float) -> Cross:
    """`error_of` judges the sizes of what is left. There is always at least one row, unless all are nil."""
    left, rows, columns, errors = matrix.copy(), [], [], []
    while True:
        sizes = np.abs(left)
        errors.append(error_of(sizes))
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        is_stuck = len(errors) > _PATIENCE and errors[-1] > _GAIN * min(errors[:-_PATIENCE])
        if errors[-1] <= tolerance or is_stuck or len(rows) == _MOST_ROWS:
            return Cross(np.array(rows, np.int64), np.array(columns, np.int64), errors[-1])
        left -= np.outer(left[:, column], left[row] / left[row, column])
        rows.append(row)
        columns.append(column)
