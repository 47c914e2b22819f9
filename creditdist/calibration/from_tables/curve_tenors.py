"""Curves whose tenors are calendar years, or months with no unit, and would be read as years."""

import numpy as np
import pandas as pd

from creditdist.calibration.from_tables import columns
from creditdist.errors import Fault
from creditdist.tables import Table
from creditdist.tables.format import PER_YEAR

LONGEST_TENOR = 100
# A curve that starts after the first of these is odd, and after the second it holds no years.
_USUAL_START, _LATEST_START = 2, 10


def check_tenors(table: Table, found: pd.DataFrame, column: str | None) -> None:
    """`found` has each figure's maturity and header. The tenors are in `column`, or else in those headers."""
    tenors = np.unique(found["maturity"].dropna())
    if not len(tenors) or np.isinf(tenors).all():
        return
    # Such as 1, 3, 6, 12, 24.
    like_months = 12 in tenors and (tenors[tenors > 3] % 3 == 0).all()
    is_odd = tenors[0] > _USUAL_START or tenors[-1] > LONGEST_TENOR or like_months
    if tenors[0] > _LATEST_START or (is_odd and not _has_unit(table, found, column)):
        problem = (
            f"the tenors {columns.listed((f'{each:g}' for each in tenors), 6)} do not look like years ahead"
        )
        fix = "count from the first year-end, not by the calendar, and give each its unit: 1Y, 2Y or 12M, 24M"
        table.faults.append(Fault(problem, fix, table.name, column=column))
    elif tenors[0] > _USUAL_START:
        table.doubts.append(f"The first tenor is {tenors[0]:g} years, and its rates serve all shorter ones.")


def _has_unit(table: Table, found: pd.DataFrame, column: str | None) -> bool:
    if column is None:
        headers = found["header"].unique()
        return all(table.unit_among(each, PER_YEAR) or any(map(str.isalpha, each)) for each in headers)
    worded = table.text(column).iloc[found["position"]].str.contains("[mMyY]").all()
    return bool(worded) or table.unit(column) in PER_YEAR or "year" in column.casefold()
