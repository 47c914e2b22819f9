"""Zarr's side of a store: encoding nodes as files."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.abc.buffer import Buffer
from zarr.buffer import cpu
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import MemoryStore

METADATA = "zarr.json"
# A node's files, by their keys below it.
Files = dict[str, bytes]

# At this level Zstandard does not code single bytes, which gains little on doubles.
_REPEATS_ONLY = -1


def group_files(attributes: dict[str, Any]) -> Files:
    staged: dict[str, Buffer] = {}
    zarr.create_group(MemoryStore(staged), attributes=attributes, zarr_format=3)
    return _as_bytes(staged)


def array_metadata(attributes: Mapping[str, Any], compress: bool, **layout: Any) -> bytes:
    """Of an array with checksums."""
    staged: dict[str, Buffer] = {}
    zarr.create_array(
        MemoryStore(staged),
        compressors=_codecs(compress),
        fill_value=np.nan if np.dtype(layout["dtype"]).kind == "f" else None,
        attributes=dict(attributes),
        **layout,
    )
    return staged[METADATA].to_bytes()


def dataset_files(dataset: xr.Dataset) -> Files:
    # NumPy's fixed-width text has no Zarr v3 specification, and warns on reading.
    text = {name: item.astype(object) for name, item in dataset.variables.items() if item.dtype.kind in "UT"}
    coordinates = {name: text.pop(name) for name in dataset.coords if name in text}
    dataset = dataset.assign_coords(coordinates).assign(text)
    encoding = {
        name: {"compressors": _codecs(item.size > 1024)}
        | ({"fill_value": np.nan} if item.dtype.kind == "f" else {})
        for name, item in dataset.variables.items()
    }
    staged: dict[str, Buffer] = {}
    dataset.to_zarr(
        MemoryStore(staged), zarr_format=3, consolidated=False, encoding=encoding, write_empty_chunks=True
    )
    return _as_bytes(staged)


def consolidated(metadata: Mapping[str, bytes]) -> bytes:
    """The root's metadata with a copy of every other node's in it, given all their files."""
    staged: dict[str, Buffer] = {key: cpu.Buffer.from_bytes(content) for key, content in metadata.items()}
    # Zarr warns that v3 does not specify this yet, but xarray warns on opening a store without it.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        zarr.consolidate_metadata(MemoryStore(staged), zarr_format=3)
    return staged[METADATA].to_bytes()


def _codecs(compress: bool) -> list[Any]:
    # A flipped bit passes Zarr's default codecs unnoticed.
    return [ZstdCodec(level=_REPEATS_ONLY), Crc32cCodec()] if compress else [Crc32cCodec()]


def _as_bytes(staged: Mapping[str, Buffer]) -> Files:
    return {key: content.to_bytes() for key, content in staged.items()}
