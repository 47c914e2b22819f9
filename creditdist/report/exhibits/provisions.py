"""Provisions as tables, for the terminal, the page and the workbook. Amounts are in the tape's units."""

import pandas as pd
import xarray as xr

from creditdist.provisioning.figures import by_own_label
from creditdist.provisioning.staging import REASONS
from creditdist.store.stored_run import StoredRun
from creditdist.studies.provisions import Provisions

TOTAL = "Total"
STANDARDS = {"ifrs9": "IFRS 9", "cecl": "CECL"}


def stored_provisions(run: StoredRun) -> Provisions | None:
    return None if run.cube.attrs["run_file"].get("provisions") is None else Provisions.stored(run)


def label_table(summed: xr.Dataset, scenario: str | None = None) -> pd.DataFrame:
    """A row for each label. With no `scenario`, `ecl` is the weighted one, in the base's stages."""
    own = summed.isel(scenario=0, drop=True) if scenario is None else summed.sel(scenario=scenario, drop=True)
    own = own.assign(ecl=own["weighted_ecl"]) if scenario is None else own
    names = ["facilities", "exposure", "stage_2_exposure", "stage_3_exposure", "ecl"]
    names += ["opening_provisions"] * ("opening_provisions" in own and scenario is None)
    dims = own["exposure"].dims
    table = own[names].to_dataframe(dims).reset_index()
    # Of a cross-table, only the combinations that occur.
    return _with_coverage(table[table[names].any(axis=1)] if dims[1:] else table)


def stage_table(figures: xr.Dataset, scenario: str | None = None) -> pd.DataFrame:
    """`figures` are by facility, here and below."""
    table = label_table(by_own_label(figures, "stage"), scenario)
    return table.drop(columns=["stage_2_exposure", "stage_3_exposure"])


def reason_table(figures: xr.Dataset, scenario: str | None = None) -> pd.DataFrame:
    """Only the reasons that occur."""
    table = label_table(by_own_label(figures, "stage_reason"), scenario)
    table.insert(0, "stage", table["stage_reason"].map(REASONS))
    table = table.drop(columns=["stage_2_exposure", "stage_3_exposure"])
    return table[table["facilities"] > 0].reset_index(drop=True)


def scenario_table(figures: xr.Dataset) -> pd.DataFrame:
    totals = by_own_label(figures, "stage").sum("stage")
    names = [
        "weight",
        "exposure",
        "stage_2_exposure",
        "stage_3_exposure",
        "ecl_12_months",
        "ecl_lifetime",
        "ecl",
    ]
    return _with_coverage(totals[names].to_dataframe().reset_index())


def with_total(table: pd.DataFrame, labels: int = 1) -> pd.DataFrame:
    """A last row of sums, below the first `labels` columns' text."""
    total = {name: [table[name].sum()] for name in table.columns[labels:]}
    names = {name: ["" if at else TOTAL] for at, name in enumerate(table.columns[:labels])}
    table = pd.concat(
        [table.astype(dict.fromkeys(names, str)), pd.DataFrame(names | total)], ignore_index=True
    )
    return _with_coverage(table)


def movement_table(movement: xr.Dataset, name: str = "ecl") -> pd.DataFrame:
    """A row for each step, and a column for each stage."""
    table = movement[name].to_pandas().add_prefix("stage_").rename_axis(columns=None)
    return pd.DataFrame(table.assign(total=table.sum(axis=1)).reset_index())


def irb_table(comparison: xr.Dataset) -> pd.DataFrame:
    """A row for each basis."""
    columns = {"basis": comparison["basis"].values}
    for name, variable in comparison.data_vars.items():
        if "status" in variable.dims:
            for status, values in zip(comparison["status"].values, variable.values.T, strict=True):
                columns[f"{name}_{status.replace('-', '_')}"] = values
        else:
            columns[str(name)] = variable.values
    return pd.DataFrame(columns)


def long_table(figures: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario and facility or other label, with labels before figures."""
    order = ["scenario", *(dim for dim in figures.dims if dim != "scenario")]
    labels = [name for name in figures.coords if name not in (*order, "facility_id")]
    return figures.to_dataframe(order).reset_index()[[*order, *labels, *figures.data_vars]]


def _with_coverage(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(coverage=table["ecl"] / table["exposure"].where(table["exposure"] > 0))
