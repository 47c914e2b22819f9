"""Results that are worked out from a finished store on first use, and kept in it."""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from creditdist.arrays import either
from creditdist.errors import RunError
from creditdist.store.backend import METADATA, Store
from creditdist.store.long_tables import find_long_table, is_long_table, write_long_table
from creditdist.store.work import Identity
from creditdist.version import VERSION

CONTRIBUTIONS, CONCENTRATION, FRONTIER = "contributions", "concentration", "frontier"
LIMITS, RANKINGS = "limits", "rankings"
_CONTENT = "content_hash"
_HASH_DIGITS, _HASHED_AT_ONCE = 16, 2**16


def key_part(name: str) -> str:
    """A user's name as part of a group's key: itself if it is safe on any file system, else its hash."""
    safe = re.fullmatch(r"[a-z0-9_-]{1,40}", name)
    return name if safe else hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]


def without_limits(identity: Mapping[str, Any]) -> dict[str, Any]:
    """Limits change no figure, so they may change while a run is unfinished."""
    run_file = {key: value for key, value in identity.get("run_file", {}).items() if key != "limits"}
    return {**identity, "run_file": run_file}


def run_stamp(plan_hash: str, attributes: Mapping[str, Any]) -> dict[str, str]:
    """Ties a result to its run. A plan holds neither names nor regulation, so the inputs count too."""
    attributes = without_limits(attributes)
    inputs = json.dumps([attributes[name] for name in Identity.model_fields], sort_keys=True)
    return {"plan_hash": plan_hash, "run_hash": hashlib.sha256(inputs.encode()).hexdigest()}


@dataclass(frozen=True)
class Keeper:
    """Keeps the results of the run that has this `stamp`.

    `holding` gives the store to write through, or raises if that run is not, or may not stay, in it.
    """

    store: Store
    stamp: Mapping[str, str]
    holding: Callable[[], AbstractContextManager[Store]]

    def kept(
        self,
        key: str,
        settings: Mapping[str, Any],
        compute: Callable[[], xr.Dataset],
        only: Collection[str] = (),
    ) -> xr.Dataset:
        """The group `key` if this version made it of this run with these settings; else `compute()`.

        If `only` some variables are needed, the rest of a long table may be left out.
        """
        written = json.dumps(settings, sort_keys=True, default=float)
        stamp = {"settings": written, "creditdist_version": VERSION, **self.stamp}
        # A damaged group is worked out again.
        with suppress(RunError):
            found = read_kept(self.store, key, only)
            if found is not None and has_stamp(found, stamp) and is_unaltered(found, only):
                return _sorted(found)
        result = compute().assign_attrs(stamp)
        result.attrs[_CONTENT] = _content_hash(result)
        # A store that is read-only, or in another's hands, still gives its results.
        with suppress(OSError, RunError), self.holding() as store:
            if parent := key.rpartition("/")[0]:
                store.write_attributes(parent, {})
            store.remove(key)
            if key.startswith(CONTRIBUTIONS) and is_long_table(result):
                write_long_table(store, key, result)
            else:
                store.write_group(key, result)
            store.consolidate()
        return _sorted(result)


def kept_keys(store: Store) -> Iterator[str]:
    parents = CONTRIBUTIONS, CONCENTRATION, RANKINGS
    keys = (*(f"{parent}/{name}" for parent in parents for name in store.children(parent)), FRONTIER)
    return (key for key in keys if store.has(f"{key}/{METADATA}"))


def is_kept(key: str) -> bool:
    return key.partition("/")[0] in (CONTRIBUTIONS, CONCENTRATION, FRONTIER, LIMITS, RANKINGS)


def read_kept(store: Store, key: str, only: Collection[str] = ()) -> xr.Dataset | None:
    if not store.has(f"{key}/{METADATA}"):
        return None
    with store.reading(key):
        table = find_long_table(store, key, only) if key.startswith(CONTRIBUTIONS) else None
        return store.read_group(key).load() if table is None else table


def has_stamp(result: xr.Dataset, stamp: Mapping[str, str]) -> bool:
    return all(result.attrs.get(name) == value for name, value in stamp.items())


def is_unaltered(result: xr.Dataset, only: Collection[str] = ()) -> bool:
    """`only` names the variables that were read, if not all were."""
    written, now = str(result.attrs.get(_CONTENT)), _content_hash(result)
    if only:
        return set(only) <= set(result.variables) and set(now.split()) <= set(written.split())
    return now == written


def _content_hash(result: xr.Dataset) -> str:
    """A hash of the attributes and one of each variable, which the trip through Zarr does not change."""
    own = {name: value for name, value in result.attrs.items() if name != _CONTENT}
    hashes = [hashlib.sha256(json.dumps(own, sort_keys=True, default=float).encode()).hexdigest()]
    hashes += [_variable_hash(name, result.variables[name]) for name in sorted(map(str, result.variables))]
    return " ".join(each[:_HASH_DIGITS] for each in hashes)


def _variable_hash(name: str, variable: xr.Variable) -> str:
    described = json.dumps([name, variable.dims, variable.shape, variable.attrs], sort_keys=True)
    digest, values = hashlib.sha256(described.encode()), variable.values.ravel()
    for first in range(0, len(values), _HASHED_AT_ONCE):
        part = values[first : first + _HASHED_AT_ONCE]
        if part.dtype.kind in "fiub":
            digest.update(either(np.isnan(part), np.nan, np.asarray(part, float)).data)
        else:
            digest.update(f"{_joined(part.tolist())}\0".encode(errors="surrogatepass"))
    return digest.hexdigest()


def _joined(labels: list[Any]) -> str:
    """JSON is slower, and needed only where a join could be read in two ways."""
    with suppress(TypeError):
        if (text := "\0".join(labels)).count("\0") < len(labels):
            return text
    return json.dumps(labels, default=str)


def _sorted(dataset: xr.Dataset) -> xr.Dataset:
    """A store keeps no order of variables."""
    return dataset[sorted(dataset.data_vars, key=str)]
