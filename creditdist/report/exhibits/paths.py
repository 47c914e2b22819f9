"""The macro scenarios' projections as tables. Those that need a framework are empty without one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from creditdist.store.backend import METADATA, Store
from creditdist.variables import WATERFALL

_CAPITAL = ("total_rwa", "capital", "capital_ratio", "capital_shortfall", "starting_capital_ratio", "hurdle")
_CET1 = ("pre_provision_income", "tax", "dividends", "irb_shortfall", "credit_rwa", "stress_capital_buffer")
_BY_SEGMENT = (
    *("exposure", "defaulted_exposure", "loss", "impairment", "provisions", "rwa", "standardised_rwa"),
    *("flow_stage1_to_2", "flow_stage2_to_1", "flow_to_stage3"),
)
START = "start"


def stored_paths(store: Store) -> xr.Dataset | None:
    if not store.has(f"paths/{METADATA}"):
        return None
    with store.reading("paths"):
        return store.read_group("paths").load()


def paths(store: Store) -> pd.DataFrame:
    """The whole book, by scenario and period. A year's `quarterly_loss` is a fourth of its loss."""
    if (group := stored_paths(store)) is None:
        return pd.DataFrame()
    totals = {
        "quarter": group["quarter"],
        "quarterly_loss": group["loss"].sum("sector") / group["quarter"].min("period"),
        "cumulative_loss": group["cumulative_loss"].sum("sector"),
        "cumulative_loss_rate": group["total_cumulative_loss_rate"],
        **{name: group[name] for name in _CAPITAL},
    }
    if "framework" in group:
        totals |= {
            name: group[name].sum("sector", min_count=1) for name in ("loss", "impairment", "provisions")
        }
        totals |= {name: group[name] for name in (*_CET1, "framework")}
    table = xr.Dataset(totals).to_dataframe(["scenario", "period"]).reset_index()
    # A scenario has no number for the periods that only others have.
    return table.dropna(subset="quarter").astype({"quarter": int})


def waterfall(store: Store) -> pd.DataFrame:
    """By scenario and step: its `change` in the capital ratio, and the `capital_ratio` that it leaves.

    The first step is the starting ratio, and the last leaves the lowest, which falls in `lowest_period`.
    """
    if (group := _with_framework(store)) is None:
        return pd.DataFrame()
    steps, lowest = group["capital_ratio_waterfall"], group["capital_ratio"].fillna(np.inf).argmin("period")
    columns = {
        "change": steps,
        "capital_ratio": steps.cumsum("waterfall_step"),
        "lowest_period": group["period"].astype(object)[lowest].drop_vars("period"),
    }
    table = _table(columns, ["scenario", "waterfall_step"], "change")
    return table.assign(waterfall_step=table["waterfall_step"].map(WATERFALL)).rename(
        columns={"waterfall_step": "step"}
    )


def segments(store: Store) -> pd.DataFrame:
    """Losses, impairments, provisions, RWA and stage flows, by scenario, segment and period.

    Like those, and as in `stages`, `exposure` includes the rows in default.
    """
    if (group := _with_framework(store)) is None:
        return pd.DataFrame()
    columns = {name: group[f"segment_{name}"] for name in _BY_SEGMENT}
    columns["exposure"] = columns["exposure"] + columns["defaulted_exposure"]
    return _table(columns, ["scenario", "segment", "period"], "impairment").dropna(axis="columns", how="all")


def stages(store: Store) -> pd.DataFrame:
    """Exposure, provisions and their ratio by scenario, segment, period (from `START`) and stage."""
    if (group := _with_framework(store)) is None:
        return pd.DataFrame()
    columns = {
        name: xr.concat(
            [
                group[f"segment_opening_stage_{name}"].expand_dims(period=[START]),
                group[f"segment_stage_{name}"],
            ],
            "period",
        )
        for name in ("exposure", "provisions")
    }
    columns["coverage"] = columns["provisions"] / columns["exposure"].where(columns["exposure"] > 0)
    return _table(columns, ["scenario", "segment", "period", "stage"], "exposure")


def _with_framework(store: Store) -> xr.Dataset | None:
    group = stored_paths(store)
    return group if group is not None and "framework" in group else None


def _table(columns: Mapping[str, xr.DataArray], dims: list[str], needed: str) -> pd.DataFrame:
    """Without the rows in which a scenario has no `needed`."""
    return xr.Dataset(columns).to_dataframe(dims).dropna(subset=needed).reset_index()
