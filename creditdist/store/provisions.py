"""The group `provisions`: every facility's stage and expected credit loss in every scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.book.book import Book
from creditdist.provisioning.losses import Figures
from creditdist.provisioning.opening import opening_provisions
from creditdist.store.backend import Store
from creditdist.store.facilities import CHUNK, label_names
from creditdist.variables import PROVISIONS

GROUP = "provisions"
_TYPES = {"stage": "int8", "stage_reason": str}


def _stored_names(book: Book) -> list[str]:
    return [
        name for name in PROVISIONS if name != "opening_provisions" or opening_provisions(book) is not None
    ]


def create_provision_arrays(store: Store, book: Book, scenarios: int, attributes: Mapping[str, str]) -> None:
    """Each scenario has chunks of its own, so that tasks write side by side."""
    store.write_attributes(GROUP, {"coordinates": " ".join(label_names(book.facilities)), **attributes})
    sizes = {"scenario": scenarios, "facility": len(book.obligor)}
    for name in _stored_names(book):
        dims = PROVISIONS[name].dims
        store.write_array(
            f"{GROUP}/{name}",
            PROVISIONS[name].long_name,
            shape=tuple(sizes[dim] for dim in dims),
            chunks=(*[1] * (len(dims) - 1), min(sizes[dims[-1]], CHUNK)),
            dtype=_TYPES.get(name, "float64"),
            dimension_names=list(dims),
        )


def write_provisions(store: Store, figures: Figures, scenario: int | None = None) -> list[str]:
    """One scenario's part of each variable, or else the whole. Returns the keys written."""
    for name, values in figures.items():
        with store.reading(f"{GROUP}/{name}"):
            array = store.writable_array(f"{GROUP}/{name}")
            array[slice(None) if scenario is None else scenario] = (
                values.astype("T") if values.dtype == object else values
            )
    return [f"{GROUP}/{name}/c" + ("" if scenario is None else f"/{scenario}") for name in figures]


def read_provision(store: Store, name: str, scenario: int | None = None) -> NDArray[Any]:
    with store.reading(f"{GROUP}/{name}"):
        values = np.asarray(store.array(f"{GROUP}/{name}")[slice(None) if scenario is None else scenario])
    return values.astype(object) if values.dtype.kind == "T" else values


def read_provisions(store: Store, book: Book, scenarios: int) -> Figures:
    figures = {name: read_provision(store, name) for name in _stored_names(book) if name != "stage_reason"}
    reasons = figures["stage_reason"] = np.empty((scenarios, len(book.obligor)), object)
    for scenario in range(scenarios):
        # Rows with one reason share one string.
        codes, names = pd.factorize(read_provision(store, "stage_reason", scenario))
        reasons[scenario] = names[codes]
    return figures
