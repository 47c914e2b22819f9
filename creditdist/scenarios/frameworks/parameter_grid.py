"""A parameter table, laid over the tape's segments and the projection's years."""

from collections.abc import Sequence

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.fields import FIELDS
from creditdist.book.labels import Labels, find_column
from creditdist.book.side_tables import ParameterTable
from creditdist.book.tape.field_values import choices_meant
from creditdist.errors import Fault, InputError, raise_faults
from creditdist.scenarios.macro.tape_segments import TapeSegments

# Below this, `year` counts the projection's years from 1.
_FIRST_CALENDAR_YEAR = 1900
_MOST_LISTED = 20


def projected_years(table: ParameterTable, count: int, start: int | None, key: str) -> range:
    """The values of `year` that the projection uses. `start` is its first calendar year, if that is known."""
    first, last = min(table.years), max(table.years)
    if first < _FIRST_CALENDAR_YEAR:
        return range(1, count + 1)
    if start is None and last - first >= count:
        problem = f"the years run from {first} to {last}, and the projection takes {count}"
        raise InputError(Fault(problem, f"name its first, as in `start: {first + 1}`", table.file, key=key))
    return range(start or first, (start or first) + count)


def is_calendar(years: range) -> bool:
    return years.start >= _FIRST_CALENDAR_YEAR


def parameter_grid(
    table: ParameterTable, book: Book, segments: TapeSegments, years: Sequence[int], notes: list[str] | None
) -> dict[str, Floats]:
    """Each parameter by year and segment. A segment with no exposure may be absent, and is then NaN."""
    segment = _segments_of_rows(table, book, segments)
    row = np.full((len(years), len(segments.labels)), -1)
    faults = []
    for position, (year, own) in enumerate(zip(table.years, segment, strict=True)):
        if own < 0 or year not in years:
            continue
        if (earlier := row[years.index(year), own]) >= 0:
            problem = (
                f"row {table.rows[earlier]} already has year {year} of the segment {segments.names[own]!r}"
            )
            fix = (
                "keep one; or add the column that tells them apart to `segment_by`, or to the file's `where`"
            )
            faults.append(Fault(problem, fix, table.file, table.rows[position]))
        row[years.index(year), own] = position

    exposure = np.bincount(segments.codes, book.values("ead"), len(segments.labels))
    lacking = (row < 0).any(axis=0)
    for own in np.flatnonzero(lacking & (exposure > 0)):
        absent = ", ".join(str(year) for year, at in zip(years, row[:, own], strict=True) if at < 0)
        problem = f"the segment {segments.names[own]!r} has no row for year {absent}"
        faults.append(Fault(problem, "add it, with the tape's own labels", table.file))
    if len(faults) > _MOST_LISTED:
        more = f"{len(faults) - _MOST_LISTED:,} more rows are repeated or missing"
        faults[_MOST_LISTED:] = [Fault(more, "mend them likewise", table.file)]
    raise_faults(faults)

    if notes is not None:
        notes += table.notes
        unused = {
            "no segment of the tape": segment < 0,
            "no year of the projection": ~np.isin(table.years, years),
        }
        notes += [
            f"{table.file}: {rows.sum():,} rows, from row {table.rows[rows.argmax()]}, are of {what}, and are"
            " not used"
            for what, rows in unused.items()
            if rows.any()
        ]
    return {name: np.where(lacking, np.nan, np.take(own, row)) for name, own in table.values.items()}


def _segments_of_rows(table: ParameterTable, book: Book, segments: TapeSegments) -> Ints:
    """Each row's position among the segments, or −1. Labels are matched as a shock's `where` matches them."""
    columns = []
    for name, written in zip(segments.columns, table.labels, strict=True):
        column = find_column(name, resolved.visible(book.columns), book.headers)
        labels, distinct = Labels.of(book.column(column)), list(dict.fromkeys(written))
        choices = choices_meant(distinct, FIELDS[column]) if column in FIELDS else distinct
        positions = (
            labels.position(choice or label) for label, choice in zip(distinct, choices, strict=True)
        )
        meant = {
            label: str(labels.names[at])
            for label, at in zip(distinct, positions, strict=True)
            if at is not None
        }
        columns.append([meant.get(label) for label in written])
    known: dict[tuple[str | None, ...], int] = {labels: at for at, labels in enumerate(segments.labels)}
    return np.array([known.get(tuple(own[row] for own in columns), -1) for row in range(len(table.rows))])
