"""An unfinished run's working folder: what its tasks leave for each other. The commit removes it.

A record is a NumPy `.npz` archive, whose ZIP checksums show damage. It is written whole, and last in its
task, so a task whose record can be read is done.
"""

import uuid
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from creditdist.arrays import NamedArrays
from creditdist.errors import RunError
from creditdist.storage_errors import StorageError
from creditdist.store.backend import Store
from creditdist.store.manifest import Entry
from creditdist.store.plans import from_archive, to_archive

WORK = ".creditdist-work"
_IDENTITY, _ENTRY = "identity", "entry.json"

Kind = TypeVar("Kind", bound=Entry)


class Record(NamedTuple, Generic[Kind]):
    entry: Kind
    arrays: NamedArrays


class Identity(Entry):
    """What decides a run's figures. As the attributes of the group `inputs`, it marks a folder as a store."""

    format_version: int
    creditdist_version: str
    run_file: dict[str, Any]
    input_hashes: dict[str, str]


@dataclass(frozen=True)
class Work:
    """All that travels to a worker. `token` tells a run from one that replaces it, even with equal inputs."""

    address: str
    token: str

    @classmethod
    def start(cls, store: Store, identity: Identity) -> "Work":
        work = cls(store.address, uuid.uuid4().hex)
        store.write_file(work._key(_IDENTITY), _encoded(identity, {}))
        return work

    @classmethod
    def all_in(cls, store: Store) -> list["Work"]:
        return [cls(store.address, token) for token in store.children(WORK)]

    @property
    def store(self) -> Store:
        return Store(self.address)

    @property
    def folder(self) -> str:
        return f"{WORK}/{self.token}"

    @property
    def identity(self) -> Identity | None:
        record = self.find(_IDENTITY, Identity)
        return record.entry if record else None

    def check(self) -> None:
        """A task can outlive its driver, and must not write into a store that was replaced meanwhile."""
        if not self.store.has(self._key(_IDENTITY)):
            raise StorageError(
                f"this run's plan is not in {self.store}: every worker must reach the store at that address"
                " (a shared volume or S3), and nothing else may replace it"
            )

    def write(self, name: str, entry: Entry | None = None, arrays: NamedArrays | None = None) -> None:
        content = _encoded(entry or Entry(), arrays or {})
        self.check()
        self.store.write_file(self._key(name), content)

    def find(self, name: str, kind: type[Kind]) -> Record[Kind] | None:
        """None if the record is missing or damaged."""
        if (content := self.store.read_file(self._key(name))) is None:
            return None
        try:
            arrays = dict(from_archive(content))
            return Record(kind.model_validate_json(arrays.pop(_ENTRY).tobytes()), arrays)
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError, RuntimeError, OSError):
            return None

    def read(self, name: str, kind: type[Kind]) -> Record[Kind]:
        if (record := self.find(name, kind)) is None:
            raise self.lost(name)
        return record

    def lost(self, name: str) -> RunError:
        self.check()
        return RunError(f"{self.store} has lost its record {name}: give the same command again")

    def remove(self, store: Store) -> None:
        """`store` is the one that the driver holds."""
        store.remove_file(self._key(_IDENTITY))
        # A late task may be writing there, and what it leaves is ignored.
        with suppress(StorageError):
            store.remove(self.folder)
            if not store.children(WORK):
                store.remove(WORK)

    def _key(self, name: str) -> str:
        return f"{self.folder}/{name}.npz"


def _encoded(entry: Entry, arrays: NamedArrays) -> bytes:
    return to_archive({_ENTRY: np.frombuffer(entry.model_dump_json().encode(), np.uint8), **arrays})
