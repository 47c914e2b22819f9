"""A run's Zarr v3 store, in a folder or at a URL.

Its groups are written as stores of their own, so that the root group does not exist until the commit
writes it: a partial cube never opens as a whole one.
"""

import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import fsspec
import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store as ZarrStore
from zarr.storage import FsspecStore

from creditdist.errors import Fault, InputError, RunError
from creditdist.files import without_credentials
from creditdist.protection import check_home
from creditdist.spec.base import locate
from creditdist.storage_errors import ABSENT, patiently
from creditdist.store.chunks import Chunking, Place, chunk_key, even_chunk
from creditdist.store.nfs import doubting_absence, refresh
from creditdist.store.temporary import TemporaryFolder
from creditdist.store.trees import local_files, remove_local, remove_objects
from creditdist.store.zarr_access import METADATA as METADATA
from creditdist.store.zarr_access import Files, array_metadata, consolidated, dataset_files, group_files
from creditdist.store.zarr_stores import FolderStore, PatientStore

FORMAT_VERSION = 2
# The ending of a file that is still being written.
PARTIAL = ".partial"
StoreAddress: TypeAlias = str | os.PathLike[str]

_BLOB_CHUNK = 2**26
_REQUESTS_AT_ONCE = 8

Item = TypeVar("Item")
Result = TypeVar("Result")


class DamageError(RunError, ValueError):
    """A part of a store is missing, or cannot be decoded."""


def _unlocked() -> None:
    """No lambda, since a cube is pickled with its store."""


@dataclass(frozen=True)
class Store:
    """`address` is absolute, to mean the same to every worker. `before_write` is the lock's check.

    A `temporary` folder lasts as long as any store that has it.
    """

    address: str
    before_write: Callable[[], None] = field(default=_unlocked, compare=False)
    temporary: TemporaryFolder | None = field(default=None, compare=False)

    @classmethod
    def at(cls, address: StoreAddress) -> "Store":
        check_home(os.fspath(address))
        store = cls(locate(os.fspath(address).removeprefix("file://"), ".").rstrip("/") or "/")
        if str(store) != store.address or (not store.is_folder and set("*[") & set(store.address)):
            # The address shows in Dask's logs, and fsspec would remove all that a pattern matches.
            problem = "a store's URL cannot hold credentials, a query or a wildcard"
            fix = "write s3://bucket/path, with any keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            raise InputError(Fault(problem, fix, str(store)))
        return store

    def __str__(self) -> str:
        return without_credentials(self.address)

    def __repr__(self) -> str:
        return f"Store({str(self)!r})"

    @property
    def is_folder(self) -> bool:
        return "://" not in self.address

    @cached_property
    def _location(self) -> tuple[Any, str]:
        if self.is_folder:
            return fsspec.filesystem("file"), self.address
        try:
            filesystem, root = fsspec.core.url_to_fs(self.address, use_listings_cache=False)
        except (ValueError, ImportError):
            raise InputError(
                Fault("this kind of URL is not known", "use a folder or s3://", str(self))
            ) from None
        return filesystem, root

    @property
    def filesystem(self) -> Any:
        return self._location[0]

    def path(self, key: str = "") -> str:
        """Where `key` lies on `filesystem`."""
        return f"{self._location[1]}/{key}".rstrip("/")

    def _ask(self, request: Callable[[str], Result], key: str) -> Result:
        request = partial(doubting_absence, request) if self.is_folder else request
        return patiently(partial(request, self.path(key)), str(self))

    def _change(self, request: Callable[[str], object], key: str) -> None:
        def checked(path: str) -> None:
            # Before each try, since the hold may be lost while the storage is down.
            self.before_write()
            request(path)

        self._ask(checked, key)

    def kind(self, key: str = "") -> str | None:
        """One of "file", "directory" and None. fsspec's `exists` would take a storage error for absence."""

        def look_up() -> str:
            if self.is_folder:
                # Nothing is opened, so "present" may be out of date too.
                refresh(self.path(key))
            return str(self.filesystem.info(self.path(key))["type"])

        try:
            return patiently(look_up, str(self))
        except ABSENT:
            return None

    def has(self, key: str) -> bool:
        return self.kind(key) is not None

    def children(self, key: str = "") -> list[str]:
        try:
            entries = self._ask(partial(self.filesystem.ls, detail=False), key)
        except ABSENT:
            return []
        names = (entry.rstrip("/") for entry in entries)
        return sorted(os.path.basename(name) for name in names if name != self.path(key))

    def files_below(self, key: str) -> list[str]:
        """Their keys, at any depth."""
        paths = self._ask(local_files if self.is_folder else self.filesystem.find, key)
        return sorted(f"{key}{path.removeprefix(self.path(key))}" for path in paths)

    def read_file(self, key: str) -> bytes | None:
        try:
            return bytes(self._ask(self.filesystem.cat_file, key))
        except (*ABSENT, IsADirectoryError):
            return None

    def write_file(self, key: str, content: bytes | memoryview) -> None:
        """A reader finds the old content or the new, never a part."""
        write = _replace if self.is_folder else self.filesystem.pipe_file
        self._change(lambda path: write(path, content if self.is_folder else bytes(content)), key)

    def for_each(self, request: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """An object store's requests wait side by side. In a folder, threads would only cost time."""
        if self.is_folder:
            return list(map(request, items))
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as threads:
            return list(threads.map(request, items))

    def _write_node(self, key: str, files: Files) -> None:
        """Metadata goes before chunks, so that what a stop leaves is known as a node, and can be removed."""
        for name in sorted(files, key=lambda name: not name.endswith(METADATA)):
            self.write_file(f"{key}/{name}".lstrip("/"), files[name])

    def remove_file(self, key: str) -> None:
        with suppress(FileNotFoundError):
            self._change(self.filesystem.rm_file, key)

    def remove(self, key: str) -> None:
        """Remove a file or a tree. Its own metadata goes last, so that what a stop leaves is still known."""
        if self.kind(key) != "directory" or (self.is_folder and os.path.islink(self.path(key))):
            self.remove_file(key)
            return
        parts = [f"{key}/{child}" for child in self.children(key) if child != METADATA]
        remove = remove_local if self.is_folder else partial(remove_objects, self.filesystem)
        for part in [*parts, key]:
            with suppress(FileNotFoundError):
                self._change(remove, part)

    @property
    def finished(self) -> bool:
        return self.has(METADATA)

    def zarr_store(self, key: str = "", read_only: bool = False) -> ZarrStore:
        address = f"{self.address}/{key}".rstrip("/")
        inner = (
            FolderStore(address, read_only=read_only)
            if self.is_folder
            else FsspecStore.from_url(address, {"use_listings_cache": False}, read_only)
        )
        return PatientStore(inner, str(self), self.before_write)

    def attributes(self, key: str) -> dict[str, Any]:
        """A group's attributes; none if it is missing or unreadable."""
        try:
            return dict(json.loads(self.read_file(f"{key}/{METADATA}") or b"")["attributes"])
        except (ValueError, KeyError, TypeError):
            return {}

    def write_attributes(self, key: str, attributes: dict[str, Any]) -> None:
        """Create the group `key`, or replace its attributes, in one write."""
        self._write_node(key, group_files(attributes))

    def array(self, key: str) -> "zarr.Array[Any]":
        """For reading. A missing chunk raises FileNotFoundError."""
        with self.reading(f"{key}/{METADATA}"):
            return zarr.open_array(self.zarr_store(key, read_only=True), mode="r", zarr_format=3)

    def writable_array(self, key: str) -> "zarr.Array[Any]":
        with self.reading(f"{key}/{METADATA}"):
            array = zarr.open_array(self.zarr_store(key), mode="r+", zarr_format=3)
        return array.with_config({"write_empty_chunks": True})

    def chunking(self, key: str) -> Chunking:
        with self.reading(f"{key}/{METADATA}"):
            return Chunking.of(self.read_file(f"{key}/{METADATA}") or b"")

    def read_chunk(self, key: str, chunking: Chunking, place: Place) -> NDArray[Any]:
        """Raises ValueError if it is missing or damaged."""
        return chunking.decode(self.read_file(chunk_key(key, place)) or b"")

    def read_array(self, key: str) -> NDArray[Any]:
        chunking = self.chunking(key)
        values = np.empty(chunking.shape, chunking.dtype)

        def read(place: Place) -> None:
            own = values[chunking.span(place)]
            own[...] = self.read_chunk(key, chunking, place)[tuple(map(slice, own.shape))]

        with self.reading(key):
            self.for_each(read, chunking.places())
        return values

    def write_array(
        self,
        key: str,
        description: str | Mapping[str, Any],
        values: NDArray[Any] | None = None,
        *,
        compress: bool = True,
        **layout: Any,
    ) -> None:
        """`description` is its long name, or all its attributes. `layout` is as for `zarr.create_array`.

        Without `values`, only the array's metadata is written.
        """
        attributes = {"long_name": description} if isinstance(description, str) else description
        self.write_file(f"{key}/{METADATA}", metadata := array_metadata(attributes, compress, **layout))
        if values is not None:
            chunking = Chunking.of(metadata)
            for place in chunking.places():
                self.write_file(chunk_key(key, place), chunking.encode(values[chunking.span(place)]))

    def write_blob(self, key: str, content: bytes, long_name: str) -> None:
        self.write_array(
            key,
            long_name,
            np.frombuffer(content, np.uint8),
            compress=False,
            shape=(len(content),),
            chunks=(even_chunk(len(content), _BLOB_CHUNK),),
            dtype="uint8",
            dimension_names=[f"{os.path.basename(key)}_byte"],
        )

    def has_blob(self, key: str) -> bool:
        return self.has(f"{key}/c/0")

    def read_blob(self, key: str) -> bytes:
        chunking = self.chunking(key)
        with self.reading(key):
            chunks = self.for_each(partial(self.read_chunk, key, chunking), chunking.places())
            chunks[-1] = chunks[-1][: chunking.shape[0] - (len(chunks) - 1) * chunking.chunk[0]]
            return b"".join(chunk.data for chunk in chunks)

    @contextmanager
    def reading(self, key: str) -> Iterator[None]:
        """Turn a failed checksum or a missing part into an error that names it."""
        try:
            yield
        except (InputError, RunError, MemoryError):
            raise
        except Exception as error:  # Damaged metadata makes Zarr and xarray raise errors of every kind.
            raise self.damaged(key) from error

    def damaged(self, key: str) -> DamageError:
        return DamageError(f"{self} is damaged at {key}: restore it, or run again with --overwrite")

    def write_group(
        self, key: str, dataset: xr.Dataset, before_last: Callable[[], None] = lambda: None
    ) -> None:
        """Write `dataset` as the group `key`, or as the root, which is also consolidated.

        The group's own metadata goes last, in one write, after a call of `before_last`.
        """
        files = dataset_files(dataset)
        own = files.pop(METADATA)
        self._write_node(key, files)
        before_last()
        self.write_file(f"{key}/{METADATA}".lstrip("/"), own if key else self._consolidated(own))

    def read_group(self, key: str) -> xr.Dataset:
        """A group, lazily."""
        dataset: xr.Dataset = xr.open_zarr(
            self.zarr_store(key, read_only=True), consolidated=False, chunks=None, zarr_format=3
        )
        return dataset

    def consolidate(self) -> None:
        """Bring a finished store's root up to date with its groups."""
        if (root := self.read_file(METADATA)) is not None:
            updated = self._consolidated(root)
            # If a run began to replace the store meanwhile, this must not mark it as finished.
            if updated != root and self.read_file(METADATA) == root:
                self.write_file(METADATA, updated)

    def _consolidated(self, root: bytes) -> bytes:
        with self.reading(f"a {METADATA}"):
            return consolidated({METADATA: root, **dict(self.metadata_below(""))})

    def metadata_below(self, group: str) -> Iterator[tuple[str, bytes]]:
        """The metadata files of the nodes in `group`, at any depth, but for those of a nested store."""
        for child in self.children(group):
            node = f"{group}/{child}".lstrip("/")
            if (content := self.read_file(key := f"{node}/{METADATA}")) is None:
                continue
            with self.reading(key):
                is_group = json.loads(content)["node_type"] == "group"
            if not (is_group and self.is_nested_store(node)):
                yield key, content
                yield from self.metadata_below(node) if is_group else ()

    def is_nested_store(self, key: str) -> bool:
        """Earlier releases let a run be written into a store, and other programs may write there too."""
        return key.endswith(".zarr") or self.has(f"{key}/inputs/{METADATA}")


def _replace(path: str, content: bytes | memoryview) -> None:
    draft = Path(f"{path}.{uuid.uuid4().hex}{PARTIAL}")
    draft.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
