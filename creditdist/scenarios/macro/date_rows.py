"""The dates that run down a macro table, and the rows between and below them that are no figures."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Ints
from creditdist.scenarios.macro.quarters import NO_DATE, is_year, quarters_of
from creditdist.scenarios.macro.wanted import ACTUAL
from creditdist.tables import Table

_DATE_HEADERS = ("observation date", "period", "time period", "time", "quarter", "year")
_PROJECTED = re.compile(r"(?i)\W*(projections?|projected|forecasts?)\b")
# A short text with a year in it is a date that went wrong, and no guidance.
_NEARLY_A_DATE = re.compile(r"(?=.*(19|20)\d\d).{4,14}|(?i:q[1-4])\b.{0,8}")


@dataclass(frozen=True)
class DateRows:
    """By row: its quarter, whether it holds figures, and whether a marker makes it history.

    `yearly` is what the way of writing the dates shows, if anything.
    """

    quarters: Ints
    kept: Bools
    actual: Bools
    yearly: bool | None
    notes: list[str]


def date_rows(table: Table, rows: Bools) -> DateRows:
    header = (table.matching(["date"]) or table.matching(_DATE_HEADERS) or table.headers)[0]
    texts = table.text(header)
    if len(parts := table.matching(["year"]) + table.matching(["quarter"])) == 2 and header in parts:
        year, quarter = map(table.text, parts)
        quarters = quarters_of(
            quarter.where(quarter.str.len() > 2, year + "Q" + quarter.str.lstrip("Qq")).tolist()
        )
        table.refuse(rows & (quarters < 0), parts[1], "{value} is not a quarter of a year", "write 1 to 4")
        table.raise_faults()
        return DateRows(quarters, rows, np.zeros(len(rows), bool), False, [])

    undated = quarters_of(texts.tolist(), True) == NO_DATE
    undated[undated] = quarters_of(texts[undated].tolist(), False) == NO_DATE
    past, future = (undated & _matching(texts, marker) for marker in (ACTUAL, _PROJECTED))
    alone = np.all([table.empty(other) for other in table.headers if other != header], axis=0)
    # A marker's row may hold the zeros that its cells' formulas left.
    captions = (undated & alone) | past | future
    guidance = _guidance(texts, undated, captions & ~future)
    notes = []
    # A bare marker is read, since it tells the history from the scenario.
    if (passed := rows & captions & ~guidance & ~(alone & (past | future))).any():
        listed = ", ".join(map(repr, texts[passed][:5]))
        notes.append(f"rows of {table.name} with only a caption were passed over: {listed}")
    if guidance.any():
        notes.append(f"{table.name} has no dates from row {table.rows[guidance][0]} on, which was not read")
    kept = rows & ~captions & ~guidance
    table.ignored = ~kept
    dates = table.dates(header)
    table.refuse(table.empty(header), header, "the date is missing", "write it as 2026 Q1")
    table.raise_faults()
    quarters = np.nan_to_num(4 * dates.year + dates.quarter - 1, nan=NO_DATE).astype(int)
    # History runs from its marker to the next caption, or from the top to the projections' marker.
    below = pd.Series(np.where(captions, past, np.nan)).ffill()
    above = pd.Series(np.where(captions, future, np.nan)).bfill()
    actual = below.fillna(above).eq(1).to_numpy()
    written = texts[kept]
    yearly = True if written.map(is_year).all() else False if written.str.contains("[Qq]").all() else None
    return DateRows(quarters, kept, actual, yearly, notes)


def _matching(texts: pd.Series, pattern: re.Pattern[str]) -> Bools:
    return np.array([bool(pattern.match(text)) for text in texts], bool)


def _guidance(texts: pd.Series, undated: Bools, captions: Bools) -> Bools:
    """The rows below the last date, if a caption opens them and some hold more than a caption."""
    below = np.logical_and.accumulate(undated[::-1])[::-1]
    opened = below.any() and not below.all() and captions[below][0] and not captions[below].all()
    return np.asarray(below & (opened and not any(map(_NEARLY_A_DATE.fullmatch, texts[below]))))
