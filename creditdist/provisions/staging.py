"""IFRS 9's stages."""

import numpy as np

from creditdist.arrays import Ints
from creditdist.book.book import Book
from creditdist.regulatory.rows import Rows

STAGES = (1, 2, 3)


def tape_stages(book: Book) -> Ints:
    """An empty cell is stage 1."""
    return np.asarray(1 + Rows(book.facility_table).choice("stage", list(map(str, STAGES)), empty=0))
