"""Charts of curves."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from creditdist.report.exhibits.columns import column
from creditdist.report.page.charts import style
from creditdist.report.page.charts.style import BAND_ERRORS, Figure, Trace
from creditdist.report.page.wording import Unit, level, odds, percent

_MOST_TICKS = 14


def exceedance(curves: pd.DataFrame, confidence: float, period: str, unit: Unit) -> Figure:
    lowest = min(curves["probability"].min(), 1 - confidence) / 1.5
    traces = []
    for position, (scenario, curve) in enumerate(curves.groupby("scenario", sort=False)):
        loss, chance = curve["loss"] / unit.divisor, curve["probability"]
        reach = BAND_ERRORS * curve["probability_se"]
        details = (
            f"loss above {unit.plain(amount)}: {odds(each)}"
            for amount, each in zip(curve["loss"], chance, strict=True)
        )
        traces += [
            # A log scale has no zero, so a band that reaches it runs off the chart.
            style.band(position, loss, (chance - reach).clip(lower=lowest / 10), chance + reach),
            style.line(position, loss, chance, name=style.label(scenario), legendgroup=str(position))
            | style.hover(curve["scenario"], details),
        ]
    decades = [10.0**-power for power in range(1, 1 - math.floor(math.log10(lowest)))]
    ticks = [0.5, *decades]
    chances = style.axis(
        "Chance of a greater loss",
        type="log",
        range=[math.log10(lowest), 0],
        tickvals=ticks,
        ticktext=[odds(tick) for tick in ticks],
    )
    marker = style.level_line(1 - confidence, f"{level(confidence)} confidence")
    gains = "; left of 0 is a gain" * bool(curves["loss"].min() < 0)
    losses = style.axis(unit.label(f"Loss in {period}") + gains, rangemode="tozero")
    return style.figure(traces, 400, losses, chances, shapes=[marker], showlegend=True)


def convergence(table: pd.DataFrame, unit: Unit) -> Figure:
    trials, capital = table["trials"], table["economic_capital"] / unit.divisor
    reach = BAND_ERRORS * table["economic_capital_se"] / unit.divisor
    traces = [
        style.band(0, trials, capital - reach, capital + reach),
        style.line(0, trials, capital, mode="lines+markers")
        | style.hover((f"{count:,} trials" for count in trials), map(unit.plain, table["economic_capital"])),
    ]
    ticks = list(trials[::-2])
    counts = style.axis("Trials (log scale)", type="log", tickvals=ticks, ticktext=[f"{n:,}" for n in ticks])
    return style.figure(traces, 280, counts, style.axis(unit.label("Economic capital")))


def by_year(years: pd.DataFrame, name: str, unit: Unit) -> Figure:
    """One figure for each scenario, with a band if it is simulated."""
    traces = []
    for position, (scenario, own) in enumerate(years.groupby("scenario", sort=False)):
        year, amount = own["year"], own[name] / unit.divisor
        if f"{name}_se" in own:
            reach = BAND_ERRORS * own[f"{name}_se"] / unit.divisor
            traces.append(style.band(position, year, amount - reach, amount + reach))
        traces.append(
            style.line(position, year, amount, name=style.label(scenario), mode="lines+markers")
            | {"legendgroup": str(position)}
            | style.hover(own["scenario"], "year " + year.astype(str) + ": " + own[name].map(unit.plain))
        )
    x = style.axis("Years from today", dtick=math.ceil(years["year"].max() / _MOST_TICKS), zeroline=False)
    amounts = style.axis(unit.label(column(name).heading), rangemode="tozero")
    return style.figure(traces, 310, x, amounts, showlegend=True)


def quarterly_losses(paths: pd.DataFrame, unit: Unit) -> Figure:
    losses = style.axis(unit.label("Loss"), rangemode="tozero")
    shown = unit.showing(paths["quarterly_loss"].max())
    return _by_quarter(paths, "quarterly_loss", unit.divisor, shown.plain, losses)


def cumulative_losses(paths: pd.DataFrame) -> Figure:
    rates = style.axis("Share of exposure", rangemode="tozero", ticksuffix="%")
    return _by_quarter(
        _from_start(paths, cumulative_loss_rate=0.0), "cumulative_loss_rate", 0.01, percent, rates
    )


def cumulative_impairments(paths: pd.DataFrame, unit: Unit) -> Figure:
    summed = _from_start(
        paths.assign(impairment=paths.groupby("scenario")["impairment"].cumsum()), impairment=0.0
    )
    amounts = style.axis(unit.label("Impairments"), rangemode="tozero")
    return _by_quarter(summed, "impairment", unit.divisor, unit.plain, amounts)


def capital_ratios(paths: pd.DataFrame) -> Figure:
    ratios = style.axis("Capital over risk-weighted assets", rangemode="tozero", ticksuffix="%")
    whole = _from_start(paths, capital_ratio=lambda first: first["starting_capital_ratio"])
    levels = sorted(paths["hurdle"].dropna().unique())
    # Hurdles lie close together, so one label under the lowest names them all.
    text = f"Hurdle{'s' * (len(levels) > 1)}, {', '.join(map(percent, levels))}"
    hurdles = [style.level_line(100 * each, text * (at == 0)) for at, each in enumerate(levels)]
    return _by_quarter(whole, "capital_ratio", 0.01, percent, ratios, shapes=hurdles)


def _from_start(paths: pd.DataFrame, **opening: Any) -> pd.DataFrame:
    first = paths.groupby("scenario", sort=False).head(1)
    return pd.concat([first.assign(quarter=0, period="Start", **opening), paths])


def _by_quarter(
    paths: pd.DataFrame,
    name: str,
    divisor: float,
    write: Callable[[float], str],
    y: dict[str, Any],
    **layout: Any,
) -> Figure:
    # The first colour is the base case's. A scenario without this figure still takes its own.
    traces = [
        style.line(position, own["quarter"], own[name] / divisor, name=style.label(scenario))
        | style.hover(own["scenario"], own["period"].map(style.label) + ": " + own[name].map(write))
        for position, (scenario, own) in enumerate(paths.groupby("scenario", sort=False), start=1)
        if own[name].notna().any()
    ]
    calendar = paths[["quarter", "period"]].drop_duplicates().sort_values("quarter")
    if calendar["quarter"].is_unique:
        ticks = calendar.iloc[:: math.ceil(len(calendar) / _MOST_TICKS)]
        x = style.axis(tickvals=list(ticks["quarter"]), ticktext=list(ticks["period"].map(style.label)))
        x["tickfont"] = {"size": 11}
    else:
        x = style.axis(
            "Quarters since each scenario's start", dtick=math.ceil(calendar["quarter"].max() / _MOST_TICKS)
        )
    return style.figure(traces, 290, x | {"zeroline": False}, y, showlegend=True, **layout)


def frontier(points: pd.DataFrame, today: pd.Series, unit: Unit) -> Figure:
    def trace(position: int, name: str, mixes: pd.DataFrame, **settings: Any) -> Trace:
        shortfall, earned = mixes["expected_shortfall"], mixes["return_rate"]
        details = shortfall.map(unit.plain) + " for a return of " + earned.map(lambda rate: percent(rate, 2))
        drawn = style.line(position, shortfall / unit.divisor, 100 * earned, name=name, mode="lines+markers")
        return drawn | style.hover(mixes["mix"], details) | settings

    groups = points.groupby("mix", sort=False)
    traces = [trace(position, name, own) for position, (name, own) in enumerate(groups)]
    diamond = {"symbol": "diamond", "size": 13, "color": style.INK}
    traces.append(trace(0, today["mix"], pd.DataFrame([today]), mode="markers", marker=diamond))
    returns = style.axis("Return on exposure", ticksuffix="%")
    return style.figure(traces, 360, style.axis(unit.label("Expected shortfall")), returns)
