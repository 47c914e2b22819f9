"""The waterfall from an earlier run to this one."""

import math

import pandas as pd

from creditdist.report.page.charts import bars, style
from creditdist.report.page.charts.style import Figure
from creditdist.report.page.wording import Unit

# Steps that span less than this share of the highest level would be too short to read from zero.
_NARROW = 0.35


def axis_start(walk: pd.DataFrame) -> float:
    """Zero, or a round amount somewhat below the lowest level."""
    low, high = walk["capital_after"].min(), walk["capital_after"].max()
    if not 0 < (span := high - low) < _NARROW * high:
        return 0.0
    tick = 10.0 ** math.floor(math.log10(span / 2))
    return float(math.floor((low - span / 2) / tick) * tick)


def waterfall(walk: pd.DataFrame, unit: Unit, title: str) -> Figure:
    figure, start = bars.waterfall(walk, unit), axis_start(walk) / unit.divisor
    (trace,), layout = figure["data"], figure["layout"]
    colours = zip(walk["cause"], trace["marker"]["color"], strict=True)
    trace["marker"]["color"] = [style.GREY if cause == "sampling" else colour for cause, colour in colours]
    amounts = style.bars_axis(unit.label(title), walk["capital_after"] / unit.divisor - start, trace["text"])
    layout["meta"]["narrow"], layout["xaxis"] = amounts.pop("narrow"), amounts
    for each in (amounts, layout["meta"]["narrow"]):
        each["range"] = [limit + start for limit in each["range"]]
    return figure
