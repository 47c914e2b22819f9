"""The section on the sector mix that the optimiser found."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note, table
from creditdist.report.page.charts import lines
from creditdist.report.page.wording import Unit, level, percent

_MOST_SECTORS = 12


def frontier(exhibits: Exhibits, unit: Unit) -> list[Block]:
    mixes = exhibits.mixes
    if mixes.empty:
        return []
    today, best = mixes.iloc[0], mixes.iloc[1]
    confidence = level(today["confidence"])
    blocks: list[Block] = (
        [Text(_verdict(today, best, exhibits.scope.years))] if today["expected_shortfall"] > 0 else []
    )
    if len(exhibits.frontier):
        blocks.append(frontier_chart(exhibits, unit))
    names = ["mix", "return_rate", "turnover", "expected_shortfall", "economic_capital", "regulatory_capital"]
    moves = exhibits.mix_shares.head(_MOST_SECTORS)
    return [
        *blocks,
        table(unit.label(f"Lending strategies at {confidence} confidence"), mixes, unit, names),
        table("Share of exposure in each strategy, the largest moves first", moves, unit),
        *left_out(len(moves), len(exhibits.mix_shares), "sectors"),
        note(
            "ES is expected shortfall. The mixes were chosen on the same trials that measure them, which"
            " flatters them a little. The optimiser's limits, with bounds as multiples of today's exposure:"
            f" {today['limits']}."
        ),
    ]


def frontier_chart(exhibits: Exhibits, unit: Unit) -> Chart:
    today = exhibits.mixes.iloc[0]
    return Chart(
        f"Return against expected shortfall at {level(today['confidence'])}:"
        " higher and further left is better",
        lines.frontier(exhibits.frontier, today, unit),
    )


def _verdict(today: pd.Series, best: pd.Series, years: int) -> str:
    change = best["expected_shortfall"] / today["expected_shortfall"] - 1
    before, after = (percent(mix["return_rate"], 2) for mix in (today, best))
    earning = (
        f"about the same return of {after}"
        if before == after
        else f"a return of {after} against {before} today"
    )
    return (
        f"Moving {percent(best['turnover'])} of the book between sectors"
        f" {'raises' if change > 0 else 'lowers'} expected shortfall by {percent(abs(change))},"
        f" for {earning}. Return is spread income less expected loss, as a share of exposure."
        + f" It is an average year's, while the risk is over {years} years."
        * (years > 1)
    )
