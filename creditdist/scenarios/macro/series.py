"""Tables of dates by variables, in the layouts that supervisors and statistical offices publish.

Dates may run down a column with a column for each variable (wide) or a row for each value (long), or across
the header with a row for each variable. They may be quarterly or yearly.
"""

import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book.side_tables import MacroTable
from creditdist.errors import Fault, InputError, raise_faults, suggest
from creditdist.spec.macro_files import SeriesFile
from creditdist.tables import Table, TableFormat, label_key, read_table
from creditdist.tables.dates import parse_dates
from creditdist.tables.headers import header_key

_DATE_HEADERS = ("observation date", "period", "time period", "time", "quarter", "year")
_NAME_HEADERS = ("variable", "variable name", "series", "series name", "indicator", "name")
_VALUE_HEADERS = ("value", "obs value", "observation")
# Columns that tell apart several scenarios or countries in one file.
_PART_HEADERS = ("scenario", "scenario name", "country", "region", "geo")
_YEAR = re.compile(r"^\W*(19|20)\d\d")

# Reads one variable, by its name in the table.
_Variable = Callable[[str], pd.Series]


@dataclass(frozen=True)
class Series:
    """`values` has a row for each quarter, by its number; a yearly figure stands in all four of its year."""

    values: pd.DataFrame
    yearly: bool
    file: str
    sha256: str
    notes: tuple[str, ...]


def quarter_label(quarter: int) -> str:
    return f"{quarter // 4}Q{quarter % 4 + 1}"


def quarter_of(date: str, key: str, *, last: bool = False) -> int:
    """The number of the quarter that holds `date`. A year stands for its first quarter, or its `last`."""
    (day,), _ = parse_dates([date], None)
    if day is None:
        raise InputError(Fault(f"{date!r} is not a date", "write it as 2026 Q1 or 2026-03-31", key=key))
    return _quarter(day) + 3 * (last and len(date.strip()) == 4 and date.strip().isdecimal())


def read_series(
    file: SeriesFile, variables: Iterable[str], *, frame: pd.DataFrame | None = None, rates: bool = False
) -> Series:
    """The named variables as written, or as fractions with `rates`. A `frame` stands in for the file."""
    names = list(variables)
    return series_of(read_macro_table(file, names, frame=frame, rates=rates), names)


def read_macro_table(
    file: SeriesFile, variables: Iterable[str], *, frame: pd.DataFrame | None = None, rates: bool = False
) -> MacroTable:
    table = read_table(file.path if frame is None else frame, TableFormat.of(file))
    if not len(table):
        raise InputError(
            Fault("the table has no rows below its header", "give it a row for each date", table.name)
        )
    own_names = {label_key(variable): name for variable, name in file.columns.items()}
    wanted = {variable: own_names.get(label_key(variable), variable) for variable in variables}
    return _Reader(table, _chosen_rows(table, file.where), rates).read(wanted)


def series_of(table: MacroTable, variables: list[str]) -> Series:
    """Some of the table's variables, on the dates that any of them has."""
    raise_faults(fault for name in variables for fault in table.faults.get(name, ()))
    values = pd.DataFrame(
        {name: pd.Series(table.values[name], dtype=float) for name in variables}
    ).sort_index()
    quarters = values.index.to_numpy()
    if len(quarters) < 2:
        raise InputError(Fault("the table has fewer than two dates", "give a row for each date", table.file))
    yearly = len(set(quarters % 4)) == 1
    _refuse_gaps(quarters // 4 if yearly else quarters, yearly, table.file)
    if yearly:
        values = values.iloc[np.repeat(np.arange(len(values)), 4)]
        values.index = quarters[0] // 4 * 4 + np.arange(len(values))
    return Series(values, yearly, table.file, table.sha256, tuple(table.notes))


def _quarter(day: datetime.date) -> int:
    return 4 * day.year + (day.month - 1) // 3


def _chosen_rows(table: Table, where: dict[str, str]) -> Bools:
    chosen = np.ones(len(table), bool)
    for name, label in where.items():
        header = _among(name, table.headers, "column", "", table.name)
        labels = _block_labels(table, header)
        own = (labels.map(label_key) == label_key(label)).to_numpy()
        if not (own & chosen).any():
            fix = suggest(label, labels[chosen].unique())
            raise InputError(Fault(f"no row has {label!r}", fix, table.name, column=header, key="where"))
        chosen &= own
    return chosen


def _block_labels(table: Table, header: str) -> pd.Series:
    """A label that heads a block of rows is often written only once."""
    labels = table.text(header)
    return labels.mask(labels == "").ffill().fillna("")


def _among(name: str, known: list[str], kind: str, otherwise: str, file: str) -> str:
    """The one of `known` that is `name`: as it is, or else but for punctuation and units."""
    for simplify in (label_key, header_key):
        if found := [each for each in known if simplify(each) == simplify(name)]:
            # The reader numbers a repeated header.
            found += {f"{found[0]} (2)"}.intersection(known).difference(found)
            if len(found) == 1:
                return found[0]
            problem = f"{' and '.join(map(repr, found[:5]))} could each be {name!r}"
            raise InputError(Fault(problem, f"keep one, or name it in full{otherwise}", file))
    raise InputError(Fault(f"there is no {kind} {name!r}", suggest(name, known) + otherwise, file))


def _refuse_gaps(periods: Ints, yearly: bool, file: str) -> None:
    label = str if yearly else quarter_label
    raise_faults(
        Fault(
            f"the dates have a gap: {label(periods[at] + 1)} is missing, between {label(periods[at])} and"
            f" {label(periods[at + 1])}",
            "give every quarter, or every year",
            file,
        )
        for at in np.flatnonzero(np.diff(periods) > 1)[:10]
    )


class _Reader:
    def __init__(self, table: Table, rows: Bools, rates: bool) -> None:
        self._table, self._rows, self._rates = table, rows, rates
        self.notes: list[str] = []

    def read(self, wanted: dict[str, str]) -> MacroTable:
        table = self._table
        days = parse_dates(table.headers, None)[0]
        across = {header: _quarter(day) for header, day in zip(table.headers, days, strict=True) if day}
        long = table.matching(_NAME_HEADERS) and table.matching(_VALUE_HEADERS)
        read = self._across(across, wanted) if len(across) > 1 else self._long() if long else self._wide()
        table.raise_faults()
        values, faults = {}, {}
        for variable, name in wanted.items():
            try:
                values[variable] = read(name).to_dict()
            except InputError as error:
                table.faults.extend(error.faults)
            if table.faults:
                faults[variable] = table.faults.copy()
                table.faults.clear()
        return MacroTable(
            sha256=table.sha256, file=table.name, values=values, faults=faults, notes=self.notes
        )

    def _wide(self) -> _Variable:
        quarters = self._dates(self._rows)
        self._refuse_repeats(quarters, self._rows)

        def read(name: str) -> pd.Series:
            values = self._figures(self._variable(name, self._table.headers), self._rows)
            return pd.Series(values[self._rows], quarters[self._rows])

        return read

    def _long(self) -> _Variable:
        names = self._table.text(self._table.matching(_NAME_HEADERS)[0])
        quarters = self._dates(self._rows)

        def read(name: str) -> pd.Series:
            rows = self._rows_named(name, names)
            self._refuse_repeats(quarters, rows)
            return pd.Series(
                self._figures(self._table.matching(_VALUE_HEADERS)[0], rows)[rows], quarters[rows]
            )

        return read

    def _across(self, quarters: dict[str, int], wanted: dict[str, str]) -> _Variable:
        table = self._table
        seen = set()
        for header in table.headers:
            if quarters.get(header) in seen or (header not in quarters and _YEAR.search(header)):
                problem = "this column's date is repeated, or cannot be read"
                fix = "keep one scenario, with a header such as 2026 or 2026 Q1 for each date"
                raise InputError(Fault(problem, fix, table.name, column=header))
            seen.add(quarters.get(header, -1))
        keys = set(map(header_key, wanted.values()))
        others = [header for header in table.headers if header not in quarters] or table.headers
        naming = (header for header in others if keys & set(map(header_key, table.text(header).unique())))
        names = table.text(next(naming, (table.matching(_NAME_HEADERS) or others)[0]))

        def read(name: str) -> pd.Series:
            rows = self._rows_named(name, names)
            if rows.sum() > 1:
                problem = f"{rows.sum()} rows hold {name!r}"
                raise InputError(Fault(problem, self._narrowing(rows), table.name, int(table.rows[rows][1])))
            return pd.Series({at: self._figures(header, rows)[rows][0] for header, at in quarters.items()})

        return read

    def _variable(self, name: str, known: list[str]) -> str:
        otherwise = f"; in a run file, `columns: {{{name}: …}}` gives the table's own name for it"
        return _among(name, known, "variable", otherwise, self._table.name)

    def _rows_named(self, name: str, names: pd.Series) -> Bools:
        spellings = {label_key(each): each for each in names[self._rows].unique() if each}
        key = label_key(self._variable(name, list(spellings.values())))
        return np.asarray(self._rows & names.map(label_key).eq(key).to_numpy())

    def _figures(self, header: str, rows: Bools) -> Floats:
        self._table.ignored = ~rows
        return self._table.fractions(header) if self._rates else self._table.numbers(header, percent=True)

    def _dates(self, rows: Bools) -> Ints:
        """Each row's quarter. Rows that are only a caption, such as `Projections`, are passed over."""
        table = self._table
        header = (table.matching(["date"]) or table.matching(_DATE_HEADERS) or table.headers)[0]
        texts = table.text(header)
        if len(parts := table.matching(["year"]) + table.matching(["quarter"])) == 2 and header in parts:
            year, quarter = map(table.text, parts)
            texts = quarter.where(quarter.str.len() > 2, year + "Q" + quarter.str.lstrip("Qq"))
            days = parse_dates(texts.tolist(), None)[0]
            quarters = np.array([_quarter(day) if day else -1 for day in days], int)
            table.refuse(
                rows & (quarters < 0), parts[1], "{value} is not a quarter of a year", "write 1 to 4"
            )
        else:
            alone = np.all([table.empty(other) for other in table.headers if other != header], axis=0)
            captions = rows & alone & np.array([day is None for day in parse_dates(texts.tolist(), True)[0]])
            if captions.any():
                listed = ", ".join(map(repr, texts[captions][:5]))
                self.notes.append(f"rows of {table.name} with only a caption were passed over: {listed}")
            rows &= ~captions
            table.ignored = ~rows
            dates = table.dates(header)
            table.refuse(table.empty(header), header, "the date is missing", "write it as 2026 Q1")
            quarters = np.nan_to_num(4 * dates.year + dates.quarter - 1, nan=-1).astype(int)
        table.raise_faults()
        return quarters

    def _refuse_repeats(self, quarters: Ints, rows: Bools) -> None:
        again = np.flatnonzero(rows)[pd.Index(quarters[rows]).duplicated()]
        if len(again):
            problem = f"there are several rows for {quarter_label(quarters[again[0]])}"
            raise InputError(
                Fault(problem, self._narrowing(rows), self._table.name, int(self._table.rows[again[0]]))
            )

    def _narrowing(self, rows: Bools) -> str:
        for header in self._table.matching(_PART_HEADERS):
            if len(labels := _block_labels(self._table, header)[rows].unique()) > 1:
                return (
                    f"choose among them, as in `where: {{{header}: {labels[-1]}}}` beside the file's `path`"
                )
        return "keep one for each quarter or year, or choose with `where: {COLUMN: LABEL}`"
