"""Finding a tape's column and its labels by what a user writes, the same for a filter and for a grouping."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.arrays import Bools, Ints
from creditdist.errors import Fault, InputError, suggest
from creditdist.grades import bare_rating
from creditdist.spec.base import parse_number
from creditdist.tables.cells import EXACT_IN_DOUBLE
from creditdist.tables.headers import header_key
from creditdist.tables.spellings import doubt_spellings, label_key, merge_spellings

EMPTY = "(empty)"
_IDENTIFIERS = ("facility_id", "obligor_id")
_RATINGS = ("rating", "external_rating", "sovereign_rating")
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def find_column(
    name: str,
    columns: Iterable[str],
    headers: Mapping[str, str],
    file: str | None = None,
    key: str | None = None,
) -> str:
    """The one of `columns` that `name` means: by field or by its header in `headers`, in any spelling."""
    known = {column: column for column in columns}
    known = {header: field for field, header in headers.items() if field in known} | known
    similar = (
        column
        for key_of in (label_key, header_key)
        for spelling, column in known.items()
        if key_of(spelling) == key_of(name)
    )
    if (found := known.get(name) or next(similar, None)) is None:
        raise InputError(Fault(f"the tape has no column {name!r}", suggest(name, known), file, key=key))
    return found


@dataclass(frozen=True)
class Labels:
    """A column's distinct labels in order, and each row's position among them.

    Text is merged as a tape's own labels are, but an identifier must match exactly, and a number by its
    value. Empty cells have the label `EMPTY`. `doubts` names the labels that are kept apart and may be one.
    """

    codes: Ints
    names: NDArray[Any]
    _keys: pd.Index
    _kind: str
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, column: pd.Series) -> "Labels":
        numeric = pd.api.types.is_numeric_dtype(column)
        kind = "number" if numeric else "identifier" if column.name in _IDENTIFIERS else "text"
        if pd.api.types.is_integer_dtype(column) and column.abs().max() >= EXACT_IN_DOUBLE:
            kind, numeric = "identifier", False
        codes, values = pd.factorize(column, sort=True, use_na_sentinel=False)
        names = as_text(pd.Series(values))
        if kind == "text":
            merged = merge_spellings([name if label_key(name) else EMPTY for name in names], codes)
            # The labels keep the order of the column's values.
            recoded, order = pd.factorize(merged.codes)
            names = np.array(merged.names, object)[order]
            # A categorical column is a field, whose doubts the reader has given.
            known = isinstance(column.dtype, pd.CategoricalDtype)
            doubts = () if known else tuple(doubt_spellings(str(column.name), names))
            kind = "rating" if column.name in _RATINGS else kind
            return cls(recoded[codes], names, pd.Index([label_key(name) for name in names]), kind, doubts)
        return cls(codes, names, pd.Index(values, dtype=float) if numeric else pd.Index(names), kind)

    def position(self, label: str) -> int | None:
        """Where the label that a user wrote stands in `names`."""
        return next(iter(self._positions(label)), None)

    def rows(self, labels: Iterable[str]) -> Bools:
        """The rows with one of `labels`. A grade such as `BBB` also picks `BBB *-`."""
        chosen = np.zeros(len(self.names), bool)
        chosen[[position for label in labels for position in self._positions(label)]] = True
        return chosen.take(self.codes)

    def _positions(self, label: str) -> list[int]:
        key: object = label.strip()
        if self._kind == "number":
            key = np.nan if key == EMPTY else _FLAGS.get(label.lower(), parse_number(label))
        elif self._kind in ("text", "rating"):
            key = label_key(label)
        found: list[int] = np.flatnonzero(self._keys.isin([key])).tolist()
        if self._kind == "rating":
            found += [at for at, name in enumerate(self.names) if label_key(bare_rating(name)) == key]
        return found


def as_text(values: pd.Series) -> NDArray[Any]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        # Rows with one label share one string.
        labels = np.append(as_text(pd.Series(values.cat.categories)), EMPTY)
        return np.asarray(labels[values.cat.codes.to_numpy()])
    text = values.astype("string")
    if pd.api.types.is_float_dtype(values):
        text = text.str.removesuffix(".0")
    return np.asarray(text.fillna(EMPTY).replace("", EMPTY).to_numpy(dtype=object))
