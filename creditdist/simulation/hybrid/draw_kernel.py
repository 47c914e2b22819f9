"""The hot loops that draw the small names' losses from their moments."""

import math

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats
from creditdist.simulation.compiling import inlined, kernel
from creditdist.simulation.hybrid.layout import MEAN, VARIANCE
from creditdist.simulation.skipping.hazard import normal_cdf
from creditdist.simulation.variates import STEP, U, random_bits, tabulated_normal

# With a mean of so many deviations, a normal is negative less than once in a million draws.
_FEW_DEFAULTS = 25.0
# Apart from the exact kernels' keys.
_STREAM = U(0x6879627269640000)


@kernel
def fill_scores(keys: NDArray[np.uint64], scores: Floats) -> None:
    """Standard normal, by row and trial."""
    for row in range(len(scores)):
        own = random_bits(_STREAM + U(row + 1) * STEP)
        for trial in range(len(keys)):
            scores[row, trial] = tabulated_normal(random_bits((keys[trial] ^ own) + STEP))


@kernel
def to_losses(sums: Floats, only_defaults: Bools, scores: Floats) -> None:
    """Put in each score's place the loss that has its rank. `only_defaults` is by row."""
    for row in range(len(scores)):
        for trial in range(scores.shape[1]):
            mean, variance, score = sums[row, MEAN, trial], sums[row, VARIANCE, trial], scores[row, trial]
            loss = mean + math.sqrt(variance) * score
            if only_defaults[row]:
                is_few = mean > 0 and mean * mean < _FEW_DEFAULTS * variance
                loss = _poisson(mean * mean / variance, score) * variance / mean if is_few else max(loss, 0.0)
            scores[row, trial] = loss


@inlined
def _poisson(mean: float, score: float) -> float:
    """Few defaults are counted, at the one size that keeps both moments: a normal would show gains."""
    mass, count = math.exp(-mean), 0.0
    left = min(normal_cdf(score), 1 - 1e-13) - mass
    while left > 0 and mass > 0:
        count += 1
        mass *= mean / count
        left -= mass
    return count
