"""A path to or from a PD of 0 moves the matrix as one to or from 0.001% does."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from creditdist.provisioning.curves import Curves
from creditdist.provisioning.starts import Starts

MATRIX = np.array([[0.9, 0.09, 0.01], [0.1, 0.8, 0.1]])


@pytest.mark.parametrize(("before", "after"), [(0.01, 0), (0.01, 1e-12), (0, 0.001), (1e-12, 0.001)])
def test_two_years_defaults(before, after):
    long_run, name = np.array([before], float), np.zeros(1, np.int64)
    starts = Starts.of(MATRIX, np.zeros(1), long_run)
    curves = Curves(long_run, starts, long_run, (np.array([after], float),) * 2)
    shift = ndtri(max(after, 1e-5)) - ndtri(max(before, 1e-5))
    left = ndtr(ndtri(before + (1 - before) * 0.09 / 0.99) + shift)
    expected = after + (1 - left) * after + (left - after) * ndtr(ndtri(0.1) + shift)
    assert curves.cumulative(name, np.ones((1, 2)))[0, 1] == pytest.approx(expected)
