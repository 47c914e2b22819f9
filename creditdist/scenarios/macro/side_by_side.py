"""Sheets with scenarios side by side, as in the EBA's workbooks.

A row of labels, each written once, stands over a row of dates. Either the sheet is named for a variable and
its rows are countries, or the rows are variables.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from creditdist.book.side_tables import MacroSeries, MacroTable
from creditdist.errors import Fault, InputError, suggest
from creditdist.scenarios.macro.quarters import NO_DATE, is_year, quarters_of
from creditdist.scenarios.macro.wanted import ACTUAL, Labels, Wanted, choosing, labelled
from creditdist.tables import Table
from creditdist.tables.headers import header_words

_SCENARIO, _COUNTRY = "scenario", "country"
_MOST_TITLE_ROWS = 30
_DATE = re.compile(r"(?i)(q[1-4]\W*)?(19|20)\d\d(\.0|\W*q[1-4]|-\d\d-\d\d.*)?")
# Taken for a date, so that a mistyped one is refused and does not shorten the scenario.
_NEARLY_A_DATE = re.compile(r"(?=.*\d).{1,12}")
# Labels over figures that are worked out from a path, and are not the path.
_DERIVED = re.compile(
    r"(?i)deviation|difference|cumul|\bm(in|ax)(imum)?\b|trough"
    r"|(\bvs\W*|\b(versus|from|to|less|minus)) (the )?base"
)
_LETTER = re.compile(r"[^\W\d_]")


@dataclass(frozen=True)
class _Group:
    """A label, and the text of its dates by column."""

    label: str
    dates: dict[str, str]


@dataclass(frozen=True)
class _Panel:
    """`names` has the words to the left of the dates, by each row's position in `table`."""

    table: Table
    groups: list[_Group]
    names: dict[int, list[str]]
    date_row: int

    @classmethod
    def of(cls, table: Table) -> "_Panel | None":
        top = [table.record(position) for position in range(min(len(table), _MOST_TITLE_ROWS))]
        for position, (above, dates) in enumerate(pairwise(top), start=1):
            dated = [header for header, text in dates.items() if _DATE.fullmatch(text)]
            if len(dated) < 2:
                continue
            first, groups = table.headers.index(dated[0]), list[_Group]()
            for header in table.headers[first:]:
                if _LETTER.search(above[header]):
                    groups.append(_Group(" ".join(above[header].split()), {}))
                if groups and (header in dated or _NEARLY_A_DATE.fullmatch(dates[header])):
                    groups[-1].dates[header] = dates[header]
            groups = [group for group in groups if group.dates]
            if len(groups) < 2 or dated[0] not in groups[0].dates:
                continue
            left = [table.text(header).tolist() for header in table.headers[:first]]
            filled = np.flatnonzero(~np.all([table.empty(header) for header in dated], axis=0))
            # Footers have no figures, and rows of column numbers or of checks no name.
            words = {row: [own[row] for own in left if _LETTER.search(own[row])] for row in filled.tolist()}
            names = {row: own for row, own in words.items() if own and row > position}
            return cls(table, groups, names, int(table.rows[position]))
        return None

    def series(self, rows: Mapping[int, Labels], heading: str, wanted: Wanted) -> Iterator[MacroSeries]:
        table, (history, scenario) = self.table, self._chosen(wanted)
        dates = {header: text for group in (*history, *scenario) for header, text in group.dates.items()}
        quarters = dict(zip(dates, quarters_of(list(dates.values())).tolist(), strict=True))
        for at, (header, quarter) in enumerate(quarters.items()):
            if quarter == NO_DATE or quarter in list(quarters.values())[:at]:
                labels = " and ".join(repr(group.label) for group in (*history, *scenario))
                problem = f"under {labels}, the date {dates[header]!r} is repeated, or cannot be read"
                fix = "name one label in full in `where`, and write each label over its first date"
                raise InputError(Fault(problem, fix, table.name, self.date_row, header))
        table.ignored = ~np.isin(np.arange(len(table)), list(self.names))
        figures = {quarter: table.numbers(header, percent=True) for header, quarter in quarters.items()}
        actual = [quarters[header] for group in history for header in group.dates]
        for row, own in rows.items():
            yield MacroSeries(
                heading=f"{heading}: {scenario[0].label}",
                labels=own,
                values={quarter: values[row] for quarter, values in figures.items()},
                yearly=all(is_year(text.removesuffix(".0")) for text in dates.values()),
                last_actual=max(actual, default=None),
                faults=[fault for fault in table.faults if fault.row in (None, table.rows[row])],
            )

    def countries(self, labels: Labels, wanted: Wanted) -> dict[int, Labels]:
        """The rows that are wanted, each with `labels` and its own."""
        file, rows = self.table.name, list(self.names)
        if columns := [
            own for own, name in wanted.splits([_SCENARIO, _COUNTRY], file).items() if name == _COUNTRY
        ]:
            return {row: labels | dict.fromkeys(columns, self.names[row]) for row in rows}
        known = [name for own in self.names.values() for name in own]
        if chosen := wanted.conditions([_SCENARIO, _COUNTRY], file).get(_COUNTRY):
            found = (labelled(label, list(self.names.values())) for label in chosen)
            rows = [rows[at] for own in found for at in own]
            if not rows:
                raise InputError(
                    Fault(f"no row has {chosen[0]!r}", suggest(chosen[0], known), file, key="where")
                )
        if len(rows) > 1:
            fix = choosing(_COUNTRY, self.names[rows[0]][-1])
            raise InputError(Fault(f"{len(rows)} rows hold this variable", fix, file))
        return dict.fromkeys(rows, labels)

    def _chosen(self, wanted: Wanted) -> tuple[list[_Group], list[_Group]]:
        """The groups of history, and those whose labels start with the scenario's words."""
        file = self.table.name
        history = [group for group in self.groups if ACTUAL.match(group.label)]
        others = [group for group in self.groups if group not in history]
        # Yearly figures are averages, and so must their starting point be, if the latest stands beside it.
        history = [group for group in history if "average" in header_words(group.label)] or history
        names = wanted.conditions([_SCENARIO, _COUNTRY], file).get(_SCENARIO)
        labels = [group.label for group in others]
        if names is None and len(others) == 1:
            return history, self._underived(others, [])
        if names is None:
            problem = f"scenarios stand side by side: {', '.join(map(repr, labels))}"
            raise InputError(Fault(problem, choosing(_SCENARIO, "LABEL") + "; its first word will do", file))
        starts = [words for name in names if (words := header_words(name))]
        chosen = [
            group for group in others if any(header_words(group.label)[: len(own)] == own for own in starts)
        ]
        if not chosen:
            problem = f"no label over the dates starts with {names[-1]!r}"
            raise InputError(Fault(problem, suggest(names[-1], labels), file, key="where"))
        return history, self._underived(chosen, names)

    def _underived(self, groups: list[_Group], names: list[str]) -> list[_Group]:
        """A deviation or a cumulative figure is taken for the path only if `where` has that word too."""
        if any(map(_DERIVED.search, names)):
            return groups
        if own := [group for group in groups if not _DERIVED.search(group.label)]:
            return own
        problem = f"{groups[0].label!r} is worked out from a scenario, and is not its path"
        fix = (
            "give the variable's own levels or growth rates; or if the satellite takes these figures, write"
            f" `where: {{{_SCENARIO}: {groups[0].label}}}`"
        )
        raise InputError(Fault(problem, fix, self.table.name, self.date_row - 1))


class SideBySide:
    """A file's sheets, which must have been read with no header."""

    def __init__(self, sheets: Mapping[str, Callable[[], Table]], wanted: Wanted) -> None:
        self._sheets, self._wanted = list(sheets), wanted

        @cache
        def panel(sheet: str) -> _Panel | None:
            try:
                return _Panel.of(sheets[sheet]())
            except InputError:  # Such as a cover with no cells. A variable that it should hold is reported.
                return None

        self._panel = panel

    @property
    def names_a_variable(self) -> bool:
        return any(self._panel(sheet) for sheet in self._sheets if self._wanted.is_any_in([sheet]))

    def read(self, file: str) -> MacroTable | None:
        """None if no sheet is in this layout."""
        first = next(filter(None, map(self._panel, self._sheets)), None)
        if first is None:
            return None
        # Only in a sheet that stands alone, or was named, may the rows be the variables.
        rows = {own[0]: row for row, own in first.names.items()} if len(self._sheets) == 1 else {}
        series, absent = {}, {}
        for variable, own in self._wanted.names.items():
            try:
                series[variable] = list(self._sheets_of(variable, file)) or list(
                    self._rows_of(variable, first, rows)
                )
            except InputError as error:
                series[variable] = [MacroSeries(heading=own, faults=list(error.faults))]
            if not series[variable]:
                absent[variable] = [
                    self._wanted.absence(variable, [*filter(None, self._sheets), *rows], file)
                ]
        return MacroTable(sha256=first.table.sha256, file=file, series=series, faults=absent, notes=[])

    def _sheets_of(self, variable: str, file: str) -> Iterator[MacroSeries]:
        for sheet, labels in self._wanted.matches(variable, [*filter(None, self._sheets)], file).items():
            try:
                if (panel := self._panel(sheet)) is None:
                    problem = f"the sheet {sheet!r} has no row of scenarios over a row of dates"
                    raise InputError(Fault(problem, "list it under `path` as a table of its own", file))
                yield from panel.series(panel.countries(labels, self._wanted), sheet, self._wanted)
            except InputError as error:
                yield MacroSeries(heading=sheet, labels=labels, faults=list(error.faults))

    def _rows_of(self, variable: str, panel: _Panel, rows: Mapping[str, int]) -> Iterator[MacroSeries]:
        for name, labels in self._wanted.matches(variable, list(rows), panel.table.name).items():
            if (count := sum(own[0] == name for own in panel.names.values())) > 1:
                raise InputError(Fault(f"{count} rows hold {name!r}", "keep one of them", panel.table.name))
            yield from panel.series({rows[name]: labels}, name, self._wanted)
