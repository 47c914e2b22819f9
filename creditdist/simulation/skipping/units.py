"""Ordering groups and guarantors by what they are, so that names and the tape's order change no figure."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import Exposures
from creditdist.model.links import linked_units, stakes
from creditdist.simulation.skipping.large_names import Names


@dataclass(frozen=True)
class Units:
    """The members of each group, or a guarantor alone, from `start` on in `obligor`."""

    obligor: Ints
    start: Ints

    @classmethod
    def of(cls, exposures: Exposures, order: Ints) -> "Units":
        """The largest member leads each. Among equals, `order` decides."""
        unit = linked_units(exposures)
        members = order[unit[order] >= 0]
        members = members[np.argsort(-stakes(exposures)[members].astype(np.float32), kind="stable")]
        first = np.unique(unit[members], return_index=True)[1]
        members = members[np.argsort(first[unit[members]], kind="stable")]
        return cls(members, np.flatnonzero(np.diff(unit[members], prepend=-1, append=-1)))

    @property
    def leaders(self) -> Ints:
        return self.obligor[self.start[:-1]]

    def serve(self, exposures: Exposures) -> bool:
        """Whether they hold that book's guarantors, and just its groups if it has any."""
        unit, sizes = linked_units(exposures), np.diff(self.start)
        own = unit[self.obligor]
        if np.count_nonzero(own >= 0) < np.count_nonzero(unit >= 0):
            return False
        if exposures.group is None:
            return True
        leading = own[self.start[:-1]]
        whole = np.where(leading >= 0, np.bincount(unit + 1)[leading + 1], 1)
        return bool((own == np.repeat(leading, sizes)).all() and (whole == sizes).all())

    def names(self, exposures: Exposures, bad_year_pd: Floats) -> tuple[Names, Floats]:
        """With each name's PD in a bad year. A guaranteed loan counts in full, as its guarantor may fail."""
        amount, prob, bad_year_pd = exposures.amount, exposures.default_prob, bad_year_pd.copy()
        if exposures.guarantees is not None:
            stake = stakes(exposures)
            amount = np.maximum(amount, stake)
            bad_year_pd *= np.divide(stake, amount, np.zeros(len(stake)), where=amount > 0)
        if len(self.obligor):
            own, starts = amount[self.obligor], self.start[:-1]
            total = np.add.reduceat(own, starts)
            bad_year_loss = np.add.reduceat(own * bad_year_pd[self.obligor], starts)
            amount[self.obligor], amount[self.leaders] = 0, total
            bad_year_pd[self.leaders] = bad_year_loss / np.where(total > 0, total, 1)
        return Names(amount, prob, exposures.count, exposures.others_loss), bad_year_pd
