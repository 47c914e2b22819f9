"""A table of dates by variables.

Dates may run down a column with a column for each variable (wide) or a row for each value (long), or across
the header with a row for each variable.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.book.side_tables import MacroSeries, MacroTable
from creditdist.errors import Fault, InputError, suggest
from creditdist.scenarios.macro.date_rows import DateRows, date_rows
from creditdist.scenarios.macro.quarters import NO_DATE, quarter_label, quarters_of
from creditdist.scenarios.macro.wanted import ACTUAL, Labels, Wanted, choosing, labelled
from creditdist.tables import Table, label_key

_NAME_HEADERS = ("variable", "variable name", "series", "series name", "indicator", "name")
_VALUE_HEADERS = ("value", "obs value", "observation")
_SCENARIO_HEADERS = ("scenario", "scenario name")
# Columns that tell apart several scenarios, countries or industries in one file.
_PART_HEADERS = (*_SCENARIO_HEADERS, "country", "region", "geo", "sector", "industry", "nace")
_YEAR_FIRST = re.compile(r"\W*(19|20)\d\d")


def read_one_table(table: Table, wanted: Wanted, rates: bool) -> MacroTable:
    """With `rates`, figures are fractions; without, as written."""
    if not len(table):
        raise InputError(
            Fault("the table has no rows below its header", "give it a row for each date", table.name)
        )
    return _Reader(table, wanted, rates).read()


class _Reader:
    def __init__(self, table: Table, wanted: Wanted, rates: bool) -> None:
        self._table, self._wanted, self._rates = table, wanted, rates
        self._notes: list[str] = []
        self._labels, self._figures = cache(self._filled_labels), cache(self._read_figures)
        self._conditions = wanted.conditions(table.headers, table.name)
        self._splits = wanted.splits(table.headers, table.name)
        self._across = self._dates_across()
        self._name_header = self._find_names()
        self._names = self._variable_names()
        self._keys = None if self._names is None else self._names.map(label_key)
        rows = self._chosen_rows()
        nowhere = np.zeros(len(table), bool)
        self._dates = (
            DateRows(np.full(len(table), NO_DATE), rows, nowhere, None, [])
            if self._across
            else date_rows(table, rows)
        )
        self._actual = self._dates.actual.copy()
        for header in table.matching(_SCENARIO_HEADERS):
            self._actual |= self._labels(header).map(lambda label: bool(ACTUAL.match(label))).to_numpy(bool)

    def read(self) -> MacroTable:
        table, known = self._table, self._table.headers
        table.raise_faults()
        if self._names is not None:
            known = list({label_key(name): name for name in self._names[self._dates.kept] if name}.values())
        series, absent = {}, {}
        for variable, own in self._wanted.names.items():
            try:
                found = self._wanted.matches(variable, known, table.name)
                series[variable] = [each for name in found for each in self._series(name, found[name])]
            except InputError as error:
                series[variable] = [MacroSeries(heading=own, faults=list(error.faults))]
            if not series[variable]:
                absent[variable] = [self._unheaded() or self._wanted.absence(variable, known, table.name)]
        notes = self._dates.notes + self._notes
        return MacroTable(sha256=table.sha256, file=table.name, series=series, faults=absent, notes=notes)

    def _unheaded(self) -> Fault | None:
        """Under a header of two rows, the first row of figures passes for the header."""
        if self._across or quarters_of(self._table.headers[:1])[0] == NO_DATE:
            return None
        problem = "no single row names the columns, as with yield curves over a row of maturities"
        fix = "copy the dates and the columns needed to a table with one header row, and list it in `path`"
        return Fault(problem, fix, self._table.name)

    def _dates_across(self) -> dict[str, int]:
        headers = self._table.headers
        dated = zip(headers, quarters_of(headers).tolist(), strict=True)
        quarters = {header: quarter for header, quarter in dated if quarter != NO_DATE}
        if len(quarters) < 2:
            return {}
        seen = set()
        for header in headers:
            if quarters.get(header) in seen or (header not in quarters and _YEAR_FIRST.match(header)):
                problem = "this column's date is repeated, or cannot be read"
                fix = "head each date as 2026 or 2026 Q1, and name scenarios side by side in the row above"
                raise InputError(Fault(problem, fix, self._table.name, column=header))
            seen.add(quarters.get(header, NO_DATE))
        return quarters

    def _find_names(self) -> str | None:
        """The column that names the variables, unless the header does."""
        table = self._table
        usual = table.matching(_NAME_HEADERS)
        if not self._across:
            return usual[0] if usual and table.matching(_VALUE_HEADERS) else None
        others = [header for header in table.headers if header not in self._across] or table.headers
        naming = (header for header in others if self._wanted.is_any_in(list(table.text(header).unique())))
        return next(naming, (usual or others)[0])

    def _variable_names(self) -> pd.Series | None:
        """A name may head a block of rows, which labels to its right tell apart."""
        if self._name_header is None:
            return None
        names = self._table.text(self._name_header)
        heads = any(map(self._follows_names, [*self._conditions, *self._splits.values()]))
        return _filled_down(names) if heads else names

    def _follows_names(self, header: str) -> bool:
        return self._name_header in self._table.headers[: self._table.headers.index(header)]

    def _filled_labels(self, header: str) -> pd.Series:
        """A label that heads a block is often written only once. But where labels repeat, or stand to the
        right of the names, a variable that never has one is common to them all, and keeps none."""
        written = self._table.text(header)
        if "" in self._conditions.get(header, ()):
            return written
        labels = _filled_down(written)
        if self._keys is None:
            return labels
        never = written.eq("").groupby(self._keys).transform("all")
        if not (written.ne("") & written.eq(written.shift())).any():
            never &= self._follows_names(header) & labels.groupby(self._keys).transform("nunique").eq(1)
            if never.any() and header in (*self._conditions, *self._splits.values()):
                listed = ", ".join(map(repr, self._table.text(str(self._name_header))[never].unique()[:5]))
                self._notes.append(
                    f"in {self._table.name}, {listed} has no {header}, and holds for every one"
                )
        return labels.mask(never, "")

    def _chosen_rows(self) -> Bools:
        chosen = np.ones(len(self._table), bool)
        for header, wanted in self._conditions.items():
            labels = self._labels(header)
            known, picked = list(labels[chosen].unique()), []
            for label in wanted:
                if not (found := labelled(label, [[each] for each in known])):
                    fix = suggest(label, known)
                    raise InputError(
                        Fault(f"no row has {label!r}", fix, self._table.name, column=header, key="where")
                    )
                picked += [known[at] for at in found]
            common = self._keys is not None and labels.eq("").groupby(self._keys).transform("all")
            chosen &= (labels.isin(picked) | common).to_numpy()
        return chosen

    def _series(self, name: str, labels: Labels) -> Iterator[MacroSeries]:
        """The variable's figures, apart for each combination of the labels that the tape's columns pick."""
        rows = np.flatnonzero(self._dates.kept & (self._keys is None or self._keys == label_key(name)))
        headers = self._table.matching(_VALUE_HEADERS)[:1] if self._name_header else [name]
        figures, faults = zip(*map(self._figures, self._across or headers), strict=True)
        values, found = np.column_stack(figures), list(chain(*faults))
        written = {column: self._labels(header).to_numpy() for column, header in self._splits.items()}
        groups: dict[tuple[str, ...], list[int]] = {}
        for row in rows.tolist():
            groups.setdefault(tuple(label_key(own[row]) for own in written.values()), []).append(row)
        for group in groups.values():
            split = {column: [own[group[0]]] for column, own in written.items() if own[group[0]]}
            yield self._one_series(name, labels | split, group, values[group], found)

    def _one_series(
        self, name: str, labels: Labels, rows: list[int], figures: Floats, faults: list[Fault]
    ) -> MacroSeries:
        """`figures` is by row and column. Of `faults`, those of other rows are left."""
        values, cells = figures.ravel(), np.repeat(rows, figures.shape[1])
        across = list(self._across.values())
        quarters = np.tile(across, len(rows)) if across else self._dates.quarters[rows]
        if any(len(each) > 1 for each in self._conditions.values()):
            # A row of history and a row of the scenario each leave the other's dates empty.
            filled = ~(np.isnan(values) & np.isin(quarters, quarters[~np.isnan(values)]))
            cells, quarters, values = cells[filled], quarters[filled], values[filled]
        in_file = {None, *self._table.rows[rows].tolist()}
        faults = [fault for fault in faults if fault.row in in_file]
        if (again := pd.Index(quarters).duplicated()).any():
            problem = f"there are several rows for {quarter_label(quarters[again][0])}"
            row = int(self._table.rows[cells[again][0]])
            faults.append(Fault(problem, self._narrowing(rows), self._table.name, row))
        return MacroSeries(
            heading=name,
            labels=labels,
            values=dict(zip(quarters.tolist(), values.tolist(), strict=True)),
            yearly=self._dates.yearly,
            last_actual=max(quarters[self._actual[cells] & ~np.isnan(values)].tolist(), default=None),
            faults=faults,
        )

    def _read_figures(self, header: str) -> tuple[Floats, list[Fault]]:
        table = self._table
        table.ignored = ~self._dates.kept
        if self._names is not None:
            wanted = [name for name in self._names.unique() if self._wanted.is_any_in([name])]
            table.ignored |= ~self._names.isin(wanted).to_numpy()
        values = table.fractions(header) if self._rates else table.numbers(header, percent=True)
        faults = table.faults.copy()
        table.faults.clear()
        return values, faults

    def _narrowing(self, rows: list[int]) -> str:
        for header in self._table.matching(_PART_HEADERS):
            if len(labels := self._labels(header).iloc[rows].unique()) > 1:
                return choosing(header, labels[-1])
        return "keep one for each quarter or year, or choose with `where: {COLUMN: LABEL}`"


def _filled_down(texts: pd.Series) -> pd.Series:
    return texts.mask(texts == "").ffill().fillna("")
