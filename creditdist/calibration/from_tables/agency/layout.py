"""From a table as published to one header over one row for each grade."""

import os
from dataclasses import dataclass, replace

import numpy as np

from creditdist.calibration.from_tables.agency import header, words
from creditdist.calibration.from_tables.agency.periods import is_frequent, years_named
from creditdist.calibration.from_tables.agency.sections import keep_one_section
from creditdist.errors import Fault, InputError, raise_faults
from creditdist.tables import Table, TableFormat
from creditdist.tables.cells import Grid
from creditdist.tables.closing_rows import drop_blanks, take_units_row
from creditdist.tables.headers import is_figure
from creditdist.tables.reader import Source, read_grid
from creditdist.tables.spellings import tidy

_MOST_ROWS = 20_000


@dataclass(frozen=True)
class AgencyTable:
    """`label` heads the grades' names, if they have any. `years` is the span that a heading states."""

    table: Table
    label: str | None
    years: float | None
    titles: list[str]

    def matrix_period(self, given: float | None) -> float | None:
        """The period to read: the user's, or else the headings'. A `tenor` column speaks for itself."""
        notes = self.table.notes
        if self.table.matching(words.PERIOD_SPELLINGS):
            return given
        if self.years is None and given is None:
            unclear = [t for t in self.titles if years_named(t) not in (None, 1) or is_frequent(t)]
            notes += [
                f"Despite {title!r}, the matrix was taken to span a year; see --period." for title in unclear
            ]
        elif self.years not in (None, given or 1):
            used = "which was used" if given is None else f"but the period given, {given:g}, was used"
            notes.append(f"A heading gives the matrix a period of {self.years:g} years, {used}.")
        return given or self.years


def open_agency_table(
    source: Source, format: TableFormat, section: str | None, period: float | None
) -> AgencyTable:
    name, grid, sha256 = read_grid(source, format, short_rows=True)
    if len(grid.rows) > _MOST_ROWS:
        raise InputError(
            Fault(f"{len(grid.rows):,} rows are no rating table", "give a row for each grade", name)
        )
    if format.header_row is None and (better := _header_row(grid, not isinstance(source, str | os.PathLike))):
        format = replace(format, header_row="none" if better < 0 else better)
        name, grid, sha256 = read_grid(source, format, short_rows=True)
    headless = format.headerless or (format.header_row is None and header.is_numbered_matrix(grid))
    if headless:
        grid.headers = [""] * len(grid.headers)
    else:
        header.join_header_rows(grid)
    drop_blanks(grid)
    take_units_row(grid)
    label = _label_position(grid) if grid.columns else None
    years = keep_one_section(name, grid, label, section, period)
    if not len(grid.rows):
        raise InputError(Fault("the table has no rows", "add rows below the header", name))
    if grid.delimiter and grid.columns[-1].empty().any():
        _refuse_short_grades(source, format, grid)
    if headless:
        drop_blanks(grid)
        header.name_columns_by_rows(name, grid)
        label = _label_position(grid)
    grid.headers = [text or "rating" * (at == label) for at, text in enumerate(map(tidy, grid.headers))]
    titles = [tidy(" ".join(record)) for record in grid.captions]
    table = Table(name, grid, sha256, replace(format, header_row=None))
    return AgencyTable(table, None if label is None else table.headers[label], years, titles)


def _header_row(grid: Grid, in_memory: bool) -> int | None:
    """The header's row if the reader's guess is wrong, or −1 if there is none."""
    if header.is_first_row(grid.headers):
        if in_memory:
            problem = "the columns' names are a grade's figures"
            raise InputError(Fault(problem, "read the file with no header, or give its path", "DataFrame"))
        return -1
    # Of stacked tables, each with the same header, the reader may have picked a later one.
    own = [cell for cell in grid.headers[1:] if cell]
    repeats = (
        row for row, cells in enumerate(grid.captions, 1) if [cell for cell in cells[1:] if cell] == own
    )
    return next(repeats, None) if own else None


def _refuse_short_grades(source: Source, format: TableFormat, grid: Grid) -> None:
    """A sub-heading may stop before the last column. In a grade's row, a lost cell would shift the rest."""
    try:
        read_grid(source, format, short_rows=False)
    except InputError as error:
        raise_faults(fault for fault in error.faults if fault.row in grid.rows.tolist())


def _label_position(grid: Grid) -> int | None:
    """The column that names the grades: by its header, or else by its cells."""
    named = (at for at, name in enumerate(grid.headers) if words.is_label_header(name))
    if (position := next(named, None)) is not None:
        return position
    states = set(map(words.state_key, grid.headers))
    leading = [[cell for cell in column.text().to_pylist() if cell] for column in grid.columns[:2]]
    is_words = [sum(map(is_figure, cells)) * 2 < len(cells) for cells in leading]
    # The first column may only group the grades, as `Investment grade` does.
    repeated = [np.isin(list(map(words.state_key, cells)), list(states)).any() for cells in leading]
    if is_words[-1] and (repeated[-1] or all(map(words.is_summary, leading[0]))) and not repeated[0]:
        return len(leading) - 1
    unnamed = not tidy(grid.headers[0]) and any(map(tidy, grid.headers))
    return 0 if is_words[0] or unnamed else None
