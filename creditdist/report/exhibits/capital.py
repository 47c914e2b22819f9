"""The tables that come from the cube alone."""

import numpy as np
import pandas as pd
import xarray as xr

from creditdist.engine.bridge import STEPS
from creditdist.spec.run import BRIDGE_CONFIDENCE
from creditdist.spec.scenario import BASE
from creditdist.variables import CAPITAL_MODES

_TAIL_MEASURES = ("value_at_risk", "expected_shortfall", "economic_capital")


def summary(cube: xr.Dataset) -> pd.DataFrame:
    totals = {
        "stress_mode": cube["stress_mode"],
        "stress_probability": cube["stress_probability"],
        "exposure": cube["exposure"].sum("sector"),
        "expected_loss": cube["total_expected_loss"],
        **{name: cube[f"total_{name}"] for name in with_errors(*_TAIL_MEASURES)},
        **{name: cube[name] for name in with_errors("economic_capital_change")},
        "regulatory_capital": cube["regulatory_capital"].sum("sector", skipna=False),
    }
    if "total_value_at_risk_bias_bound" in cube:
        totals["value_at_risk_bias_bound"] = cube["total_value_at_risk_bias_bound"]
    if "migration_expected_loss" in cube:
        totals["migration_expected_loss"] = cube["migration_expected_loss"].sum("sector")
        totals |= {name: cube[f"total_{name}"] for name in with_errors("default_only_economic_capital")}
    return long_table(xr.Dataset(totals), "scenario", "confidence")


def sectors(cube: xr.Dataset, confidence: float) -> pd.DataFrame:
    simulated = with_errors(*_TAIL_MEASURES, "standalone_economic_capital")
    names = ["stress_mode", "exposure", "expected_loss", *simulated, "regulatory_capital"]
    names += ["migration_expected_loss"] * ("migration_expected_loss" in cube)
    figures = cube[names].sel(confidence=confidence, drop=True)
    capital, error = figures["economic_capital"], figures["economic_capital_se"]
    figures["economic_capital_change"] = capital - capital.sel(scenario=BASE, drop=True)
    # Scenarios share their random numbers, so errors taken as independent are on the safe side.
    unpaired = np.hypot(error, error.sel(scenario=BASE, drop=True))
    figures["economic_capital_change_se"] = unpaired * (figures["economic_capital_change"] != 0)
    figures["economic_capital_noise"] = 2 * unpaired
    return long_table(figures, "scenario", "sector")


def shares(by_sector: pd.DataFrame) -> pd.DataFrame:
    base = by_sector[by_sector["scenario"] == BASE]
    parts = {
        "exposure_share": "exposure",
        "capital_share": "economic_capital",
        "regulatory_share": "regulatory_capital",
    }
    table = base[["sector", "exposure", "economic_capital", "regulatory_capital"]].assign(
        **{share: share_of(base[amount], base[amount].sum()) for share, amount in parts.items()}
    )
    return table.sort_values("economic_capital", ascending=False, kind="stable")


def share_of(amounts: pd.Series, total: float) -> pd.Series:
    """Capital is zero or less where VaR does not pass EL, and shares of that would mislead."""
    return amounts / total if total > 0 else amounts * np.nan


def with_share(table: pd.DataFrame, name: str, share: str, total: pd.Series) -> pd.DataFrame:
    """With `name` as a share of the capital in `total`, a row of the summary, and that share's error."""
    capital, error = total["economic_capital"], total["economic_capital_se"]
    shares = share_of(table[name], capital)
    # A part moves with the whole, so errors taken as independent are on the safe side.
    errors = share_of(np.hypot(table[f"{name}_se"], shares * error), capital)
    return table.assign(**{share: shares, f"{share}_se": errors})


def precision(cube: xr.Dataset, totals: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """How far each scenario's simulation can be trusted. `totals` is the summary at that level."""
    table = totals.filter(["scenario", *with_errors("value_at_risk", "economic_capital")])
    capital = totals["economic_capital"]
    table = table.assign(
        relative_error=totals["economic_capital_se"] / capital.where(capital > 0),
        trials=cube["trials"].values,
        tail_trials=cube["tail_trials"].sel(confidence=confidence).values,
    )
    if "value_at_risk_bias_bound" not in totals:
        return table
    bound, named = totals["value_at_risk_bias_bound"], cube["named_obligors"].values
    return table.assign(value_at_risk_bias_bound=bound, named_obligors=named)


def bridge(cube: xr.Dataset) -> pd.DataFrame:
    if "capital_bridge" not in cube:
        return pd.DataFrame()
    bridged = cube.isel(scenario=cube["capital_bridge"].notnull().all("step").values)
    steps, total = bridged["capital_bridge"].values, bridged.sel(confidence=BRIDGE_CONFIDENCE)
    capital_error = total["total_economic_capital_se"].values
    # The first and last rows are levels, so they have no change.
    blank = np.full((len(steps), 1), np.nan)
    labels = [*(STEPS[step] for step in bridged["step"].values), "Economic capital"]
    return pd.DataFrame(
        {
            "scenario": np.repeat(bridged["scenario"].values, len(labels)),
            "step": labels * len(steps),
            "capital_change": np.hstack([blank, steps[:, 1:], blank]).ravel(),
            "capital_change_se": np.hstack(
                [blank, bridged["capital_bridge_se"].values[:, 1:], blank]
            ).ravel(),
            "capital_after": np.column_stack([steps.cumsum(axis=1), total["total_economic_capital"]]).ravel(),
            "capital_after_se": np.column_stack([steps * np.nan, capital_error]).ravel(),
        }
    )


def with_errors(*names: str) -> list[str]:
    return [name + suffix for name in names for suffix in ("", "_se")]


def long_table(figures: xr.Dataset, *dims: str) -> pd.DataFrame:
    table = figures.to_dataframe(dims).reset_index()
    capital = [name for name in table if "economic_capital" in name]
    table.loc[~table["stress_mode"].isin(CAPITAL_MODES), capital] = np.nan
    return table
