"""Reading macro variables, in the layouts that supervisors and statistical offices publish."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from creditdist.book.side_tables import MacroTable
from creditdist.errors import Fault, InputError, raise_faults
from creditdist.scenarios.macro.one_table import read_one_table
from creditdist.scenarios.macro.quarters import are_yearly, in_every_quarter
from creditdist.scenarios.macro.side_by_side import SideBySide
from creditdist.scenarios.macro.wanted import Wanted
from creditdist.spec.macro_files import SeriesFile
from creditdist.tables import TableFormat, read_table, without_credentials
from creditdist.tables.sheets import read_sheets


@dataclass(frozen=True)
class Series:
    """`values` has a row for each quarter, by its number; a yearly figure stands in all four of its year."""

    values: pd.DataFrame
    yearly: bool
    file: str
    notes: tuple[str, ...]


def read_series(file: SeriesFile, variables: Iterable[str], *, rates: bool = False) -> Series:
    """The named variables as written, or as fractions with `rates`, on the dates that any of them has."""
    names = list(variables)
    if not rates:
        table = read_macro_table(file, names)
    else:
        own = read_table(file.path, TableFormat.of(file))
        table = read_one_table(own, Wanted.of(file, names, ()), rates)
    found = {name: table.series_of(name) for name in names}
    raise_faults(
        fault for name in names for fault in (found[name][0].faults if found[name] else table.faults[name])
    )
    values = pd.DataFrame({name: pd.Series(own[0].values, dtype=float) for name, own in found.items()})
    if len(values) < 2:
        raise InputError(Fault("the table has fewer than two dates", "give a row for each date", table.file))
    yearly = are_yearly(values.index)
    return Series(in_every_quarter(values, yearly, table.file), yearly, table.file, tuple(table.notes))


def read_macro_table(
    file: SeriesFile, variables: Iterable[str], segment_by: Sequence[str] = ()
) -> MacroTable:
    """The variables for every label that the tape's columns `segment_by` could have."""
    format, name = TableFormat.of(file), without_credentials(file.path)
    wanted = Wanted.of(file, variables, segment_by)
    sheets = SideBySide(read_sheets(file.path, replace(format, header_row="none")), wanted)
    if sheets.names_a_variable and (table := sheets.read(name)):
        return table
    try:
        return read_one_table(read_table(file.path, format), wanted, rates=False)
    except InputError:
        if (table := sheets.read(name)) is None:
            raise
        return table
