"""Quarters, numbered 4 × year + 0 to 3, and yearly figures as quarterly ones."""

import datetime
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from creditdist.arrays import Ints
from creditdist.errors import Fault, InputError, raise_faults
from creditdist.spec.frameworks import QUARTERS_A_YEAR
from creditdist.tables.dates import parse_dates

NO_DATE = -1
_HALF_A_QUARTER = datetime.timedelta(46)


def quarter_label(quarter: int) -> str:
    return f"{quarter // 4}Q{quarter % 4 + 1}"


def quarter_of(date: str, key: str, *, last: bool = False) -> int:
    """The number of the quarter that holds `date`. A year stands for its first quarter, or its `last`."""
    (day,), _ = parse_dates([date], None)
    if day is None:
        raise InputError(Fault(f"{date!r} is not a date", "write it as 2026 Q1 or 2026-03-31", key=key))
    return _quarter(day) + 3 * (last and is_year(date))


def quarter_after(as_of: datetime.date) -> int:
    """The quarter that begins nearest to a reporting date."""
    return _quarter(as_of + _HALF_A_QUARTER)


def quarters_of(texts: Sequence[str], day_first: bool | None = None) -> Ints:
    """`NO_DATE` for a text that is none."""
    # Parsing is slow, and most headers are words.
    likely = [text for text in dict.fromkeys(texts) if re.search(r"\d\d", text)]
    days = dict(zip(likely, parse_dates(likely, day_first)[0], strict=True)) if likely else {}
    return np.array([_quarter(day) if (day := days.get(text)) else NO_DATE for text in texts], int)


def is_year(date: str) -> bool:
    return len(date.strip()) == 4 and date.strip().isdecimal()


def are_yearly(quarters: Collection[int]) -> bool:
    return len({quarter % QUARTERS_A_YEAR for quarter in quarters}) == 1


def in_every_quarter(values: pd.Series | pd.DataFrame, yearly: bool, file: str) -> pd.Series | pd.DataFrame:
    """`values` in order and with no gap. A yearly figure stands in all four quarters of its calendar year."""
    values = values.sort_index()
    quarters = values.index.to_numpy()
    periods, label = (quarters // QUARTERS_A_YEAR, str) if yearly else (quarters, quarter_label)
    raise_faults(
        Fault(
            f"the dates have a gap: {label(periods[at] + 1)} is missing, between {label(periods[at])} and"
            f" {label(periods[at + 1])}",
            "give every quarter, or every year",
            file,
        )
        for at in np.flatnonzero(np.diff(periods) > 1)[:10]
    )
    if not yearly:
        return values
    values = values.iloc[np.repeat(np.arange(len(values)), QUARTERS_A_YEAR)]
    return values.set_axis(periods[0] * QUARTERS_A_YEAR + np.arange(len(values)))


def _quarter(day: datetime.date) -> int:
    return 4 * day.year + (day.month - 1) // 3
