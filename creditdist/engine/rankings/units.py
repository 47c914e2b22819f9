"""What is ranked: the book's obligors, or its connected groups."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.grouping import Grouping, names_and_sectors
from creditdist.engine.contributions import Simulated, kept_contributions
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun

FIGURES = ("exposure", "expected_loss", "economic_capital", "economic_capital_se")


@dataclass(frozen=True)
class Units:
    """`codes` has each facility's unit. A unit that holds a pool of small loans is no name, however large.

    Only `groups` have their names at hand, since those of millions of obligors take long to read or make.
    """

    by: str
    codes: Ints
    members: Ints
    is_name: Bools
    contributions: xr.Dataset
    book: Book
    groups: Grouping | None

    @classmethod
    def all_of(cls, run: StoredRun, confidence: float) -> list["Units"]:
        """The obligors, and then the groups if the run has any."""
        book, kinds, simulated = run.book, [], cache(partial(Simulated.of, run, BASE))
        for by in ("obligor", *["group"] * (resolved.GROUP in book.columns)):
            groups = Grouping.of(book, by) if by == "group" else None
            codes = groups.codes if groups else book.obligor
            unit = np.empty(len(book.obligor_table), np.int64)
            unit[book.obligor] = codes
            members = np.bincount(unit)
            base = kept_contributions(run.keeper(BASE), BASE, confidence, by, simulated, FIGURES)
            is_name = np.bincount(unit, book.values("count")) == members
            kinds.append(cls(by, codes, members, is_name, base, book, groups))
        return kinds

    def names_and_sectors(self, chosen: Ints) -> tuple[NDArray[Any], NDArray[Any]]:
        if self.groups:
            return self.groups.labels[chosen], self.groups.details["sector"][chosen]
        return names_and_sectors(self.book, chosen)

    def base(self, name: str) -> Floats:
        """One of the base case's `FIGURES`."""
        return np.asarray(self.contributions[name].values)

    def sum(self, by_facility: Floats) -> Floats:
        return np.asarray(np.bincount(self.codes, by_facility, len(self.members)), float)
