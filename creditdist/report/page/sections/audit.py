"""The sections that say how far the figures can be trusted."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.audit import concerns_base
from creditdist.report.page.blocks import Block, Chart, Text, left_out, table
from creditdist.report.page.charts import lines
from creditdist.report.page.wording import Unit, counted, in_words, level, percent

_MOST_ROWS = 40


def convergence(exhibits: Exhibits, unit: Unit) -> list[Block]:
    history, base = exhibits.convergence, exhibits.base
    if not history["economic_capital"].any():
        return []
    error, capital = base["economic_capital_se"], base["economic_capital"]
    if error > 0:
        share = f", or {percent(error / capital)}" if capital > 0 else ""
        verdict = f"has a standard error of {in_words(error)}{share}"
    else:
        verdict = "shows no simulation error, as happens where losses take few distinct values"
    return [
        Text(
            f"After {history['trials'].iloc[-1]:,} simulated {exhibits.scope.trial}s, the base case's"
            f" capital {verdict}. This covers the luck of the simulation only. Errors in the data and the"
            " assumptions can be far larger."
        ),
        Chart(
            f"Economic capital at {level(exhibits.confidence)} as trials are added, with two standard errors",
            lines.convergence(history, unit),
        ),
    ]


def data_quality(exhibits: Exhibits, unit: Unit) -> list[Block]:
    tape, notes = exhibits.cube.attrs["reconciliation"], exhibits.notes
    # Every scenario has regulatory notes of its own, which differ from the base's in little but the counts.
    telling = notes[(notes["topic"] != "Regulatory capital") | concerns_base(notes)] if len(notes) else notes
    return [
        Text(
            f"The model covers {counted(tape['obligors'], 'borrower')} in"
            f" {counted(tape['sectors'], 'sector')}. Weighted by exposure, the probability of default (PD)"
            f" is {percent(tape['exposure_weighted_pd'], 2)} a year, and the loss given default (LGD) is"
            f" {percent(tape['exposure_weighted_lgd'])}."
        ),
        table("Reconciliation: the last three lines add up to the first", exhibits.reconciliation, unit),
        *_first_rows("Defaults filled and rules applied", exhibits.adjustments, unit, "entries"),
        *_first_rows("Notes", telling, unit, "notes", len(notes)),
    ]


def assumptions(exhibits: Exhibits, unit: Unit) -> list[Block]:
    scenarios = exhibits.scenarios
    described = scenarios if scenarios["description"].any() else scenarios.drop(columns="description")
    return [
        *_first_rows("What the model includes", exhibits.features, unit, "features"),
        *_first_rows("Scenarios", described, unit, "scenarios"),
        table("Settings of the run", exhibits.assumptions, unit),
        *_first_rows("Provenance", exhibits.provenance, unit, "entries"),
    ]


def _first_rows(caption: str, frame: pd.DataFrame, unit: Unit, what: str, total: int = 0) -> list[Block]:
    shown = frame.head(_MOST_ROWS)
    tables = [table(caption, shown, unit)] if len(shown) else []
    return [*tables, *left_out(len(shown), total or len(frame), what)]
