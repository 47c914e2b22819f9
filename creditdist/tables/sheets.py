"""A workbook's sheets, each as a table of its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from creditdist.locations import HeldTable, without_credentials
from creditdist.tables.format import TableFormat
from creditdist.tables.reader import read_table
from creditdist.tables.source import read_bytes
from creditdist.tables.table import Table
from creditdist.tables.workbook import MAGIC, read_workbook, sheet_names


def read_sheets(location: str | HeldTable, format: TableFormat) -> dict[str, Callable[[], Table]]:
    """The visible sheets, or the one that `format` names, each read on request. Another kind of file is one
    sheet with an empty name."""
    name = without_credentials(location)
    content, sha256 = read_bytes(location) if isinstance(location, str) else (b"", "")
    if not content.startswith(MAGIC):
        return {"": cache(partial(read_table, location, format, short_rows=True))}

    def read(sheet: str) -> Table:
        grid = read_workbook(name, content, replace(format, sheet=sheet))
        return Table(f"{name}, sheet {sheet!r}", grid, sha256, format)

    return {sheet: cache(partial(read, sheet)) for sheet in sheet_names(name, content, format.sheet)}
