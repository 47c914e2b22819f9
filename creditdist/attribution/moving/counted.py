"""Contributions that count as they fell: pools of large loans, and what is guaranteed to small borrowers."""

import numpy as np
from scipy import sparse

from creditdist.arrays import Bools, Floats, Ints
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.attribution.moving.thinning import kept_share
from creditdist.attribution.trials import SomeTrials
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail_weights import TailWeights
from creditdist.simulation.migration.simulator import Migrating

_LOSSES_AT_ONCE = 2**22


class CountedLosses:
    """`sums` gives a row for each kind of facility, and a last one with the weights' own sums."""

    largest = 0.0

    def __init__(
        self, book: OutcomeBook, simulator: Migrating, lumps: Floats, losses: Floats, weigh: TailWeights
    ) -> None:
        """`lumps` is by facility: what one default loses in `simulator`, or 0 if it is not counted."""
        self._simulator, self._kind = simulator, book.kinds(lumps > 0)
        self._reading, mean = averaging(self._kind)
        self._sizes = np.diff(mean.indptr)
        self._lumps, self.rows = mean @ lumps / self._sizes, mean.shape[0]
        self._columns = weigh.columns_for(self.rows)
        work = int(self._sizes.sum()) * (10 + 5 * book.model.horizon.years)
        self._kept_share = kept_share(work, losses, weigh.floor)

    def sums(self, trials: SomeTrials, weigh: TailWeights) -> Floats:
        table = np.zeros((self.rows + 1, self._columns))
        trials = trials.reaching(weigh.floor).thinned(self._kept_share, weigh, 0.0)
        for some in trials.in_runs(max(_LOSSES_AT_ONCE // self.rows, 64)):
            weights = (weigh.all(some.losses)[: self._columns] * some.weights).T
            losses = self._simulator.summed_losses(some.states, self._kind, self.rows)
            table[:-1] += losses @ weights / self._sizes[:, None]
            table[-1] += weights.sum(axis=0)
        return table

    def contributions(self, table: Floats, rows: slice, weigh: TailWeights) -> tuple[Estimate, Floats]:
        each, moves = weigh.contributions(table[:-1][rows], table[-1:])
        return weigh.allowing_one_more(each, self._lumps[rows] / self._kept_share), moves

    def weights(self, facilities: Ints) -> sparse.csr_array:
        """By facility and row of the table."""
        return self._reading[facilities]


def averaging(kind: Ints) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices that give facilities their kinds' figures, and kinds their facilities' means."""
    own: Bools = kind >= 0
    cells, shape = (np.flatnonzero(own), kind[own]), (len(kind), kind.max() + 1)
    reading = sparse.csr_array((np.ones(len(cells[0])), cells), shape)
    return reading, sparse.csr_array((1 / np.bincount(kind[own])[kind[own]], cells[::-1]), shape[::-1])
