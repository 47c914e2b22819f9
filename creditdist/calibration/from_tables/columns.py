"""The kinds of column that the calibrations share. Faults gather in the table until `finish`."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.calibration.arguments import POSITIVE, Range
from creditdist.calibration.from_tables.agency.periods import years_of_title
from creditdist.errors import Fault, InputError, warn
from creditdist.tables import Table, read_table
from creditdist.tables.format import PER_YEAR, Format
from creditdist.tables.headers import header_unit
from creditdist.tables.reader import Source
from creditdist.tables.scale import RATING_SPELLINGS

OBLIGOR_SPELLINGS = ("obligor", "firm", "firm id", "company", "issuer", "borrower", "ticker", "id", "name")
GROUP_SPELLINGS = ("sector", "industry", "segment", "rating", *RATING_SPELLINGS)
DATE_SPELLINGS = ("day", "as of", "as of date", "time", "month", "week", "period", "unnamed 1")
_TENOR = re.compile(r"(?i)(?:y|yr|year)?[ _]?(\d+(?:[.,]\d+)?)[- _]?(y|yrs?|years?|m|months?)?(?: ?\(.*\))?")
# In `Maturity (m)`, the m is for months.
_PER_YEAR = {**PER_YEAR, "millions": 12.0, "weeks": 365.25 / 7, "days": 365.25}


def open_table(source: Source, format: Format | None) -> Table:
    table = read_table(source, format)
    if not len(table):
        raise InputError(Fault("the table has no rows", "add rows below the header", table.name))
    return table


def finish(table: Table, used: Iterable[str | None] | None = None) -> None:
    """Raise the table's faults, or else pass on how it was read and which columns were not `used`."""
    table.raise_faults()
    for name in table.unused_units():
        warn(f"{table.name}: `units` names {name!r}, which is no column here, and so changes nothing")
    for note in (*table.notes, *table.doubts):
        warn(f"{table.name}: {note}")
    # A misspelt optional column would otherwise change the result in silence.
    if used is not None and (spare := sorted(set(table.headers) - set(used), key=table.headers.index)):
        warn(f"{table.name}: these columns were not used: {listed(spare)}")


def listed(names: Iterable[object], most: int = 20) -> str:
    quoted = [repr(str(name)) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most:,} more" if len(quoted) > most else "")


def require(table: Table, header: str | None, values: Floats, allowed: Range) -> Floats:
    """`values`, after refusing the rows that are out of range or, unless gaps are allowed, empty."""
    table.refuse(np.isnan(values) & (not allowed.gaps), header, "the cell is empty", f"give {allowed.words}")
    table.refuse(allowed.outside(values), header, "{value} is out of range", f"give {allowed.words}")
    return values


def numbers(table: Table, header: str | None, allowed: Range) -> Floats:
    """A column of plain numbers; NaN if the table has none."""
    if header is None:
        return np.full(len(table), np.nan)
    return require(table, header, table.numbers(header), allowed)


def fractions(table: Table, header: str | None, allowed: Range, maximum: float = 1.0) -> Floats:
    """A column of rates; NaN if the table has none."""
    if header is None:
        return np.full(len(table), np.nan)
    return require(table, header, table.fractions(header, maximum=maximum), allowed)


def tenor(text: str) -> float:
    """The years that `5`, `5Y`, `Year 5`, `6M` or `6 (months)` stands for, or NaN."""
    found = _TENOR.fullmatch(text)
    if not found:
        return np.nan
    unit = header_unit(text) if found[2] is None else "months" if found[2][0] in "mM" else "years"
    return float(found[1].replace(",", ".")) / _PER_YEAR.get(unit or "", 1.0)


def header_tenor(table: Table, header: str) -> float:
    """Likewise for a header, or `Five-year`. A bare number is in the unit that a title gives, if any."""
    if np.isnan(tenor(header)):
        return years_of_title(header) or np.nan
    bare = header.replace(".", "", 1).isdecimal()
    return tenor(header) / _PER_YEAR.get((bare and table.unit_among(header, PER_YEAR)) or "", 1.0)


def years(table: Table, header: str | None, allowed: Range = POSITIVE) -> Floats:
    """A column of lengths of time, as numbers in the header's unit or as tenors such as `6M`."""
    if header is None:
        return np.full(len(table), np.nan)
    text, unit = table.text(header), _PER_YEAR.get(table.unit(header) or "", 1.0)
    if not (worded := text.str.contains("[mMyY]").to_numpy(bool)).any():
        return numbers(table, header, allowed) / unit
    values = np.array([tenor(cell) for cell in text]) / np.where(worded, 1, unit)
    table.refuse(np.isnan(values) & ~table.empty(header), header, "{value} is not a tenor", "write 5Y or 6M")
    return require(table, header, values, allowed)


def names(table: Table, header: str | None, *, unique: bool = False, labels: bool = False) -> pd.Series:
    """A column of identifiers, kept exactly, or of `labels`, whose case and spacing do not matter."""
    if header is None:
        return pd.Series([""] * len(table))
    text = (
        pd.Series(table.labels(header)).astype("string").fillna("") if labels else table.identifiers(header)
    )
    table.refuse(table.empty(header), header, "the name is missing", "give one, or remove the row")
    if unique:
        table.refuse(text.duplicated().to_numpy(), header, "{value} is repeated", "keep one row for it")
    return text


def dates(table: Table, header: str | None) -> pd.DatetimeIndex:
    if header is None:
        return pd.DatetimeIndex([pd.NaT] * len(table))
    found = table.dates(header)
    table.refuse(found.isna(), header, "the date is missing", "give one, or remove the row")
    return found


def refuse_repeats(table: Table, header: str | None, *keys: object) -> None:
    repeated = pd.DataFrame({at: np.asarray(key) for at, key in enumerate(keys)}).duplicated().to_numpy()
    table.refuse(repeated, header, "{value} is repeated in this series", "keep one row for it")


def refuse_mixed_units(table: Table, headers: Sequence[str | None]) -> None:
    amounts = [header for header in headers if header]
    scales = {table.unit(header) for header in amounts} - {None}
    if len(scales) > 1:
        problem = f"the columns {listed(amounts)} are in different units"
        table.faults.append(Fault(problem, "give all amounts in one unit", table.name))
