"""Telling the kinds of file apart."""

import os
from typing import TypeAlias

import pandas as pd

from creditdist.locations import HeldTable, without_credentials
from creditdist.tables.cells import Grid
from creditdist.tables.delimited import read_delimited
from creditdist.tables.format import Format, TableFormat
from creditdist.tables.frames import read_frame, read_parquet
from creditdist.tables.source import read_bytes
from creditdist.tables.table import Table
from creditdist.tables.workbook import MAGIC, read_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | HeldTable


def read_table(source: Source, format: Format | None = None, *, short_rows: bool = False) -> Table:
    """Read a path, URL or DataFrame. A file's content tells its kind, whatever its name.

    With `short_rows`, as in a triangular matrix, a row may stop before the last column.
    """
    format = TableFormat.given(format)
    return Table(*read_grid(source, format, short_rows=short_rows), format)


def read_grid(source: Source, format: TableFormat, *, short_rows: bool) -> tuple[str, Grid, str]:
    """The table's name, its cells as they stand, and the SHA-256."""
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        source = HeldTable(source)
    if isinstance(source, HeldTable):
        return source.name, *read_frame(source.name, source.frame)
    location = os.fspath(source)
    name = without_credentials(location)
    content, sha256 = read_bytes(location)
    if content.startswith(b"PAR1"):
        grid = read_parquet(name, content)
    elif content.startswith(MAGIC):
        grid = read_workbook(name, content, format)
    else:
        grid = read_delimited(name, content, format, short_rows)
    return name, grid, sha256
