"""The sections that say how far the figures can be trusted."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.audit import HASH_OF
from creditdist.report.page.blocks import Block, Chart, Text, left_out, table
from creditdist.report.page.charts import lines
from creditdist.report.page.charts.looks import scenario_looks
from creditdist.report.page.sections.precision import precision_in_words
from creditdist.report.page.wording import Unit, counted, level, percent
from creditdist.spec.scenario import BASE

_MOST_SCENARIOS = 40
# A validator wants every row. Only a sweep of hundreds of points passes this.
_MOST_ROWS = 2000


def convergence(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if not exhibits.convergence["economic_capital"].any():
        return []
    figures = exhibits.precision
    shown = figures[figures["scenario"].isin(exhibits.offered)]
    return [
        Text(
            f"{precision_in_words(exhibits)} This covers the simulation only. Errors in the data and the"
            " assumptions can be far larger."
        ),
        convergence_chart(exhibits, unit),
        table(unit.label(f"Each scenario's precision at {level(exhibits.confidence)}"), shown, unit),
        *left_out(len(shown), len(figures), "scenarios, which are those that the page lets you choose"),
    ]


def convergence_chart(exhibits: Exhibits, unit: Unit) -> Chart:
    return Chart(
        f"The base case's economic capital at {level(exhibits.confidence)} as trials are added, with two"
        " standard errors",
        lines.convergence(exhibits.convergence, scenario_looks(exhibits)[BASE], unit),
    )


def data_quality(exhibits: Exhibits, unit: Unit) -> list[Block]:
    tape = exhibits.cube.attrs["reconciliation"]
    return [
        Text(
            f"The model covers {counted(tape['obligors'], 'borrower')} in"
            f" {counted(tape['sectors'], 'sector')}. Weighted by exposure, the probability of default (PD)"
            f" is {percent(tape['exposure_weighted_pd'], 2)} a year, and the loss given default (LGD) is"
            f" {percent(tape['exposure_weighted_lgd'])}."
        ),
        table("Reconciliation: the last three lines add up to the first", exhibits.reconciliation, unit),
        *_first_rows("Defaults filled and rules applied", exhibits.adjustments, unit, "entries"),
        *_first_rows("Notes", exhibits.notes, unit, "notes"),
    ]


def assumptions(exhibits: Exhibits, unit: Unit) -> list[Block]:
    scenarios, provenance = exhibits.scenarios, exhibits.provenance
    described = scenarios if scenarios["description"].any() else scenarios.drop(columns="description")
    # Named scenarios come first, and all are shown.
    most = min(max(len(scenarios) - len(exhibits.sweep_points), _MOST_SCENARIOS), _MOST_ROWS)
    return [
        *_first_rows("What the model includes", exhibits.features, unit, "features"),
        *_first_rows("Scenarios", described, unit, "scenarios", most),
        *_first_rows("Satellites", exhibits.satellites, unit, "satellites"),
        table("Settings of the run", exhibits.assumptions, unit),
        *_first_rows("Inputs", exhibits.inputs, unit, "inputs"),
        table("Provenance", provenance[~provenance["setting"].str.startswith(HASH_OF)], unit),
    ]


def _first_rows(
    caption: str, frame: pd.DataFrame, unit: Unit, what: str, most: int = _MOST_ROWS
) -> list[Block]:
    tables = [table(caption, frame.head(most), unit)] if len(frame) else []
    return [*tables, *left_out(most, len(frame), what)]
