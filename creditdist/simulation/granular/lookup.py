"""The granular twin's hot loop under one draw."""

from creditdist.arrays import Floats, Ints
from creditdist.simulation.compiling import kernel


@kernel
def add_interpolated(total: Floats, table: Floats, row: Ints, share: Floats, position: Floats) -> None:
    """Add to each trial's `total` every index's `share` of its `row` of `table`, by cubic interpolation.

    `position` is by index and trial, at least 1 from the row's start and more than 1 from its end.
    """
    for index in range(len(row)):
        values, sixth = table[row[index]], share[index] / 6
        for trial in range(len(total)):
            node = int(position[index, trial])
            up = position[index, trial] - node
            down = 1 - up
            inner = 3 * (1 + up) * (1 + down) * (down * values[node] + up * values[node + 1])
            outer = up * down * ((1 + down) * values[node - 1] + (1 + up) * values[node + 2])
            total[trial] += sixth * (inner - outer)
