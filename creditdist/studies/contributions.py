"""Who uses the capital: contributions by obligor, by facility or by any tape column."""

import xarray as xr

from creditdist.book.grouping import grouping_column
from creditdist.engine.contributions import DETAIL, Simulated, kept_contributions
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun


def contributions(
    store: StoreSource, scenario: str = "base", confidence: float | None = None, by: str = "obligor"
) -> xr.Dataset:
    """Euler contributions by `obligor`, by `facility` or by a tape column, along a dimension named `by`.

    `value_at_risk`, `expected_shortfall` and `economic_capital` (each with its `_se`), `exposure`,
    `expected_loss` and `regulatory_capital` add up to the cube's figures. Obligors carry the `sector` of
    their largest facility, and facilities their `sector` and `obligor`. `.to_dataframe()` gives a table.
    """
    return contributions_of(StoredRun.open(store), scenario, confidence, by)


def contributions_of(run: StoredRun, scenario: str, confidence: float | None, by: str) -> xr.Dataset:
    level, column = run.confidence(confidence), grouping_column(run.book, by, str(run.store))
    with run.unreplaced():
        result = kept_contributions(
            run.keeper(scenario), scenario, level, column, lambda: Simulated.of(run, scenario)
        )
    names = {name: str(name).removeprefix(DETAIL) for name in result.coords}
    # A tape may have a column named as one of the figures is.
    dimension = f"tape_{by}" if by in result.data_vars or (by != column and by in names.values()) else by
    return result.rename(names | {"group": dimension})
