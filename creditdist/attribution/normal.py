"""Φ for tables of many nodes and trials: quicker than SciPy's, and within a relative 1e-10 of it."""

import math

import numpy as np
from scipy import special

from creditdist.arrays import Floats
from creditdist.simulation.compiling import kernel

_REACH, _STEPS_A_UNIT = 9, 256
_GRID = np.arange(-_REACH * _STEPS_A_UNIT, _REACH * _STEPS_A_UNIT + 1) / _STEPS_A_UNIT
_CDF_AND_DENSITY = np.column_stack([special.ndtr(_GRID), np.exp(-(_GRID**2) / 2) / math.sqrt(2 * math.pi)])


def normal_cdf(scores: Floats) -> Floats:
    values = np.empty(scores.shape)
    _fill(values.reshape(-1), scores.ravel(), _CDF_AND_DENSITY)
    return values


@kernel
def _fill(values: Floats, scores: Floats, table: Floats) -> None:
    """By Taylor's series to the fourth order about the nearest point of the grid."""
    for at in range(len(scores)):
        if abs(scores[at]) < _REACH:
            row = np.uint64((scores[at] + _REACH) * _STEPS_A_UNIT + 0.5)
            point = row / _STEPS_A_UNIT - _REACH
            step, square = scores[at] - point, point * point
            series = (square - 1) * (1 / 6) - step * point * (square - 3) * (1 / 24)
            values[at] = table[row, 0] + table[row, 1] * step * (1 + step * (step * series - point / 2))
        else:
            values[at] = math.erfc(-scores[at] / math.sqrt(2)) / 2
