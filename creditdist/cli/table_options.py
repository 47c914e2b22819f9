"""The options of every command that reads a table."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from creditdist.cli.decision_options import named

if TYPE_CHECKING:
    from creditdist.tables import TableFormat

Delimiter = Annotated[
    str | None, typer.Option("--delimiter", help="comma, semicolon, tab, pipe or space. Default: detected.")
]
Decimal = Annotated[str | None, typer.Option("--decimal", help="point or comma. Default: detected.")]
Encoding = Annotated[str | None, typer.Option("--encoding", help="Such as cp1250. Default: detected.")]
Sheet = Annotated[str | None, typer.Option("--sheet", help="A workbook's sheet, by name or from 1.")]
HeaderRow = Annotated[str | None, typer.Option("--header-row", help="From 1, or none. Default: detected.")]
DayFirst = Annotated[bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2026.")]
Units = Annotated[
    list[str] | None,
    typer.Option(
        "--units",
        metavar="COLUMN=UNIT",
        help="fraction, percent, bp, years, months or days. May be repeated.",
    ),
]


def table_format(
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header_row: str | None = None,
    day_first: bool | None = None,
    units: list[str] | None = None,
) -> "TableFormat":
    from creditdist.tables import TableFormat

    row: Any = int(header_row) if header_row and header_row.isdecimal() else header_row
    return TableFormat(delimiter, decimal, encoding, sheet, row, day_first, named(units, "--units") or None)
