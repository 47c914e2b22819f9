import numpy as np

from creditdist.attribution.reading import COLUMNS, FIGURES, Stencils, add_rows, add_values
from creditdist.risk.tail_weights import BATCHES


def test_values_and_sectors_sums_are_those_of_the_whole_rows():
    rng, own = np.random.default_rng(1), np.flatnonzero(np.arange(60) % 6)
    table, sector = rng.normal(size=(40, COLUMNS)), rng.integers(3, size=60)
    place, rows = rng.integers(8, size=50), rng.integers(3, size=(2, 50))
    across, (low, high) = rng.normal(size=(3, 50)), rng.normal(size=(2, 2, 50))
    weights = Stencils(own, 4 * np.arange(10), place, np.arange(3), across, rows, 1, low, high)
    read, values, sums = np.zeros((60, COLUMNS)), np.zeros((60, 2)), np.zeros((3, FIGURES))
    add_rows(read, weights, table)
    add_values(values, sums, sector, weights, table)
    np.testing.assert_allclose(values, read[:, [0, 1 + BATCHES]], atol=1e-12)
    np.testing.assert_allclose(sums, np.eye(3)[sector].T @ read[:, :FIGURES], atol=1e-12)
