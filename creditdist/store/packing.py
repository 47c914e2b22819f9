"""Storing a plan's long arrays by what is new in them. No bit is lost, and it is quicker than compressing.

A packed array's key is `KEY:WAY`, for its `values`. Beside it are `KEY:shape`, and `KEY:places`, which are
positions in the flattened array. The ways are part of the stored format:

- `twin`: `values` is instead the key of an earlier, equal array, and there is nothing beside it.
- `base`: the base plan's array of that key, cut or lengthened to fit, with `values` at `places`.
- `runs`: each of `values` holds from its place up to the next.
- `counts`: as `runs`, but each element adds its own position.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Bools, NamedArrays

_TWIN, _BASE, _RUNS, _COUNTS = "twin", "base", "runs", "counts"
_BESIDE = ("shape", "places")
# A shorter array, or a smaller saving, is not worth the further entries of the archive.
_SHORTEST, _LARGEST_SHARE = 1024, 0.75


def packed(arrays: Mapping[str, Any], base: NamedArrays) -> dict[str, Any]:
    stored: dict[str, Any] = {}
    earlier: dict[str, NDArray[Any]] = {}
    for key, values in zip(arrays, map(np.asarray, arrays.values()), strict=True):
        # Packing would turn columns into rows in memory, and so change the last bits of a matrix product.
        if values.size < _SHORTEST or values.dtype.kind not in "biuf" or not values.flags.c_contiguous:
            stored[key] = values
        elif twin := next((name for name, other in earlier.items() if _are_twins(values, other)), None):
            stored[f"{key}:{_TWIN}"] = twin
        else:
            stored |= _smallest(key, values, base.get(key))
            earlier[key] = values
    return stored


def needs_base(stored: Mapping[str, Any]) -> bool:
    return any(key.endswith(f":{_BASE}") for key in stored)


def unpacked(stored: NamedArrays, base: NamedArrays) -> NamedArrays:
    """Equal arrays share their memory, also with `base`."""
    arrays: dict[str, NDArray[Any]] = {}
    for name, values in stored.items():
        key, _, way = name.partition(":")
        if not way:
            arrays[key] = values
        elif way == _TWIN:
            arrays[key] = arrays[values.item()]
        elif way not in _BESIDE:
            shape, places = (stored[f"{key}:{each}"] for each in _BESIDE)
            size = int(shape.prod())
            if way == _BASE:
                flat = _patched(base[key].ravel(), size, places, values)
            else:
                flat = np.repeat(values, np.diff(places, append=size).astype(np.int64))
            if way == _COUNTS:
                flat += np.arange(size, dtype=flat.dtype)
            arrays[key] = flat.reshape(shape)
    return arrays


def _patched(base: NDArray[Any], size: int, places: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    if not len(places):
        return base[:size]
    flat = np.empty(size, base.dtype)
    flat[: len(base)] = base[:size]
    flat[places] = values
    return flat


def _smallest(key: str, values: NDArray[Any], base: NDArray[Any] | None) -> dict[str, Any]:
    way, flat, new = min(_ways(values.ravel(), base), key=lambda each: np.count_nonzero(each[2]))
    position = np.min_scalar_type(values.size)
    if np.count_nonzero(new) * (values.itemsize + position.itemsize) > _LARGEST_SHARE * values.nbytes:
        return {key: values}
    places = np.flatnonzero(new)
    return {
        f"{key}:{way}": flat[places],
        f"{key}:shape": np.array(values.shape),
        f"{key}:places": places.astype(position),
    }


def _ways(flat: NDArray[Any], base: NDArray[Any] | None) -> Iterator[tuple[str, NDArray[Any], Bools]]:
    """Each way, with the values that it stores from, and which of them it must."""
    yield _RUNS, flat, _unlike(flat, flat[:-1], 1)
    if flat.dtype in (np.int32, np.int64):
        starts = flat - np.arange(len(flat), dtype=flat.dtype)
        yield _COUNTS, starts, _unlike(starts, starts[:-1], 1)
    if base is not None and base.dtype == flat.dtype:
        yield _BASE, flat, _unlike(flat, base.ravel()[: len(flat)], 0)


def _unlike(flat: NDArray[Any], known: NDArray[Any], first: int) -> Bools:
    """Which elements are not given by `known`, laid over them from `first` on."""
    new, covered = np.ones(len(flat), bool), slice(first, first + len(known))
    np.not_equal(_bits(flat[covered]), _bits(known), out=new[covered])
    return new


def _are_twins(values: NDArray[Any], other: NDArray[Any]) -> bool:
    return values.dtype == other.dtype and np.array_equal(_bits(values), _bits(other))


def _bits(values: NDArray[Any]) -> NDArray[Any]:
    """As numbers, −0 would equal 0, and NaN not itself."""
    return values.view(f"u{values.itemsize}")
