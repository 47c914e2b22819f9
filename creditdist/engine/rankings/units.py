"""What is ranked: the book's obligors, or its connected groups."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.grouping import Grouping
from creditdist.engine.contributions import DETAIL, Simulated, kept_contributions
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun


@dataclass(frozen=True)
class Units:
    """`codes` has each facility's unit. A unit that holds a pool of small loans is no name, however large."""

    by: str
    codes: Ints
    members: Ints
    is_name: Bools
    contributions: xr.Dataset

    @classmethod
    def all_of(cls, run: StoredRun, confidence: float) -> list["Units"]:
        """The obligors, and then the groups if the run has any."""
        book, kinds, simulated = run.book, [], cache(partial(Simulated.of, run, BASE))
        for by in ("obligor", *["group"] * (resolved.GROUP in book.columns)):
            codes = book.obligor if by == "obligor" else Grouping.of(book, by).codes
            unit = np.empty(len(book.obligor_table), np.int64)
            unit[book.obligor] = codes
            members = np.bincount(unit)
            base = kept_contributions(run.keeper(BASE), BASE, confidence, by, simulated)
            kinds.append(cls(by, codes, members, np.bincount(unit, book.values("count")) == members, base))
        return kinds

    @property
    def names(self) -> NDArray[Any]:
        return self.contributions["group"].values

    @property
    def sectors(self) -> NDArray[Any]:
        return self.contributions[f"{DETAIL}sector"].values

    def base(self, name: str) -> Floats:
        """One of the base case's contributions."""
        return np.asarray(self.contributions[name].values)

    def sum(self, by_facility: Floats) -> Floats:
        return np.asarray(np.bincount(self.codes, by_facility, len(self.members)), float)
