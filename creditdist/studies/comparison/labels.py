"""The labels that a comparison is split by, over the loans of both runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book.grouping import Grouping, grouping_column
from creditdist.book.labels import EMPTY
from creditdist.errors import Fault, InputError, warn
from creditdist.spec import limits
from creditdist.store.stored_run import StoredRun
from creditdist.studies.matching import Match
from creditdist.tables import label_key

_EXACT = ("facility", "obligor", "group", "facility_id", "obligor_id")
_MOST_CELLS = 100_000


@dataclass(frozen=True)
class Dimension:
    """`columns` has its name in each run's book, if that has it. `codes` is by run and by the match's row."""

    columns: tuple[str | None, ...]
    labels: pd.Index
    keys: pd.Index
    codes: Ints

    @classmethod
    def of(cls, name: str, runs: Sequence[StoredRun], match: Match) -> "Dimension":
        """A loan that one run lacks, or has no such column for, takes its label in the other."""
        columns, codes = _columns(name, runs), np.full((2, match.size), -1)
        names: dict[str, str] = {}
        for side in (1, 0):
            if (column := columns[side]) is not None:
                own, rows = Grouping.of(runs[side].book, column), match.rows_of(side)
                used = np.flatnonzero(np.bincount(own.codes[match.is_loan[rows]]))
                _refuse_many(name, len(used))
                keys = _keys(column, own.labels[used])
                names |= {
                    key: label for key, label in zip(keys, own.labels[used], strict=True) if key not in names
                }
                position = np.full(len(own.labels), -1)
                position[used] = pd.Index(list(names)).get_indexer(keys)
                codes[side, rows] = position[own.codes]
        codes = np.where(codes < 0, codes[::-1], codes)
        if (unknown := (codes < 0) & match.is_loan).any():
            names.setdefault(EMPTY, EMPTY)
            codes[unknown] = list(names).index(EMPTY)
        return cls(columns, pd.Index(list(names.values()), object), pd.Index(list(names)), codes.clip(min=0))


@dataclass(frozen=True)
class Cells:
    """`places` are the combinations of labels that occur, as flat positions in the whole table.

    `codes` gives each of the match's rows its cell, in the first run and then in the second.
    """

    dimensions: Mapping[str, Dimension]
    places: Ints
    codes: Ints

    @classmethod
    def of(cls, by: Sequence[str], runs: Sequence[StoredRun], match: Match) -> "Cells":
        dimensions = {name: Dimension.of(name, runs, match) for name in by}
        if len({each.columns for each in dimensions.values()}) < len(by):
            raise InputError(Fault("a column is named twice", "name each once", key="by"))
        if not by:
            return cls({}, np.zeros(1, np.int64), np.zeros((2, match.size), np.int8))
        shape = [len(each.labels) for each in dimensions.values()]
        if math.prod(shape) > _MOST_CELLS:
            problem = f"the table would have {math.prod(shape):,} cells, and the limit is {_MOST_CELLS:,}"
            raise InputError(Fault(problem, "name fewer columns", key="by"))
        flat = np.ravel_multi_index([each.codes for each in dimensions.values()], shape)
        cells = np.flatnonzero(np.bincount(flat[:, match.is_loan].ravel()))
        _refuse_many(" and ".join(by), len(cells))
        return cls(dimensions, cells, np.searchsorted(cells, flat).clip(max=len(cells) - 1))

    @property
    def relabelled(self) -> Bools:
        return np.asarray(self.codes[0] != self.codes[1])

    def sums(self, figures: Mapping[str, Floats], before: bool = False) -> dict[str, Floats]:
        """By cell, under the second run's labels or those `before`."""
        if not self.dimensions:
            return {name: values.sum(keepdims=True) for name, values in figures.items()}
        codes, size = self.codes[0 if before else 1], len(self.places)
        return {name: np.asarray(np.bincount(codes, own, size), float) for name, own in figures.items()}

    def table(self, values: Floats) -> Floats:
        """With the last axis, by cell, laid out along the dimensions."""
        shape = [len(each.labels) for each in self.dimensions.values()]
        whole = np.zeros((*values.shape[:-1], math.prod(shape)))
        whole[..., self.places] = values
        return whole.reshape(*values.shape[:-1], *shape)

    def stored_margin(self, run: StoredRun, side: int) -> tuple[int | None, Ints] | None:
        """If the run's own trials are split so: by which margin, or by sector, and each label's cell."""
        if len(self.dimensions) != 1:
            return None
        (own,) = self.dimensions.values()
        stored: list[tuple[str, int | None, list[str]]] = [("sector", None, run.manifest.sectors)]
        stored += [(name, at, labels) for at, (name, labels) in enumerate(run.manifest.dimensions.items())]
        for name, margin, labels in stored:
            if (column := grouping_column(run.book, name)) == own.columns[side]:
                cells = own.keys.get_indexer(_keys(column, labels))
                return (margin, cells) if (cells >= 0).all() else None
        return None


def _columns(name: str, runs: Sequence[StoredRun]) -> tuple[str | None, ...]:
    found: list[str | None] = []
    for run in runs:
        try:
            found.append(grouping_column(run.book, name, str(run.store), "by"))
        except InputError:
            if found == [None]:
                raise
            found.append(None)
    if None in found:
        warn(f"{runs[found.index(None)].store} has no column {name!r}, so the other run's labels are used")
    return tuple(found)


def _keys(column: str, labels: Sequence[str] | np.ndarray) -> list[str]:
    return list(labels) if column in _EXACT else [label_key(label) for label in labels]


def _refuse_many(name: str, count: int) -> None:
    if count > limits.DIMENSION_LABELS:
        problem = f"a split by {name} has {count:,} labels, and the limit is {limits.DIMENSION_LABELS:,}"
        fix = "name a coarser column, or take each run's `contributions` by this one"
        raise InputError(Fault(problem, fix, key="by"))
