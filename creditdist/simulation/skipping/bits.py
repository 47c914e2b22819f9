"""Inside a kernel: from a bit for each trial to a list of the trials."""

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Ints
from creditdist.simulation.compiling import inlined
from creditdist.simulation.lanes import LANES
from creditdist.simulation.variates import U, lowest_set_bit, set_bits

LISTED_AT_ONCE = 4


@inlined
def list_trials(words: NDArray[np.uint64], trials: int, found: Ints) -> int:
    """Several bits at a time, whether or not there are so many: a wrong guess at a branch costs more."""
    if trials % LANES:
        words[-1] &= (U(1) << U(trials % LANES)) - U(1)
    total = U(0)
    for at in range(len(words)):
        bits, place = words[at], total
        total += set_bits(bits)
        while True:
            for step in range(LISTED_AT_ONCE):
                found[place + U(step)] = at * LANES + np.int64(lowest_set_bit(bits))
                bits &= bits - U(1)
            place += U(LISTED_AT_ONCE)
            if not bits:
                break
    return int(np.int64(total))
