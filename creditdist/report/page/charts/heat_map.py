"""Heat maps: sectors by scenarios, and grades by grades."""

import math
from typing import Any

import numpy as np
import pandas as pd

from creditdist.report.page.charts import style
from creditdist.report.page.charts.looks import Looks
from creditdist.report.page.charts.style import Figure
from creditdist.report.page.wording import Unit, percent

# With more columns than this, the figures no longer fit their cells.
_PANEL_COLUMNS = 15
# Headings stay level while they take no more characters than this together.
_LEVEL_CHARACTERS, _NARROW_LEVEL_CHARACTERS = 80, 45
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


def panels(changes: pd.DataFrame, errors: pd.DataFrame, unit: Unit, looks: Looks) -> list[Figure]:
    """A figure for every so many scenarios. All share one scale."""
    largest = float(np.abs(changes.to_numpy()).max())
    groups = np.array_split(np.arange(changes.shape[1]), math.ceil(changes.shape[1] / _PANEL_COLUMNS))
    return [panel(changes.iloc[:, own], errors.iloc[:, own], unit, looks, largest) for own in groups]


def panel(changes: pd.DataFrame, errors: pd.DataFrame, unit: Unit, looks: Looks, largest: float) -> Figure:
    """Both tables have a row for each label and a column for each scenario. `largest` is the darkest."""
    parts, scenarios = list(changes.index), list(changes.columns)
    # The largest change shows at least three digits.
    unit, amounts, spread = unit.finer(largest), changes.to_numpy(), errors.to_numpy()
    is_clear = np.abs(amounts) > style.BAND_ERRORS * spread
    texts, headings = np.vectorize(unit.brief, [object])(amounts), style.hints(scenarios)
    hints = [
        [
            f"{part}<br>{scenario}<br>{unit.with_error(amount, error, signed=True)}"
            for scenario, amount, error in zip(headings, own, own_errors, strict=True)
        ]
        for part, own, own_errors in zip(style.hints(parts), amounts.tolist(), spread.tolist(), strict=True)
    ]
    traces = [
        {
            "type": "heatmap",
            "z": np.where(cells, amounts / largest, np.nan).tolist(),
            "text": np.where(cells, texts, "").tolist(),
            "texttemplate": "%{text}",
            "textfont": {"size": 12 if len(scenarios) <= 8 else 10, "color": ink},
            "hovertext": np.where(cells, np.array(hints, object), "").tolist(),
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
        if cells.any()
    ]
    top, above = _headings([looks[name].label for name in scenarios])
    height = above + (26 if len(parts) <= 20 else 20) * len(parts)
    least_width = len(scenarios) * (6 * max(map(len, texts.ravel())) + 6)
    return style.figure(traces, height, top, style.rows_axis(parts), least_width, top_margin=above)


def _headings(labels: list[str]) -> tuple[dict[str, Any], int]:
    """The axis above the columns, and the height that it takes."""
    longest = max(map(len, labels))
    lie_level = longest * len(labels) <= _LEVEL_CHARACTERS
    narrow = {"tickangle": 0 if longest * len(labels) <= _NARROW_LEVEL_CHARACTERS else -90}
    top = style.named_axis(labels, ticktext=labels, side="top", tickangle=0 if lie_level else 45)
    return top | {"narrow": narrow}, 30 if lie_level else 30 + 5 * longest


def moves(shares: pd.DataFrame) -> Figure:
    """`shares` has a row for each grade that is held, and a column for every grade and default."""
    grades, ends = list(shares.index), list(shares.columns)
    way = np.sign(np.arange(len(ends)) - shares.columns.get_indexer(shares.index)[:, None])
    decimals = 2 if len(ends) <= _PANEL_COLUMNS else 1
    values, points = shares.to_numpy(), Unit("", 0.01, decimals)
    is_written = (values > 0) & (len(ends) <= _MOST_WRITTEN_GRADES)
    texts = np.vectorize(lambda share: points.brief(share).lstrip("+"), [object])(values)
    reached = style.hints(ends)
    trace = {
        "type": "heatmap",
        # The root lets small chances show.
        "z": (way * np.sqrt(values.clip(min=0))).tolist(),
        "text": np.where(is_written, texts, "").tolist(),
        "texttemplate": "%{text}",
        "textfont": {"size": 12 if len(ends) <= _PANEL_COLUMNS else 10, "color": style.INK},
        "hovertext": [
            [f"{grade} to {end}<br>{percent(share)}" for end, share in zip(reached, row, strict=True)]
            for grade, row in zip(style.hints(grades), values.tolist(), strict=True)
        ],
        "hoverinfo": "text",
        "colorscale": _COLOURS,
        "zmin": -1,
        "zmax": 1,
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
    }
    headings, above = _headings(style.labels(ends))
    headings["title"]["text"] = "Grade reached"
    rows = style.rows_axis(grades)
    rows["title"]["text"] = "Today"
    return style.figure(
        [trace], above + 30 + 26 * len(grades), headings, rows, 60 + 36 * len(ends), top_margin=above + 30
    )
