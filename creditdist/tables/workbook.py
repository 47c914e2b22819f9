"""Excel and OpenDocument workbooks."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from creditdist.errors import Fault, InputError, suggest
from creditdist.tables.cells import Grid, as_text, cells_from_values
from creditdist.tables.format import TableFormat, setting
from creditdist.tables.headers import find_header, numbered_headers, sample_size
from creditdist.tables.limits import check_shape
from creditdist.tables.spellings import label_key

# How a workbook's file starts.
MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A spreadsheet keeps fifteen digits of a number that is typed or imported.
_SIXTEEN_DIGITS = 1e15
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
# A cell that holds something; the second group is a formula that was saved without its result.
_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^>/])>(<f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)?")
_PLACE = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_ERROR = re.compile(rb"""\bt=["']e["']""")

Places = dict[int, list[int]]


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # A panic in the Rust reader is not an Exception.
        problem = "the workbook is damaged, cut off or protected by a password"
        raise InputError(
            Fault(problem, "open it and save it again, or save the sheet as CSV", name)
        ) from None


def sheet_names(name: str, content: bytes, wanted: str | int | None) -> list[str]:
    """The visible sheets, or the one that is `wanted`."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage(name):
        listed = CalamineWorkbook.from_filelike(io.BytesIO(content)).sheets_metadata
    sheets = [sheet for sheet in listed if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    return [_named_sheet(name, [sheet.name for sheet in sheets], wanted)]


def read_workbook(name: str, content: bytes, format: TableFormat) -> Grid:
    with _refusing_damage(name):
        sheet, records, percent = _chosen_sheet(name, content, format.sheet)
    sample = [list(map(as_text, record)) for record in records[: sample_size(format)]]
    position, notes = find_header(name, sample, format)
    headers = numbered_headers(len(sample[0])) if format.headerless else sample[position]
    columns = []
    for column in range(len(headers)):
        shown = np.zeros(len(records), dtype=bool)
        shown[[row for row in (percent or {}).get(column, []) if row < len(records)]] = True
        values = [record[column] for record in records[position + 1 :]]
        columns.append(
            replace(cells_from_values(values, shown[position + 1 :]), rounded_from=_SIXTEEN_DIGITS)
        )
    rows = np.arange(position + 1, len(records)) + 1
    notes.insert(0, f"Sheet {sheet!r} was read.")
    return Grid(
        headers, columns, rows, notes, formats_hidden=percent is None, captions=sample[: max(position, 0)]
    )


def _chosen_sheet(
    name: str, content: bytes, wanted: str | int | None
) -> tuple[str, list[Any], Places | None]:
    """The sheet's name, its rows from A1 on, and its percent-formatted cells where those can be told."""
    from python_calamine import CalamineWorkbook

    book, names = CalamineWorkbook.from_filelike(io.BytesIO(content)), sheet_names(name, content, wanted)
    # Scanning comes first: the reader would fill memory up to one stray cell in a far corner.
    marks = {sheet: _scan(name, content, sheet) for sheet in names}
    loaded = {sheet: book.get_sheet_by_name(sheet) for sheet in names}
    tables = [sheet for sheet in names if min(loaded[sheet].height, loaded[sheet].width) > 1] or names[:1]
    if len(tables) > 1:
        problem = f"several sheets hold a table: {', '.join(map(repr, tables))}"
        raise InputError(Fault(problem, setting("sheet", "NAME"), name))
    sheet = tables[0]
    records = loaded[sheet].to_python(skip_empty_area=False)
    percent, errors = marks[sheet] or (None, {})
    # The reader gives #DIV/0! as an empty cell, which a default would then fill.
    for column, rows in errors.items():
        for row in rows:
            if row < len(records) and column < len(records[row]):
                records[row][column] = "#formula without a value"
    return sheet, records, percent


def _named_sheet(name: str, sheets: list[str], wanted: str | int) -> str:
    for sheet in sheets:
        if label_key(sheet) == label_key(str(wanted)):
            return sheet
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(Fault(f"there is no sheet {wanted!r}", suggest(str(wanted), sheets), name, key="sheet"))


def _scan(name: str, content: bytes, sheet: str) -> tuple[Places, Places] | None:
    """Check an .xlsx sheet's extent, and find its percent-formatted and error cells, as rows by column."""
    if not content.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return None
        styles = _percent_styles(archive)
        xml = archive.read(_sheet_member(archive, sheet))
    percent: Places = defaultdict(list)
    errors: Places = defaultdict(list)
    columns: dict[bytes, int] = {}
    height = 0
    for cell in _CELL.finditer(xml):
        if not (place := _PLACE.search(cell[1])):
            return None
        letters, row = place[1], int(place[2]) - 1
        if letters not in columns:
            columns[letters] = sum((code - 64) * 26**power for power, code in enumerate(letters[::-1])) - 1
        height = max(height, row + 1)
        if styles and ((style := _STYLE.search(cell[1])) and int(style[1])) in styles:
            percent[columns[letters]].append(row)
        if _ERROR.search(cell[1]) or (cell[2] and b't="str"' not in cell[1]):
            errors[columns[letters]].append(row)
    check_shape(name, height, max(columns.values(), default=0) + 1, workbook=True)
    return percent, errors


def _sheet_member(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    attributes = next(entry.attrib for entry in sheets if entry.get("name") == sheet)
    link = next(value for key, value in attributes.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    # A quoted or escaped % is only a caption: it does not multiply the value by 100.
    formats = _BUILT_IN_PERCENT_FORMATS | {
        entry.get("numFmtId", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", entry.get("formatCode", ""))
    }
    entries = styles.iterfind("{*}cellXfs/{*}xf")
    return {index for index, entry in enumerate(entries) if entry.get("numFmtId") in formats}
