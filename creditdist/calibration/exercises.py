"""A supervisor's past exercises: each scenario's paths, and the loss rates that it published for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.book.side_tables import MacroTable
from creditdist.errors import Fault, InputError, raise_faults, warn
from creditdist.scenarios.macro.quarters import in_every_quarter, quarter_label
from creditdist.scenarios.macro.satellite import driver_values
from creditdist.scenarios.macro.series import read_macro_table
from creditdist.scenarios.macro.wanted import among
from creditdist.spec.macro_files import SeriesFile
from creditdist.spec.satellite import Driver
from creditdist.tables import Table, TableFormat, label_key, read_table
from creditdist.tables.reader import Source

_KEYS = ("exercise", "scenario")


@dataclass(frozen=True)
class Outcome:
    """One scenario of one exercise. `macro` runs from the history on, and `rates` is by segment."""

    exercise: str
    scenario: str
    start: int
    macro: pd.DataFrame
    rates: dict[str, float]

    def drivers(self, terms: Sequence[Driver], quarters: int) -> Floats:
        """By term and quarter of the scenario; NaN where the paths have none."""
        span = range(self.start, self.start + quarters)
        return np.array([driver_values(term, self.macro).reindex(span) for term in terms])


def read_outcomes(
    results: Source,
    scenarios: Source,
    history: Source,
    jump_off: Source | None,
    columns: Mapping[str, str],
    needed: Sequence[str],
    optional: Sequence[str],
    format: TableFormat,
) -> list[Outcome]:
    """In order of date. `columns` has each segment's in `results`; the others name macro variables."""
    variables = list(dict.fromkeys([*needed, *optional]))
    published = _rows(read_table(results, format), _KEYS, columns, rates=True)
    ahead = read_macro_table(SeriesFile(path=scenarios), variables, _KEYS)
    paths = _paths(ahead, needed, variables)
    behind = read_macro_table(SeriesFile(path=history), variables)
    (past,) = _paths(behind, needed, variables).values()
    levels = {}
    if jump_off is not None:
        table = read_table(jump_off)
        own = {name: header for name in variables if (header := among(name, table.headers, table.name))}
        levels = {_keys(names): row for names, row in _rows(table, _KEYS[:1], own, rates=False).items()}
    outcomes = []
    for names, rates in published.items():
        if (path := paths.get(_keys(names))) is None:
            warn(f"the result of {' '.join(names)} has no scenario in {ahead.file}, and is left out")
            continue
        start = int(path.index[0])
        if start - 1 not in past.index:
            problem = f"the history lacks {quarter_label(start - 1)}, just before the exercise {names[0]}"
            raise InputError(Fault(problem, "give one that covers every exercise", behind.file))
        before = past.loc[: start - 1].copy()
        # An index is revised and rebased after an exercise, which must not count as a move in its scenario.
        for name, level in levels.get(_keys(names[:1]), {}).items():
            if not np.isnan(level):
                before[name] *= level / before[name].iloc[-1]
        outcomes.append(Outcome(names[0], names[1], start, pd.concat([before, path]), rates))
    return sorted(outcomes, key=lambda outcome: (outcome.start, outcome.exercise, outcome.scenario))


def _keys(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(label_key, names))


def _rows(
    table: Table, keys: Sequence[str], columns: Mapping[str, str], rates: bool
) -> dict[tuple[str, ...], dict[str, float]]:
    """The figures in `columns`, by each row's labels."""
    headers = [str(table.find(key)) for key in keys]
    own = {name: str(table.find(column)) for name, column in columns.items()}
    table.raise_faults()
    labels = list(zip(*map(table.text, headers), strict=True))
    table.refuse(
        pd.Series(map(_keys, labels)).duplicated().to_numpy(),
        headers[-1],
        "{value} is repeated",
        "keep one row",
    )
    figures = {
        name: table.fractions(header) if rates else table.numbers(header) for name, header in own.items()
    }
    for name, values in figures.items():
        table.refuse(values <= 0, own[name], "{value} is not above 0", "correct it, or leave it empty")
    table.raise_faults()
    return {
        names: {name: float(values[at]) for name, values in figures.items()}
        for at, names in enumerate(labels)
    }


def _paths(
    table: MacroTable, needed: Sequence[str], variables: Sequence[str]
) -> dict[tuple[str, ...], pd.DataFrame]:
    """By the labels of the exercise and the scenario, if the table has them."""
    raise_faults(fault for name in needed for fault in table.faults.get(name, ()))
    found: dict[tuple[str, ...], dict[str, pd.Series]] = {}
    for name in variables:
        for series in table.series_of(name):
            raise_faults(series.faults)
            labels = [series.labels[key][0] for key in _KEYS if key in series.labels]
            found.setdefault(_keys(labels), {})[name] = pd.Series(series.values, dtype=float)
    return {
        labels: in_every_quarter(pd.DataFrame(own, columns=variables, dtype=float), False, table.file)
        for labels, own in found.items()
    }
