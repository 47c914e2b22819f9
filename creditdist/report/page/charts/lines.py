"""Charts of curves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from creditdist.report.exhibits.columns import column
from creditdist.report.page.charts import style
from creditdist.report.page.charts.looks import Look, Looks, in_turn
from creditdist.report.page.charts.style import BAND_ERRORS, Figure, Trace
from creditdist.report.page.wording import Unit, exact_percent, level, odds, percent

_MOST_TICKS, _MOST_NARROW_TICKS = 14, 5
_LEAST_CHANCE = 1e-12


def exceedance_curve(curve: pd.DataFrame, look: Look, unit: Unit) -> list[Trace]:
    """One scenario's band and line."""
    loss, chance, error = (curve[name].to_numpy() for name in ("loss", "probability", "probability_se"))
    details = (
        f"loss above {unit.plain(amount)}: {odds(each)}, ± {percent(own / each)} of that"
        for amount, each, own in zip(loss.tolist(), chance.tolist(), error.tolist(), strict=True)
    )
    # A log scale has no zero, so a band that reaches it runs off the chart.
    low, high = np.maximum(chance - BAND_ERRORS * error, _LEAST_CHANCE), chance + BAND_ERRORS * error
    line = look.line((loss / unit.divisor).tolist(), chance.tolist()) | style.hover(
        curve["scenario"], details
    )
    return [look.band(loss / unit.divisor, low, high), line]


def exceedance(traces: list[Trace], confidence: float, period: str, unit: Unit) -> Figure:
    """`traces` are those of `exceedance_curve`."""
    curves = [trace for trace in traces if "name" in trace]
    lowest = min(1 - confidence, *(min(curve["y"]) for curve in curves)) / 1.5
    decades = [10.0**-power for power in range(1, 1 - math.floor(math.log10(lowest)))]
    ticks = [0.5, *decades]
    chances = style.axis(
        "Chance of a greater loss",
        type="log",
        range=[math.log10(lowest), 0],
        tickvals=ticks,
        ticktext=[odds(tick) for tick in ticks],
    )
    marker = style.level_line(1 - confidence, level(confidence))
    gains = "; left of 0 is a gain" * any(min(curve["x"]) < 0 for curve in curves)
    losses = style.axis(unit.label(f"Loss in {period}") + gains, rangemode="tozero")
    return style.figure(traces, 380, losses, chances, shapes=[marker], showlegend=True)


def convergence(table: pd.DataFrame, look: Look, unit: Unit) -> Figure:
    trials = table["trials"]
    traces = _with_band(look, trials, table, "economic_capital", unit, [f"{n:,} trials" for n in trials])
    ticks = list(trials[::-2])
    counts = style.axis("Trials (log scale)", type="log", **_ticks(ticks, [f"{n:,}" for n in ticks], 3))
    return style.figure(traces, 280, counts, style.axis(unit.label("Economic capital")))


def by_year(years: pd.DataFrame, name: str, unit: Unit, looks: Looks) -> Figure:
    """One figure for each scenario, with a band if it is simulated."""
    traces = []
    for scenario, own in years.groupby("scenario", sort=False):
        places = [f"{scenario}, year {year}" for year in own["year"]]
        traces += _with_band(looks[scenario], own["year"], own, name, unit, places)
    x = style.axis("Years from today", dtick=math.ceil(years["year"].max() / _MOST_TICKS), zeroline=False)
    amounts = style.axis(unit.label(column(name).heading), rangemode="tozero")
    return style.figure(traces, 290, x, amounts, showlegend=True)


def _with_band(
    look: Look, x: pd.Series, table: pd.DataFrame, name: str, unit: Unit, places: list[str]
) -> list[Trace]:
    amounts, errors = table[name].to_numpy(), np.asarray(table.get(f"{name}_se", np.zeros(len(table))))
    line = look.line(x, (amounts / unit.divisor).tolist(), mode="lines+markers")
    line |= style.hover(places, map(unit.with_error, amounts, errors))
    low, high = ((amounts + side * BAND_ERRORS * errors) / unit.divisor for side in (-1, 1))
    return [look.band(x.to_numpy(), low, high), line] if errors.any() else [line]


def quarterly_losses(paths: pd.DataFrame, unit: Unit, looks: Looks) -> Figure:
    losses = style.axis(unit.label("Loss"), rangemode="tozero")
    shown = unit.showing(paths["quarterly_loss"].max())
    return _by_quarter(paths, "quarterly_loss", unit.divisor, shown.plain, losses, looks)


def cumulative_losses(paths: pd.DataFrame, looks: Looks) -> Figure:
    rates = style.axis("Share of exposure", rangemode="tozero", ticksuffix="%")
    whole = _from_start(paths, cumulative_loss_rate=0.0)
    return _by_quarter(whole, "cumulative_loss_rate", 0.01, percent, rates, looks)


def cumulative_impairments(paths: pd.DataFrame, unit: Unit, looks: Looks) -> Figure:
    summed = _from_start(
        paths.assign(impairment=paths.groupby("scenario")["impairment"].cumsum()), impairment=0.0
    )
    amounts = style.axis(unit.label("Impairments"), rangemode="tozero")
    return _by_quarter(summed, "impairment", unit.divisor, unit.plain, amounts, looks)


def capital_ratios(paths: pd.DataFrame, looks: Looks) -> Figure:
    ratios = style.axis("Capital over risk-weighted assets", rangemode="tozero", ticksuffix="%")
    whole = _from_start(paths, capital_ratio=lambda first: first["starting_capital_ratio"])
    levels = sorted(paths["hurdle"].dropna().unique())
    # Hurdles lie close together, so one label under the lowest names them all.
    text = f"Hurdle{'s' * (len(levels) > 1)}, {', '.join(map(exact_percent, levels))}"
    hurdles = [style.level_line(100 * each, text * (at == 0)) for at, each in enumerate(levels)]

    def write(ratio: float) -> str:
        return percent(ratio, 2, beside=min(levels, key=lambda hurdle: abs(hurdle - ratio)))

    return _by_quarter(whole, "capital_ratio", 0.01, write, ratios, looks, shapes=hurdles)


def _from_start(paths: pd.DataFrame, **opening: Any) -> pd.DataFrame:
    first = paths.groupby("scenario", sort=False).head(1)
    return pd.concat([first.assign(quarter=0, period="Start", **opening), paths])


def _by_quarter(
    paths: pd.DataFrame,
    name: str,
    divisor: float,
    write: Callable[[float], str],
    y: dict[str, Any],
    looks: Looks,
    **layout: Any,
) -> Figure:
    traces = [
        looks[scenario].line(own["quarter"], own[name] / divisor)
        | style.hover(
            own["scenario"], map("{}: {}".format, style.hints(own["period"]), map(write, own[name]))
        )
        for scenario, own in paths.groupby("scenario", sort=False)
        if own[name].notna().any()
    ]
    calendar = paths[["quarter", "period"]].drop_duplicates().sort_values("quarter")
    if calendar["quarter"].is_unique and calendar["period"].is_unique:
        ticks = calendar.iloc[:: math.ceil(len(calendar) / _MOST_TICKS)]
        x = style.axis(**_ticks(list(ticks["quarter"]), style.labels(list(ticks["period"]))))
        x["tickfont"] = {"size": 11}
    else:
        x = style.axis(
            "Quarters since each scenario's start", dtick=math.ceil(calendar["quarter"].max() / _MOST_TICKS)
        )
    return style.figure(traces, 270, x | {"zeroline": False}, y, showlegend=True, **layout)


def _ticks(places: list[float], texts: list[str], most_narrow: int = _MOST_NARROW_TICKS) -> dict[str, Any]:
    step = math.ceil(len(places) / most_narrow)
    narrow = {"tickvals": places[::step], "ticktext": texts[::step]}
    return {"tickvals": places, "ticktext": texts, "narrow": narrow}


def frontier(points: pd.DataFrame, today: pd.Series, unit: Unit) -> Figure:
    looks = in_turn((*points["mix"].unique(), today["mix"]))

    def trace(name: str, mixes: pd.DataFrame, **settings: Any) -> Trace:
        shortfall, earned = mixes["expected_shortfall"], mixes["return_rate"]
        details = (
            f"{unit.with_error(amount, error)} for a return of {percent(rate, 2)}"
            for amount, error, rate in zip(shortfall, mixes["expected_shortfall_se"], earned, strict=True)
        )
        drawn = looks[name].line(shortfall / unit.divisor, 100 * earned, mode="lines+markers")
        return drawn | style.hover(mixes["mix"], details) | settings

    traces = [trace(name, own) for name, own in points.groupby("mix", sort=False)]
    diamond = {"symbol": "diamond", "size": 13, "color": style.INK}
    traces.append(trace(today["mix"], pd.DataFrame([today]), mode="markers", marker=diamond))
    returns = style.axis("Return on exposure", ticksuffix="%")
    return style.figure(traces, 340, style.axis(unit.label("Expected shortfall")), returns)
