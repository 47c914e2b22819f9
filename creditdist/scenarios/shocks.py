"""Applying a scenario's shocks to a case."""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Bools
from creditdist.book.book import OBLIGOR_FIELDS, Book
from creditdist.book.selection import NoMatch, select_rows
from creditdist.book.side_tables import SideTables
from creditdist.book.tape.stand_ins import stand_ins
from creditdist.errors import Fault, InputError, collecting
from creditdist.scenarios.case import Case
from creditdist.scenarios.ccf_shock import move_ccf
from creditdist.scenarios.collateral_shock import move_collateral, named_types, refuse_own_types, rows_having
from creditdist.scenarios.rating_shock import move_ratings
from creditdist.scenarios.selection import largest_obligors
from creditdist.scenarios.step import Changes, Step
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.spec.shock import Notches, Operation, Shock


def apply_shocks(case: Case, scenario: ScenarioSpec, spec: RunSpec, tables: SideTables, start: Book) -> Case:
    """Apply the shocks to `start` in order, clipping after each. Every `where` sees the rows of `case`."""
    book, notes = start, list(case.notes)
    with collecting() as attempt:
        for position, shock in enumerate(scenario.shocks, start=1):
            key, label = f"scenarios.{case.name}.shocks[{position}]", f"shock {position}"
            with attempt():
                if spec.mitigation.collateral and spec.mitigation.collateral.table:
                    refuse_own_types(case.book, shock, key)
                try:
                    step = Step(
                        case.book,
                        shocked_rows(case.book, shock, key, notes),
                        scenario.scale,
                        key,
                        label,
                        notes,
                    )
                    book = _shocked(book, shock, step, spec, tables)
                except NoMatch as miss:
                    if not shock.optional:
                        raise
                    notes.append(f"{label} is left out: {miss.faults[0].problem}")
    if scenario.shocks and book is start:
        fix = "loosen their `where`, or remove the scenario"
        raise InputError(Fault("none of the shocks matches a row", fix, key=f"scenarios.{case.name}.shocks"))
    return replace(case, book=book, notes=tuple(notes))


def shocked_rows(book: Book, shock: Shock, key: str, notes: list[str]) -> Bools:
    where, matched = dict(shock.where), np.ones(len(book.obligor), bool)
    if named := named_types(book, shock):
        # A row's own `collateral_type` is only that of its largest piece.
        del where[named[0]]
        matched &= rows_having(book, named[1])
    matched &= select_rows(book, where, key, notes)
    if not matched.any():
        raise NoMatch(Fault("the shock matches no row", "loosen its `where`, or remove the shock", key=key))
    return (
        largest_obligors(book, matched & ~stand_ins(book.facility_table), shock.largest, key, notes)
        if shock.largest
        else matched
    )


def _shocked(book: Book, shock: Shock, step: Step, spec: RunSpec, tables: SideTables) -> Book:
    """A shock matches if any of its operations finds something to move."""
    misses = {}
    for name, operation in shock.operations.items():
        try:
            if isinstance(operation, Notches):
                changes = move_ratings(book, operation, step, spec, tables)
            else:
                changes = _changes(book, name, operation, step, shock)
            book = book.with_values(**changes)
        except NoMatch as miss:
            misses[name] = miss
    if len(misses) == len(shock.operations):
        raise next(iter(misses.values()))
    step.notes.extend(
        f"{step.label} leaves {name} as it is: {miss.faults[0].problem}" for name, miss in misses.items()
    )
    return book


def _changes(book: Book, name: str, operation: Operation, step: Step, shock: Shock) -> Changes:
    if name == "ccf":
        return move_ccf(book, operation, step)
    if name == "collateral_value":
        named = named_types(book, shock)
        return move_collateral(book, operation, step, named[1] if named else None)
    # A row that only stands for a guarantor must gain no exposure.
    loans = step.rows & ~stand_ins(book.facility_table)
    chosen = step.obligors() if name in OBLIGOR_FIELDS else step.some(loans, "is a loan")
    return {name: step.operated(name, operation, book.values(name), chosen)}
