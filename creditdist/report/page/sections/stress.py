"""The sections that set the scenarios side by side."""

from collections.abc import Sequence

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note, table
from creditdist.report.page.charts import bars, lines
from creditdist.report.page.charts.looks import scenario_looks
from creditdist.report.page.charts.style import Trace
from creditdist.report.page.controls import by_scenario
from creditdist.report.page.wording import Unit, counted, level
from creditdist.spec.scenario import BASE

_MOST_SCENARIOS, _MOST_RANKED = 15, 30
_MOST_BRIDGES = 3
_MOST_TORNADOES = 6
_QUESTIONS = {
    "given": "If exactly this happens",
    "within": "If it is at least this bad",
}
_MIGRATION_STEP = (
    " Rating migration adds one year's revaluation, and the interest and value above par that a default then"
    " loses. It therefore differs from “Capital for migration”, which is the revaluation alone, over the"
    " whole horizon."
)


def conditional(exhibits: Exhibits, unit: Unit) -> list[Block]:
    scenarios, scope = exhibits.conditional, exhibits.scope
    if scenarios.empty:
        return []
    blocks: list[Block] = [
        Text(
            f"These scenarios ask what the book loses in a bad {scope.trial}, not what capital it needs"
            " afterwards. They have no economic capital that could be set against the base case's."
            + " The stress holds for the first year, and the economy goes on from there."
            * scope.is_yearly
        )
    ]
    names = ["scenario", "stress_probability", "expected_loss", "value_at_risk", "expected_shortfall"]
    for mode, own in scenarios.groupby("stress_mode"):
        caption = unit.label(
            f"{_QUESTIONS[mode]}: {scope.period}, at {level(exhibits.confidence)} confidence"
        )
        shown = own.head(_MOST_SCENARIOS)
        blocks.append(table(caption, shown, unit, names))
        blocks += left_out(len(shown), len(own), "scenarios, those with the highest expected loss")
    chance = (
        "The chance is that of every named factor being at or below its level at once. A loss this large"
        " can be far more likely, since it has other causes too: read that off the base case's curve."
    )
    return [*blocks, note(chance)]


def exceedance(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.exceedance.empty:
        return []
    drawn, others = list(exhibits.exceedance["scenario"].unique()), len(exhibits.stressed)
    together: list[Block] = [exceedance_chart(exhibits, unit, drawn)]
    if len(drawn) <= others:
        together.append(
            note(f"Of {counted(others, 'stress scenario')}, those that need most capital are drawn.")
        )
    affordable, conditional = exhibits.scenario_order[: exhibits.affordable_curves], exhibits.conditional

    def view(scenario: str) -> list[Block]:
        if scenario == BASE or scenario not in affordable or exhibits.curve(scenario).empty:
            return []
        # The chances within a stress cannot be set against those of any year.
        is_alone = scenario in set(conditional["scenario"])
        return [exceedance_chart(exhibits, unit, [scenario] if is_alone else [BASE, scenario])]

    return [
        Text(
            f"Each curve gives the chance that the loss in {exhibits.scope.period} passes an amount. Where it"
            " crosses the dotted line is its value at risk. Shaded bands reach two standard errors either"
            " way, and may be too thin to see."
        ),
        by_scenario(exhibits.offered, view, together),
    ]


def exceedance_chart(exhibits: Exhibits, unit: Unit, scenarios: Sequence[str]) -> Chart:
    traces = [trace for name in scenarios for trace in _curve(exhibits, unit, name)]
    return Chart(
        f"Loss exceedance on a log scale, with value at risk at {level(exhibits.confidence)}",
        lines.exceedance(traces, exhibits.confidence, exhibits.scope.period, unit),
    )


def _curve(exhibits: Exhibits, unit: Unit, scenario: str) -> list[Trace]:
    curve = exhibits.curve(scenario)
    return lines.exceedance_curve(curve, scenario_looks(exhibits)[scenario], unit) if len(curve) else []


def levels(exhibits: Exhibits, unit: Unit) -> list[Block]:
    """So that the printed pack has every confidence level."""
    if len(exhibits.levels) == 1:
        return []
    summary, shown = exhibits.summary, [BASE, *exhibits.stressed["scenario"].head(_MOST_SCENARIOS)]
    rows = pd.concat([summary[summary["scenario"] == name] for name in shown])
    rows.loc[rows["scenario"] == BASE, "economic_capital_change"] = float("nan")
    names = ["scenario", "confidence", "economic_capital", *["economic_capital_change"] * (len(shown) > 1)]
    names += ["value_at_risk", "expected_shortfall"]
    return [table(unit.label("At every confidence level"), rows, unit, names)]


def against_irb(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if not exhibits.totals[["economic_capital", "regulatory_capital"]].any(axis=None):
        return []
    scope = exhibits.scope
    return [
        Text(
            "The IRB formula is set at 99.9% confidence, for a book of countless small loans driven by one"
            " economy. Economic capital takes the book as it is. IRB capital falls again once default"
            " probabilities pass about 30%, so read it together with expected loss."
            + " Its maturity adjustment stands in for migration, which is simulated here." * scope.migrates
            + f" It is for one year, and economic capital is for {scope.period}." * (scope.years > 1)
        ),
        irb_chart(exhibits, unit),
        *left_out(_MOST_SCENARIOS, len(exhibits.stressed), "stress scenarios, those that need most capital"),
    ]


def irb_chart(exhibits: Exhibits, unit: Unit) -> Chart:
    shown = pd.concat([exhibits.totals.head(1), exhibits.stressed.head(_MOST_SCENARIOS)])
    figures, looks = ["economic_capital", "regulatory_capital"], scenario_looks(exhibits)
    return Chart(
        f"Economic capital at {level(exhibits.confidence)} in the scenario's colour, and IRB capital in grey",
        bars.pairs(shown, figures, unit.label("Capital"), unit, looks),
    )


def bridge_chart(exhibits: Exhibits, unit: Unit, scenario: str) -> Chart:
    steps = exhibits.bridge[exhibits.bridge["scenario"] == scenario]
    return Chart(f"From IRB to economic capital at 99.9%: {scenario}", bars.waterfall(steps, unit))


def bridges(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.bridge.empty:
        return []
    scope, bridged = exhibits.scope, list(exhibits.bridge["scenario"].unique())
    printed = [bridge_chart(exhibits, unit, name) for name in bridged[:_MOST_BRIDGES]]
    return [
        by_scenario(
            (name for name in exhibits.offered if name in bridged and name != BASE),
            lambda name: [bridge_chart(exhibits, unit, name)],
            [*printed, *left_out(_MOST_BRIDGES, len(bridged), "bridges")],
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
    ]


def tornado(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.tornado.empty:
        if len(exhibits.stressed) < 2 or not exhibits.stressed["economic_capital_change"].any():
            return []
        rest = left_out(
            _MOST_RANKED, len(exhibits.stressed), "stress scenarios, those with the largest effect"
        )
        return [ranking_chart(exhibits, unit), *rest]
    anchors = exhibits.tornado.groupby("sweep", sort=False)["anchor"].first()
    blocks: list[Block] = [
        Text("Each bar shows how far economic capital moves when one input is varied alone.")
    ]
    for sweep, anchor in anchors.head(_MOST_TORNADOES).items():
        start = anchor or "the base case, and include any shock that the whole sweep shares"
        blocks += [tornado_chart(exhibits, unit, sweep), note(f"The bars start from {start}.")]
    return blocks + left_out(_MOST_TORNADOES, len(anchors), "sweeps")


def tornado_chart(exhibits: Exhibits, unit: Unit, sweep: str) -> Chart:
    return Chart(
        f"Economic capital at {level(exhibits.confidence)} across the sweep “{sweep}”",
        bars.tornado(exhibits.tornado[exhibits.tornado["sweep"] == sweep], unit),
    )


def ranking_chart(exhibits: Exhibits, unit: Unit) -> Chart:
    ranked = exhibits.stressed.sort_values("economic_capital_change", key=abs, ascending=False, kind="stable")
    return Chart(
        f"Scenarios, ranked by their effect on economic capital at {level(exhibits.confidence)}",
        bars.changes(ranked.head(_MOST_RANKED), unit, scenario_looks(exhibits)),
    )
