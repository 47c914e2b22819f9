"""Rolling a book's rows up by facility, by obligor, by connected group by any tape column, or by several."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from creditdist.arguments import CROSS
from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.labels import Labels, as_text, find_column
from creditdist.errors import Fault, InputError, warn

_DESCRIBING = ("row", "sector", "obligor_id", "facility_id")


@dataclass(frozen=True)
class Grouping:
    """Each row's group, the groups' labels, and further text that describes each group."""

    codes: Ints
    labels: NDArray[Any]
    details: dict[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, book: Book, by: str) -> "Grouping":
        """An obligor or a connected group is described by its largest facility."""
        tape = book.facilities
        if by == "facility":
            details = {"obligor": obligor_names(tape), "sector": as_text(tape["sector"])}
            return cls(np.arange(len(tape)), _names(tape, "facility_id"), details)
        if by == "obligor":
            largest = _largest_facilities(book, book.obligor)
            return cls(book.obligor, obligor_names(largest), {"sector": as_text(largest["sector"])})
        if by == "group" and resolved.GROUP in book.columns:
            return cls._connected(book)
        if len(columns := crossed_columns(book, by)) > 1:
            return cls._crossed([cls.of(book, column) for column in columns])
        labels = Labels.of(tape[by])
        for doubt in labels.doubts:
            warn(doubt)
        return cls(labels.codes, labels.names)

    @classmethod
    def _connected(cls, book: Book) -> "Grouping":
        """The groups, then the obligors that are in none, under their own names."""
        groups = book.obligor_table[resolved.GROUP].array
        names, alone = as_text(pd.Series(groups.categories)), groups.isna()
        codes = np.where(alone, len(names) + np.cumsum(alone) - 1, groups.codes)[book.obligor]
        largest = _largest_facilities(book, codes)
        own = obligor_names(largest[len(names) :]).copy()
        own[pd.Index(own).isin(names)] += " (obligor)"
        return cls(codes, np.concatenate([names, own]), {"sector": as_text(largest["sector"])})

    @classmethod
    def _crossed(cls, parts: Sequence["Grouping"]) -> "Grouping":
        """The combinations that occur, in the order of the first part's labels, then the second's."""
        codes, labels = parts[0].codes, parts[0].labels
        for part in parts[1:]:
            size = len(part.labels)
            pairs, codes = np.unique(codes.astype(np.int64) * size + part.codes, return_inverse=True)
            labels = labels[pairs // size] + CROSS + part.labels[pairs % size]
        return cls(codes, labels)

    def sum(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.codes, values, len(self.labels)), float)


def grouping_column(book: Book, by: str, file: str | None = None, key: str | None = None) -> str:
    """What `Grouping.of` takes for a name that a user wrote, or for several that `CROSS` joins."""
    return CROSS.join(grouping_columns(book, crossed_columns(book, by), file, key))


def grouping_columns(
    book: Book, names: Sequence[str], file: str | None = None, key: str | None = None
) -> list[str]:
    levels = ["obligor", "facility", *["group"] * (resolved.GROUP in book.columns)]
    known = (*levels, *resolved.visible(book.columns))
    columns = [find_column(name, known, book.headers, file, key) for name in names]
    if twice := [column for column in columns if columns.count(column) > 1]:
        raise InputError(Fault(f"the column {twice[0]!r} is named twice", "keep one", file, key=key))
    return columns


def crossed_columns(book: Book, by: str) -> list[str]:
    return [by] if by in book.columns or by in book.headers.values() else by.split(CROSS)


def _largest_facilities(book: Book, codes: Ints) -> pd.DataFrame:
    """The names and the sector of the largest facility with each code."""
    described = book.facilities.filter(_DESCRIBING)
    if book.has_one_row_each and np.array_equal(codes, book.obligor):
        return described
    return described.iloc[_largest(book.values("ead"), codes)]


def _largest(ead: Floats, codes: Ints) -> Ints:
    """The position of the largest `ead` with each code that occurs."""
    order = np.lexsort((-ead, codes))
    return order[np.unique(codes[order], return_index=True)[1]]


def names_and_sectors(book: Book, obligors: Ints) -> tuple[NDArray[Any], NDArray[Any]]:
    """Of a few `obligors`, as their `Grouping` has them."""
    rows = np.flatnonzero(np.isin(book.obligor, obligors))
    rows = rows[_largest(book.values("ead")[rows], book.obligor[rows])]
    largest = book.facilities.filter(_DESCRIBING).iloc[rows[np.searchsorted(book.obligor[rows], obligors)]]
    return obligor_names(largest), as_text(largest["sector"])


def obligor_names(rows: pd.DataFrame) -> NDArray[Any]:
    """Each row's `obligor_id`, or else its `facility_id`, or else its number in the tape."""
    return _names(rows, "obligor_id", "facility_id")


def _names(rows: pd.DataFrame, *columns: str) -> NDArray[Any]:
    """The first of `columns` that the tape has, or else the row numbers."""
    column = next((name for name in columns if name in rows), None)
    if column:
        return as_text(rows[column])
    numbers = pa.array(rows["row"].to_numpy()).cast(pa.string())
    return np.asarray(pc.binary_join_element_wise("row", numbers, " "), object)
