"""Made-up scenario files, in the layouts of the EBA, the Bank of England and the Federal Reserve.

Each function returns a file's content. The figures are invented, and every file says so.
"""

import datetime
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from creditdist.arrays import Floats

MADE_UP = "Made-up figures, in the supervisor's layout. This is no published scenario."
FIRST_YEAR = 2027
# By code: the name, the unemployment rate, and how hard the recession strikes.
COUNTRIES = {
    "AT": ("Austria", 5.1, 0.9),
    "BE": ("Belgium", 5.7, 1.0),
    "DE": ("Germany", 3.5, 1.1),
    "ES": ("Spain", 10.8, 0.9),
    "FR": ("France", 7.4, 0.8),
    "IT": ("Italy", 6.5, 1.2),
    "NL": ("Netherlands", 3.8, 1.0),
    "PL": ("Poland", 3.0, 1.3),
    "EA": ("Euro area", 6.3, 1.0),
    "EU": ("European Union", 5.9, 1.0),
    "UK": ("United Kingdom", 4.4, 1.2),
    "US": ("United States", 4.2, 1.1),
}
# By NACE section, how hard the recession strikes.
INDUSTRIES = {
    "A": 0.6,
    "C_high": 1.9,
    "C_low": 1.2,
    "D": 1.1,
    "F": 1.5,
    "G": 1.0,
    "I": 1.4,
    "K": 0.7,
    "L": 0.8,
}
# By the EBA's sheet: its title, its measure, the baseline, and the adverse scenario's distance from it.
_EBA_SHEETS = {
    "GDP": ("Real GDP", "growth", 1.4, (-3.2, -4.0, -1.2)),
    "HICP": ("HICP", "growth", 2.0, (1.2, 1.0, -0.2)),
    "Unemployment": ("Unemployment rate", "rate", None, (1.6, 4.2, 5.4)),
    "RRE prices": ("Residential real estate prices", "growth", 3.0, (-7.0, -11.0, -7.0)),
    "CRE prices": ("Commercial real estate prices", "growth", 1.2, (-10.0, -15.0, -10.0)),
    "Long-term rates": ("Long-term rates", "rate", 3.0, (1.6, 1.5, 1.2)),
}
_PAST_QUARTERS = 16

_Rows = Sequence[Sequence[Any]]


def eba_workbook() -> bytes:
    """A sheet for each variable: a year of history, and three of `baseline` and `adverse`, by country."""
    return _workbook({name: _eba_sheet(*each) for name, each in _EBA_SHEETS.items()})


def eba_history() -> bytes:
    """Two years before the scenario, for a satellite whose lags pass the workbook's one."""
    rows = [
        (code, year, _EBA_SHEETS["GDP"][2], unemployment)
        for code, (_, unemployment, _) in COUNTRIES.items()
        for year in (FIRST_YEAR - 2, FIRST_YEAR - 1)
    ]
    return _csv(pd.DataFrame(rows, columns=["Country", "Year", "GDP", "Unemployment"]), "Actual (made up)")


def eba_industry_workbook() -> bytes:
    """The growth of output, on a sheet `Real_GVA_SECTION` for each industry."""
    _, measure, usual, fall = _EBA_SHEETS["GDP"]
    return _workbook(
        {
            f"Real_GVA_{name}": _eba_sheet(
                f"Real GVA, section {name}", measure, usual, np.multiply(fall, share)
            )
            for name, share in INDUSTRIES.items()
        }
    )


def boe_workbook() -> bytes:
    """The sheet `Macroeconomic variables`: levels, for four years of history and five of stress."""
    economy = _economy(20, severity=0.9)
    table = {
        "UK real GDP": (6500 * economy["output"]).round(),
        "UK unemployment rate": economy["unemployment"].round(1),
        "UK residential property price index": economy["homes"].round(1),
        "UK commercial real estate price index": economy["offices"].round(1),
        "Bank Rate": economy["policy rate"].round(2),
        "Sterling IG corporate bond spread": (100 * economy["spread"]).round(),
    }
    rows = [
        [f"Q{quarter.quarter} {quarter.year}", *values]
        for quarter, values in zip(_quarters(20), np.array(list(table.values())).T.tolist(), strict=True)
    ]
    sheet: _Rows = [
        [],
        [None, *table],
        ["Historical data"],
        *rows[:_PAST_QUARTERS],
        ["Projections"],
        *rows[_PAST_QUARTERS:],
        ["Guidance for extending the projections"],
        ["Revert in level or in growth?", "Growth", "Level", "Growth", "Growth", "Level", "Level"],
        [],
        ["Long-run value", 0.45, 4.3, 0.8, 0.6, 3.5, 150],
        [],
        [MADE_UP],
    ]
    return _workbook({"Macroeconomic variables": sheet})


def fed_history() -> bytes:
    """The four years before `fed_scenario`."""
    return _csv(_fed_table(0.0).iloc[:_PAST_QUARTERS], "Actual (made up)")


def fed_scenario(*, severe: bool = True) -> bytes:
    """Thirteen quarters of the domestic variables that the shipped satellites use."""
    name = "Severely Adverse" if severe else "Baseline"
    return _csv(_fed_table(float(severe)).iloc[_PAST_QUARTERS:], f"{name} (made up)")


def _eba_sheet(title: str, measure: str, usual: float | None, distance: Sequence[float] | Floats) -> _Rows:
    years, gap = list(range(FIRST_YEAR, FIRST_YEAR + 3)), [None, None]
    labels = [f"Historical {measure} (%)", f"Baseline {measure} (%)", *gap, f"Adverse {measure} (%)", *gap]
    rows = []
    for code, (name, unemployment, share) in COUNTRIES.items():
        baseline = unemployment if usual is None else usual
        adverse = (baseline + share * np.asarray(distance)).round(2).tolist()
        rows.append([None, name, code, *[baseline] * 4, *adverse, min(adverse)])
    return [
        [],
        [None, title],
        [],
        [None, *gap, *labels, f"Minimum adverse {measure} (%)"],
        [None, *gap, FIRST_YEAR - 1, *years, *years],
        *rows,
        [],
        [None, MADE_UP],
    ]


def _quarters(ahead: int) -> pd.PeriodIndex:
    return pd.period_range(f"{FIRST_YEAR - _PAST_QUARTERS // 4}Q1", periods=_PAST_QUARTERS + ahead, freq="Q")


def _economy(ahead: int, severity: float) -> dict[str, Floats]:
    """Steady growth, and then a recession whose trough is in the seventh quarter."""
    time = np.arange(1 - _PAST_QUARTERS, ahead + 1)

    def slump(trough: int) -> Floats:
        since = np.maximum(time, 0) / trough
        return np.asarray(severity * since**1.5 * np.exp(1.5 * (1 - since)))

    return {
        "output": 100 * 1.0045**time * (1 - 0.07 * slump(7)),
        "unemployment": 4.3 + 5.2 * slump(7),
        "homes": 100 * 1.008**time * (1 - 0.30 * slump(9)),
        "offices": 100 * 1.006**time * (1 - 0.36 * slump(9)),
        "policy rate": 3.5 - 3.0 * slump(6),
        "spread": 1.5 + 4.0 * slump(4),
    }


def _fed_table(severity: float) -> pd.DataFrame:
    economy = _economy(13, severity)
    treasury = 0.6 * economy["policy rate"] + 2
    table = {
        "Date": _quarters(13).strftime("%Y Q%q"),
        "Real GDP growth": 100 * ((1 + pd.Series(economy["output"]).pct_change().bfill()) ** 4 - 1),
        "Unemployment rate": economy["unemployment"],
        "3-month Treasury rate": economy["policy rate"],
        "10-year Treasury yield": treasury,
        "BBB corporate yield": treasury + economy["spread"],
        "Dow Jones Total Stock Market Index (Level)": 600 * economy["offices"],
        "House Price Index (Level)": 3.2 * economy["homes"],
        "Commercial Real Estate Price Index (Level)": 3.0 * economy["offices"],
    }
    return pd.DataFrame(table).round(1)


def _csv(table: pd.DataFrame, name: str) -> bytes:
    named = table.set_axis(pd.Index([name] * len(table), name="Scenario Name"))
    return str(named.to_csv(lineterminator="\r\n")).encode()


def _workbook(sheets: Mapping[str, _Rows]) -> bytes:
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        # With a fixed date, the file's hash is the same each time.
        book.set_properties({"created": datetime.datetime(FIRST_YEAR, 1, 1)})
        for name, rows in {"Disclaimer": [[MADE_UP]], **sheets}.items():
            sheet = book.add_worksheet(name)
            for position, row in enumerate(rows):
                sheet.write_row(position, 0, row)
    return content.getvalue()
