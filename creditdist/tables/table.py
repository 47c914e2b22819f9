"""A table whose columns are read on request, gathering every fault on the way."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from creditdist.arrays import Bools, Floats, Ints
from creditdist.errors import Fault, raise_faults, suggest, warn
from creditdist.tables.captions import take_units_above
from creditdist.tables.cells import Cells, Grid, distinct, matches, to_mask
from creditdist.tables.closing_rows import adds_up, drop_blanks, take_closing_rows, take_units_row
from creditdist.tables.dates import as_end_dates, dated_cells, parse_dates, seem_year_first
from creditdist.tables.format import TIME_UNITS, UNITS, TableFormat, setting
from creditdist.tables.headers import (
    is_figure,
    numbered_headers,
)
from creditdist.tables.headings import Headings
from creditdist.tables.identifiers import holds_codes, rounded_identifiers
from creditdist.tables.limits import MOST_LISTED
from creditdist.tables.numbers import Numbers, currency_signs, decimal_marks, parse_numbers, shift_point
from creditdist.tables.spellings import doubt_spellings, merge_spellings

_LONGEST_QUOTED = 60
_BLANKS = ("", "-", "--", "\u2013", "\u2014", "*", "n/a", "N/A", "#N/A", "NULL")


class Table(Headings):
    """A user's table. Reading a column never raises: it adds to `faults`, for `raise_faults` to raise.

    `rows` has each row's number in the file, `notes` what the user should know of how it was read,
    and `doubts` what may be wrong with it.
    By header, `merges` has the spellings merged into each label, and `currencies` the signs on amounts.
    Rows that a caller marks in `ignored` are never at fault.
    """

    def __init__(self, name: str, grid: Grid, sha256: str, format: TableFormat) -> None:
        if format.headerless:
            grid.headers = numbered_headers(len(grid.headers))
        units_above = take_units_above(grid)
        drop_blanks(grid)
        take_units_row(grid)
        total = take_closing_rows(grid)
        super().__init__(name, grid, format, units_above)
        self.sha256 = sha256
        self.rows: Ints = grid.rows
        self.doubts: list[str] = []
        self.merges: dict[str, dict[str, list[str]]] = {}
        self.currencies: dict[str, list[str]] = {}
        self.ignored: Bools = np.zeros(len(grid.rows), bool)
        self._columns = dict(zip(self.headers, grid.columns, strict=True))
        self._total_row = total[0] if total else None
        self._totals = dict(zip(self.headers, total[1], strict=True)) if total else {}
        self._peeked: dict[str, Numbers] = {}
        self._faulty: dict[str | None, Bools] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def numbers(self, header: str, *, percent: bool = False, amounts: bool = False) -> Floats:
        """A column of numbers as written, NaN where empty.

        With `percent`, `4.5%` is 4.5; without, a % sign is a fault. With `amounts`, a closing total must
        be the column's sum; without, it may also be an average.
        """
        numbers = self._parse(header)
        signed = numbers.exponents < 0
        refused = signed & (numbers.exponents != -2) if percent else signed
        self.refuse(refused, header, "{value} is a rate, not a plain number", "write the number alone")
        self._check_total(header, numbers.values, amounts)
        return numbers.values

    def fractions(self, header: str, *, maximum: float | None = 1.0) -> Floats:
        """A column of fractions, NaN where empty. A % sign, or the column's or table's unit, scales them."""
        numbers = self._parse(header)
        values = numbers.values
        unit = self.unit_among(header, UNITS)
        name = self._fields.get(header, header)
        if (given := self.unit_setting(header)) in TIME_UNITS:
            problem = f"{name} is a rate, and cannot be in {given}"
            self.faults.append(Fault(problem, suggest("", UNITS), self.name, key="units"))
        if unit == "percent" and self._grid.formats_hidden and 0 < np.nanmax(values, initial=0) <= 1:
            self._refuse_hidden_percent(header, name)
        if unit in UNITS:
            numbers.exponents[numbers.exponents == 0] = UNITS[unit]
        for exponent in (-2, -4):
            if (scaled := numbers.exponents == exponent).any():
                values[scaled] = shift_point(values[scaled], exponent)
        if maximum is not None and (values > maximum).any():
            problem = f"{{value}} is above {maximum:g} ({maximum:.0%})"
            fix = "write a fraction, or add a % sign; if the whole column is in percent, "
            fix += setting("units", f"{{{name}: percent}}")
            self.refuse((values > maximum) & (numbers.exponents == 0), header, problem, fix)
            self.refuse(values > maximum, header, problem, "correct the value")
        return values

    def default_probs(self, header: str) -> Floats:
        """As `fractions`, but a caption's unit does not hold if it is plainly of another rate."""
        aside = self.stated.narrow(UNITS, lambda mention: mention.may_cover_pds)
        if aside and self.unit_among(header, UNITS) is None and 0 < self.largest_bare_number(header) <= 1:
            warn(
                f"{self.name}: the PDs are read as fractions, despite the caption {aside[0].caption!r}. "
                f"To settle it, {setting('units', '{pd: UNIT}')}."
            )
        return self.fractions(header)

    def text(self, header: str) -> pd.Series:
        """A column as text, exactly but for its padding. An empty cell is an empty string."""
        return self._columns[header].text().to_pandas()

    def identifiers(self, header: str, *, unique: bool = False) -> pd.Series:
        """As `text`, but refusing ids that were rounded before they came here.

        Those that are meant to be `unique`, and still are, have merged nothing, and are only doubted.
        """
        cells = self._columns[header]
        text, rounded = self.text(header), rounded_identifiers(cells) & ~self.ignored
        if rounded.any():
            problem = (
                "is a long id that a spreadsheet has rounded, or that was held as a floating-point number"
            )
            fix = "export the column again as text"
            if unique and not text[rounded].duplicated().any():
                self.doubts.append(f"In {header!r}, {text[rounded].iloc[0]!r} {problem}: {fix}.")
            else:
                self.refuse(rounded, header, f"{{value}} {problem}, which merges ids", fix)
        return text

    def largest_bare_number(self, header: str) -> float:
        """The largest of a column's numbers that carry no % or bp; 0 if none does."""
        numbers = self._peek(header)
        return float(np.nanmax(numbers.values[numbers.exponents == 0], initial=0))

    def currency_signs(self, header: str) -> pd.Categorical:
        """Of a column that has been read: each number's, or an empty string."""
        if self.currencies.get(header):
            return currency_signs(self._columns[header])
        return pd.Categorical.from_codes(np.zeros(len(self), np.int8), [""])

    def open_marks(self, header: str) -> Bools:
        """Which cells, such as `5.000`, have a mark that neither a setting nor their own column settles."""
        return parse_numbers(self._columns[header], self._format.decimal, lambda: None).ambiguous

    def holds_dates(self, header: str, *, serials: bool) -> Bools:
        """Which cells are dates rather than numbers. With `serials`, a spreadsheet's day numbers count."""
        return dated_cells(self._columns[header], self._peek(header), serials)

    @contextmanager
    def only(self, rows: Bools) -> Iterator[None]:
        """Meanwhile, find no fault in other rows."""
        ignored, self.ignored = self.ignored, self.ignored | ~rows
        try:
            yield
        finally:
            self.ignored = ignored

    def labels(self, header: str) -> pd.Categorical:
        """A column of names, merged by `label_key`, NaN where empty.

        Of several spellings the commonest stands, then the first in code-point order, never the first in
        the file. Categories are sorted without regard to case.
        """
        texts, positions = self._columns[header].distinct()
        merged = merge_spellings(texts, positions)
        if merged.others:
            self.merges[header] = merged.others
        self.notes += [note for note in self.merge_notes() if note not in self.notes]
        self.doubts += [doubt for doubt in doubt_spellings(header, merged.names) if doubt not in self.doubts]
        return pd.Categorical.from_codes(merged.codes.take(positions), merged.names, validate=False)

    def codes(self, header: str, rows: int | None = None) -> Ints:
        """A number for each distinct cell of a column, or of its first `rows`."""
        return distinct(self._columns[header].array[:rows])[1]

    def merge_notes(self) -> list[str]:
        return [
            f"In {header!r}, {', '.join(map(repr, others))} was read as {name!r}."
            for header, merges in self.merges.items()
            for name, others in list(merges.items())[:MOST_LISTED]
        ]

    def dates(self, header: str, *, ends: bool = False) -> pd.DatetimeIndex:
        """A column of dates, NaT where empty. A year, quarter or month stands for its first day.

        Dates on which something `ends` may be `N/A`, or in the year 9999; see `as_end_dates`.
        """
        texts, positions = self._columns[header].distinct()
        texts = as_end_dates(texts) if ends else texts
        dates, ambiguous = parse_dates(texts, self._format.day_first)
        problem = "the day and month of {value} could be either way round"
        fix = f"write dates as 2026-03-31, or {setting('day_first', 'true')}, or false for month first"
        self.refuse(np.array(ambiguous, bool)[positions], header, problem, fix)
        if self._format.day_first is None and seem_year_first(texts, dates):
            problem = "{value} may start with its year, as only then are the dates in order"
            self.refuse(~self.empty(header), header, problem, fix)
        unread = np.array([bool(text) and not date for text, date in zip(texts, dates, strict=True)], bool)
        self.refuse(unread[positions], header, "{value} is not a date", "write it as 2026-03-31 or 2026 Q1")
        return pd.DatetimeIndex(np.array(dates, "datetime64[D]").astype("datetime64[s]")[positions])

    def values(self, header: str) -> Floats | Ints | pd.Series:
        """A column of unknown meaning: numbers if all of it reads so without loss, or else text."""
        cells = self._columns[header]
        if cells.has_long_integers and cells.array.null_count:
            return cells.array.cast(pa.string()).to_pandas()
        if cells.is_numeric:
            return np.asarray(cells.array).copy()
        text = cells.text()
        for part in (slice(0, 100), slice(None)):
            numbers = parse_numbers(cells.take(part), self._format.decimal, self._decimal_elsewhere)
            lost = numbers.unreadable | numbers.ambiguous | (numbers.exponents < 0)
            # The country code NA is no missing number, unless numbers stand beside it.
            if (
                lost.any()
                or holds_codes(text[part])
                or (part.stop is None and np.isnan(numbers.values).all())
            ):
                return pc.if_else(pc.equal(text, ""), None, text).to_pandas()
        whole = np.all(numbers.values == numbers.values.round()) and np.all(abs(numbers.values) < 2**53)
        return numbers.values.astype(np.int64) if whole else numbers.values

    def empty(self, header: str) -> Bools:
        return self._columns[header].empty()

    def lacks(self, header: str) -> Bools:
        """Which cells are empty, or hold only a dash or `n/a`."""
        cells = self._columns[header]
        if cells.is_numeric:
            return cells.empty()
        if pc.min(pc.binary_length(text := cells.text())).as_py() > max(map(len, _BLANKS)):
            return np.zeros(len(self), bool)
        return to_mask(pc.is_in(text, pa.array(_BLANKS)))

    def mentions(self, header: str, words: Sequence[str]) -> Bools:
        """Which cells hold, in any case, one of `words`, which are lower-case ASCII letters."""
        return self._columns[header].mentions(words)

    def record(self, position: int) -> dict[str, str]:
        """One row's cells as text, by header."""
        return dict(zip(self.headers, self._grid.record(position), strict=True))

    def excuse(self, mask: Bools, header: str | None) -> None:
        """Report no more faults in these cells."""
        if header in self._columns and mask.any():
            self._faulty[header] = mask | self._faulty.get(header, mask)

    def refuse(self, mask: Bools, header: str | None, problem: str | Callable[[int], str], fix: str) -> None:
        """Add a fault for the first rows in `mask`, and one that counts the rest.

        `{value}` in `problem` stands for the cell; a function is given the row's position. A cell that
        is at fault already is not reported again.
        """
        if not np.any(mask):
            return
        new = np.asarray(mask, dtype=bool) & ~self.ignored & ~self._faulty.get(header, self.ignored)
        self.excuse(new, header)
        positions = np.flatnonzero(new)
        for position in positions[:MOST_LISTED].tolist():
            text = problem(position) if callable(problem) else problem
            if header in self._columns:
                cell = self._columns[header].cell(position)
                cell = cell if len(cell) <= _LONGEST_QUOTED else cell[:_LONGEST_QUOTED] + "…"
                text = text.replace("{value}", repr(cell))
            self.faults.append(Fault(text, fix, self.name, int(self.rows[position]), header))
        if len(positions) > MOST_LISTED:
            rest = self.rows[positions[MOST_LISTED:]]
            more = f"{len(rest):,} more rows have this fault, from row {rest[0]} to row {rest[-1]}"
            self.faults.append(Fault(more, "mend them likewise", self.name, column=header))

    def raise_faults(self) -> None:
        raise_faults(self.faults)

    def _peek(self, header: str) -> Numbers:
        """A column's numbers with no fault found, kept until it is read."""
        if header not in self._peeked:
            cells = self._columns[header]
            self._peeked[header] = parse_numbers(cells, self._format.decimal, self._decimal_elsewhere)
        return self._peeked[header]

    def _parse(self, header: str) -> Numbers:
        if header not in self._columns:
            self.faults.append(
                Fault(f"there is no column {header!r}", suggest(header, self.headers), self.name)
            )
            return parse_numbers(Cells(pa.chunked_array([pa.nulls(len(self), pa.float64())])), None, str)
        numbers = self._peek(header)
        del self._peeked[header]  # Callers scale the values in place.
        problem = "nothing shows whether {value} has a decimal mark or a thousands separator"
        self.refuse(numbers.ambiguous, header, problem, setting("decimal", "point") + ", or comma")
        fix = "write a number, with the same decimal mark as the rest of the column"
        if numbers.unreadable[:1].any() and not any(map(is_figure, self._grid.record(0))):
            fix = f"if this row is the header, {setting('header_row', str(self.rows[0]))}; or else {fix}"
        self.refuse(numbers.unreadable, header, "{value} is not a number", fix)
        self.currencies[header] = numbers.currencies
        return numbers

    def _decimal_elsewhere(self) -> str | None:
        return self._proved_decimal

    @cached_property
    def _proved_decimal(self) -> str | None:
        """The decimal mark that the table as a whole shows."""
        marks = decimal_marks(self._grid.columns)
        if marks:
            return marks.pop() if len(marks) == 1 else None
        # With commas between the cells and none within them, 1.234 is what it seems.
        if self._grid.delimiter in (",", None):
            columns = (cells.text() for cells in self._grid.columns if not cells.is_numeric)
            if not any(matches(text, r".*\d,\d{3}\b.*").any() for text in columns):
                return "."
        return None

    def _refuse_hidden_percent(self, header: str, name: str) -> None:
        typed = self._columns[header].typed
        if not self.has_unit_setting(header) and typed is not None and np.isfinite(typed).any():
            problem = "no value is above 1, and this kind of workbook hides whether 0.45 is shown as 45%"
            fix = f"save it as .xlsx, or {setting('units', f'{{{name}: fraction}}')}, or percent"
            self.faults.append(Fault(problem, fix, self.name, column=header))

    def _check_total(self, header: str, values: Floats, amounts: bool) -> None:
        if header not in self._totals or header in self._faulty or np.isnan(values).all():
            return
        own = decimal_marks([self._columns[header]])
        mark = self._format.decimal or (own.pop() if len(own) == 1 else None)
        total = parse_numbers(self._totals[header], mark, self._decimal_elsewhere).values[0]
        if adds_up(values, total):
            self.notes.append(f"The total of {header!r} agrees with the rows above it.")
        elif not np.isnan(total) and (amounts or not np.nanmin(values) <= total <= np.nanmax(values)):
            problem = f"the total is {total:,.2f}, but the rows above it add up to {np.nansum(values):,.2f}"
            fix = "restore the missing rows or correct the total; if this is a borrower, give its full name"
            self.faults.append(Fault(problem, fix, self.name, self._total_row, header))
