"""A macro scenario's PDs and LGDs, period by period."""

from collections.abc import Callable
from dataclasses import dataclass

from creditdist.arrays import Floats
from creditdist.book.book import Book


@dataclass(frozen=True)
class RatePath:
    """`at(period)` works out each obligor's PD, at an annual rate, and each facility's LGD. Nothing is kept.

    Periods count from 0, and `per_year` of them make a year. `book` is as the path finds it: after the
    scenario's shocks, and with the rates that hold before and beyond the path.
    """

    book: Book
    periods: int
    per_year: int
    at: Callable[[int], tuple[Floats, Floats]]
    # The number of the first quarter, if the periods are dated.
    first: int | None
