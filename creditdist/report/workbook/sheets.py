"""The exhibits as an Excel workbook. Text is written as text, so none of it becomes a formula or a link."""

import io
import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from creditdist.report.exhibits import TABLES
from creditdist.report.exhibits.columns import column
from creditdist.report.exhibits.scope import Scope
from creditdist.report.page.wording import level
from creditdist.tables.write import TEXT_MARK

# Excel's limits. A sheet's first row holds the headings.
_SHEET_ROWS = 2**20 - 1
_CELL_CHARACTERS = 32_767
_CUT = "… (cut short: a CSV or Parquet export has all of it)"
_NUMBER_FORMATS = {
    "text": "@",
    "amount": "#,##0.00",
    "change": "+#,##0.00;-#,##0.00;0.00",
    "ledger": "#,##0.00",
    "rate": "0.00##%",
    "chance": "0.0000##%",
    "count": "#,##0",
    "index": "General",
}
_NARROWEST, _WIDEST = 18, 80


def workbook(frames: Mapping[str, pd.DataFrame], confidence: float, scope: Scope | None = None) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        formats = {kind: book.add_format({"num_format": code}) for kind, code in _NUMBER_FORMATS.items()}
        heading = book.add_format({"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"})
        sheets = list(_sheets(frames))
        contents = [(title, TABLES[name]) for title, name, _ in sheets] + [
            ("", ""),
            ("Amounts", "In full, in the tape's own units. A standard error is the simulation's."),
            ("Confidence", f"{level(confidence)}, where a sheet does not say otherwise"),
            *([("Losses", _losses(scope))] if scope else []),
            ("Empty cells", "Scenarios of the stress modes `given` and `within` have no economic capital."),
        ]
        first = ("contents", "", pd.DataFrame(contents, columns=["sheet", "description"]))
        for title, _, frame in (first, *sheets):
            _fill(book.add_worksheet(title), frame, formats, heading)
    return content.getvalue()


def _losses(scope: Scope) -> str:
    counted = "Defaults and migration" if scope.migrates else "Defaults"
    gains = " A negative loss is a gain." * scope.migrates
    return f"{counted} over {scope.period}; IRB capital is for one year.{gains} {scope.caveat}".strip()


def _sheets(frames: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each sheet's title, table and rows. A table too long for one sheet goes on in the next."""
    for name, frame in frames.items():
        for part, start in enumerate(range(0, len(frame), _SHEET_ROWS), start=1):
            yield name if part == 1 else f"{name} {part}", name, frame.iloc[start : start + _SHEET_ROWS]


def _fill(sheet: Any, frame: pd.DataFrame, formats: Mapping[str, Any], heading: Any) -> None:
    for position, (name, values) in enumerate(frame.items()):
        kind = column(name).kind
        longest = values.astype(str).str.len().fillna(0).max() if kind == "text" else 0
        sheet.set_column(position, position, min(max(longest + 2, _NARROWEST), _WIDEST), formats[kind])
        sheet.write_string(0, position, column(name).heading, heading)
    sheet.freeze_panes(1, 1)
    for row, cells in enumerate(frame.itertuples(index=False, name=None), start=1):
        for position, value in enumerate(cells):
            if isinstance(value, str):
                sheet.write_string(row, position, _fitting(value))
            elif value is not None and math.isfinite(value):
                sheet.write_number(row, position, value)


def _fitting(text: str) -> str:
    # Some XlsxWriter releases take text between these tags for their own XML, and write it unescaped.
    if text.startswith("<r>") and text.endswith("</r>"):
        text = TEXT_MARK + text
    return text if len(text) <= _CELL_CHARACTERS else text[: _CELL_CHARACTERS - len(_CUT)] + _CUT
