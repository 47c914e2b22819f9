"""Reading dates, months, quarters and years. A period stands for its first day."""

import calendar
import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from creditdist.arrays import Bools
from creditdist.tables.cells import Cells
from creditdist.tables.numbers import MISSING, Numbers

_TIME = re.compile(r"(?:t|,? )\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d(?::?\d\d)?)?$")
_EITHER_ORDER = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
_SHORT_YEAR = re.compile(r"\d\d[-/.]\d\d[-/.]\d\d(?!\d)")
# Figures alone are a date only in these shapes: 2026.5 and 1,2026 are numbers.
_SHAPES = re.compile(r"\d{4}(([-/.]\d+){2}|[-/]\d+|\.0+)|\d+([-/.]\d{4})?|(?=.*[a-z])\w+([-/ .,:']{1,2}\w+)*")
_MONTHS = {name[:end].lower(): name[:3] for name in calendar.month_name for end in range(3, 10) if name}
_RESPELLINGS = {
    r"^(\d{4})(?:\.0+|(\d\d)(\d\d)?|m(\d\d?))$": r"\1 \2 \3 \4",
    r"^(\d{4})[-/ :._]?(q\d)$": r"\2 \1",
    r"^(\d)q": r"q\1",
    **{rf"^q{n + 1}[\W_]*(\d+)$": rf"{calendar.month_abbr[3 * n + 1]} \1" for n in range(4)},
    r"^(\d\d?)(?:st|nd|rd|th)(?=\W?[a-z])": r"\1 ",
    r"^([a-z]+\W+\d\d?)(?:st|nd|rd|th)(?=\W+\d{4})": r"\1",
}
# Left to guess, pandas takes Mar-26 for a day, and dates a two-digit year from today.
_FORMATS = [
    *("%Y|%m|%d|", "%Y|%m|", "%m|%Y|", "%Y|", "%Y|%b|%d|", "%Y|%b|", "%b|%d|%Y|"),
    *("%d|%b|%Y|", "%d|%b|%y|", "%b|%Y|", "%b|%y|"),
]
_ORDERS = {True: ["%d|%m|%Y|", "%d|%m|%y|"], False: ["%m|%d|%Y|", "%m|%d|%y|"]}


def parse_dates(
    texts: Sequence[str], day_first: bool | None
) -> tuple[list[datetime.date | None], list[bool]]:
    """Each text's date, or None; and whether its day and month could be either way round."""
    texts = [_TIME.sub("", " ".join(text.casefold().split())) for text in texts]
    readings = {order: _dates(texts, order) for order in (True, False)}
    if day_first is None:
        unread = {order: dates.count(None) for order, dates in readings.items()}
        if unread[True] != unread[False]:
            day_first = unread[True] < unread[False]
        elif all("." in text for text in texts if _EITHER_ORDER.fullmatch(text)):
            day_first = True  # No country writes month.day.year.
    if day_first is not None:
        return readings[day_first], [False] * len(texts)
    open_ = [one != other for one, other in zip(readings[True], readings[False], strict=True)]
    return [None if unsure else date for date, unsure in zip(readings[True], open_, strict=True)], open_


def as_end_dates(texts: Sequence[str]) -> list[str]:
    """`texts` with `N/A` and its like emptied, and 9999, which banks write for never, as the year 2199."""
    return ["" if re.fullmatch(MISSING, text) else re.sub(r"^9999|\b9999\b", "2199", text) for text in texts]


def dated_cells(cells: Cells, numbers: Numbers, serials: bool) -> Bools:
    """Of a column that may hold numbers or dates, the dates. A bare year stays a number."""
    values = numbers.values
    dated = numbers.unreadable | (values >= 190001)
    if dated.any():
        texts, positions = cells.take(np.flatnonzero(dated)).distinct()
        texts = as_end_dates(texts)
        either = zip(parse_dates(texts, True)[0], parse_dates(texts, False)[0], strict=True)
        dated[dated] = np.array(list(map(any, either)))[positions]
    # From 1982 to 2119. Smaller numbers beside them show that these are counts of days.
    serial = (values >= 30_000) & (values < 80_000)
    return np.asarray(dated | serial if serials and not (values < 30_000).any() else dated)


def seem_year_first(texts: Sequence[str], dates: Sequence[datetime.date | None]) -> bool:
    """Whether texts such as 25-01-31, which were read as `dates`, are in order only with the year first."""
    short = [_SHORT_YEAR.match(text) for text in texts if text]
    other = _dates([f"20{found[0]}" if found else "" for found in short], True)
    return None not in other and _in_order(other) and not _in_order(dates)


def _in_order(dates: Sequence[datetime.date | None]) -> bool:
    known = [date for date in dates if date]
    return sorted(known) in (known, known[::-1])


def _dates(texts: Sequence[str], day_first: bool) -> list[datetime.date | None]:
    serials = [float(text[:5]) if re.fullmatch(r"\d{5}(\.\d+)?", text) else None for text in texts]
    dates = pd.to_datetime(pd.Series(serials, dtype=float), unit="D", origin="1899-12-30")
    parts = pd.Series([_parts(text) for text in texts], dtype=object)
    # Each try is slow, so only formats with as many parts as some text, and a month's name if it has one.
    shapes = {(each.count("|"), not each.replace("|", "").isdecimal()) for each in parts}
    for format in _ORDERS[day_first] + _FORMATS:
        if (format.count("|"), "%b" in format) in shapes and len(unread := parts[dates.isna()]):
            found = pd.to_datetime(unread, format=format, errors="coerce")
            dates = dates.fillna(found[found.dt.year.between(1700, 2200)])
    return [None if date is pd.NaT else date for date in dates.dt.date]


def _parts(text: str) -> str:
    """The words and figures of a date, each closed by a bar, which pandas matches strictly."""
    if not (_SHAPES.fullmatch(text) or _EITHER_ORDER.fullmatch(text)):
        return ""
    text = re.sub(r"[^\D0-9]", lambda digit: str(int(digit[0])), text)  # Digits of other scripts.
    for pattern, respelled in _RESPELLINGS.items():
        text = re.sub(pattern, respelled, text)
    return "".join(f"{_MONTHS.get(part, part)}|" for part in re.findall(r"\d+|[^\W\d]+", text))
