"""A macro scenario's tables, joined: each variable's path for the labels that a row of the tape has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
import pandas as pd

from creditdist.book.side_tables import MacroSeries, MacroTable, SideTables, table_at
from creditdist.errors import Fault, InputError, raise_faults
from creditdist.scenarios.macro.forms import Need, Stretch
from creditdist.scenarios.macro.quarters import are_yearly, in_every_quarter, quarter_label
from creditdist.scenarios.macro.wanted import labelled
from creditdist.spec.frameworks import QUARTERS_A_YEAR
from creditdist.spec.macro import MacroSpec
from creditdist.spec.macro_files import SeriesFile
from creditdist.spec.shock import listed
from creditdist.tables import label_key

_OTHERWISE = "default"
_MOST_LISTED = 60


@dataclass(frozen=True, eq=False)
class VariablePath:
    """A variable in the satellite's form, by quarter. `given` are the quarters of the scenario's own tables.

    `start` is the first that they do not mark as history, if they mark any. `lacks` tells why the history
    has none of it.
    """

    name: str
    values: pd.Series
    given: range
    start: int | None
    stretches: list[Stretch]
    file: str
    lacks: tuple[Fault, ...]


@dataclass(frozen=True)
class _Source:
    file: SeriesFile
    table: MacroTable
    series: MacroSeries


class Economies:
    """`notes` grows as paths are asked for."""

    def __init__(self, macro: MacroSpec, needs: Mapping[str, Need], tables: SideTables, key: str) -> None:
        self._macro, self._needs, self._key = macro, needs, key
        self._tables: dict[str, list[tuple[SeriesFile, MacroTable]]] = {"path": [], "history": []}
        for name, file in macro.files.items():
            self._tables[name.partition(".")[0]].append((file, table_at(tables, f"{key}.{name}", MacroTable)))
        self._sources = {
            (part, variable): [
                _Source(file, table, each) for file, table in own for each in table.series_of(variable)
            ]
            for part, own in self._tables.items()
            for variable in needs
        }
        self._columns = {
            variable: self._columns_of(
                [each for part in self._tables for each in self._sources[part, variable]]
            )
            for variable in needs
        }
        self._paths: dict[tuple[str, ...], VariablePath | InputError] = {}
        self._fallen_back: dict[tuple[str, str, str], dict[str, None]] = {}
        self._notes = [note for own in self._tables.values() for _, table in own for note in table.notes]

    @property
    def columns(self) -> list[str]:
        """Those of `segment_by` whose labels pick some figures."""
        return [own for own in self._macro.segment_by if any(own in each for each in self._columns.values())]

    @property
    def notes(self) -> list[str]:
        return self._notes + [
            f"{variable!r} is not given for the {column} {', '.join(map(repr, labels))},"
            f" where {other!r} stands in"
            for (variable, column, other), labels in self._fallen_back.items()
        ]

    def path(self, variable: str, labels: Mapping[str, str]) -> VariablePath:
        """`labels` has a row's label in each of `columns`. The same figures give the same object."""
        own = {column: labels[column] for column in self._columns[variable]}
        if (key := (variable, *own.values())) not in self._paths:
            try:
                self._paths[key] = self._joined(variable, own)
            except InputError as error:
                self._paths[key] = error
        if isinstance(found := self._paths[key], InputError):
            raise InputError(*found.faults)
        return found

    def _columns_of(self, sources: Sequence[_Source]) -> list[str]:
        return [own for own in self._macro.segment_by if any(own in each.series.labels for each in sources)]

    def _joined(self, variable: str, labels: Mapping[str, str]) -> VariablePath:
        tried = {column: self._stand_ins(column, label) for column, label in labels.items()}
        scenario, chosen = self._picked("path", variable, tried)
        for column, label in chosen.items():
            if label != tried[column][0]:
                self._fallen_back.setdefault((variable, column, label), {})[labels[column]] = None
        history, lacks = list[_Source](), tuple[Fault, ...]()
        try:
            if self._tables["history"]:
                # Another country's past would make a jump at the start.
                history, _ = self._picked(
                    "history", variable, tried | {c: [own] for c, own in chosen.items()}
                )
        except InputError as error:
            lacks = error.faults
        if history and (shared := [own for own in chosen if own not in self._columns_of(history)]):
            self._notes.append(f"the history of {variable!r} is not by {shared[0]}, so every one shares it")
        sources = [*history, *scenario]
        raise_faults(fault for source in sources for fault in source.series.faults)
        # A lone date that could be a year's or a quarter's is what the others are.
        several = [each.series.values for each in sources if len(each.series.values) > 1]
        yearly = bool(several) and all(map(are_yearly, several))
        name = repr(variable) + (f" for {', '.join(map(repr, chosen.values()))}" if chosen else "")
        past, future = (
            _in_order(name, [_stretch(variable, each, yearly) for each in part])
            for part in (history, scenario)
        )
        given = range(future[0].values.index[0], future[-1].values.index[-1] + 1)
        ends = [_after(each.series) for each in scenario if each.series.last_actual is not None]
        start = max(ends, default=None)
        stretches = self._with_history(past, future, start)
        values = self._needs[variable].converted(stretches, self._notes)
        return VariablePath(name, values, given, start, stretches, future[0].file, lacks)

    def _stand_ins(self, column: str, label: str) -> list[str]:
        told = self._macro.stand_ins.get(column, {})
        found = labelled(label, [[name] for name in told])
        own = listed(list(told.values())[found[0]]) if found else [label]
        return [*own, *listed(told.get(_OTHERWISE, ()))]

    def _picked(
        self, part: str, variable: str, tried: Mapping[str, list[str]]
    ) -> tuple[list[_Source], dict[str, str]]:
        """The figures of the first labels that have any, and those labels."""
        sources = self._sources[part, variable]
        if not sources:
            raise InputError(*(fault for _, table in self._tables[part] for fault in table.faults[variable]))
        columns = self._columns_of(sources)
        for labels in product(*(tried[column] for column in columns)):
            found = sources
            for column, label in zip(columns, labels, strict=True):
                own = labelled(label, [each.series.labels.get(column, ()) for each in found])
                common = [each for each in found if column not in each.series.labels]
                found = [found[at] for at in own] + common if own or len(common) == len(found) else []
            if found:
                return found, dict(zip(columns, labels, strict=True))
        # A sheet that could not be read may be the cause.
        unread = (fault for each in sources if not each.series.values for fault in each.series.faults)
        raise InputError(*self._unknown_labels(variable, sources, tried), *unread)

    def _unknown_labels(
        self, variable: str, sources: Sequence[_Source], tried: Mapping[str, list[str]]
    ) -> Iterator[Fault]:
        known = {
            own: [each.series.labels.get(own, []) for each in sources] for own in self._columns_of(sources)
        }
        unknown = [own for own in known if not any(labelled(label, known[own]) for label in tried[own])]
        which = " and ".join(f"the {column} {tried[column][0]!r}" for column in unknown or known)
        column = (unknown or list(known))[0]
        others = list(dict.fromkeys(own[-1] for own in known[column] if own))
        fix = (
            f"set `stand_ins: {{{column}: {{{tried[column][0]}: OTHER}}}}`, or `default: OTHER` there for all"
            f" that are missing, where OTHER is one of {', '.join(others[:_MOST_LISTED])}"
        )
        yield Fault(f"{variable!r} is not given for {which}", fix, sources[0].table.file, key=self._key)

    def _with_history(self, past: list[Stretch], future: list[Stretch], start: int | None) -> list[Stretch]:
        """Where both have a quarter, the scenario's stands, unless it is an empty cell of its own history."""
        if not past:
            return future
        first, last = future[0].values.index[0], past[-1].values.index[-1]
        if start is not None and (filled := future[0].values.first_valid_index()) is not None:
            first = max(first, min(filled, start, last + 1))
        if last < first - 1:
            problem = (
                f"the dates have a gap: {quarter_label(last + 1)} is missing, between the history's end and"
                f" the scenario's start in {quarter_label(first)}"
            )
            fix = "give the history that was published with the scenario"
            raise InputError(Fault(problem, fix, past[-1].file))
        if start is not None and first < start:
            past = [replace(each, overlap=each.values.get(first, np.nan)) for each in past]
        elif last >= first:
            self._notes.append(
                f"the history runs to {quarter_label(last)}, and is used up to {quarter_label(first - 1)};"
                " if its figures were revised after the scenario was published, the revision counts as a move"
            )
        cut = [each.within(None, first - 1) for each in past] + [each.within(first, None) for each in future]
        return [each for each in cut if len(each.values)]


def _is_yearly(series: MacroSeries, otherwise: bool) -> bool:
    if len(series.values) > 1:
        return are_yearly(series.values)
    return otherwise if series.yearly is None else series.yearly


def _after(series: MacroSeries) -> int:
    """The quarter that follows the table's own history."""
    last = series.last_actual or 0
    return last + (QUARTERS_A_YEAR - last % QUARTERS_A_YEAR if _is_yearly(series, False) else 1)


def _stretch(variable: str, source: _Source, others_yearly: bool) -> Stretch:
    series, file = source.series, source.table.file
    if not series.values:
        raise InputError(Fault(f"{series.heading!r} has no dates", "give a row for each date", file))
    yearly = _is_yearly(series, others_yearly)
    given_as = {label_key(name): form for name, form in source.file.given_as.items()}.get(label_key(variable))
    values = in_every_quarter(pd.Series(series.values, dtype=float), yearly, file)
    return Stretch(values, yearly, series.heading, given_as, file, has_history=series.last_actual is not None)


def _in_order(name: str, stretches: list[Stretch]) -> list[Stretch]:
    """Several tables may hold a variable only for dates that follow each other."""
    stretches = sorted(stretches, key=lambda each: each.values.index[0])
    for one, other in pairwise(stretches):
        if (first := other.values.index[0]) <= one.values.index[-1]:
            problem = f"{name} is given twice for {quarter_label(first)}: here, and in {one.file}"
            raise InputError(
                Fault(problem, "keep one, or tell them apart by `where` or `columns`", other.file)
            )
    return stretches
