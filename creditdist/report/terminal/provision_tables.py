"""Provisions in the terminal, and as JSON."""

import math
from typing import Any

import pandas as pd
import xarray as xr

from creditdist.report.exhibits.provisions import (
    STANDARDS,
    irb_table,
    label_table,
    movement_table,
    reason_table,
    scenario_table,
    stage_table,
    with_total,
)
from creditdist.report.terminal import Amounts, print_table, print_text, print_wrapped

_HEADERS = {
    "stage_reason": "Reason",
    "stage_2_exposure": "Exposure\nin stage 2",
    "stage_3_exposure": "Exposure\nin stage 3",
    "ecl": "ECL",
    "ecl_12_months": "12-month",
    "ecl_lifetime": "Lifetime",
    "opening_provisions": "Held",
    "eligible_provisions_non_defaulted": "Provisions,\nnon-defaulted",
    "eligible_provisions_defaulted": "Provisions,\ndefaulted",
    "regulatory_expected_loss_non_defaulted": "IRB EL,\nnon-defaulted",
    "regulatory_expected_loss_defaulted": "IRB EL,\ndefaulted",
    "tier_2_cap": "Cap",
    "tier_2_credit": "Tier 2",
}


class ProvisionPrinter:
    """Prints all tables of one run in one unit. With no `scenario`, the ECL is the weighted one."""

    def __init__(self, figures: xr.Dataset, scenario: str | None = None) -> None:
        self._figures, self._scenario = figures, scenario
        self._amounts = Amounts(float(figures["weighted_ecl"].sum()) or float(figures["exposure"][0].sum()))
        weighted = "weighted ECL in the base's stages" if figures.sizes["scenario"] > 1 else "in base"
        self._measure = weighted if scenario is None else f"in {scenario}"

    def summary(self) -> None:
        figures, amounts = self._figures, self._amounts
        date = f" at {figures.attrs['as_of']}" if "as_of" in figures.attrs else ""
        print_text(
            f"Provisions under {STANDARDS[figures.attrs['standard']]}{date}:"
            f" {amounts(float(figures['weighted_ecl'].sum()))}, weighted over the scenarios."
            f" Amounts in {amounts.unit}.\n"
        )
        self._print(f"By stage, {self._measure}", with_total(stage_table(figures, self._scenario)))

    def details(self) -> None:
        self._print(f"By reason, {self._measure}", reason_table(self._figures, self._scenario), labels=2)
        self._print("By scenario", scenario_table(self._figures))

    def by_label(self, summed: xr.Dataset, top: int) -> None:
        table = _label_rows(summed, self._scenario)
        name = " and ".join(map(str, summed["exposure"].dims[1:]))
        labels = list(table.columns).index("facilities" if "facilities" in table else "exposure")
        shown = table if len(table) <= top else table.nlargest(top, "ecl")
        cut = f"; the {top} largest of {len(table):,}" * (len(table) > top)
        self._print(f"By {name}, {self._measure}{cut}", shown, labels)

    def against_irb(self, comparison: xr.Dataset) -> None:
        self._print("Against IRB expected loss (CRE35), with stage 3 as defaulted", irb_table(comparison))

    def movement(self, movement: xr.Dataset) -> None:
        self._print(f"Movement in {movement.attrs['measure']}", movement_table(movement))
        exposure = movement_table(movement, "exposure")
        self._print("Movement in exposure", exposure[~exposure["step"].str.contains("risk|remeasured")])
        print_wrapped(
            f"Loans are matched by {movement.attrs['matched_by']}. Repaid loans include write-offs."
        )

    def _print(self, title: str, table: pd.DataFrame, labels: int = 1) -> None:
        headers = [
            _HEADERS.get(name, name[:1].upper() + name[1:].replace("_", " ")) for name in table.columns
        ]
        columns = [
            map(str, table[name]) if at < labels else [self._cell(name, value) for value in table[name]]
            for at, name in enumerate(table.columns)
        ]
        print_table(title, headers, zip(*columns, strict=True), labels)

    def _cell(self, name: str, value: float) -> str:
        if name in ("coverage", "weight"):
            return "n/a" if math.isnan(value) else f"{value:.2%}"
        return f"{value:,}" if name == "facilities" else self._amounts(value)


def provisions_as_dict(
    figures: xr.Dataset,
    scenario: str | None = None,
    summed: xr.Dataset | None = None,
    comparison: xr.Dataset | None = None,
    movement: xr.Dataset | None = None,
) -> dict[str, Any]:
    """Each table is a list of rows."""
    tables = {
        "stages": stage_table(figures, scenario),
        "reasons": reason_table(figures, scenario),
        "scenarios": scenario_table(figures),
    }
    if summed is not None:
        tables["by"] = _label_rows(summed, scenario)
    if comparison is not None:
        tables["against_irb"] = irb_table(comparison)
    if movement is not None:
        tables |= {
            "movement": movement_table(movement),
            "exposure_movement": movement_table(movement, "exposure"),
        }
    rows = {name: table.to_dict("records") for name, table in tables.items()}
    return {**figures.attrs, "weighted_ecl": float(figures["weighted_ecl"].sum()), **rows}


def _label_rows(summed: xr.Dataset, scenario: str | None) -> pd.DataFrame:
    if "facilities" in summed:
        return label_table(summed, scenario)
    own = summed.isel(scenario=0) if scenario is None else summed.sel(scenario=scenario)
    columns = {name: own[name].values for name in ("facility", "stage", "stage_reason", "exposure")}
    return pd.DataFrame(columns | {"ecl": own["weighted_ecl" if scenario is None else "ecl"].values})
