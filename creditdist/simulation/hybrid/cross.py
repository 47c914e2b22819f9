"""A matrix as a mix of a few of its own rows, by Gaussian elimination with complete pivoting."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from creditdist.arrays import Floats, Ints

_MOST_ROWS = 96
# The error is costly to judge, and cannot be small enough while a pivot is so many times the tolerance.
_NEAR = 4


class Cross(NamedTuple):
    """A ≈ A[:, columns] · A[rows, columns]⁻¹ · A[rows], to within `error`."""

    rows: Ints
    columns: Ints
    error: float


def cross(matrix: Floats, error_of: Callable[[Floats], float], tolerance: float) -> Cross:
    """`error_of` judges the sizes of what is left."""
    from creditdist.simulation.hybrid.sum_kernel import eliminate

    left, rows, columns = np.array(matrix, order="C"), list[int](), list[int]()
    row = int(np.abs(left).max(axis=1).argmax())
    while True:
        column = int(np.abs(left[row]).argmax())
        is_over = len(rows) == _MOST_ROWS or not left[row, column]
        if is_over or abs(left[row, column]) < _NEAR * tolerance:
            error = float(error_of(np.abs(left)))
            if is_over or error <= tolerance:
                return Cross(np.array(rows, np.int64), np.array(columns, np.int64), error)
        rows.append(row)
        row = eliminate(left, left[row] / left[row, column], column)
        columns.append(column)
