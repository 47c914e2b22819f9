"""The sections that set the scenarios side by side."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note
from creditdist.report.page.charts import bars, lines
from creditdist.report.page.charts.heat_map import panels
from creditdist.report.page.wording import Unit, counted, level

_MOST_SCENARIOS = 30
_MOST_SECTORS = 40
_MOST_PAIRS = 11
_MOST_BRIDGES = 3
_MOST_TORNADOES = 6
_MIGRATION_STEP = (
    " Rating migration adds one year's revaluation, and the interest and value above par that a default then"
    " loses. It therefore differs from “Capital for migration”, which is the revaluation alone, over the"
    " whole horizon."
)


def exceedance(exhibits: Exhibits, unit: Unit) -> list[Block]:
    curves = exhibits.exceedance
    if curves.empty:
        return []
    scope = exhibits.scope
    drawn, others = curves["scenario"].nunique(), len(exhibits.stressed)
    return [
        Text(
            f"Each curve gives the chance that the loss in {scope.period} passes an amount. Where it crosses"
            " the dotted line is its value at risk. Shaded bands reach two standard errors either way, and"
            " may be too thin to see."
        ),
        Chart(
            "Loss exceedance, on a log scale",
            lines.exceedance(curves, exhibits.confidence, scope.period, unit),
        ),
        *[note(f"Of {counted(others, 'stress scenario')}, those that need most capital are drawn.")]
        * (drawn <= others),
    ]


def heat_map(exhibits: Exhibits, unit: Unit) -> list[Block]:
    scenarios, by_sector = exhibits.stressed["scenario"].head(_MOST_SCENARIOS), exhibits.sectors
    if scenarios.empty or exhibits.cube.sizes["sector"] == 1:
        return []
    shown = by_sector[by_sector["scenario"].isin(scenarios)]
    changes, noise = (
        shown.pivot(index="sector", columns="scenario", values=f"economic_capital_{name}")[scenarios]
        for name in ("change", "noise")
    )
    largest = changes.abs().max(axis=1)
    if not largest.any():
        return []
    order = largest.sort_values(ascending=False, kind="stable").index[:_MOST_SECTORS]
    drawn = panels(changes.loc[order], noise.loc[order], unit)
    caption = unit.label("Change in each sector's economic capital against base")
    return [
        Text(
            "Orange cells need more capital than in the base case, and blue ones less. Grey figures are"
            " within the simulation's noise. A sector that a scenario spares can still move, as its part in"
            f" the worst {exhibits.scope.trial}s shifts."
        ),
        *(Chart(caption + " (continued)" * (i > 0), panel) for i, panel in enumerate(drawn)),
        *left_out(len(order), len(changes), "sectors, those that move most"),
        *left_out(len(scenarios), len(exhibits.stressed), "stress scenarios, those that need most capital"),
    ]


def against_irb(exhibits: Exhibits, unit: Unit) -> list[Block]:
    shown = pd.concat([exhibits.totals.head(1), exhibits.stressed.head(_MOST_PAIRS - 1)])
    shown = shown[["scenario", "economic_capital", "regulatory_capital"]]
    if not shown.iloc[:, 1:].any(axis=None):
        return []
    scope, caption = exhibits.scope, f"Economic capital at {level(exhibits.confidence)} and IRB capital"
    blocks = [
        Text(
            "The IRB formula is set at 99.9% confidence, for a book of countless small loans driven by one"
            " economy. Economic capital takes the book as it is. IRB capital falls again once default"
            " probabilities pass about 30%, so read it together with expected loss."
            + " Its maturity adjustment stands in for migration, which is simulated here." * scope.migrates
            + f" It is for one year, and economic capital is for {scope.period}." * (scope.years > 1)
        ),
        Chart(caption, bars.pairs(shown, unit.label("Capital"), unit.divisor, unit.plain)),
        *left_out(len(shown) - 1, len(exhibits.stressed), "stress scenarios, those that need most capital"),
    ]
    if exhibits.bridge.empty:
        return blocks
    bridges = list(exhibits.bridge.groupby("scenario", sort=False))
    return [
        *blocks,
        *(
            Chart(f"From IRB to economic capital at 99.9%: {scenario}", bars.waterfall(steps, unit))
            for scenario, steps in bridges[:_MOST_BRIDGES]
        ),
        note(
            "Each step drops one of the formula's assumptions: orange adds capital, and light blue releases"
            " it. Name concentration is the risk of single large borrowers; tail dependence, of defaults"
            " that cluster in extreme years; LGD and correlation risk, of recoveries and correlations that"
            " worsen in them."
            + " The steps up to that one count one year's defaults only."
            * (scope.migrates or scope.years > 1)
            + _MIGRATION_STEP * scope.migrates
            + f" The last step extends the horizon to {scope.period}." * (scope.years > 1)
        ),
        *left_out(_MOST_BRIDGES, len(bridges), "bridges"),
    ]


def tornado(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.tornado.empty:
        return _ranking(exhibits.stressed, unit)
    sweeps = list(exhibits.tornado.groupby("sweep", sort=False))
    blocks: list[Block] = [
        Text("Each bar shows how far economic capital moves when one input is varied alone.")
    ]
    for sweep, swings in sweeps[:_MOST_TORNADOES]:
        blocks.append(Chart(f"Economic capital across the sweep “{sweep}”", bars.tornado(swings, unit)))
        start = swings["anchor"].iloc[0] or "the base case, and include any shock that the whole sweep shares"
        blocks.append(note(f"The bars start from {start}."))
    return blocks + left_out(_MOST_TORNADOES, len(sweeps), "sweeps")


def _ranking(stressed: pd.DataFrame, unit: Unit) -> list[Block]:
    if len(stressed) < 2 or not stressed["economic_capital_change"].any():
        return []
    ranked = stressed.sort_values("economic_capital_change", key=abs, ascending=False, kind="stable")
    shown = ranked.head(_MOST_SCENARIOS)
    return [
        Chart("Scenarios, ranked by their effect on economic capital", bars.changes(shown, unit)),
        *left_out(len(shown), len(ranked), "stress scenarios, those with the largest effect"),
    ]
