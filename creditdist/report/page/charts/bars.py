"""Charts of bars. All lie on their side, where long names have room."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from creditdist.report.exhibits.columns import column
from creditdist.report.page.cells import cells
from creditdist.report.page.charts import style
from creditdist.report.page.charts.looks import Looks
from creditdist.report.page.charts.style import Figure
from creditdist.report.page.wording import Unit

_FRAME_HEIGHT = 80
_LONGEST_STEP = 54


def pairs(
    table: pd.DataFrame, figures: Sequence[str], title: str, unit: Unit, looks: Looks | None = None
) -> Figure:
    """For each name in the first column, one figure in colour above another in grey."""
    names, ends, texts, traces = list(table.iloc[:, 0]), [], [], []
    rows = style.rows_axis(names) if looks is None else _scenario_rows(names, looks)
    colours = style.NAVY if looks is None else [looks[name].colour for name in names]
    for name, colour in zip(figures, (colours, style.GREY), strict=True):
        lengths, written = (table[name].to_numpy() / unit.divisor).tolist(), _texts(table, name, unit)
        traces.append(style.bars(names, lengths, written, colour) | {"name": column(name).heading})
        ends += lengths
        texts += written
    return style.figure(traces, _FRAME_HEIGHT + 32 * len(names), style.bars_axis(title, ends, texts), rows)


def waterfall(steps: pd.DataFrame, unit: Unit) -> Figure:
    after, change = steps["capital_after"], steps["capital_change"]
    levels, changes = (_texts(steps, name, unit) for name in ("capital_after", "capital_change"))
    texts = np.where(change.isna(), levels, changes).tolist()
    scaled = after / unit.divisor, change / unit.divisor
    return _waterfall(list(steps["step"]), *scaled, change > 0, texts, unit.label("Capital"))


def ratio_waterfall(steps: pd.DataFrame, hurdle: float) -> Figure:
    """One scenario's steps, of which the first is the starting ratio."""
    names = [*steps["step"], f"Low point, {steps['lowest_period'].iloc[0]}"]
    after = pd.Series([*steps["capital_ratio"], steps["capital_ratio"].iloc[-1]])
    change = 100 * pd.Series([np.nan, *steps["change"].iloc[1:], np.nan])
    ratios, points = [Unit.of_rates(2).apart(each, hurdle).plain(each) for each in after], Unit("", 1, 2)
    texts = np.where(change.isna(), ratios, change.map(points.signed)).tolist()
    return _waterfall(names, 100 * after, change, change < 0, texts, "CET1 ratio, %")


def _waterfall(
    names: list[str], after: pd.Series, change: pd.Series, is_bad: pd.Series, texts: list[str], title: str
) -> Figure:
    """A row with no `change` is a level."""
    length = change.fillna(after)
    colours = np.select([change.isna(), is_bad], [style.NAVY, style.ORANGE], style.BLUE).tolist()
    # Each bar runs to the right, so that its text stands there, and never across the axis.
    start = np.minimum(after - length, after).where(change.notna(), 0)
    trace = style.bars(names, length.where(change.isna(), length.abs()), texts, colours)
    trace |= {"base": list(start), "textfont": {"size": 12}}
    links = [
        {"type": "line", "x0": x, "x1": x, "y0": row, "y1": row + 1, "layer": "below"}
        | {"line": {"color": style.GREY, "width": 1}}
        for row, x in enumerate(after.iloc[:-1])
    ]
    amounts, height = style.bars_axis(title, after, texts), _FRAME_HEIGHT + 30 * len(names)
    return style.figure(
        [trace], height, amounts, style.rows_axis(names, most=_LONGEST_STEP), shapes=links, bargap=0.3
    )


def changes(scenarios: pd.DataFrame, unit: Unit, looks: Looks) -> Figure:
    names, change = list(scenarios["scenario"]), scenarios["economic_capital_change"] / unit.divisor
    texts = _texts(scenarios, "economic_capital_change", unit)
    trace = style.bars(names, change, texts, [looks[name].colour for name in names])
    amounts = style.bars_axis(unit.label("Change in economic capital"), change, texts)
    return style.figure([trace], _FRAME_HEIGHT + 24 * len(names), amounts, _scenario_rows(names, looks))


def tornado(swings: pd.DataFrame, unit: Unit) -> Figure:
    names, centre = list(swings["input"]), swings["anchor_change"].iloc[0]
    traces, ends, all_texts = [], [centre], []
    for end, colour, side in (("lowest", style.BLUE, -1), ("highest", style.ORANGE, 1)):
        change = swings[f"{end}_change"]
        # An input that moves capital one way only has one bar.
        reach = (change - centre).where(side * (change - centre) > 0)
        texts = (swings[f"{end}_at"] + ": " + _texts(swings, f"{end}_change", unit)).where(reach.notna(), "")
        traces.append(
            style.bars(names, reach / unit.divisor, texts, colour) | {"base": centre / unit.divisor}
        )
        ends += list(change)
        all_texts += list(texts)
    # The axis is laid out around the centre, where the bars start.
    amounts = style.bars_axis(
        unit.label("Change in economic capital against base"),
        [(end - centre) / unit.divisor for end in ends],
        all_texts,
    )
    for each in (amounts, amounts["narrow"]):
        each["range"] = [limit + centre / unit.divisor for limit in each["range"]]
    height = _FRAME_HEIGHT + 36 * len(names)
    return style.figure(traces, height, amounts, style.rows_axis(names), barmode="overlay")


def _scenario_rows(names: Sequence[str], looks: Looks) -> dict[str, object]:
    return style.rows_axis(names, ticktext=[looks[name].label for name in names])


def _texts(table: pd.DataFrame, name: str, unit: Unit) -> list[str]:
    """As a table would give them, with their errors."""
    return [f"{cell.text} {cell.error}".strip() for cell in cells(table, name, unit)]
