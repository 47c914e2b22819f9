"""How many of the tail's trials an estimator reads."""

import numpy as np

from creditdist.arrays import Floats
from creditdist.attribution.trials import affordable_share

# `affordable_share` counts work in rows. At this rate, an estimator takes about two seconds.
_NANOSECONDS_A_ROW = 4


def kept_share(work: int, losses: Floats, floor: float) -> float:
    """Of the trials whose `losses` reach `floor`, if each takes `work` nanoseconds."""
    return affordable_share(work // _NANOSECONDS_A_ROW, max(int(np.count_nonzero(losses >= floor)), 1))
