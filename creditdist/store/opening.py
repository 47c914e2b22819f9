"""Opening a finished store: its format, its metadata and its cube."""

import json
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import xarray as xr

from creditdist.arguments import column_names
from creditdist.errors import Fault, InputError, suggest
from creditdist.protection import is_store
from creditdist.store.backend import FORMAT_VERSION, METADATA, Store
from creditdist.store.kept import is_kept
from creditdist.store.manifest import Manifest
from creditdist.store.source import StoreSource, linked, store_of
from creditdist.store.work import Identity
from creditdist.variables import COORDINATES, CUBE

BY = "by"
_READERS = 8


def finished_store(source: StoreSource) -> Store:
    """The store of `source`, which must be a finished one of a format that this version reads."""
    store = store_of(source)
    if not (store.has(f"inputs/{METADATA}") or is_store(store.address)):
        raise InputError(Fault("this is not a creditdist store", "name the --out of a run", str(store)))
    if not store.finished:
        raise InputError(Fault("this run is unfinished", "give the same `run` command again", str(store)))
    check_format(store)
    return store


def check_format(store: Store) -> None:
    with store.reading(f"inputs/{METADATA}"):
        version = int(store.attributes("inputs").get("format_version", "unreadable"))
    if not 1 <= version <= FORMAT_VERSION:
        problem = f"the store has format {version}, and this creditdist reads formats 1 to {FORMAT_VERSION}"
        raise InputError(Fault(problem, "upgrade creditdist", str(store)))


def open_cube(store: StoreSource, by: str | Sequence[str] | None = None) -> xr.Dataset:
    """A finished store's cube, loaded into memory with its checksums verified.

    With `by`, one of the run file's `dimensions`, it gives the figures by that column instead. A store
    holds no cross-tables (`contributions` gives those), so with a list of several, each one's figures stand
    side by side, named as in `economic_capital_by_country`.
    """
    source = finished_store(store)
    check_metadata(source)
    if by is None:
        return linked(read_cube(source), source)
    tables = [
        read_cube(source) if name == "sector" else read_dimension(source, name) for name in column_names(by)
    ]
    return linked(_side_by_side(tables) if tables[1:] else tables[0], source)


def _side_by_side(tables: Sequence[xr.Dataset]) -> xr.Dataset:
    variables: dict[str, xr.DataArray] = {}
    for table in tables:
        _, dim = table["exposure"].dims
        variables |= {f"{name}_by_{dim}": each for name, each in table.items() if dim in each.dims}
    return xr.Dataset(variables)


def read_dimension(store: Store, name: str) -> xr.Dataset:
    known = list(Manifest.read(store).dimensions)
    if (own := next((each for each in known if each.casefold() == name.casefold()), None)) is None:
        fix = (
            suggest(name, known)
            if known
            else "add it to `dimensions`, or use `creditdist contributions --by`"
        )
        raise InputError(Fault(f"the run has no dimension {name!r}", fix, str(store)))
    own = name if name in known else own
    with store.reading(f"{BY}/{own}"):
        return store.read_group(f"{BY}/{own}").load()


def read_cube(store: Store) -> xr.Dataset:
    with store.reading("the cube"):
        cube: xr.Dataset = xr.open_zarr(store.zarr_store(read_only=True), chunks=None, zarr_format=3)
        if not {*Identity.model_fields, "reconciliation", "notes", "regulatory_notes"} <= set(cube.attrs):
            raise store.damaged(METADATA)
        return cube.load()


def metadata_copies(store: Store) -> dict[str, dict[str, Any]]:
    """Metadata has no checksum, but the root holds a second copy of every other node's."""
    with store.reading(METADATA):
        return dict(json.loads(store.read_file(METADATA) or b"")["consolidated_metadata"]["metadata"])


def same_metadata(one: dict[str, Any], other: dict[str, Any], skip: str = "consolidated_metadata") -> bool:
    # As text, in which NaN equals NaN.
    return len({json.dumps(each | {skip: None}, sort_keys=True) for each in (one, other)}) == 1


def check_metadata(store: Store) -> None:
    """Refuse a store in which the two copies differ. The large groups may be gone until they are read."""
    copies = metadata_copies(store)
    if any(name.removesuffix("_se") in CUBE | COORDINATES for name in _unlisted_nodes(store, copies)):
        raise store.damaged(METADATA)
    with ThreadPoolExecutor(_READERS) as readers:
        keys = list(_unhashed(copies))
        for key, own in zip(
            keys, readers.map(store.read_file, (f"{k}/{METADATA}" for k in keys)), strict=True
        ):
            with store.reading(f"{key}/{METADATA}"):
                if own is None and key.startswith(("blocks", "facilities", "provisions")):
                    continue
                if not _still_has(json.loads(own or b""), copies[key]):
                    raise store.damaged(f"{key}/{METADATA}")


def has_attributes(own: Mapping[str, Any], written: Mapping[str, Any]) -> bool:
    """A user may have added others, which only `verify` minds."""
    return same_metadata({name: own.get(name) for name in written}, dict(written))


def _still_has(own: dict[str, Any], copy: dict[str, Any]) -> bool:
    kept = has_attributes(own["attributes"], copy["attributes"])
    return kept and same_metadata(own | {"attributes": None}, copy | {"attributes": None})


def _unlisted_nodes(store: Store, copies: dict[str, dict[str, Any]]) -> Iterator[str]:
    return (name for name in store.children() if name not in copies and store.has(f"{name}/{METADATA}"))


def _unhashed(copies: dict[str, dict[str, Any]]) -> Iterator[str]:
    """Plans and kept results, which may be many, are checked against their hashes as they are read."""
    return (key for key in copies if not (is_kept(key) or key.startswith("plan/simulation_")))
