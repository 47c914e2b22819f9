"""What a section of the page is made of. All text here is plain: the template escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import pandas as pd

from creditdist.report.exhibits.columns import ERROR_SUFFIX, column
from creditdist.report.page.cells import Cell, cells, table_unit
from creditdist.report.page.charts.style import Figure
from creditdist.report.page.wording import Unit

Control = Literal["scenario", "confidence", "dimension"]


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
    """The last `sums` rows add up others, so they stay last when a reader sorts the table."""

    kind: ClassVar[str] = "table"
    caption: str
    headings: list[str]
    classes: list[str]
    rows: list[tuple[Cell, ...]]
    sums: int = 0


@dataclass(frozen=True)
class Switch:
    """Blocks that follow one of the page's controls, by its choice.

    `printed` is what the printed pack has, and what the screen shows for a choice that has no view.
    """

    kind: ClassVar[str] = "switch"
    control: Control
    views: Mapping[str, Sequence["Block"]]
    printed: Sequence["Block"]


Block = Text | Chart | Table | Switch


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
    caption: str,
    frame: pd.DataFrame,
    unit: Unit,
    names: Sequence[str] | None = None,
    first_heading: str = "",
    sums: int = 0,
) -> Table:
    """The columns `names` of `frame`. A figure's standard error joins its cell."""
    shown = [name for name in (frame.columns if names is None else names) if not name.endswith(ERROR_SUFFIX)]
    unit = table_unit(frame, shown, unit)
    rows = list(zip(*(cells(frame, name, unit) for name in shown), strict=True))
    columns = [column(name) for name in shown]
    headings = [first_heading or columns[0].heading, *(c.heading for c in columns[1:])]
    classes = [f"{'text' if column(name).kind == 'text' else 'figure'} {name}" for name in shown]
    return Table(caption, headings, classes, rows, sums)
