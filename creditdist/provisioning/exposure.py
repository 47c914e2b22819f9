"""The exposure that a standard asks provisions for."""

import numpy as np

from creditdist.arrays import Bools
from creditdist.basel.rules import COMMITMENT_TYPES
from creditdist.book.book import Book
from creditdist.regulatory.rows import Rows, share_of


def provided_for(book: Book, base: Book, standard: str) -> Book:
    """CECL leaves out what is undrawn on a line that the bank may cancel at will (ASC 326-20-30-11)."""
    rows = Rows(book.facility_table)
    if standard != "cecl" or not (lines := cancellable(rows)).any():
        return book
    ungrown, drawn = rows.ungrown_ead(Rows(base.facility_table)), rows.numbers("drawn")
    converted = rows.numbers("ccf", empty=0.0) * rows.numbers("undrawn", empty=0.0)
    funded = share_of(np.where(np.isnan(drawn), ungrown - converted, drawn), ungrown).clip(0, 1)
    return book.with_values(ead=np.where(lines, funded * rows.ead, rows.ead))


def cancellable(rows: Rows) -> Bools:
    """Those that may have something undrawn. With `undrawn` empty, that is what `ead` has beyond `drawn`."""
    kind = rows.choice("commitment", COMMITMENT_TYPES)
    return np.asarray((kind == COMMITMENT_TYPES.index("cancellable")) & (rows.numbers("undrawn") != 0))
