"""The base case and the stressed ones, as tasks pass them on. A process holds the last that it read."""

import io
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.book.book import Book
from creditdist.book.side_tables import SideTables
from creditdist.engine.inputs import JobInputs
from creditdist.scenarios.case import Case, StressMode
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import BASE
from creditdist.store.columns import ColumnFiles, Columns
from creditdist.store.inputs import StoredTables
from creditdist.store.manifest import Entry
from creditdist.store.plans import model_arrays, model_from
from creditdist.store.work import Work

_BASE = "base"
_BOOK = "book"
# The books of the runs whose tasks are done in their driver's process.
_at_hand: WeakValueDictionary[Work, Book] = WeakValueDictionary()


class _BaseEntry(Entry):
    run_file: dict[str, Any]
    tables: StoredTables
    headers: dict[str, str]
    notes: list[str]


class _CaseEntry(Entry):
    name: str
    mode: StressMode
    probability: float
    changed: ColumnFiles


@dataclass(frozen=True)
class Start:
    """What every scenario starts from."""

    spec: RunSpec
    base: Case
    tables: SideTables


def hand_over(work: Work, inputs: JobInputs, in_process: bool) -> None:
    """Leave the inputs in the store, unless they are there. Tasks in this process share its book."""
    base, record = inputs.base, work.find(_BASE, _BaseEntry)
    if in_process:
        _at_hand[work] = base.book
    if record is not None and (in_process or _BOOK in record.arrays):
        return
    entry = _BaseEntry(
        run_file=inputs.run_file,
        tables=StoredTables.of(inputs.tables),
        headers=dict(base.book.headers),
        notes=list(base.notes),
    )
    arrays = model_arrays(base.model)
    if not in_process:
        # Arrow's format is the quickest to write.
        base.facilities.to_feather(book := io.BytesIO())
        arrays[_BOOK] = np.frombuffer(book.getbuffer(), np.uint8)
    work.write(_BASE, entry, arrays)


@lru_cache(maxsize=1)
def start_of(work: Work) -> Start:
    entry, arrays = work.read(_BASE, _BaseEntry)
    if _BOOK not in arrays and work not in _at_hand:
        raise work.lost(_BASE)
    book = _at_hand.get(work) or Book.of(
        pd.read_feather(io.BytesIO(arrays[_BOOK].data), use_threads=False), entry.headers
    )
    base = Case(BASE, book, model_from(arrays), notes=tuple(entry.notes))
    return Start(RunSpec.model_validate(entry.run_file), base, entry.tables.by_key())


def write_case(work: Work, scenario: int, case: Case) -> None:
    """Only the columns that differ from the base's. Scenarios change only columns of numbers."""
    book, base = case.book, start_of(work).base.book
    tables = (book.obligor_table, book.facility_table)
    columns = {name: book.values(name) for table in tables for name in table.select_dtypes("float")}
    changed = {
        name: own
        for name, own in columns.items()
        if name not in base.columns or _differ(own, base.values(name))
    }
    entry = _CaseEntry(
        name=case.name, mode=case.mode, probability=case.probability, changed=Columns(work).write(changed)
    )
    work.write(_record(scenario), entry, model_arrays(case.model))


def has_case(work: Work, scenario: int) -> bool:
    record = work.find(_record(scenario), _CaseEntry)
    return record is not None and Columns(work).are_whole(record.entry.changed)


@lru_cache(maxsize=1)
def case_of(work: Work, scenario: int) -> Case:
    base = start_of(work).base
    entry, arrays = work.read(_record(scenario), _CaseEntry)
    changed = {name: Columns(work).read(files) for name, files in entry.changed.items()}
    book = base.book.with_values(**changed) if changed else base.book
    return replace(
        base,
        name=entry.name,
        book=book,
        model=model_from(arrays),
        mode=entry.mode,
        probability=entry.probability,
        notes=(),
    )


def _differ(one: Floats, other: Floats) -> bool:
    """Most columns are still the very same array."""
    if one.__array_interface__ == other.__array_interface__:
        return False
    return not ((one == other) | (np.isnan(one) & np.isnan(other))).all()


def _record(scenario: int) -> str:
    return f"case-{scenario}"
