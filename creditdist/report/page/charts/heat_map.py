"""Heat maps: sectors by scenarios, and grades by grades."""

import math

import numpy as np
import pandas as pd

from creditdist.report.page.charts import style
from creditdist.report.page.charts.style import Figure
from creditdist.report.page.wording import Unit, percent

# With more columns than this, the figures no longer fit their cells.
_PANEL_COLUMNS = 15
# Headings stay level while they take no more characters than this together.
_LEVEL_CHARACTERS = 80
_HEADING_LENGTH = 30
# Both ends are light enough for dark text.
_COLOURS = [
    [0, "#5aa5d6"],
    [0.48, "#e9f3fa"],
    [0.5, "#f6f7f8"],
    [0.52, "#fdf3e7"],
    [0.7, "#fdd9b5"],
    [1, "#ee7d33"],
]
# With more grades than this, a move's share is only in its hint.
_MOST_WRITTEN_GRADES = 24
_NO_COLOURS, _FAINT_INK = [[0, "#f6f7f8"], [1, "#f6f7f8"]], "#7d8894"


def panels(changes: pd.DataFrame, noise: pd.DataFrame, unit: Unit) -> list[Figure]:
    """Both tables have a row for each sector and a column for each scenario. All panels share one scale."""
    largest, is_clear = float(changes.abs().max(axis=None)), changes.abs() > noise
    groups = np.array_split(np.arange(changes.shape[1]), math.ceil(changes.shape[1] / _PANEL_COLUMNS))
    # The largest change shows at least two digits.
    shown = max(unit, unit.showing(10 * largest), key=lambda each: each.decimals)
    return [_panel(changes.iloc[:, group], is_clear.iloc[:, group], shown, largest) for group in groups]


def _panel(changes: pd.DataFrame, is_clear: pd.DataFrame, unit: Unit, largest: float) -> Figure:
    sectors, scenarios = list(changes.index), list(changes.columns)
    texts = changes.map(unit.signed)
    hints = [
        [f"{style.label(sector)}<br>{style.label(scenario, 120)}<br>{text}" for scenario, text in row.items()]
        for sector, row in texts.iterrows()
    ]
    traces = [
        {
            "type": "heatmap",
            "z": (changes.where(cells) / largest).to_numpy().tolist(),
            "text": texts.where(cells, "").to_numpy().tolist(),
            "texttemplate": "%{text}",
            "textfont": {"size": 12 if len(scenarios) <= 8 else 10, "color": ink},
            "hovertext": hints,
            "hoverinfo": "text",
            "hoverongaps": False,
            "colorscale": colours,
            "zmin": -1,
            "zmax": 1,
            "showscale": False,
            "xgap": 1,
            "ygap": 1,
        }
        for cells, colours, ink in ((is_clear, _COLOURS, style.INK), (~is_clear, _NO_COLOURS, _FAINT_INK))
        if cells.any(axis=None)
    ]
    longest = min(max(map(len, scenarios)), _HEADING_LENGTH)
    lie_level = longest * len(scenarios) <= _LEVEL_CHARACTERS
    headings = style.named_axis(scenarios, _HEADING_LENGTH, side="top", tickangle=0 if lie_level else 45)
    height = (40 if lie_level else 40 + 5 * longest) + (26 if len(sectors) <= 20 else 20) * len(sectors)
    return style.figure(traces, height, headings, style.rows_axis(sectors))


def moves(shares: pd.DataFrame) -> Figure:
    """`shares` has a row for each grade that is held, and a column for every grade and default."""
    grades, ends = list(shares.index), list(shares.columns)
    way = np.sign(np.arange(len(ends)) - shares.columns.get_indexer(shares.index)[:, None])
    decimals = 2 if len(ends) <= _PANEL_COLUMNS else 1
    texts = shares.map(lambda share: f"{100 * share:.{decimals}f}")
    is_written = (texts.astype(float) > 0) & (len(ends) <= _MOST_WRITTEN_GRADES)
    trace = {
        "type": "heatmap",
        # The root lets small chances show.
        "z": (way * np.sqrt(shares.clip(lower=0))).to_numpy().tolist(),
        "text": texts.where(is_written, "").to_numpy().tolist(),
        "texttemplate": "%{text}",
        "textfont": {"size": 12 if len(ends) <= _PANEL_COLUMNS else 10, "color": style.INK},
        "hovertext": [
            [f"{style.label(grade)} to {style.label(end)}<br>{percent(share)}" for end, share in row.items()]
            for grade, row in shares.iterrows()
        ],
        "hoverinfo": "text",
        "colorscale": _COLOURS,
        "zmin": -1,
        "zmax": 1,
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
    }
    lie_level = max(map(len, ends)) * len(ends) <= _LEVEL_CHARACTERS
    headings = style.named_axis(ends, _HEADING_LENGTH, side="top", tickangle=0 if lie_level else 45)
    headings["title"]["text"] = "Grade reached"
    rows = style.rows_axis(grades)
    rows["title"]["text"] = "Today"
    return style.figure([trace], (70 if lie_level else 110) + 26 * len(grades), headings, rows)
