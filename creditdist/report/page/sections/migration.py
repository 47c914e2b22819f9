"""The sections on rating migration, and on the loss by year."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.capital import with_errors
from creditdist.report.exhibits.migration import move_matrix
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note, table
from creditdist.report.page.charts import heat_map, lines
from creditdist.report.page.charts.style import MOST_LINES
from creditdist.report.page.wording import Unit, in_words, level, percent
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
    effect = f"migration is {percent(share, 0)} of it" if share > 0 else "migration adds none"
    alone = in_words(base["default_only_economic_capital"])
    return f"{opening} Defaults alone would need {alone} of capital, so {effect}."


def migration(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if not exhibits.scope.migrates:
        return []
    period, names = exhibits.scope.period, _ranked(exhibits)
    shown = names[: 1 + _MOST_SCENARIOS]
    split, ways = (
        each.set_index("scenario").reindex(shown).dropna(how="all").reset_index()
        for each in (exhibits.migration, exhibits.migration_directions)
    )
    # A scenario that moves only spreads, LGDs or correlations has the base's matrix.
    worsening = ways.iloc[:, -2:].sum(axis=1).round(9)
    drawn = dict.fromkeys([BASE, *ways["scenario"][worsening.nlargest(1).index]])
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
        table(
            f"Where today's exposure is expected to be after {period}", ways.drop(columns="exposure"), unit
        ),
        *left_out(len(shown), len(names), "scenarios"),
        *(
            Chart(
                f"Expected migration over {period} in “{name}”, % of each grade's exposure",
                heat_map.moves(matrix),
            )
            for name in drawn
            if len(matrix := move_matrix(exhibits.migration_moves, name))
        ),
        note(
            "Blue cells are upgrades, and orange ones downgrades and defaults. Borrowers are followed to the"
            " horizon, even where their loans mature before it. The workbook has every scenario."
        ),
    ]


def years(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.scope.years == 1:
        return []
    figures, stressed = exhibits.years, exhibits.stressed["scenario"]
    figures = figures[figures["confidence"] == exhibits.confidence]
    drawn = [BASE, *stressed.head(MOST_LINES - 1)]
    shown = pd.concat([figures[figures["scenario"] == name] for name in drawn])
    names = ["year", "expected_loss", *["migration_expected_loss"] * exhibits.scope.migrates]
    names += with_errors("value_at_risk", "expected_shortfall", "economic_capital")
    confidence, base = level(exhibits.confidence), figures[figures["scenario"] == BASE]
    own = max(unit, unit.showing(abs(base["value_at_risk"].iloc[-1]) / 10), key=lambda each: each.decimals)
    return [
        Text(
            "Each figure is for the whole time from today to the end of that year, so the years do not add"
            " up. The last year's are those of the rest of this report."
        ),
        Chart("Expected loss to the end of each year", lines.by_year(shown, "expected_loss", unit)),
        Chart(
            f"Economic capital at {confidence} for each horizon, with two standard errors",
            lines.by_year(shown, "economic_capital", unit),
        ),
        *left_out(len(drawn) - 1, len(stressed), "stress scenarios, those that need most capital"),
        table(own.label(f"The base case by year, at {confidence} confidence"), base, own, names),
    ]


def _ranked(exhibits: Exhibits) -> list[str]:
    return [BASE, *exhibits.stressed["scenario"], *exhibits.conditional["scenario"]]
