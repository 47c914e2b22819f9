"""What a limit's `by` and `label` mean in a book."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.grouping import Grouping, crossed_columns, grouping_column
from creditdist.spec.risk_limit import CHANGE, Limit
from creditdist.tables.spellings import label_key
from creditdist.variables import CUBE

SECTOR = "sector"
_IDENTIFIERS = {"obligor_id": "obligor", "facility_id": "facility"}


def column_of(book: Book, limit: Limit) -> str:
    """The column to group by. That of a dimension is its resolved one."""
    column = grouping_column(book, str(limit.column))
    if is_of_names(book, named := _IDENTIFIERS.get(column, column)) and not limit.is_standalone:
        return named
    same = (name for name in book.dimensions if grouping_column(book, name) == column)
    return next((resolved.BY + name for name in same), column)


def is_of_names(book: Book, column: str) -> bool:
    """Whether its labels are single borrowers, groups or loans, of which a pool holds many."""
    names = {*_IDENTIFIERS, *_IDENTIFIERS.values(), *["group"] * (resolved.GROUP in book.columns)}
    return not names.isdisjoint(crossed_columns(book, column))


def is_simulated_apart(column: str) -> bool:
    """Whether the run keeps the losses of each of the column's labels."""
    return column == SECTOR or column.startswith(resolved.BY)


def needs_contributions(limit: Limit, column: str) -> bool:
    return CUBE[limit.figure.removesuffix(CHANGE)].simulated and not is_simulated_apart(column)


def labels_of(book: Book, column: str) -> NDArray[Any]:
    if is_simulated_apart(column):
        return np.asarray(book.facility_table[column].cat.categories, object)
    return Grouping.of(book, column).labels


def position_of(label: str, labels: NDArray[Any], by: str) -> int | None:
    """A label may be spelt as the tape's reader would take it, but an identifier must match exactly."""
    if len(exact := np.flatnonzero(labels == label.strip())):
        return int(exact[0])
    if _IDENTIFIERS.get(by, by) in _IDENTIFIERS.values():
        return None
    key = label_key(label)
    return next((at for at, each in enumerate(labels) if label_key(each) == key), None)
