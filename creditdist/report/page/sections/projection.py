"""The section on the macro scenarios that have no framework, quarter by quarter."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.stress_tests import SUPERVISORS, under_frameworks
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note, table
from creditdist.report.page.charts import lines
from creditdist.report.page.charts.looks import scenario_looks
from creditdist.report.page.charts.style import MOST_LINES
from creditdist.report.page.controls import by_scenario
from creditdist.report.page.wording import Unit, counted, exact_percent, in_words, percent
from creditdist.spec.frameworks import FRAMEWORKS
from creditdist.spec.scenario import BASE

_MOST_TABLES = 15
_HORIZONS = {framework.quarters: SUPERVISORS[name] for name, framework in FRAMEWORKS.items()}
_LOSSES = ["period", "quarter", "quarterly_loss", "cumulative_loss", "cumulative_loss_rate"]
_CAPITAL = ["capital", "total_rwa", "capital_ratio"]


def paths(exhibits: Exhibits, unit: Unit) -> list[Block]:
    figures = exhibits.paths[~under_frameworks(exhibits.paths)]
    if figures.empty:
        return []
    ranked, drawn, lows = _hardest_first(figures), hardest(figures), _low_points(figures)
    blocks: list[Block] = [
        Text(_losses_in_words(figures[figures["scenario"] == ranked[0]])),
        quarterly_losses_chart(exhibits, unit, drawn),
        cumulative_losses_chart(exhibits, drawn),
    ]
    if len(lows):
        blocks += [Text(_low_point(lows.iloc[0], figures)), capital_ratio_chart(exhibits, drawn)]
        if len(lows) < len(ranked):
            blocks.append(note("Scenarios that were given no starting capital have no capital ratio."))

    def quarters(scenario: str) -> list[Block]:
        own = figures[figures["scenario"] == scenario]
        own = own.assign(horizon_ends=own["quarter"].map(_HORIZONS).fillna(""))
        names = _LOSSES + _CAPITAL * bool(own["capital"].notna().any())
        names += ["horizon_ends"] * bool(own["horizon_ends"].any())
        fine = unit.finer(own["cumulative_loss"].max())
        return [table(fine.label(f"“{scenario}” by quarter"), own, fine, names)]

    printed = [block for name in ranked[:_MOST_TABLES] for block in quarters(name)]
    printed += left_out(_MOST_TABLES, len(ranked), "macro scenarios' quarters")
    return [
        *blocks,
        *left_out(
            MOST_LINES - 1, len(ranked), "macro scenarios in these charts, those with the largest losses"
        ),
        by_scenario(
            (name for name in exhibits.offered if name in ranked and name != BASE), quarters, printed
        ),
    ]


def _hardest_first(figures: pd.DataFrame) -> list[str]:
    """By their losses. The one with the lowest capital ratio is among the first, since the text names it."""
    ends = figures.groupby("scenario").tail(1).sort_values("cumulative_loss", ascending=False, kind="stable")
    return list(
        dict.fromkeys([*ends["scenario"][:1], *_low_points(figures)["scenario"][:1], *ends["scenario"]])
    )


def quarterly_losses_chart(exhibits: Exhibits, unit: Unit, figures: pd.DataFrame) -> Chart:
    """`figures` are rows of `paths`, here and below."""
    drawn = lines.quarterly_losses(figures, unit, scenario_looks(exhibits))
    return Chart("Expected credit loss in each quarter", drawn)


def cumulative_losses_chart(exhibits: Exhibits, figures: pd.DataFrame) -> Chart:
    drawn = lines.cumulative_losses(figures, scenario_looks(exhibits))
    return Chart("Expected credit loss since the start", drawn)


def capital_ratio_chart(exhibits: Exhibits, figures: pd.DataFrame) -> Chart:
    return Chart("Capital ratio", lines.capital_ratios(figures, scenario_looks(exhibits)))


def shortfall(figures: pd.DataFrame) -> str:
    if figures.empty or not figures["capital_shortfall"].max() > 0:
        return ""
    short = figures.loc[figures["capital_shortfall"].idxmax()]
    return (
        f"Under “{short['scenario']}”, capital falls short of the {exact_percent(short['hurdle'])} hurdle by"
        f" up to {in_words(short['capital_shortfall'])}, in {short['period']}, when the ratio is"
        f" {percent(short['capital_ratio'], beside=short['hurdle'])}."
    )


def hardest(figures: pd.DataFrame) -> pd.DataFrame:
    """The rows of as many scenarios as a chart can show."""
    return pd.concat(
        [figures[figures["scenario"] == name] for name in _hardest_first(figures)[: MOST_LINES - 1]]
    )


def _low_points(figures: pd.DataFrame) -> pd.DataFrame:
    """Each scenario's row with its lowest capital ratio, the lowest first."""
    ratios = figures.dropna(subset="capital_ratio").sort_values("capital_ratio", kind="stable")
    return ratios.drop_duplicates("scenario")


def _losses_in_words(own: pd.DataFrame) -> str:
    last = own.iloc[-1]
    text = (
        f"Under “{last['scenario']}” the book is expected to lose {in_words(last['cumulative_loss'])}"
        f" in {counted(last['quarter'], 'quarter')}, {percent(last['cumulative_loss_rate'])} of its exposure."
    )
    for end in own[own["quarter"].isin(_HORIZONS) & (own["quarter"] < last["quarter"])].itertuples():
        text += (
            f" In the {end.quarter} quarters of {_HORIZONS[end.quarter]}'s horizon, it is"
            f" {in_words(end.cumulative_loss)}, or {percent(end.cumulative_loss_rate)}."
        )
    return f"{text} The projection holds the balance sheet constant, and has no confidence level."


def _low_point(low: pd.Series, figures: pd.DataFrame) -> str:
    start, lowest = (
        percent(low[name], beside=low["hurdle"]) for name in ("starting_capital_ratio", "capital_ratio")
    )
    text = (
        f"The capital ratio starts at {start}. Its lowest at a quarter's end is {lowest}, in {low['period']}"
        f" under “{low['scenario']}”."
    )
    met = "It meets the hurdle throughout."
    if (figures["starting_capital_ratio"] < figures["hurdle"]).any():
        met = "It starts below the hurdle, and meets it at every quarter's end."
    return f"{text} {shortfall(figures) or met}"
