"""Charts of bars. All lie on their side, where long names have room."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from creditdist.report.exhibits.columns import column
from creditdist.report.page.charts import style
from creditdist.report.page.charts.style import Figure
from creditdist.report.page.wording import Unit

_FRAME_HEIGHT = 80


def pairs(table: pd.DataFrame, title: str, divisor: float, write: Callable[[float], str]) -> Figure:
    """For each name in the first column, the second column in blue above the third in grey."""
    names, figures = list(table.iloc[:, 0]), table.iloc[:, 1:]
    traces = [
        style.bars(names, values / divisor, map(write, values), colour) | {"name": column(name).heading}
        for (name, values), colour in zip(figures.items(), (style.NAVY, style.GREY), strict=True)
    ]
    amounts = style.axis(title, range=style.room_for_figures(figures.to_numpy().ravel() / divisor))
    return style.figure(traces, _FRAME_HEIGHT + 20 + 32 * len(names), amounts, style.rows_axis(names))


def waterfall(steps: pd.DataFrame, unit: Unit) -> Figure:
    after, change = steps["capital_after"], steps["capital_change"]
    texts = np.where(change.isna(), after.map(unit.plain), change.map(unit.signed)).tolist()
    scaled = after / unit.divisor, change / unit.divisor
    return _waterfall(list(steps["step"]), *scaled, change > 0, texts, unit.label("Capital"))


def ratio_waterfall(steps: pd.DataFrame) -> Figure:
    """One scenario's steps, of which the first is the starting ratio."""
    names = [*steps["step"], f"Low point, {steps['lowest_period'].iloc[0]}"]
    after = 100 * pd.Series([*steps["capital_ratio"], steps["capital_ratio"].iloc[-1]])
    change = 100 * pd.Series([np.nan, *steps["change"].iloc[1:], np.nan])
    points = Unit("", 1, 2)
    texts = np.where(change.isna(), after.map(points.plain) + "%", change.map(points.signed)).tolist()
    return _waterfall(names, after, change, change < 0, texts, "CET1 ratio, %")


def _waterfall(
    names: list[str], after: pd.Series, change: pd.Series, is_bad: pd.Series, texts: list[str], title: str
) -> Figure:
    """A row with no `change` is a level."""
    length = change.fillna(after)
    colours = np.select([change.isna(), is_bad], [style.NAVY, style.ORANGE], style.BLUE).tolist()
    trace = style.bars(names, length, texts, colours)
    trace |= {"base": list(after - length), "width": 0.7, "textfont": {"size": 13}}
    links = [
        {"type": "line", "x0": x, "x1": x, "y0": row, "y1": row + 1, "layer": "below"}
        | {"line": {"color": style.GREY, "width": 1}}
        for row, x in enumerate(after.iloc[:-1])
    ]
    amounts = style.axis(title, range=style.room_for_figures(after))
    return style.figure(
        [trace], _FRAME_HEIGHT + 30 * len(names), amounts, style.rows_axis(names), shapes=links
    )


def changes(scenarios: pd.DataFrame, unit: Unit) -> Figure:
    names, change = list(scenarios["scenario"]), scenarios["economic_capital_change"]
    colours = np.where(change > 0, style.ORANGE, style.BLUE).tolist()
    trace = style.bars(names, change / unit.divisor, map(unit.signed, change), colours)
    amounts = style.axis(
        unit.label("Change in economic capital"), range=style.room_for_figures(change / unit.divisor)
    )
    return style.figure([trace], _FRAME_HEIGHT + 24 * len(names), amounts, style.rows_axis(names))


def tornado(swings: pd.DataFrame, unit: Unit) -> Figure:
    names, centre = list(swings["input"]), swings["anchor_change"].iloc[0]
    traces, ends = [], [centre]
    for end, colour, side in (("lowest", style.BLUE, -1), ("highest", style.ORANGE, 1)):
        change = swings[f"{end}_change"]
        # An input that moves capital one way only has one bar.
        reach = (change - centre).where(side * (change - centre) > 0)
        texts = change.map(unit.signed) + " with " + swings["input"] + " " + swings[f"{end}_at"]
        trace = style.bars(names, reach / unit.divisor, texts.where(reach.notna(), ""), colour)
        traces.append(trace | {"base": centre / unit.divisor, "textfont": {"size": 12}})
        ends += list(change)
    low, high = min(ends) / unit.divisor, max(ends) / unit.divisor
    # The texts are long, and stand at both ends where capital moves both ways.
    spare = (1.0 if min(ends) < centre else 0.5) * (high - low) or 1.0
    limits = [low - spare * (1 if min(ends) < centre else 0.1), high + spare]
    amounts = style.axis(unit.label("Change in economic capital against base"), range=limits)
    height = _FRAME_HEIGHT + 36 * len(names)
    return style.figure(traces, height, amounts, style.rows_axis(names), barmode="overlay")
