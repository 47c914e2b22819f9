"""What a section of the page is made of. All text here is plain: the template escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from creditdist.report.exhibits.columns import ERROR_SUFFIX, Kind, column
from creditdist.report.page.charts.style import Figure
from creditdist.report.page.wording import MISSING, Unit, odds, percent, percent_decimals

_LONGEST_CELL = 600


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    style: str = "plain"


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Table:
    """A cell is a text and its error, which may be empty."""

    kind: ClassVar[str] = "table"
    caption: str
    names: list[str]
    headings: list[str]
    is_text: list[bool]
    rows: list[list[tuple[str, str]]]


Block = Text | Chart | Table


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: list[Block]


def note(text: str) -> Text:
    return Text(text, "note")


def left_out(shown: int, total: int, what: str) -> list[Block]:
    """Nothing is cut from the page without saying so."""
    return [note(f"Shown: {shown:,} of {total:,} {what}. The exported workbook has them all.")] * (
        shown < total
    )


def table(
    caption: str, frame: pd.DataFrame, unit: Unit, names: Sequence[str] | None = None, first_heading: str = ""
) -> Table:
    """The columns `names` of `frame`. A standard error among them joins its figure's cell."""
    wanted = list(frame.columns if names is None else names)
    shown = [name for name in wanted if not name.endswith(ERROR_SUFFIX)]
    cells = [_cells(frame[name], unit) for name in shown]
    errors = [
        frame[name + ERROR_SUFFIX].map(unit.error) if name + ERROR_SUFFIX in wanted else [""] * len(frame)
        for name in shown
    ]
    rows = [list(row) for row in zip(*map(zip, cells, errors), strict=True)]
    columns = [column(name) for name in shown]
    headings = [first_heading or columns[0].heading, *(c.heading for c in columns[1:])]
    return Table(caption, shown, headings, [c.kind == "text" for c in columns], rows)


def _cells(values: pd.Series, unit: Unit) -> list[str]:
    # Rates in one column share their decimals. Returns and coverage differ only in the second.
    def rate(value: float) -> str:
        is_fine = values.name in ("return_rate", "coverage")
        return percent(value, 2 if is_fine else percent_decimals(values.abs().max()))

    writers: dict[Kind, Callable[[Any], str]] = {
        "text": lambda text: str(text)[:_LONGEST_CELL] + "…" * (len(str(text)) > _LONGEST_CELL),
        "amount": unit.plain,
        "change": unit.signed,
        "rate": rate,
        "chance": odds,
        "ledger": "{:,.2f}".format,
        "index": lambda value: Unit.suiting(0).showing(value).plain(value),
        "count": "{:,.0f}".format,
    }
    write = writers[column(values.name).kind]
    return [MISSING if pd.isna(value) else write(value) for value in values]
