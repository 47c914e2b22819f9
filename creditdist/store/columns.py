"""Columns of numbers that tasks leave for each other. Equal ones, as scenarios mostly have, share a file."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

import numpy as np
from numcodecs import CRC32C

from creditdist.arrays import Floats
from creditdist.store.backend import Store
from creditdist.store.work import Work

# A file has at most this many rows, so that a task can read a part of the book.
PART_ROWS = 2**20
# By a column's name: the file of each of its parts.
ColumnFiles = dict[str, list[str]]
_MOST_HELD_BYTES = 3 * 2**28
# By store and file: what is kept in memory and not written.
_held: dict[str, dict[str, Floats]] = {}


@contextmanager
def holding_columns(store: Store) -> Iterator[None]:
    """For tasks that are done in this process. What does not outlast it is worked out again on resuming.

    An inner block drops only the columns that it added.
    """
    outer = _held.get(store.address)
    _held[store.address] = dict(outer or {})
    try:
        yield
    finally:
        if outer is None:
            del _held[store.address]
        else:
            _held[store.address] = outer


@dataclass(frozen=True)
class Columns:
    """A file is named by checksums of its content, which also show damage."""

    work: Work

    def write(self, columns: Mapping[str, Floats]) -> ColumnFiles:
        self.work.check()
        seen: dict[str, Floats] = {}
        return {
            name: [
                self._write(values[first : first + PART_ROWS], seen, may_hold=len(values) <= PART_ROWS)
                for first in range(0, len(values), PART_ROWS)
            ]
            for name, values in columns.items()
        }

    def are_whole(self, files: ColumnFiles) -> bool:
        return all(self._find(file) is not None for file in set().union(*files.values()))

    def read(self, files: Iterable[str]) -> Floats:
        return np.concatenate([self.read_part(file) for file in files])

    def read_part(self, file: str) -> Floats:
        """Not to be changed."""
        if (values := self._find(file)) is None:
            raise self.work.lost(file)
        return values

    def _write(self, values: Floats, seen: dict[str, Floats], may_hold: bool) -> str:
        """`seen` has what some files are known to hold."""
        values = np.ascontiguousarray(values, "<f8")
        checksums, tries = _checksums(values), count()
        # Columns that differ, but not in their checksums, get a number each.
        while True:
            file = f"{checksums}-{next(tries)}"
            found = seen[file] if file in seen else self._content(file)
            if found is not None and np.array_equal(found.view(np.uint64), values.view(np.uint64)):
                break
            if found is None or _checksums(found) != checksums:
                self._keep(file, values, _held.get(self.work.address) if may_hold else None)
                break
        seen[file] = values
        return file

    def _keep(self, file: str, values: Floats, held: dict[str, Floats] | None) -> None:
        if held is not None and (len(held) + 1) * values.nbytes <= _MOST_HELD_BYTES:
            held[file] = values
        else:
            self.work.store.write_file(self._key(file), values.view(np.uint8).data)

    def _find(self, file: str) -> Floats | None:
        values = self._content(file)
        return values if values is not None and file.startswith(_checksums(values)) else None

    def _content(self, file: str) -> Floats | None:
        if (held := _held.get(self.work.address, {}).get(file)) is not None:
            return held
        content = self.work.store.read_file(self._key(file))
        return None if not content or len(content) % 8 else np.frombuffer(content, "<f8")

    def _key(self, file: str) -> str:
        return f"{self.work.folder}/column-{file}"


def _checksums(values: Floats) -> str:
    return f"{CRC32C.checksum(values.view(np.uint8)):08x}{int(values.view('<u8').sum()):016x}"
