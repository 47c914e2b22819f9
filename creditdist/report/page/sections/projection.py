"""The section on the macro scenarios that have no framework, quarter by quarter."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.stress_tests import under_frameworks
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note
from creditdist.report.page.charts import lines
from creditdist.report.page.charts.style import MOST_LINES
from creditdist.report.page.wording import Unit, counted, in_words, percent


def paths(exhibits: Exhibits, unit: Unit) -> list[Block]:
    table = exhibits.paths[~under_frameworks(exhibits.paths)]
    if table.empty:
        return []
    ends = table.groupby("scenario").tail(1).sort_values("cumulative_loss", ascending=False, kind="stable")
    worst, with_capital = ends.iloc[0], table.dropna(subset="capital_ratio")
    lows = with_capital.loc[with_capital.groupby("scenario")["capital_ratio"].idxmin()]
    lows = lows.sort_values("capital_ratio", kind="stable")
    # The scenario that the text names for its capital ratio is always among those drawn.
    drawn = list(dict.fromkeys([worst["scenario"], *lows["scenario"][:1], *ends["scenario"]]))[
        : MOST_LINES - 1
    ]
    shown = pd.concat([table[table["scenario"] == name] for name in drawn])
    blocks: list[Block] = [
        Text(
            f"Under “{worst['scenario']}” the book is expected to lose {in_words(worst['cumulative_loss'])}"
            f" in {counted(worst['quarter'], 'quarter')}, {percent(worst['cumulative_loss_rate'])} of its"
            " exposure. The projection holds the balance sheet constant."
        ),
        Chart("Credit loss in each quarter", lines.quarterly_losses(shown, unit)),
        Chart("Credit loss since the start", lines.cumulative_losses(shown)),
    ]
    if len(lows):
        blocks += [Text(_low_point(lows.iloc[0], table)), Chart("Capital ratio", lines.capital_ratios(shown))]
        if len(lows) < len(ends):
            blocks.append(note("Scenarios that were given no starting capital have no capital ratio."))
    return blocks + left_out(len(drawn), len(ends), "macro scenarios, those with the largest losses")


def _low_point(low: pd.Series, table: pd.DataFrame) -> str:
    text = (
        f"The capital ratio starts at {percent(low['starting_capital_ratio'])}. Its lowest at a quarter's"
        f" end is {percent(low['capital_ratio'])}, in {low['period']} under “{low['scenario']}”."
    )
    met = "It meets the hurdle throughout."
    if (table["starting_capital_ratio"] < table["hurdle"]).any():
        met = "It starts below the hurdle, and meets it at every quarter's end."
    return f"{text} {shortfall(table) or met}"


def shortfall(table: pd.DataFrame) -> str:
    if table.empty or not table["capital_shortfall"].max() > 0:
        return ""
    short = table.loc[table["capital_shortfall"].idxmax()]
    return (
        f"Under “{short['scenario']}”, capital falls short of the {percent(short['hurdle'])} hurdle by up to"
        f" {in_words(short['capital_shortfall'])}, in {short['period']}."
    )
