"""A macro scenario's `segment_by`: the combinations of labels that the tape's facilities have."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.labels import EMPTY, Labels, find_column

_WHOLE_BOOK = "all"


@dataclass(frozen=True)
class TapeSegments:
    """`codes` has each facility's position in `labels`, whose entries have a label for each of `columns`.

    With no columns, the whole book is one segment. `doubts` names labels that are kept apart and may be one.
    """

    columns: tuple[str, ...]
    codes: Ints
    labels: list[tuple[str, ...]]
    doubts: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [" / ".join(labels) or _WHOLE_BOOK for labels in self.labels]


def tape_segments(book: Book, segment_by: Sequence[str], key: str) -> TapeSegments:
    """`key` is that of the scenario's `macro`."""
    codes, doubts = np.zeros(len(book.obligor), np.int64), list[str]()
    labels: list[tuple[str, ...]] = [()]
    for name in segment_by:
        column = find_column(name, resolved.visible(book.columns), book.headers, key=f"{key}.segment_by")
        own = Labels.of(book.column(column))
        size = len(own.names)
        pairs, codes = np.unique(codes * size + _with_guarantors(book, own), return_inverse=True)
        labels = [(*labels[pair // size], str(own.names[pair % size])) for pair in pairs.tolist()]
        doubts += own.doubts
    return TapeSegments(tuple(segment_by), codes, labels, tuple(doubts))


def _with_guarantors(book: Book, labels: Labels) -> Ints:
    """A row that only stands for a guarantor, and has no label, takes the first of its borrowers'."""
    if resolved.STAND_IN not in book.columns:
        return labels.codes
    guarantor = np.asarray(book.facility_table[resolved.GUARANTOR])
    first = np.full(len(book.obligor_table), len(labels.names))
    np.minimum.at(first, guarantor[guarantor >= 0], labels.codes[guarantor >= 0])
    borrowed = first[book.obligor]
    lacking = np.asarray(book.facility_table[resolved.STAND_IN]) & (labels.names == EMPTY)[labels.codes]
    return np.where(lacking & (borrowed < len(labels.names)), borrowed, labels.codes)
