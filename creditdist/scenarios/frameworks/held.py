"""The provisions that a projection starts from, whichever of the two columns the tape has them in."""

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.book.book import Book
from creditdist.provisioning.opening import opening_provisions
from creditdist.regulatory.rows import Rows


def unstated(book: Book) -> Bools:
    """The rows with a figure in neither column."""
    rows = Rows(book.facility_table)
    return np.isnan(rows.numbers("provisions")) & np.isnan(rows.numbers("specific_provisions"))


def held_provisions(book: Book) -> Floats:
    """NaN where they must be estimated: on performing rows if none has any, and on all if no row has."""
    held, empty = opening_provisions(book), unstated(book) | (book.values("ead") == 0)
    if held is None or empty.all():
        return np.full(len(book.obligor), np.nan)
    return np.where(book.modelled & empty[book.modelled].all(), np.nan, held)


def net_of_provisions(book: Book) -> Book:
    """The book as standardised RWA takes it: a defaulted row's opening provisions are specific ones.

    A performing row's `specific_provisions` count only beside its `provisions`, which tells the two apart.
    """
    if (held := opening_provisions(book)) is None:
        return book
    rows = Rows(book.facility_table)
    specific = rows.numbers("specific_provisions")
    performing = np.where(np.isnan(rows.numbers("provisions")), np.nan, specific)
    defaulted = np.where(np.isnan(specific), held, specific)
    return book.with_values(specific_provisions=np.where(book.modelled, performing, defaulted))
