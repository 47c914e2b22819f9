"""A book and a model, as one scenario leaves them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pandas as pd
import xarray as xr

from creditdist.arrays import Bools
from creditdist.book.book import Book
from creditdist.model.definition import Exposures, LossModel
from creditdist.scenarios.rate_path import RatePath

StressMode = Literal["base", "after", "given", "within"]


@dataclass(frozen=True)
class Case:
    """What the engine simulates. A scenario is a function from the base case to another.

    Every case has the same obligors and facilities in the same order, with `asset_correlation` and `lgd_k`
    filled in.
    """

    name: str
    book: Book
    model: LossModel
    mode: StressMode = "base"
    # How likely a factor stress is: the chance of a year at least that bad.
    probability: float = float("nan")
    # What the user should know of how the scenario was applied, such as clipping.
    notes: tuple[str, ...] = ()
    # Makes `paths`. Each quarter's RWA is costly, and most callers never ask for it.
    projection: Callable[[], xr.Dataset] | None = None
    # A macro scenario's rates in every period; `book` has those of one year only.
    rates: RatePath | None = None

    @cached_property
    def paths(self) -> xr.Dataset | None:
        """A macro scenario's projection by sector and period."""
        return None if self.projection is None else self.projection()

    @property
    def facilities(self) -> pd.DataFrame:
        return self.book.facilities

    @property
    def sectors(self) -> list[str]:
        return self.book.sectors

    @property
    def factors(self) -> list[str]:
        """Those of the model's `factor_correlation`."""
        return self.book.factors if self.model.loadings is None else list(self.model.loadings.factors)

    @property
    def modelled(self) -> Bools:
        """Which facilities are simulated: all but those already defaulted on the tape."""
        return self.book.modelled

    @property
    def exposures(self) -> Exposures:
        return self.book.exposures
