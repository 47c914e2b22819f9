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
    from scipy.linalg import blas

    # In Fortran's order, so that BLAS works in place.
    left, rows, columns = np.array(matrix, order="F"), list[int](), list[int]()
    while True:
        column, row = divmod(int(blas.idamax(left.ravel("F"))), len(left))
        is_over = len(rows) == _MOST_ROWS or not left[row, column]
        if is_over or abs(left[row, column]) < _NEAR * tolerance:
            error = float(error_of(np.abs(left)))
            if is_over or error <= tolerance:
                return Cross(np.array(rows, np.int64), np.array(columns, np.int64), error)
        blas.dger(-1 / left[row, column], left[:, column].copy(), left[row].copy(), a=left, overwrite_a=True)
        rows.append(row)
        columns.append(column)
