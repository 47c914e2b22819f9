"""A scenario's exchange rates. Every amount of a row is in the row's currency."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.fields import FIELDS
from creditdist.book.labels import Labels
from creditdist.book.regulatory_fields import REGULATORY_AMOUNTS
from creditdist.book.side_tables import Lookup, SideTables, table_at
from creditdist.errors import Fault, InputError, collecting, suggest
from creditdist.regulatory.rows import Rows
from creditdist.scenarios.case import Case
from creditdist.scenarios.step import operate, scaled
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.spec.shock import Operation
from creditdist.spec.table_file import TableFile
from creditdist.tables import label_key

AMOUNTS = (
    "ead",
    "drawn",
    "undrawn",
    *REGULATORY_AMOUNTS,
    resolved.COVER,
    resolved.GUARANTEED,
    resolved.ALLOWANCE,
)
# A scale may take a rate this far down: at 0, an unlimited guarantee would be no number.
_LEAST_MOVE = 1e-12


def apply_fx(case: Case, base: Case, scenario: ScenarioSpec, spec: RunSpec, tables: SideTables) -> Case:
    key, notes, book = f"scenarios.{case.name}.fx", list(case.notes), case.book
    labels, given = _currencies(book, key), spec.portfolio.fx
    rates = table_at(tables, "fx", Lookup).values if isinstance(given, TableFile) else given or {}
    positions = {name: labels.position(name) for name in scenario.fx}
    if absent := [name for name, position in positions.items() if position is None]:
        problem = f"no row is in {', '.join(map(repr, absent))}"
        if len(absent) == len(positions):
            raise InputError(Fault(problem, suggest(absent[0], labels.names[:2000]), key=key))
        notes.append(f"fx is partly left out: {problem}")
    moves = np.ones(len(labels.names))
    with collecting() as attempt:
        for name, position in positions.items():
            if position is not None:
                with attempt():
                    moves[position] = _move(
                        name, scenario.fx[name], rates, scenario.scale, f"{key}.{name}", notes
                    )

    rows = Rows(book.facility_table)
    if foreign := np.count_nonzero(rows.flags(resolved.FOREIGN_COLLATERAL)):
        notes.append(
            f"{foreign:,} rows have collateral in another currency, which fx moves as it moves the loan;"
            " a shock to collateral_value can make up for that"
        )
    amounts = {name: rows.numbers(name) for name in AMOUNTS if name in rows}
    amounts[resolved.UNGROWN_EAD] = rows.ungrown_ead(Rows(base.book.facility_table))
    moved = {name: values * moves[labels.codes] for name, values in amounts.items()}
    return replace(case, book=book.with_values(**moved), notes=tuple(notes))


def currency_column(book: Book) -> str | None:
    """A tape that comes converted keeps its currencies in a column of its own."""
    spellings = {label_key(name) for name in ("currency", *FIELDS["currency"].spellings)}
    own = (
        name for name in book.columns if label_key(name.removeprefix("tape_").replace("_", " ")) in spellings
    )
    return "currency" if "currency" in book.columns else next(own, None)


def _currencies(book: Book, key: str) -> Labels:
    if (column := currency_column(book)) is None:
        raise InputError(Fault("the tape has no `currency` column", "add one, or remove `fx`", key=key))
    return Labels.of(book.column(column))


def _move(
    name: str, operation: Operation, rates: Mapping[str, float], scale: float, key: str, notes: list[str]
) -> float:
    """The new rate over the old."""
    rate = {label_key(currency): value for currency, value in rates.items()}.get(label_key(name))
    if rate is None and operation.multiply is None:
        raise InputError(Fault(f"`portfolio.fx` has no rate for {name!r} to move", "use `multiply`", key=key))
    if rate == 1 and list(rates.values()).count(1) == 1:
        notes.append(f"fx moves {name}, whose rate of 1 suggests that it is the reporting currency")
    before = np.array([rate or 1.0])
    after = operate(operation, before, np.inf, key)
    if after[0] <= 0:
        raise InputError(Fault(f"the rate becomes {after[0]:g}", "keep it above 0", key=key))
    move = float((scaled(before, after, scale) / before)[0])
    if move < _LEAST_MOVE:
        notes.append(f"the scale took the rate of {name} to 0, and it was clipped")
    return max(move, _LEAST_MOVE)
