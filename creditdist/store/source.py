"""What a function takes as a store: its address, or a cube that came from it.

A cube remembers its store in its `encoding`, which xarray passes on to copies and never writes to a file.
"""

import os
from dataclasses import dataclass
from typing import Any, TypeAlias

import xarray as xr

from creditdist.errors import Fault, InputError
from creditdist.store.backend import METADATA, Store, StoreAddress

StoreSource: TypeAlias = StoreAddress | xr.Dataset

# The file that holds a run's identity.
MARK = f"inputs/{METADATA}"
_LINK = "creditdist"
_WHOLE = "give the whole cube, as `run` or `open_cube` returned it, or the path of its store"


@dataclass(frozen=True, eq=False)
class _Link:
    """`mark` is the run that the store held, and `figures` the cube as it was handed out."""

    store: Store
    mark: bytes | None
    figures: xr.Dataset

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Link":
        """A copy of the cube keeps a temporary store alive too."""
        return self

    def __repr__(self) -> str:
        return repr(self.store)


def linked(cube: xr.Dataset, store: Store) -> xr.Dataset:
    """`cube`, able to stand for the run that `store` now holds."""
    cube.encoding[_LINK] = _Link(store, store.read_file(MARK), cube.copy(deep=True))
    return cube


def store_of(source: StoreSource) -> Store:
    """The store at an address, or a cube's own. That must still hold the cube's run."""
    if isinstance(source, str | os.PathLike):
        return Store.at(source)
    if not isinstance(source, xr.Dataset):
        raise InputError(Fault(f"a {type(source).__name__} is neither a store nor a cube", _WHOLE))
    link = source.encoding.get(_LINK) or _opened_by_xarray(source)
    if not link.store.finished:
        raise InputError(_gone(link.store))
    if link.store.read_file(MARK) != link.mark:
        raise InputError(_replaced(link.store))
    if part := _changed_part(source, link.figures):
        # Its store would answer for the whole run, and not for what the cube now shows.
        problem = f"this cube was sliced or changed: its {part!r} is not the run's"
        raise InputError(Fault(problem, f"{_WHOLE}, and choose by the function's own arguments"))
    return link.store


def _opened_by_xarray(cube: xr.Dataset) -> _Link:
    if "source" not in cube.encoding or "input_hashes" not in cube.attrs:
        raise InputError(Fault("this Dataset is not a run's cube, or no longer knows its store", _WHOLE))
    store = Store.at(cube.encoding["source"])
    if not store.finished:
        raise InputError(_gone(store))
    figures = store.read_group("")
    if any(cube.attrs.get(key) != figures.attrs.get(key) for key in ("input_hashes", "run_file")):
        raise InputError(_replaced(store))
    return _Link(store, store.read_file(MARK), figures)


def _changed_part(cube: xr.Dataset, figures: xr.Dataset) -> str | None:
    """Variables may have been added or left out."""
    shared = (name for name in (*figures.coords, *figures.data_vars) if name in cube.variables)
    return next(
        (str(name) for name in shared if not cube[name].variable.equals(figures[name].variable)), None
    )


def _gone(store: Store) -> Fault:
    if store.temporary:
        problem = "this cube's run had no `out`, and its temporary store is gone"
        return Fault(problem, "run it again, with an `out` to keep it")
    problem = "this cube's store was moved or removed, or is being replaced"
    return Fault(problem, "give the path where the store is now, or run it again", str(store))


def _replaced(store: Store) -> Fault:
    fix = "give the store's path for the new run, or run this cube's again with another `out`"
    return Fault("another run has replaced this cube's store", fix, str(store))
