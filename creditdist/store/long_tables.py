"""Datasets along one dimension, which may have a row for each facility. xarray reads them as any group."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from creditdist.store.backend import Store
from creditdist.store.chunks import even_chunk
from creditdist.store.facilities import CHUNK

# xarray's own attribute. It puts it on a group only for coordinates that no variable has.
_COORDINATES = "coordinates"


def is_long_table(dataset: xr.Dataset) -> bool:
    return len(dataset.sizes) == 1 and all(
        each.ndim == 1 and each.size > 0 and each.dtype in (float, object) and str(name).isidentifier()
        for name, each in dataset.variables.items()
    )


def long_table(
    dimension: str, columns: dict[str, tuple[NDArray[Any], dict[str, Any]]], coordinates: list[str]
) -> xr.Dataset:
    """From values with their attributes. Left to itself, xarray would search all the text for dates."""
    variables = {name: xr.Variable(dimension, *column, fastpath=True) for name, column in columns.items()}
    own = {name: variables.pop(name) for name in coordinates}
    if dimension in own:
        labels, attributes = columns[dimension]
        index = pd.Index(labels, labels.dtype, copy=False)
        own[dimension] = xr.Variable(dimension, index, attributes).to_index_variable()
    return xr.Dataset(variables, own)


def write_long_table(store: Store, key: str, table: xr.Dataset) -> None:
    """The group's own metadata goes last."""
    for name, each in table.variables.items():
        store.write_array(
            f"{key}/{name}",
            each.attrs,
            np.asarray(each.values),
            shape=each.shape,
            chunks=(even_chunk(each.size, CHUNK),),
            dtype=str if each.dtype == object else "float64",
            dimension_names=each.dims,
        )
    store.write_attributes(key, {**table.attrs, _COORDINATES: " ".join(map(str, table.coords))})


def find_long_table(store: Store, key: str, only: Collection[str] = ()) -> xr.Dataset | None:
    """None if the group was not written as one. `only` names the variables to read, if not all."""
    attributes = store.attributes(key)
    if _COORDINATES not in attributes:
        return None
    arrays = {file.split("/")[-2]: json.loads(content) for file, content in store.metadata_below(key)}
    (dimension,) = {name for each in arrays.values() for name in each["dimension_names"]}
    columns = {
        name: (store.read_array(f"{key}/{name}"), arrays[name]["attributes"]) for name in only or arrays
    }
    coordinates = [name for name in attributes.pop(_COORDINATES).split() if name in columns]
    return long_table(dimension, columns, coordinates).assign_attrs(attributes)
