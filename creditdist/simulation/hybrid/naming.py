"""Choosing the names that are drawn one by one. Equal names are treated alike, whatever their order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.definition import Exposures
from creditdist.simulation.hybrid.lumps import Lumps

# At first, the book's largest and each label's.
FIRST_OF_BOOK, FIRST_OF_LABEL = 256, 16


@dataclass(frozen=True)
class Naming:
    exposures: Exposures
    lumps: Lumps
    sizes: tuple[int, ...]

    def first(self) -> Bools:
        named = self.with_links(np.zeros(len(self.exposures.count), bool))
        return self.widened(named, FIRST_OF_BOOK, np.full(sum(self.sizes), FIRST_OF_LABEL))

    def widened(self, named: Bools, of_book: int, of_labels: Ints) -> Bools:
        """With so many more of the largest others: of the book, and of each label of each split."""
        more = named | _largest(self._size, named, of_book)
        for at in np.flatnonzero(of_labels):
            own = self._members[at]
            more[own] |= _largest(self._size[own], named[own], of_labels[at])
        return self.with_links(more)

    def with_links(self, named: Bools) -> Bools:
        """With every party to a guarantee, whose loss depends on two indexes, and with whole groups."""
        own, named = self.exposures, named.copy()
        if guarantees := own.guarantees:
            named[guarantees.guarantor] = named[own.obligor[guarantees.facility]] = True
        if own.group is not None:
            named |= (own.group >= 0) & (np.bincount(own.group + 1, named) > 0)[own.group + 1]
        return named

    def counts(self, named: Bools) -> Ints:
        """By label."""
        return np.array([np.count_nonzero(named[own]) for own in self._members])

    @cached_property
    def _size(self) -> Floats:
        # Single precision, so that the rounding of a sum over facilities cannot change the choice.
        return self.lumps.size.astype(np.float32)

    @cached_property
    def _members(self) -> list[Ints]:
        """Each label's obligors."""
        obligor, members = self.exposures.obligor, []
        for labels, size in zip(self.lumps.labels, self.sizes, strict=True):
            order = np.argsort(labels.astype(np.uint16), kind="stable")
            members += np.split(obligor[order], np.cumsum(np.bincount(labels, minlength=size))[:-1])
        return members if len(obligor) == len(self._size) else [np.unique(own) for own in members]


def _largest(size: Floats, named: Bools, count: int) -> Bools:
    others = size[~named]
    cut = np.partition(others, -count - 1)[-count - 1] if len(others) > count else 0
    return np.asarray(size > cut)
