"""Figures by several columns at once, with a dimension for each."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Floats, Ints
from creditdist.book.book import Book
from creditdist.book.grouping import Grouping, grouping_columns
from creditdist.errors import Fault, InputError

MOST_CELLS = 5_000_000


@dataclass(frozen=True)
class CrossTable:
    """`axes` has a grouping of the same rows for each dimension. A cell that has no row holds 0."""

    axes: Mapping[str, Grouping]

    @classmethod
    def of(cls, book: Book, names: Sequence[str], taken: Collection[str]) -> "CrossTable":
        """By the columns that a user's `by` names. A name that is `taken` becomes tape_NAME."""
        columns = grouping_columns(book, names, key="by")
        dims = (f"tape_{name}" if name in taken else name for name in names)
        return cls({dim: Grouping.of(book, column) for dim, column in zip(dims, columns, strict=True)})

    def __post_init__(self) -> None:
        if len(self.axes) > 1 and (cells := math.prod(self.shape)) > MOST_CELLS:
            problem = f"a table by {' and '.join(self.axes)} has {cells:,} cells; the limit is {MOST_CELLS:,}"
            raise InputError(Fault(problem, "name fewer columns, or give the figures by facility", key="by"))

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(each.labels) for each in self.axes.values())

    @property
    def coords(self) -> dict[str, NDArray[Any]]:
        return {name: each.labels for name, each in self.axes.items()}

    def sum(self, values: NDArray[Any]) -> Floats:
        """`values` is by row."""
        return np.asarray(np.bincount(self._cells, values, math.prod(self.shape)), float).reshape(self.shape)

    def spread(self, values: Floats) -> Floats:
        """`values` is by the combinations that occur, as `Grouping.of` orders them."""
        table = np.zeros(self.shape)
        table.flat[self._occupied] = values
        return table

    @cached_property
    def _cells(self) -> Ints:
        return np.asarray(np.ravel_multi_index([each.codes for each in self.axes.values()], self.shape))

    @cached_property
    def _occupied(self) -> Ints:
        return np.unique(self._cells)
