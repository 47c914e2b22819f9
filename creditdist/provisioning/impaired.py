"""Rows that the tape puts in stage 3, and what that does to the guarantees which their obligors give."""

import numpy as np

from creditdist.arrays import Bools
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.provisioning.staging import tape_stages
from creditdist.regulatory.rows import Rows
from creditdist.spec.provisions import ProvisionsSpec


def impaired_rows(book: Book, spec: ProvisionsSpec | None) -> Bools:
    """By `stage` or arrears, whether or not they are flagged as defaulted."""
    last = None if spec is None else spec.staging.default_days_past_due
    days = Rows(book.facility_table).numbers("days_past_due")
    return np.asarray((tape_stages(book) == 3) | (days > (np.inf if last is None else last)))


def unbacked_rows(book: Book, spec: ProvisionsSpec | None) -> Bools:
    """The guaranteed rows whose guarantor has a row in stage 3."""
    if not (guaranteed := book.guaranteed > 0).any():
        return guaranteed
    failed = np.bincount(book.obligor, impaired_rows(book, spec)) > 0
    return np.asarray(guaranteed & failed[np.asarray(book.facility_table[resolved.GUARANTOR])])


def with_sound_guarantors(book: Book, spec: ProvisionsSpec | None) -> Book:
    """A guarantor in stage 3 pays nothing."""
    if not (unbacked := unbacked_rows(book, spec)).any():
        return book
    return book.with_values(
        **{resolved.GUARANTOR: np.where(unbacked, -1, book.facility_table[resolved.GUARANTOR])}
    )
