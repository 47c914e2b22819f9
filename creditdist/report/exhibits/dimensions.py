"""The figures by the run's dimensions, all in one table."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from creditdist.report.exhibits.capital import long_table, with_errors

_FIGURES = [
    "exposure",
    "expected_loss",
    *with_errors("value_at_risk", "expected_shortfall", "economic_capital", "standalone_economic_capital"),
    "regulatory_capital",
    "exposure_change",
    "expected_loss_change",
    *with_errors("economic_capital_change", "standalone_economic_capital_change"),
    "regulatory_capital_change",
]


def dimensions(groups: Mapping[str, xr.Dataset], cube: xr.Dataset, confidence: float) -> pd.DataFrame:
    tables = []
    names = _FIGURES + ["migration_expected_loss"] * ("migration_expected_loss" in cube)
    for name, group in groups.items():
        figures = group[names].sel(confidence=confidence, drop=True)
        (dim,) = set(figures.dims) - {"scenario"}
        figures = figures.rename({dim: "label"}).assign(stress_mode=cube["stress_mode"])
        tables.append(long_table(figures, "scenario", "label").assign(dimension=name))
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables, ignore_index=True)[["dimension", "scenario", "label", "stress_mode", *names]]
