"""Deals from a file, a DataFrame or typed fields, under the headers and in the units of a run's tape."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from creditdist.book.fields import FIELDS
from creditdist.book.guarantee_fields import GUARANTEE_NAMES
from creditdist.book.tape.field_values import is_empty
from creditdist.book.tape.guaranteed import amounts_or_shares
from creditdist.book.tape.layout import weigh_captions
from creditdist.book.tape.maturity import settle_maturity
from creditdist.book.tape.opt_in import locate_opted_fields
from creditdist.book.tape.subtotals import refuse_totals
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault, InputError, raise_faults, suggest, warn
from creditdist.spec.portfolio import PortfolioSpec
from creditdist.studies.desk.currencies import settle_currencies
from creditdist.studies.desk.deal import TYPED, Deal
from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.units import (
    check_marks,
    check_scales,
    doubt_fractions,
    doubt_maturity,
    run_units,
)
from creditdist.studies.desk.wording import for_deals, reworded
from creditdist.tables import TableFormat, read_table
from creditdist.tables.format import SETTINGS, UNITS, Format
from creditdist.tables.headers import header_words

Deals: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]] | str | os.PathLike[str] | pd.DataFrame

MOST_DEALS = 1_000
# A deal is one performing loan.
_ONLY = {"count": 1, "defaulted": 0}
# Of several deals with one borrower, one may give these for all.
_BORROWERS = ("pd", "rating", "asset_correlation", "factor", "sector")
_GROUP_WORDS = {"group", "parent"}


def is_typed(source: Deals) -> bool:
    """Whether it is the fields of one deal, and not a table."""
    return isinstance(source, Mapping | pd.Series) and not _names_file(source)


def read_deals(source: Deals, layout: Layout, format: Format | None = None) -> tuple[list[Deal], list[Fault]]:
    """The deals that could be read, and the faults of a table's other rows."""
    settings = TableFormat.given(format)
    if isinstance(source, Mapping) and _names_file(source):
        own = {key: value for key, value in source.items() if key != "path"}
        source, settings = source["path"], TableFormat.given(asdict(settings) | own)
    try:
        sheet = _Sheet(source, layout, settings)
        return sheet.deals(), list(map(reworded, sheet.table.faults))
    except InputError as error:
        faults = map(reworded, error.faults)
        if is_typed(source):
            raise InputError(*(replace(fault, file=TYPED, row=None) for fault in faults)) from None
        raise InputError(*faults) from None


def _names_file(source: Deals) -> bool:
    """As a run file does. A tape may have a column `path`, but a deal has more than that and settings."""
    return (
        isinstance(source, Mapping)
        and "path" in source
        and (len(source) == 1 or any(map(SETTINGS.get, source)))
    )


class _Sheet:
    """`headers` has the table's header for each field, label and value."""

    def __init__(self, source: Any, layout: Layout, format: TableFormat) -> None:
        self._layout, self._is_typed, source = layout, is_typed(source), _as_table(source)
        portfolio = layout.spec.portfolio
        if format.day_first is None:
            format = replace(format, day_first=portfolio.day_first)
        self._open(source, format)
        if portfolio.header_row == "none" and format.header_row is None and self._lacks_header():
            self._open(source, format := replace(format, header_row="none"))
        if units := run_units(self.table, self.headers, layout):
            self._open(source, replace(format, units={**(format.units or {}), **units}))
        self._run_units = units

    def _open(self, source: Any, format: TableFormat) -> None:
        table, layout = read_table(source, format), self._layout
        if not 0 < len(table) <= MOST_DEALS:
            fix = f"give 1 to {MOST_DEALS:,}; for more, put them on the tape and `compare` the two runs"
            raise InputError(Fault(f"there are {len(table):,} deals", fix, table.name))
        found = layout.locate(table, self._is_typed)
        columns: dict[str, str | None] = {
            name: None
            for name in FIELDS
            if name not in layout.fields or layout.spec.portfolio.columns.get(name, name) is None
        }
        columns |= {name: header for name, header in found.items() if name in layout.fields}
        tape = Tape(table, PortfolioSpec.model_construct(path=source, columns=columns))
        locate_opted_fields(tape, layout.fields)
        tape.headers = {
            name: header
            for name, header in tape.headers.items()
            if name in found or header not in found.values()
        }
        weigh_captions(tape)
        self.table, self._tape, self.headers = table, tape, found | tape.headers

    def _lacks_header(self) -> bool:
        named = (self.table.matching((name, *FIELDS[name].spellings)) for name in ("ead", "drawn"))
        return self.table.from_rows and not any(named)

    def deals(self) -> list[Deal]:
        table, layout = self.table, self._layout
        table.faults += self._name_faults()
        check_scales(table, self.headers, layout)
        doubt_maturity(table, self.headers, self._run_units)
        columns = {name: self._column(name, header) for name, header in self.headers.items()}
        self._check_rows(columns)
        check_marks(table, self.headers, columns, layout)
        settle_currencies(table, self.headers, columns, layout)
        refuse_totals(self._tape)
        table.refuse_unused_units()
        faulty = {fault.row for fault in table.faults}
        if self._is_typed or None in faulty:
            table.raise_faults()
        if self._is_typed:
            doubt_fractions(table, self.headers, self._run_units)
        prefix = "" if self._is_typed else f"{table.name}: "
        for doubt in (*table.notes, *table.doubts, *self._tape.warnings):
            if " was divided by " not in doubt:
                warn(prefix + for_deals(doubt))
        rows = [
            {name: values[at] for name, values in columns.items() if values[at] is not None}
            for at in range(len(table))
        ]
        # A row may rely on what another says of its borrower.
        unread = {
            given.get("obligor_id") for row, given in zip(table.rows, rows, strict=True) if row in faulty
        }
        return [
            self._deal(at, given)
            for at, given in enumerate(self._shared(rows))
            if table.rows[at] not in faulty and given.get("obligor_id", "") not in unread
        ]

    def _name_faults(self) -> Iterator[Fault]:
        """What was typed must be understood. A table's other columns are only warned of."""
        table, layout = self.table, self._layout
        known = [*layout.labels, *layout.fields, *layout.book.headers.values(), *layout.value_names]
        known = [name for name in known if name not in _ONLY]
        for header in table.headers:
            names = [name for name, own in self.headers.items() if own == header]
            field = next(iter(names), header)
            if field in FIELDS and field not in layout.fields and (not names or field in GUARANTEE_NAMES):
                if table.empty(header).all():
                    continue
                fault = _unread(field)
            elif not names and header in self.headers:
                fault = Fault(f"{header!r} and {self.headers[header]!r} both give the {header}", "keep one")
            elif not names and layout.group_column and not _GROUP_WORDS.isdisjoint(header_words(header)):
                column = layout.book.headers.get(layout.group_column, layout.group_column)
                fault = Fault(f"the run's groups are in {column!r}, not {header!r}", "use that name")
            elif not names or (self._is_typed and field in _ONLY):
                fault = Fault(f"{header!r} is not a field of a proposed loan", suggest(header, known))
            else:
                continue
            if self._is_typed:
                yield fault
            else:
                table.doubts.append(f"{fault.problem}; the column changes no figure.")

    def _column(self, name: str, header: str) -> list[Any]:
        """None where a cell is empty."""
        table, tape, book = self.table, self._tape, self._layout.book
        values: Any
        if name == "maturity":
            alone = {name: header}
            tape.headers, every = alone, tape.headers
            values = np.where(settle_maturity(tape, self._layout.spec.as_of), np.nan, tape.fields[name])
            tape.headers = every
        elif name == "guaranteed" and name in tape.headers:
            amounts, is_share = amounts_or_shares(table, header)
            unclear = np.isnan(amounts) & ~table.empty(header)
            table.refuse(unclear, header, "{value} could mean nothing, or all", "write 0, an amount, or 100%")
            values = np.array(amounts, object)
            values[is_share & (amounts > 0)] = [
                f"{100 * each:.12f}%" for each in amounts[is_share & (amounts > 0)]
            ]
        elif name in tape.headers:
            # The run's own reader knows its choices, such as its types of collateral.
            values = table.labels(header) if FIELDS[name].kind == "label" else tape.read(name)
        elif name in self._layout.value_names:
            values = table.numbers(header, amounts=True)
        else:
            is_number = pd.api.types.is_numeric_dtype(book.facility_table[name])
            values = table.values(header) if is_number else table.text(header)
        empty = pd.isna(values) | is_empty(values)
        return [None if gap else value for value, gap in zip(values.tolist(), empty, strict=True)]

    def _check_rows(self, columns: dict[str, list[Any]]) -> None:
        for name, only in _ONLY.items():
            if name in columns and not self._is_typed:
                other = np.array([value not in (None, only) for value in columns.pop(name)])
                fix = "give each performing loan a row of its own"
                self.table.refuse(other, self.headers[name], "{value} is not one performing loan", fix)
        if "facility_id" in columns:
            ids = pd.Series(columns["facility_id"], dtype=object)
            repeated = np.asarray(ids.duplicated() & ids.notna())
            self.table.refuse(
                repeated, self.headers["facility_id"], "{value} is repeated", "name each deal once"
            )

    def _shared(self, rows: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
        layout = self._layout
        names = {*_BORROWERS, *layout.loading_columns, layout.group_column, layout.matrix_column}
        said: dict[str, dict[str, Any]] = {}
        for given in rows:
            own = {name: value for name, value in given.items() if name in names}
            said[given.get("obligor_id", "")] = own | said.get(given.get("obligor_id", ""), {})
        return (said[given["obligor_id"]] | given if "obligor_id" in given else given for given in rows)

    def _deal(self, position: int, given: Mapping[str, Any]) -> Deal:
        table, layout, header = self.table, self._layout, self.headers.get("pd")
        fields, labels, values = (
            {name: value for name, value in given.items() if name in names}
            for names in (layout.fields, layout.labels, layout.value_names)
        )
        return Deal(
            given.get("facility_id", f"deal {position + 1}"),
            fields,
            labels,
            values,
            TYPED if self._is_typed else table.name,
            None if self._is_typed else int(table.rows[position]),
            self.headers,
            header is None or bool(table.unit_among(header, UNITS)) or not table.largest_bare_number(header),
        )


def _as_table(source: Any) -> Any:
    if is_typed(source):
        raise_faults(
            Fault(f"{name!r} has several values", "give one, or a DataFrame with a row for each deal")
            for name, value in source.items()
            if not pd.api.types.is_scalar(value)
        )
        return pd.DataFrame([dict(source)])
    if isinstance(source, list | tuple) and all(isinstance(each, Mapping) for each in source):
        return pd.DataFrame(map(dict, source), dtype=object)
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        fix = "give a mapping of one loan's fields, a DataFrame or a file's path"
        raise InputError(Fault(f"a {type(source).__name__} holds no deals", fix))
    return source


def _unread(name: str) -> Fault:
    reason = "has no guarantees" if name in GUARANTEE_NAMES else "does not read it"
    fix = f"leave it out, or run again with {FIELDS[name].turned_on_by}"
    return Fault(f"the run {reason}, so {name!r} would have no effect", fix)
