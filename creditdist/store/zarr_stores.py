"""What Zarr reads and writes a store through."""

import re
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from functools import partial
from typing import NoReturn, Self

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.abc.store import Store as ZarrStore
from zarr.storage import LocalStore, WrapperStore

from creditdist.storage_errors import patiently_async
from creditdist.store.nfs import refresh
from creditdist.store.trees import local_files

_CHUNK_KEY = re.compile(r"(^|/)c(/\d+)*$")
# In these classes, `list` is a method.
_Contents = list[Buffer | None]


class FolderStore(LocalStore):
    """Sees what another machine has just written, and omits no folder that fails."""

    async def _open(self, **_: object) -> None:
        refresh(str(self.root))
        await super()._open()

    async def get(
        self, key: str, prototype: BufferPrototype | None = None, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        if (content := await super().get(key, prototype, byte_range)) is not None:
            return content
        refresh(str(self.root / key))
        return await super().get(key, prototype, byte_range)

    async def exists(self, key: str) -> bool:
        refresh(str(self.root / key))
        return await super().exists(key)

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        for file in local_files((self.root / prefix).as_posix()):
            yield file.removeprefix(f"{self.root.as_posix()}/")

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        refresh(str(self.root / prefix))
        return super().list_dir(prefix)


class PatientStore(WrapperStore[ZarrStore]):
    """Waits out passing errors, and calls `before_write` ahead of every write. It deletes nothing.

    When it is read-only, a missing chunk is an error: Zarr would read it as NaN or zero.
    """

    def __init__(self, store: ZarrStore, place: str, before_write: Callable[[], None]) -> None:
        super().__init__(store)
        self._inner, self._place, self._before_write = store, place, before_write

    def _with_store(self, store: ZarrStore) -> Self:
        return type(self)(store, self._place, self._before_write)

    def with_read_only(self, read_only: bool = False) -> Self:
        return self._with_store(self._inner.with_read_only(read_only))

    async def _open(self) -> None:
        await patiently_async(self._inner._open, self._place)

    async def _ensure_open(self) -> None:
        await patiently_async(self._inner._ensure_open, self._place)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        content = await patiently_async(lambda: self._inner.get(key, prototype, byte_range), self._place)
        if content is None and self.read_only and _CHUNK_KEY.search(key):
            raise FileNotFoundError(f"the chunk {key} is missing")
        return content

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> _Contents:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await patiently_async(lambda: self._inner.exists(key), self._place)

    def list(self) -> AsyncIterator[str]:
        return self._listed(self._inner.list)

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        return self._listed(partial(self._inner.list_prefix, prefix))

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        return self._listed(partial(self._inner.list_dir, prefix))

    async def _listed(self, listing: Callable[[], AsyncIterator[str]]) -> AsyncIterator[str]:
        """Whole before its first key is given, so that beginning again repeats none."""

        async def whole() -> Sequence[str]:
            return [key async for key in listing()]

        for key in await patiently_async(whole, self._place):
            yield key

    async def set(self, key: str, value: Buffer) -> None:
        async def write() -> None:
            self._before_write()
            await self._inner.set(key, value)

        await patiently_async(write, self._place)

    @property
    def supports_deletes(self) -> bool:
        return False

    async def delete(self, key: str) -> NoReturn:
        raise NotImplementedError("use Store.remove: Zarr does not notice a delete that fails on S3")

    # Later Zarr has an optional pipeline that would otherwise read past `get`, and its check of chunks.
    _supports_sync_io = False

    # The wrapper hands these straight to the inner store. The base class builds them on the methods above.
    is_empty = ZarrStore.is_empty
    set_if_not_exists = ZarrStore.set_if_not_exists
    _get_many = ZarrStore._get_many
    _set_many = ZarrStore._set_many
    delete_dir = ZarrStore.delete_dir
    clear = ZarrStore.clear
