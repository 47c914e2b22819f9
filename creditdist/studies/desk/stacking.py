"""Adding rows to a book's tables, with every column's type and every label's position as they were."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.book.book import OBLIGOR_FIELDS, Book
from creditdist.book.labels import EMPTY, as_text
from creditdist.tables import label_key

Record = Mapping[str, Any]


def with_records(book: Book, obligors: Mapping[int, Record], rows: Mapping[int, Record]) -> Book:
    """Each record takes the place that is its key, an old one or the next. It has both tables' columns."""
    by_obligor = _with(book.obligor_table, obligors, is_obligors=True)
    by_row = _with(book.facility_table, rows, is_obligors=False)
    columns = tuple(dict.fromkeys([*book.columns, *by_obligor, *by_row]))
    return replace(book, obligor_table=by_obligor, facility_table=by_row, columns=columns)


def _with(table: pd.DataFrame, records: Mapping[int, Record], is_obligors: bool) -> pd.DataFrame:
    if not records:
        return table
    given = (name for record in records.values() for name, value in record.items() if pd.notna(value))
    names = dict.fromkeys([*table, *(name for name in given if (name in OBLIGOR_FIELDS) == is_obligors)])
    order = np.arange(max(len(table), max(records) + 1))
    order[list(records)] = len(table) + np.arange(len(records))
    columns = {}
    for name in names:
        values = [record.get(name) for record in records.values()]
        columns[name] = _longer(table[name] if name in table else _empty(values, len(table)), values).take(
            order
        )
    return pd.DataFrame(columns, copy=False)


def _empty(values: Sequence[Any], size: int) -> pd.Series:
    example = next(value for value in values if pd.notna(value))
    if isinstance(example, str):
        return pd.Series(pd.Categorical.from_codes(np.full(size, -1), [example]))
    return pd.Series(np.zeros(size, bool) if isinstance(example, bool | np.bool_) else np.full(size, np.nan))


def _longer(column: pd.Series, values: Sequence[Any]) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _more_labels(column.array, values)
    if pd.api.types.is_bool_dtype(column):
        return np.append(column, [pd.notna(value) and bool(value) for value in values])
    if not pd.api.types.is_numeric_dtype(column):
        return pd.concat([column, pd.Series(values, dtype=column.dtype)], ignore_index=True).array
    if any(isinstance(value, str) for value in values):
        # One word turns a tape's column of numbers into text.
        return _longer(pd.Series(as_text(column), dtype="str").mask(column.isna()), values)
    added = np.array([np.nan if value is None else value for value in values])
    return np.append(column, added)


def _more_labels(labels: pd.Categorical, values: Sequence[Any]) -> pd.Categorical:
    """A label that is there in another spelling is that one."""
    names, codes = labels.categories, []
    for value in values:
        text = EMPTY if pd.isna(value) else str(value)
        if text != EMPTY and text not in names:
            text = next((name for name in names if label_key(name) == label_key(text)), text)
            names = names if text in names else names.append(pd.Index([text]))
        codes.append(-1 if text == EMPTY else names.get_loc(text))
    return pd.Categorical.from_codes(np.append(labels.codes, codes), names)
