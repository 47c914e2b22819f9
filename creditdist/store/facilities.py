"""The group `facilities`: every facility's figures in every scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.store.backend import Store
from creditdist.variables import COORDINATES, FACILITIES, FEATURE_FIGURES

CHUNK = 2**20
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
    for name in (*FACILITIES, *featured):
        store.write_array(
            f"facilities/{name}",
            FEATURE_FIGURES.get(name) or FACILITIES[name].long_name,
            shape=(scenarios, len(facilities)),
            chunks=(1, min(len(facilities), CHUNK)),
            dtype="float64",
            dimension_names=["scenario", "facility"],
        )


def label_names(facilities: pd.DataFrame) -> list[str]:
    return [name for name, column in _LABELS.items() if column in facilities]


def facility_labels(facilities: pd.DataFrame, scenarios: list[str]) -> dict[str, tuple[str, NDArray[Any]]]:
    """Each of the group's coordinates, with the column that it copies."""
    return {"scenario": ("scenario", np.array(scenarios, dtype=object))} | {
        name: (column, facilities[column].to_numpy())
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
            values if name == "row" else values.astype("T"),
            shape=values.shape,
            chunks=(min(len(values), CHUNK),),
            dtype="int64" if name == "row" else str,
            dimension_names=["scenario" if name == "scenario" else "facility"],
        )
    return [f"{group}/{name}" for name in labels]


def write_facility_figures(store: Store, scenario: int, figures: Mapping[str, Floats]) -> list[str]:
    """Returns the keys written."""
    for name in figures:
        with store.reading(f"facilities/{name}"):
            store.writable_array(f"facilities/{name}")[scenario] = figures[name]
    return [f"facilities/{name}/c/{scenario}" for name in figures]


def read_facility_figure(store: Store, scenario: int, name: str) -> Floats:
    with store.reading("facilities"):
        return np.asarray(store.array(f"facilities/{name}")[scenario])
