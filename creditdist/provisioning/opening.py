"""Where a projection of stages starts: each facility's stage and provisions on the reporting date."""

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.side_tables import SideTables
from creditdist.model.amortisation import year_parts
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.staging import STAGE_OF_REASON, stage_reasons, tape_stages
from creditdist.spec.run import RunSpec


def opening_stages(book: Book, spec: RunSpec, tables: SideTables) -> Ints:
    """1, 2 or 3 for each facility of the base's book.

    With `provisions`, its staging rules apply. Without, only the tape's `stage` and defaults count.
    """
    if spec.provisions is None:
        return np.where(book.modelled, tape_stages(book), 3)
    loans, lifetime_pd = Loans.of(book, spec.provisions, tables), np.zeros(len(book.obligor))
    for rows, years in loans.curves.by_length(
        np.flatnonzero(~np.isnan(loans.origination_lifetime_pd)), loans.life
    ):
        parts = year_parts(loans.life[rows], years)
        lifetime_pd[rows] = loans.curves.cumulative(book.obligor[rows], parts)[:, -1]
    reasons = stage_reasons(loans, ~book.modelled, book.values("pd")[book.obligor], lifetime_pd)
    return STAGE_OF_REASON[reasons].astype(np.int64)


def opening_provisions(book: Book) -> Floats | None:
    """By facility: `provisions`, or else `specific_provisions`, or else 0. None if the tape has neither."""
    return book.values(resolved.ALLOWANCE) if resolved.ALLOWANCE in book.columns else None
