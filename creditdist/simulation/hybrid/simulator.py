"""The hybrid as a `Simulator`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from creditdist.arrays import Bools, Floats, Ints, NamedArrays
from creditdist.simulation.hybrid.small_names import SmallNames
from creditdist.simulation.migration.simulator import Migrating
from creditdist.simulation.simulator import Cells, DefaultLog, States
from creditdist.simulation.skipping.simulator import Skipping


@dataclass(frozen=True)
class Hybrid:
    """`named` simulates a book of its own: these `obligors` and `facilities`, in that `arrangement`.

    `outline` serves only the sampler's tuning.
    """

    named: Skipping | Migrating
    obligors: Ints
    facilities: Ints
    arrangement: NamedArrays
    small: SmallNames
    outline: Callable[[], Cells] | None = None

    def losses(self, states: States) -> Floats:
        sums = self.small.sums(states, self.small.sizes[0])
        return self.named.losses(states) + self.small.losses(states, sums)

    def split_losses(self, states: States) -> list[Floats]:
        small = self.small.losses(states, self.small.sums(states, len(self.small.unchanged)))
        parts = np.split(small, np.cumsum(self.small.sizes))
        return [named + own for named, own in zip(self.named.split_losses(states), parts, strict=False)]

    def draws(self, obligors: Ints) -> Bools:
        return np.isin(obligors, self.obligors)

    def events(self, states: States) -> DefaultLog:
        """Only the named obligors have any."""
        log = self.named.events(states)
        return log._replace(obligor=self.obligors[log.obligor])

    def watching(self, obligors: Ints) -> Self:
        assert self.draws(obligors).all(), "small names have no events of their own"
        named = self.named.watching(np.searchsorted(self.obligors, obligors))
        return replace(self, named=named, obligors=np.arange(len(obligors)))

    def order(self) -> Ints:
        """Up to the last named obligor. Small names have −1."""
        order = np.full(self.obligors.max(initial=-1) + 1, -1)
        order[self.obligors] = self.named.order()
        return order

    def cells(self) -> Cells:
        assert self.outline is not None, "a stored plan is tuned already"
        return self.outline()
