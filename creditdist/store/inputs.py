"""The group `inputs`: the resolved tape and side tables, so that a store needs no other file."""

import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import pandas as pd

from creditdist.book.book import Book
from creditdist.book.side_tables import SideTable, SideTables
from creditdist.locations import IN_MEMORY
from creditdist.protection import Documents, protect
from creditdist.store.backend import Store
from creditdist.store.facilities import FEATURE_COLUMNS, read_facility_figure
from creditdist.store.manifest import Entry
from creditdist.variables import STRESSED_COLUMNS

_TAPE, _SIDE_TABLES = "inputs/tape", "inputs/side_tables"
_FILES, _DOCUMENTS = "input_files", "input_documents"


class StoredTables(Entry):
    """`keys` gives each run-file key a position in `tables`: a sweep names one table many times."""

    tables: list[SideTable]
    keys: dict[str, int]

    @classmethod
    def of(cls, tables: SideTables) -> Self:
        distinct = {id(table): table for table in tables.values()}
        position = {identity: at for at, identity in enumerate(distinct)}
        return cls(
            tables=list(distinct.values()), keys={key: position[id(each)] for key, each in tables.items()}
        )

    def by_key(self) -> SideTables:
        return {key: self.tables[position] for key, position in self.keys.items()}


def write_inputs(store: Store, book: Book, tables: SideTables) -> list[str]:
    """Returns the keys written."""
    # Trying a dictionary on numbers takes most of the time, and the compressor finds their repeats too.
    labels = list(book.facilities.select_dtypes(exclude="number"))
    book.facilities.to_parquet(
        tape := io.BytesIO(), index=False, use_dictionary=labels, write_statistics=False
    )
    store.write_blob(_TAPE, tape.getvalue(), "The resolved tape, as a Parquet file")
    content = StoredTables.of(tables).model_dump_json().encode()
    store.write_blob(_SIDE_TABLES, content, "The tables that the run file names, as JSON")
    return [_TAPE, _SIDE_TABLES]


def note_input_files(store: Store, files: Iterable[str], documents: Documents) -> None:
    """Add to the places that the run was read from, its run file and scenario files among them."""
    attributes = store.attributes("inputs")
    known = {_FILES: attributes.get(_FILES, []), _DOCUMENTS: attributes.get(_DOCUMENTS, {})}
    now = {_FILES: list(dict.fromkeys([*known[_FILES], *files])), _DOCUMENTS: known[_DOCUMENTS] | documents}
    if now != known:
        store.write_attributes("inputs", attributes | now)


def input_documents(store: Store) -> Documents:
    """Format 1 has none."""
    return dict(store.attributes("inputs").get(_DOCUMENTS, {}))


def input_files(store: Store) -> list[str]:
    """Format 1 knows only the tables that its run file names."""
    attributes = store.attributes("inputs")
    return list(dict.fromkeys([*attributes.get(_FILES, []), *_paths(attributes.get("run_file", {}))]))


def protect_inputs(store: Store) -> None:
    protect(input_files(store), store.attributes("inputs").get("input_hashes", {}).values(), store.address)


def _paths(value: Any) -> Iterator[str]:
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            yield from _paths(item)
        elif key == "path" and isinstance(item, str) and item != IN_MEMORY:
            yield item


def read_tape(store: Store) -> pd.DataFrame:
    """The base case's facilities."""
    with store.reading(_TAPE):
        return pd.read_parquet(io.BytesIO(store.read_blob(_TAPE)))


def read_side_tables(store: Store) -> SideTables:
    """Of a store of format 2 or later."""
    with store.reading(_SIDE_TABLES):
        return StoredTables.model_validate_json(store.read_blob(_SIDE_TABLES)).by_key()


def stressed_book(store: Store, tape: pd.DataFrame, headers: Mapping[str, str], scenario: int) -> Book:
    """The book as that scenario leaves it."""
    columns = {name: name for name in STRESSED_COLUMNS} | FEATURE_COLUMNS
    stressed = {
        column: read_facility_figure(store, scenario, name)
        for name, column in columns.items()
        if column in tape
    }
    return Book.of(tape.assign(**stressed), headers)
