"""Where a projection of stages starts: each facility's stage and provisions on the reporting date."""

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.side_tables import SideTables
from creditdist.provisions.staging import tape_stages
from creditdist.spec.run import RunSpec


def opening_stages(book: Book, spec: RunSpec, tables: SideTables) -> Ints:
    """1, 2 or 3 for each facility of the base's book.

    With `provisions`, its staging rules apply. Without, only the tape's `stage` and defaults count.
    """
    return np.where(book.modelled, tape_stages(book), 3)


def opening_provisions(book: Book) -> Floats | None:
    """By facility: `provisions`, or else `specific_provisions`, or else 0. None if the tape has neither."""
    return book.values(resolved.ALLOWANCE) if resolved.ALLOWANCE in book.columns else None
