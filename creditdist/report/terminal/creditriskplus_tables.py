"""CreditRisk+'s figures on the terminal, as JSON and as CSV."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from creditdist.report.terminal import Amounts, print_table, print_wrapped
from creditdist.report.terminal.decision_tables import percent

_AMOUNTS = ("expected_loss", "standard_deviation", "value_at_risk", "expected_shortfall", "economic_capital")
_HEADERS = ("EL", "Std deviation", "VaR", "ES", "EC")
_BASIS = ("expected_defaults", "loss_unit", "banding_error")
_SHARES = ("exposure", *(f"{name}_contribution" for name in _AMOUNTS))
_MOST_SECTORS = 30


def totals(figures: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario and level."""
    return figures[[*_AMOUNTS, *_BASIS]].to_dataframe(["scenario", "confidence"]).reset_index()


def contribution_rows(figures: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario, level and label. A cross-table has only the cells that hold anything."""
    rows = figures[list(_SHARES)].to_dataframe(["scenario", "confidence", *_labels(figures)]).reset_index()
    return rows[rows["exposure"] > 0] if len(_labels(figures)) > 1 else rows.dropna(subset="exposure")


def as_record(figures: xr.Dataset, confidence: float, top: int | None) -> dict[str, Any]:
    """The first scenario's totals; under `scenarios`, each one's, with contributions at `confidence`."""
    records = []
    for name, own in _scenarios(figures):
        record = {"scenario": name, "confidence": own["confidence"].values}
        record |= {key: own[key].values for key in (*_AMOUNTS, *_BASIS)}
        record["sectors"] = _sectors(own).to_dict("records")
        if "exposure" in own:
            record["contributions"] = _ranked(figures, name, confidence)[:top].to_dict("records")
        records.append(record)
    first = {key: value for key, value in records[0].items() if key not in ("sectors", "contributions")}
    return first | {"settings": dict(figures.attrs), "scenarios": records}


def print_creditrisk_plus(figures: xr.Dataset, confidence: float, top: int) -> None:
    """Every scenario's totals, and the sectors and contributions of the first."""
    rows, amount = totals(figures), Amounts(float(figures["expected_shortfall"].max()))
    print_table(
        f"CreditRisk+, in {amount.unit}",
        ["Scenario", "Confidence", *_HEADERS],
        [
            [row["scenario"], _level(row["confidence"]), *(amount(row[key]) for key in _AMOUNTS)]
            for row in rows.to_dict("records")
        ],
        labels=2,
    )
    name, own = next(_scenarios(figures))
    sectors = _sectors(own).sort_values("expected_loss", ascending=False, kind="stable")
    amount = Amounts(sectors["expected_loss"].max())
    cut = f"; the largest {_MOST_SECTORS} of {len(sectors):,}" * (len(sectors) > _MOST_SECTORS)
    print_table(
        f"{name}: sectors, in {amount.unit}{cut}",
        ["Sector", "EL", "Relative std deviation", "Its common part"],
        [
            [label, amount(loss), *(f"{sd:.3f}" for sd in sds)]
            for label, loss, *sds in sectors[:_MOST_SECTORS].to_numpy()
        ],
    )
    if "exposure" in own:
        _print_contributions(figures, name, confidence, top)
    print_wrapped(
        f"{name} expects {float(own['expected_defaults']):,.6g} defaults. The PDs' volatility is"
        f" {figures.attrs['pd_sd']}. The loss unit is {float(own['loss_unit']):,.10g} in the tape's units,"
        f" and banding raises the standard deviation by {percent(float(own['banding_error']), 4)}."
        + " The official workbook's conventions hold."
        * (figures.attrs["conventions"] == "workbook")
    )


def _print_contributions(figures: xr.Dataset, scenario: str, confidence: float, top: int) -> None:
    ranked, labels = _ranked(figures, scenario, confidence), _labels(figures)
    amount, padding = Amounts(ranked["expected_shortfall_contribution"].max()), [""] * (len(labels) - 1)
    rows = [
        [*(str(row[key]) for key in labels), *(amount(row[key]) for key in _SHARES)]
        for row in ranked[:top].to_dict("records")
    ]
    sums = [(f"The other {len(ranked) - top:,}", ranked[top:])] * (len(ranked) > top) + [
        ("Whole book", ranked)
    ]
    rows += [[title, *padding, *(amount(part[key].sum()) for key in _SHARES)] for title, part in sums]
    print_table(
        f"{scenario}: contributions at {_level(confidence)}, in {amount.unit}",
        [*(name[:1].upper() + name[1:] for name in labels), "Exposure", *_HEADERS],
        rows,
        len(labels),
    )


def _scenarios(figures: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Those that the model covers."""
    for at in np.flatnonzero(figures["expected_loss"].notnull()):
        yield str(figures["scenario"].values[at]), figures.isel(scenario=at)


def _sectors(own: xr.Dataset) -> pd.DataFrame:
    figures = {name: own[f"sector_{name}"].values for name in ("expected_loss", "relative_sd", "common_sd")}
    return pd.DataFrame({"sector": own["gamma_sector"].values, **figures}).dropna()


def _ranked(figures: xr.Dataset, scenario: str, confidence: float) -> pd.DataFrame:
    rows = contribution_rows(figures.sel(scenario=[scenario], confidence=[confidence])).drop(
        columns="scenario"
    )
    return rows.sort_values("expected_shortfall_contribution", ascending=False, kind="stable")


def _labels(figures: xr.Dataset) -> list[str]:
    return [str(name) for name in figures["exposure"].dims if name != "scenario"]


def _level(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"
