"""The sections on the book's parts: its sectors, and the labels of each of the run's dimensions."""

from functools import partial

import numpy as np
import pandas as pd

from creditdist.report.exhibits import SECTOR, Exhibits
from creditdist.report.exhibits.capital import share_of, with_errors, with_share
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note, table
from creditdist.report.page.charts import bars
from creditdist.report.page.charts.heat_map import panels
from creditdist.report.page.charts.looks import scenario_looks
from creditdist.report.page.controls import by_dimension, by_scenario
from creditdist.report.page.wording import Unit, level, percent
from creditdist.spec.scenario import BASE
from creditdist.variables import CAPITAL_MODES

_MOST_LABELS, _MOST_BARS = 40, 25
_MOST_SCENARIOS = 30
# Errors are added up too, which bounds that of the sum.
_ADDING_UP = [
    *("exposure", "exposure_share", "expected_loss", "regulatory_capital"),
    *with_errors("value_at_risk", "expected_shortfall", "economic_capital"),
    *with_errors("capital_share", "economic_capital_change"),
]


def heat_maps(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if not (maps := by_dimension(exhibits, partial(_heat_map, exhibits, unit))):
        return []
    return [
        Text(
            "Orange cells need more capital than in the base case, and blue ones less. Grey figures are"
            " within two standard errors of no change; point at a cell for its error. A part that a scenario"
            f" spares can still move, as its share of the worst {exhibits.scope.trial}s shifts."
        ),
        *maps,
        *left_out(_MOST_SCENARIOS, len(exhibits.stressed), "stress scenarios, those that need most capital"),
    ]


def changes_by(exhibits: Exhibits, split: str, scenarios: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Changes in capital and their errors, by label and scenario. The labels that move most come first."""
    figures = exhibits.parts(split)
    figures = figures[figures["scenario"].isin(scenarios)]
    changes, errors = (
        figures.pivot(index="label", columns="scenario", values=name)[scenarios]
        for name in with_errors("economic_capital_change")
    )
    order = np.argsort(-np.abs(changes.to_numpy()).max(axis=1), kind="stable")
    return changes.iloc[order], errors.iloc[order]


def heat_map_caption(exhibits: Exhibits, unit: Unit, split: str) -> str:
    return unit.label(f"By {split}: change in economic capital at {level(exhibits.confidence)} against base")


def _heat_map(exhibits: Exhibits, unit: Unit, split: str) -> list[Block]:
    if not (scenarios := list(exhibits.stressed["scenario"].head(_MOST_SCENARIOS))):
        return []
    changes, errors = changes_by(exhibits, split, scenarios)
    if len(changes) == 1 or not changes.any(axis=None):
        return []
    drawn = panels(changes[:_MOST_LABELS], errors[:_MOST_LABELS], unit, scenario_looks(exhibits))
    caption = heat_map_caption(exhibits, unit, split)
    return [
        *(Chart(caption + " (continued)" * (at > 0), panel) for at, panel in enumerate(drawn)),
        *left_out(_MOST_LABELS, len(changes), f"{_noun(split)}, those that move most"),
    ]


def shares(exhibits: Exhibits, unit: Unit) -> list[Block]:
    def by_split(split: str) -> list[Block]:
        figures = exhibits.parts(split)
        if len(figures) == len(exhibits.totals) and split == SECTOR:
            return []
        rows = figures.groupby("scenario", sort=False).indices
        views = {name: _view(exhibits, unit, split, figures.iloc[rows[name]]) for name in exhibits.offered}
        return [by_scenario(views, views.__getitem__, views[BASE])]

    if not (tables := by_dimension(exhibits, by_split)):
        return []
    return [
        *tables,
        note(
            "Economic capital is each part's contribution, and the parts add up to the book's. Where its bar"
            " is longer than the grey one, a part is riskier than the book's average. Stand-alone capital is"
            " what the part would need by itself, so it does not add up."
        ),
    ]


def with_shares(exhibits: Exhibits, parts: pd.DataFrame) -> pd.DataFrame:
    """One scenario's `parts`, those that use most capital first."""
    total = exhibits.totals.iloc[exhibits.run.scenarios.index(parts["scenario"].iloc[0])]
    ranking = "economic_capital" if total["stress_mode"] in CAPITAL_MODES else "expected_loss"
    ranked = parts.iloc[np.argsort(-parts[ranking].to_numpy(), kind="stable")]
    ranked = ranked.assign(exposure_share=share_of(ranked["exposure"], total["exposure"]))
    return with_share(ranked, "economic_capital", "capital_share", total)


def shares_chart(exhibits: Exhibits, split: str, ranked: pd.DataFrame) -> Chart:
    """`ranked` comes from `with_shares`."""
    figures = ["capital_share", "exposure_share"]
    shown = _rest_added_up(ranked, _MOST_BARS, split)[["label", *figures, "capital_share_se"]]
    return Chart(
        f"By {split}: share of economic capital at {level(exhibits.confidence)} and of exposure in"
        f" “{ranked['scenario'].iloc[0]}”",
        bars.pairs(shown, figures, "Share of the book, %", Unit.of_rates(1)),
    )


def _view(exhibits: Exhibits, unit: Unit, split: str, parts: pd.DataFrame) -> list[Block]:
    ranked = with_shares(exhibits, parts)
    first, blocks = ranked.iloc[0], list[Block]()
    names = ["label", "expected_loss", "value_at_risk", "expected_shortfall", "exposure"]
    if first["stress_mode"] in CAPITAL_MODES:
        names = ["label", "economic_capital", *["economic_capital_change"] * (first["scenario"] != BASE)]
        names += ["capital_share", "exposure", "expected_loss", "standalone_economic_capital"]
        names += ["regulatory_capital"]
    if len(ranked) > 1 and not np.isnan(first["capital_share"]):
        blocks += [
            Text(
                f"By {split}, “{first['label']}” uses most in “{first['scenario']}”:"
                f" {percent(first['capital_share'])} of the capital, on {percent(first['exposure_share'])}"
                " of the exposure."
            ),
            shares_chart(exhibits, split, ranked),
        ]
    caption = unit.label(f"By {split}: “{first['scenario']}” at {level(exhibits.confidence)} confidence")
    is_cut = len(ranked) > _MOST_LABELS
    shown = _rest_added_up(ranked, _MOST_LABELS, split)
    blocks.append(
        table(caption, shown, unit, names, "Sector" if split == SECTOR else split, sums=int(is_cut))
    )
    if is_cut:
        blocks.append(
            note(
                f"The last row adds up the {len(ranked) - _MOST_LABELS + 1:,} smallest of {len(ranked):,},"
                " and their errors too, which is on the safe side. The exported workbook has each."
            )
        )
    return blocks


def _rest_added_up(ranked: pd.DataFrame, most: int, split: str) -> pd.DataFrame:
    if len(ranked) <= most:
        return ranked
    rest = ranked[_ADDING_UP].to_numpy()[most - 1 :]
    together = dict(zip(_ADDING_UP, rest.sum(axis=0), strict=True))
    last = pd.DataFrame([{"label": f"{len(rest):,} other {_noun(split)}", **together}])
    return pd.concat([ranked.iloc[: most - 1], last], ignore_index=True)


def _noun(split: str) -> str:
    return "sectors" if split == SECTOR else "labels"
