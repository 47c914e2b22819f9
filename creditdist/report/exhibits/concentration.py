"""The base case's concentration add-ons, and its indices of exposure."""

import pandas as pd
import xarray as xr

from creditdist.errors import InputError, RunError
from creditdist.report.exhibits.capital import with_errors, with_share
from creditdist.report.exhibits.features import book_features
from creditdist.report.exhibits.optional import left_out_on
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun
from creditdist.studies.concentration import concentration_of

_INDICES = ["number", "herfindahl", "effective_number", "gini", "top_ten_share", "largest_share", "largest"]


def study(run: StoredRun, confidence: float) -> xr.Dataset | None:
    """None for a plain run, whose report does not pay for it."""
    run_file = run.cube.attrs["run_file"]
    if not (any(book_features(run_file)) or run.dimensions or run_file.get("limits")):
        return None
    with left_out_on("the concentration add-ons are", InputError, RunError):
        return concentration_of(run, BASE, confidence)
    return None


def add_ons(found: xr.Dataset | None) -> pd.DataFrame:
    if found is None:
        return pd.DataFrame()
    total = pd.Series({name: float(found[name]) for name in with_errors("economic_capital")})
    return with_share(_table(found, ["source", "add_on", "add_on_se"]), "add_on", "add_on_share", total)


def indices(found: xr.Dataset | None) -> pd.DataFrame:
    return _table(found, ["grouping", *_INDICES])


def _table(found: xr.Dataset | None, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame() if found is None else pd.DataFrame({name: found[name].values for name in names})
