"""Each macro scenario's projection in a few figures."""

from typing import Any

import pandas as pd
import xarray as xr

from creditdist.report.exhibits.paths import stored_paths
from creditdist.store.backend import Store

# The horizon over which the Federal Reserve reports losses.
_QUARTERS = 9
_PROVISIONS = ("opening_provisions", "impairment", "provisions")
_BY_PERIOD = (
    *("impairment", "provisions", "stage1_exposure", "stage2_exposure", "stage3_exposure"),
    *("capital", "total_rwa", "capital_ratio"),
)


def path_summaries(store: Store) -> dict[str, dict[str, Any]]:
    """Each macro scenario's losses and its capital ratio's low point, by its name.

    The losses are those of its framework's horizon, or else of nine quarters.
    """
    if (paths := stored_paths(store)) is None:
        return {}
    return {str(name): _summary(paths.sel(scenario=name)) for name in paths["scenario"].values}


def _summary(paths: xr.Dataset) -> dict[str, Any]:
    paths = paths.isel(period=paths["quarter"].notnull().values)
    periods, has_framework = paths["period"].values, "framework" in paths and bool(paths["framework"].item())
    end = paths.isel(period=-1 if has_framework else min(_QUARTERS, len(periods)) - 1)
    summary = {
        "first_period": str(periods[0]),
        "quarters": int(end["quarter"]),
        "loss": float(end["cumulative_loss"].sum()),
        "loss_rate": float(end["total_cumulative_loss_rate"]),
        "loss_rate_by_sector": end["cumulative_loss_rate"].to_series().to_dict(),
        "cube_year_from": str(periods[paths["in_cube"].values.argmax()]),
        **(_framework_summary(paths) if has_framework else {}),
    }
    if paths["hurdle"].isnull():
        return summary
    names = ("starting_capital_ratio", "lowest_capital_ratio", "hurdle", "largest_capital_shortfall")
    lowest = {"lowest_period": str(periods[paths["capital_ratio"].values.argmin()])}
    return summary | {name: float(paths[name]) for name in names} | lowest


def _framework_summary(paths: xr.Dataset) -> dict[str, Any]:
    totals = paths[[*_PROVISIONS, "stage_exposure"]].sum("sector", min_count=1)
    known = {**paths, **totals} | {
        f"stage{stage}_exposure": totals["stage_exposure"].sel(stage=stage) for stage in (1, 2, 3)
    }
    periods = pd.DataFrame({name: known[name].to_series() for name in _BY_PERIOD}).dropna(axis="columns")
    summary = {
        "framework": paths["framework"].item(),
        "exposure": float(paths["exposure"].sum() + paths["defaulted_exposure"].sum()),
        "opening_provisions": float(totals["opening_provisions"]),
        "impairment": float(totals["impairment"].sum()),
        "provisions": float(totals["provisions"][-1]),
        "periods": periods.to_dict("index"),
    }
    if paths["hurdle"].notnull():
        summary["waterfall"] = paths["capital_ratio_waterfall"].to_series().to_dict()
    if paths["stress_capital_buffer"].notnull():
        summary["stress_capital_buffer"] = float(paths["stress_capital_buffer"])
    return summary
