"""The sections on rating migration, and on the loss by year."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.columns import column
from creditdist.report.exhibits.migration import move_matrix
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note, table
from creditdist.report.page.charts import heat_map, lines
from creditdist.report.page.charts.looks import scenario_looks
from creditdist.report.page.charts.style import MOST_LINES
from creditdist.report.page.controls import by_scenario
from creditdist.report.page.wording import Unit, in_words_with_error, level, percent
from creditdist.spec.scenario import BASE

_MOST_SCENARIOS = 15


def share_in_words(exhibits: Exhibits) -> str:
    """Empty without migration."""
    if not exhibits.scope.migrates:
        return ""
    base = exhibits.migration.iloc[0]
    opening = "Losses include changes in value as ratings move."
    if not exhibits.migration_directions[["upgraded_share", "downgraded_share"]].any(axis=None):
        return "Migration is on, but its matrix allows only defaults, so no borrower's grade ever changes."
    if base["economic_capital"] <= 0:
        return opening
    if base["default_only_economic_capital"] <= 0:
        return f"{opening} Defaults alone would need no capital at this confidence level."
    share = base["migration_capital_share"]
    effect = f"migration is {percent(share, 0, beside=1)} of it" if share > 0 else "migration adds none"
    alone = in_words_with_error(
        base["default_only_economic_capital"], base["default_only_economic_capital_se"]
    )
    return f"{opening} Defaults alone would need {alone} of capital, so {effect}."


def migration(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if not exhibits.scope.migrates:
        return []
    period, split = exhibits.scope.period, _first_scenarios(exhibits, exhibits.migration)
    caption = unit.label(f"Migration's part over {period}, at {level(exhibits.confidence)} confidence")
    return [
        Text(
            "A loan that does not default is revalued at the grade that it reaches. A downgrade is a loss and"
            " an upgrade a gain, which is shown as a negative loss. A scenario's move in credit spreads"
            " counts as migration too."
        ),
        table(caption, split, unit),
        note(
            "Capital for defaults alone comes from the same trials, with the revaluation of surviving loans"
            " left out, and capital for migration is the rest. Where a loan has a coupon, its default also"
            " loses the year's interest and any value above par."
            + " The bridge's step for rating migration therefore differs: it is for one year at 99.9%, and"
            " starts from a model without those losses, so it includes them." * (not exhibits.bridge.empty)
        ),
    ]


def moves(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if not exhibits.scope.migrates:
        return []
    ways = _first_scenarios(exhibits, exhibits.migration_directions)
    # A scenario that moves only spreads, LGDs or correlations has the base's matrix.
    worsening = ways.iloc[:, -2:].sum(axis=1).round(9)
    drawn = dict.fromkeys([BASE, *ways["scenario"][worsening.nlargest(1).index]])
    moving = set(exhibits.migration_moves["scenario"])
    caption = f"Where today's exposure is expected to be after {exhibits.scope.period}"
    return [
        table(caption, ways.drop(columns="exposure"), unit),
        *left_out(1 + _MOST_SCENARIOS, len(_ranked(exhibits)), "scenarios"),
        by_scenario(
            (name for name in exhibits.offered if name in moving and name != BASE),
            lambda name: [moves_chart(exhibits, name)],
            [moves_chart(exhibits, name) for name in drawn if name in moving],
        ),
        note(
            "These moves are expected values, at no confidence level. Blue cells are upgrades, and orange"
            " ones downgrades and defaults. Borrowers are followed to the horizon, even where their loans"
            " mature before it. The workbook has every scenario."
        ),
    ]


def moves_chart(exhibits: Exhibits, scenario: str) -> Chart:
    return Chart(
        f"Expected migration over {exhibits.scope.period} in “{scenario}”, % of each grade's exposure",
        heat_map.moves(move_matrix(exhibits.migration_moves, scenario)),
    )


def years(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.scope.years == 1:
        return []
    figures = exhibits.years[exhibits.years["confidence"] == exhibits.confidence]
    names = ["year", "expected_loss", *["migration_expected_loss"] * exhibits.scope.migrates]
    names += ["value_at_risk", "expected_shortfall", "economic_capital"]

    def view(scenario: str) -> list[Block]:
        rows = figures[figures["scenario"] == scenario]
        own = unit.finer(abs(rows["value_at_risk"].iloc[-1]) / 10)
        caption = own.label(f"“{scenario}” by year, at {level(exhibits.confidence)} confidence")
        return [table(caption, rows, own, names)]

    return [
        Text(
            "Each figure is for the whole time from today to the end of that year, so the years do not add"
            " up. The last year's are those of the rest of this report."
        ),
        years_chart(exhibits, unit, "expected_loss"),
        years_chart(exhibits, unit, "economic_capital"),
        *left_out(MOST_LINES - 1, len(exhibits.stressed), "stress scenarios, those that need most capital"),
        by_scenario(exhibits.offered, view, view(BASE)),
    ]


def years_chart(exhibits: Exhibits, unit: Unit, name: str) -> Chart:
    figures = exhibits.years[exhibits.years["confidence"] == exhibits.confidence]
    drawn = [BASE, *exhibits.stressed["scenario"].head(MOST_LINES - 1)]
    shown = pd.concat([figures[figures["scenario"] == scenario] for scenario in drawn])
    caption = "Expected loss to the end of each year"
    if name != "expected_loss":
        caption = f"{column(name).heading} at {level(exhibits.confidence)} for each horizon"
        caption += ", with two standard errors"
    return Chart(caption, lines.by_year(shown, name, unit, scenario_looks(exhibits)))


def _first_scenarios(exhibits: Exhibits, figures: pd.DataFrame) -> pd.DataFrame:
    shown = _ranked(exhibits)[: 1 + _MOST_SCENARIOS]
    return figures.set_index("scenario").reindex(shown).dropna(how="all").reset_index()


def _ranked(exhibits: Exhibits) -> list[str]:
    return [BASE, *exhibits.stressed["scenario"], *exhibits.conditional["scenario"]]
