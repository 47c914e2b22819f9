"""The tables of a run with migration, or with a horizon."""

import numpy as np
import pandas as pd
import xarray as xr

from creditdist.report.exhibits.capital import long_table, with_errors

DIRECTIONS = ("upgraded", "unchanged", "downgraded", "defaulted")
_MOVE = ("grade", "to_grade")


def split(totals: pd.DataFrame) -> pd.DataFrame:
    """Each scenario's EL and EC, with the part that is migration. `totals` are rows of the summary."""
    if "migration_expected_loss" not in totals:
        return pd.DataFrame()
    capital, alone = totals["economic_capital"], totals["default_only_economic_capital"]
    error, own_error = totals["economic_capital_se"], totals["default_only_economic_capital_se"]
    # Defaults too rare to reach VaR need less than no capital, which would give a share above 100%.
    by_default = (alone / capital).where((capital > 0) & (alone >= 0))
    names = ["scenario", "expected_loss", "migration_expected_loss"]
    return totals[[*names, *with_errors("economic_capital", "default_only_economic_capital")]].assign(
        migration_economic_capital=capital - alone,
        # Both come from the same trials, so errors taken as independent are on the safe side.
        migration_economic_capital_se=np.hypot(error, own_error),
        migration_capital_share=1 - by_default,
        migration_capital_share_se=np.hypot(own_error, by_default * error) / capital,
    )


def moves(group: xr.Dataset | None) -> pd.DataFrame:
    """A row for each scenario, grade with any exposure, and grade or default at the horizon."""
    if group is None:
        return pd.DataFrame()
    held = group["expected_exposure"].sum("to_grade")
    figures = group.assign(share_of_grade=group["expected_exposure"] / held.where(held > 0))
    table = figures.to_dataframe(["scenario", "grade", "to_grade"]).reset_index()
    return table.dropna(subset="share_of_grade").reset_index(drop=True)


def move_matrix(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """One scenario's rows of `moves`, as shares by grade and grade at the horizon, in the grades' order."""
    own = table[table["scenario"] == scenario]
    matrix = own.pivot(index="grade", columns="to_grade", values="share_of_grade")
    return matrix.loc[own["grade"].unique(), own["to_grade"].unique()]


def directions(group: xr.Dataset | None, by: str = "scenario") -> pd.DataFrame:
    """The shares of exposure that go each way, for each label of `by` that has any."""
    if group is None:
        return pd.DataFrame()
    grades = group.sizes["grade"]
    step = np.arange(grades + 1) - np.arange(grades)[:, None]
    way = xr.DataArray(np.where(np.arange(grades + 1) == grades, 3, 1 + np.sign(step)), dims=_MOVE)
    exposure, summed = group["expected_exposure"], [dim for dim in _MOVE if dim != by]
    total = exposure.sum(summed).to_series()
    shares = {
        f"{name}_share": exposure.where(way == code).sum(summed).to_series() / total
        for code, name in enumerate(DIRECTIONS)
    }
    return pd.DataFrame({"exposure": total, **shares})[total > 0].reset_index()


def years(group: xr.Dataset | None, cube: xr.Dataset) -> pd.DataFrame:
    """Every scenario's totals to the end of each year, at every confidence level."""
    if group is None:
        return pd.DataFrame()
    names = ["expected_loss", "migration_expected_loss"]
    names += with_errors("value_at_risk", "expected_shortfall", "economic_capital")
    figures = {name: group[f"total_{name}"] for name in names if f"total_{name}" in group}
    figures = {"stress_mode": cube["stress_mode"], **figures}
    return long_table(xr.Dataset(figures), "scenario", "year", "confidence")
