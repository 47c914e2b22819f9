"""The group `facilities`: every facility's figures in every scenario.

A chunk holds a facility's figures in many scenarios side by side, so that equal ones compress to one.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from zarr.codecs import TransposeCodec

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.store.backend import Store
from creditdist.store.chunks import chunk_key
from creditdist.variables import COORDINATES, FACILITIES, FEATURE_FIGURES

CHUNK = 2**20
SCENARIOS_A_CHUNK = 16
_ROWS_A_SHARED_CHUNK = 2**15
# Each label's tape column. `sector` is a dimension of the cube, so a child group cannot use that name.
_LABELS = {
    "row": "row",
    "facility_sector": "sector",
    "facility_id": "facility_id",
    "obligor_id": "obligor_id",
}
FEATURE_COLUMNS = {
    "collateral_cover": resolved.COVER,
    "guaranteed": resolved.GUARANTEED,
    "row_shift": resolved.ROW_SHIFT,
}


def feature_figures(book: Book) -> dict[str, Floats]:
    return {
        name: book.guaranteed if column == resolved.GUARANTEED else book.column(column).to_numpy()
        for name, column in FEATURE_COLUMNS.items()
        if column in book.columns
    }


def create_facility_arrays(store: Store, facilities: pd.DataFrame, scenarios: int) -> None:
    store.write_attributes("facilities", {"coordinates": " ".join(label_names(facilities))})
    featured = [name for name, column in FEATURE_COLUMNS.items() if column in facilities]
    rows = min(len(facilities), CHUNK if scenarios == 1 else _ROWS_A_SHARED_CHUNK)
    for name in (*FACILITIES, *featured):
        store.write_array(
            f"facilities/{name}",
            FEATURE_FIGURES.get(name) or FACILITIES[name].long_name,
            shape=(scenarios, len(facilities)),
            chunks=(min(scenarios, SCENARIOS_A_CHUNK), rows),
            dtype="float64",
            dimension_names=["scenario", "facility"],
            filters=[TransposeCodec(order=(1, 0))],
        )


def label_names(facilities: pd.DataFrame) -> list[str]:
    return [name for name, column in _LABELS.items() if column in facilities]


def facility_labels(facilities: pd.DataFrame, scenarios: list[str]) -> dict[str, tuple[str, NDArray[Any]]]:
    """Each of the group's coordinates, with the column that it copies."""
    return {"scenario": ("scenario", np.array(scenarios, dtype=object))} | {
        name: (column, _labels(facilities[column]))
        for name, column in _LABELS.items()
        if column in facilities
    }


def write_facility_labels(
    store: Store, facilities: pd.DataFrame, scenarios: list[str], group: str = "facilities"
) -> list[str]:
    """Returns the keys written."""
    labels = facility_labels(facilities, scenarios)
    for name, (column, values) in labels.items():
        store.write_array(
            f"{group}/{name}",
            COORDINATES[column],
            values,
            shape=values.shape,
            chunks=(min(len(values), CHUNK),),
            dtype="int64" if name == "row" else str,
            dimension_names=["scenario" if name == "scenario" else "facility"],
        )
    return [f"{group}/{name}" for name in labels]


def write_facility_figures(
    store: Store, names: Sequence[str], scenario: int, row: int, figures: Sequence[Floats]
) -> dict[str, str]:
    """Give each array of `names` these `figures`, by scenario and row, from that `scenario` and `row` on.

    They must fill whole chunks. Returns the SHA-256 of each file.
    """
    chunking = store.chunking(f"facilities/{names[0]}")
    scenarios, rows = chunking.chunk

    def write(first: int) -> dict[str, str]:
        content = chunking.encode(np.stack([each[first : first + rows] for each in figures], axis=1).T)
        files = [
            chunk_key(f"facilities/{name}", (scenario // scenarios, (row + first) // rows)) for name in names
        ]
        for file in files:
            store.write_file(file, content)
        return dict.fromkeys(files, hashlib.sha256(content).hexdigest())

    written = store.for_each(write, range(0, len(figures[0]), rows))
    return {file: own for each in written for file, own in each.items()}


def read_facility_figure(store: Store, scenario: int, name: str) -> Floats:
    return np.asarray(read_facility_figures(store, [scenario], name)[0])


def read_facility_figures(
    store: Store, scenarios: Sequence[int], name: str, rows: Ints | None = None
) -> Floats:
    """By scenario and row; by default all `rows`, which must rise. A chunk that they share is read once."""
    chunking = store.chunking(key := f"facilities/{name}")
    (downs, within), width = np.divmod(scenarios, chunking.chunk[0]), chunking.chunk[1]
    wanted = np.arange(chunking.shape[1]) if rows is None else rows
    figures = np.empty((len(scenarios), len(wanted)))

    def read(across: int) -> None:
        own = slice(*np.searchsorted(wanted, [across * width, (across + 1) * width]))
        columns = slice(own.stop - own.start) if rows is None else rows[own] % width
        for down in np.unique(downs).tolist():
            chunk = store.read_chunk(key, chunking, (down, across))[:, columns]
            for at in np.flatnonzero(downs == down):
                figures[at, own] = chunk[within[at]]

    with store.reading("facilities"):
        store.for_each(read, range(-(-chunking.shape[1] // width)))
    return figures


def _labels(column: pd.Series) -> NDArray[Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.asarray(column.cat.categories.to_numpy(object)[column.cat.codes.to_numpy()])
    return np.asarray(column.to_numpy())
