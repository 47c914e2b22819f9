"""What all charts share."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from creditdist.report.page.labels import distinct

Figure = dict[str, Any]
Trace = dict[str, Any]

INK, GREY, GRID = "#1c2733", "#a3adb8", "#e4e8ec"
NAVY, ORANGE, BLUE = "#1f4e79", "#d55e00", "#3d8fc4"
MOST_LINES = 6
BAND_ERRORS = 2
_LABEL_LENGTH, _HINT_LENGTH, _HINT_LINE = 42, 400, 40
# Longer names than this stand above their rows on a narrow screen.
_SHORT_NAME = 8
# In pixels: the least width of a plot of bars on a wide screen and on a narrow one, and a digit's.
_WIDE_PLOT, _NARROW_PLOT, _DIGIT = 560, 320, 6.4
_MOST_SHARE_FOR_TEXT = 0.4


def labels(names: Sequence[str], most: int = _LABEL_LENGTH) -> list[str]:
    """Plotly reads tags and links in all its text, so every name passes through here or through `hints`."""
    return [html.escape(each, quote=False) for each in distinct(names, most)]


def hints(names: Iterable[str]) -> list[str]:
    """Whole names, in lines that fit a phone. A name may come several times."""
    given = list(names)
    unique = list(dict.fromkeys(given))
    whole = dict(zip(unique, map(_wrapped, distinct(unique, _HINT_LENGTH)), strict=True))
    return [whole[name] for name in given]


@lru_cache(maxsize=4096)
def _wrapped(text: str) -> str:
    return "<br>".join(html.escape(line, quote=False) for line in textwrap.wrap(text, _HINT_LINE))


def hover(names: Iterable[str], details: Iterable[str]) -> Trace:
    texts = [f"{name}<br>{detail}" for name, detail in zip(hints(names), details, strict=True)]
    return {"hovertext": texts, "hoverinfo": "text"}


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    """The setting `narrow` has those that replace an x axis's own on a narrow screen."""
    return {
        "title": {"text": title, "standoff": 10, "font": {"size": 12}},
        "automargin": True,
        "fixedrange": True,
        "gridcolor": GRID,
        "zerolinecolor": GREY,
        "exponentformat": "none",
        "separatethousands": True,
        "ticklabelstandoff": 6,
        "ticks": "",
    } | settings


def named_axis(names: Sequence[str], most: int = _LABEL_LENGTH, **settings: Any) -> dict[str, Any]:
    """Names at 0, 1, 2…, so that none is taken for a number or a date, or merged with a like one."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": labels(names, most)}
    return axis(showgrid=False, zeroline=False) | ticks | settings


def rows_axis(names: Sequence[str], **settings: Any) -> dict[str, Any]:
    return named_axis(names, range=[len(names) - 0.5, -0.5], holds_rows=True, **settings)


def bars_axis(title: str, ends: Iterable[float], texts: Iterable[str]) -> dict[str, Any]:
    """From zero, with room for the longest of `texts` beyond the bars' `ends`."""
    reached, text = list(ends), _DIGIT * max(map(len, texts), default=0) + 8
    wide, narrow = (room_for_figures(reached, text / width) for width in (_WIDE_PLOT, _NARROW_PLOT))
    return axis(title, range=wide, narrow={"range": narrow, "nticks": 5})


def room_for_figures(values: Iterable[float], share: float = 0.1) -> list[float]:
    """An axis range from zero, of which `share` is left for the text at each end that has bars."""
    ends = np.array([0.0, *values], float)
    low, high, share = float(np.nanmin(ends)), float(np.nanmax(ends)), min(share, _MOST_SHARE_FOR_TEXT)
    spare = (high - low) * share / (1 - share * (1 + (low < 0))) or 1.0
    return [low - spare if low < 0 else 0.0, high + spare]


def figure(
    traces: list[Trace],
    height: int,
    x: dict[str, Any],
    y: dict[str, Any],
    least_width: int = 0,
    top_margin: int = 12,
    **layout: Any,
) -> Figure:
    """It has no width. `meta` tells the page's script how to fit it to one."""
    x, y = dict(x), dict(y)
    has_long_rows = y.pop("holds_rows", False) and max(map(len, y["ticktext"]), default=0) > _SHORT_NAME
    shared = {
        "height": height,
        "meta": {"least_width": least_width, "narrow": x.pop("narrow", {}), "rows": has_long_rows},
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 10, "r": 24, "t": top_margin, "b": 10},
        "font": {"family": "Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}},
        "showlegend": sum("name" in trace for trace in traces) > 1,
    }
    return {"data": traces, "layout": shared | layout}


def level_line(height: float, text: str) -> dict[str, Any]:
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": height,
        "y1": height,
        "line": {"color": INK, "width": 1, "dash": "dot"},
        "label": {"text": f"\xa0{text}", "textposition": "start", "yanchor": "top"},
    }


def bars(names: Sequence[str], values: Iterable[float], texts: Iterable[str], colour: Any) -> Trace:
    """Horizontal bars for `rows_axis`, each with its figure at its end."""
    written = list(texts)
    return {
        "type": "bar",
        "orientation": "h",
        "y": list(range(len(names))),
        "x": list(values),
        "text": written,
        "textposition": "outside",
        "textfont": {"size": 11},
        "constraintext": "none",
        "cliponaxis": False,
        "marker": {"color": colour},
    } | hover(names, written)
