"""Summing `TailWeights` over very many supposed losses. The weights are straight between their kinks."""

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.risk.tail_weights import TailWeights
from creditdist.simulation.compiling import kernel


class Weighing:
    """The first `columns` of the weights, as a level at a point of each piece and a slope."""

    def __init__(self, weigh: TailWeights, columns: int) -> None:
        kinks = weigh.kinks
        third = np.diff(kinks, append=kinks[-1] + 1 + abs(kinks[-1])) / 3
        level, further = (weigh.all(kinks + steps * third)[:columns].T for steps in (1, 2))
        # Across a tie's width, the difference would be only rounding.
        is_wide = third[:, None] > 1e-9 * max(abs(weigh.value_at_risk), weigh.width, 1e-200)
        slope = np.divide(further - level, third[:, None], out=np.zeros_like(level), where=is_wide)
        self._pieces = kinks, kinks + third, np.ascontiguousarray(level), np.ascontiguousarray(slope)

    def add(self, sums: Floats, masses: Floats, losses: Floats, source: Ints) -> None:
        """Add Σ mass × weight(loss) over the trials to each row, whose `losses` are in the row `source`."""
        _add(sums, masses.reshape(len(sums), -1), losses.reshape(-1, losses.shape[-1]), source, *self._pieces)


@kernel
def _add(
    sums: Floats,
    masses: Floats,
    losses: Floats,
    source: Ints,
    kinks: Floats,
    points: Floats,
    level: Floats,
    slope: Floats,
) -> None:
    for row in range(len(sums)):
        for trial in range(masses.shape[1]):
            mass, loss = masses[row, trial], losses[source[row], trial]
            if mass == 0 or loss < kinks[0]:
                continue
            piece = -1
            for at in range(len(kinks)):
                piece += loss >= kinks[at]
            along = mass * (loss - points[piece])
            for column in range(sums.shape[1]):
                sums[row, column] += mass * level[piece, column] + along * slope[piece, column]
