"""Comparing a column of two books, and copying it from one to the other. An absent one counts as empty."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import OBLIGOR_FIELDS, Book
from creditdist.book.labels import EMPTY, as_text
from creditdist.studies.matching import unlike
from creditdist.tables import label_key


@dataclass(frozen=True)
class Copier:
    """`rows` and `owners` give each facility and obligor of the first book its place in `goal`, or −1."""

    goal: Book
    rows: Ints
    owners: Ints

    def differs(self, book: Book, name: str, source: str | None = None) -> Bools:
        """By obligor or by facility, as the column is. `source` is its name in `goal`, if that is another."""
        if name not in book.columns and (source or name) not in self.goal.columns:
            return np.zeros(len(self.rows), bool)
        old, new, labels = self._aligned(book, name, source or name)
        return np.asarray((unlike(old, new) if labels is None else old != new) & (self._places(name) >= 0))

    def copied(self, book: Book, name: str, chosen: Bools, source: str | None = None) -> Book:
        if not chosen.any():
            return book
        old, new, labels = self._aligned(book, name, source or name)
        values = np.where(chosen & (self._places(name) >= 0), new, old)
        return book.with_values(
            **{name: values if labels is None else pd.Categorical.from_codes(values, labels)}
        )

    def _places(self, name: str) -> Ints:
        return self.owners if name in OBLIGOR_FIELDS else self.rows

    def _aligned(
        self, book: Book, name: str, source: str
    ) -> tuple[NDArray[Any], NDArray[Any], list[str] | None]:
        """Both columns in the first book's order: as numbers, or as codes into one list of labels."""
        places, columns = self._places(name), (_cells(book, name), _cells(self.goal, source))
        if all(each is None or pd.api.types.is_numeric_dtype(each) for each in columns):
            empty = 0.0 if name.startswith((resolved.COVER, resolved.COLLATERAL_SHARE)) else np.nan
            old, new = (None if each is None else _numbers(each) for each in columns)
            absent = np.full(len(places), empty)
            return absent if old is None else old, absent if new is None else new[places], None
        labels: dict[str, str] = {}
        old, new = (None if each is None else _codes(each, labels) for each in columns)
        absent = np.full(len(places), -1)
        return absent if old is None else old, absent if new is None else new[places], list(labels.values())


def with_cells(book: Book, name: str, places: Ints | Bools, values: Floats | float) -> Book:
    column = book.values(name).astype(float)
    column[places] = values
    return book.with_values(**{name: column})


def emptied(book: Book, rows: Bools) -> Book:
    """The loans stay, with no exposure, so that the others keep their random numbers."""
    for name in ("ead", "drawn", "undrawn"):
        book = with_cells(book, name, rows, 0.0) if name in book.columns else book
    return book


def without_columns(book: Book, names: Iterable[str]) -> Book:
    dropped = [name for name in names if name in book.columns]
    kept = tuple(name for name in book.columns if name not in dropped)
    return replace(book, facility_table=book.facility_table.drop(columns=dropped), columns=kept)


def _cells(book: Book, name: str) -> pd.Series | None:
    return (book.obligor_table if name in OBLIGOR_FIELDS else book.facility_table).get(name)


def _numbers(column: pd.Series) -> NDArray[Any]:
    plain = isinstance(column.dtype, np.dtype)
    return np.asarray(column.to_numpy() if plain else column.to_numpy(float, na_value=np.nan))


def _codes(column: pd.Series, labels: dict[str, str]) -> Ints:
    """Positions in `labels`, which is by key and gains the column's own; −1 where empty."""
    own = column.array if isinstance(column.dtype, pd.CategoricalDtype) else pd.Categorical(column)
    names = as_text(pd.Series(own.categories))
    keys = [label_key(name) if name != EMPTY else "" for name in names]
    for key, name in zip(keys, names, strict=True):
        if key:
            labels.setdefault(key, name)
    return np.asarray(np.append(pd.Index(list(labels)).get_indexer(keys), -1)[own.codes])
