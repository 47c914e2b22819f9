"""What a study takes that needs no trials: a run file, or a finished store."""

import os
from typing import TypeAlias, TypeGuard

import xarray as xr

from creditdist.protection import is_store
from creditdist.spec.load import SpecSource
from creditdist.spec.scenario_entries import is_yaml_path
from creditdist.store.backend import Store
from creditdist.store.source import StoreSource

Run: TypeAlias = SpecSource | StoreSource


def is_stored(run: Run) -> TypeGuard[StoreSource]:
    if not isinstance(run, str | os.PathLike):
        return isinstance(run, xr.Dataset)
    if is_yaml_path(run):
        return False
    place = Store.at(run).address
    return place.endswith(".zarr") or os.path.isdir(place) or is_store(place)
