"""Who uses the capital: contributions by obligor, by facility or by any tape columns."""

from collections.abc import Sequence

import xarray as xr

from creditdist.arguments import CROSS, column_names
from creditdist.book.cross_table import CrossTable
from creditdist.book.grouping import Grouping, grouping_columns
from creditdist.engine.contributions import DETAIL, Simulated, kept_contributions
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.variables import CONTRIBUTIONS


def contributions(
    store: StoreSource,
    scenario: str = "base",
    confidence: float | str | None = None,
    by: str | Sequence[str] = "obligor",
) -> xr.Dataset:
    """Euler contributions by `obligor`, by `facility` or by a tape column, along a dimension named `by`.

    `value_at_risk`, `expected_shortfall` and `economic_capital` (each with its `_se`), `exposure`,
    `expected_loss` and `regulatory_capital` add up to the cube's figures. Obligors carry the `sector` of
    their largest facility, and facilities their `sector` and `obligor`. `.to_dataframe()` gives a table.
    A list for `by` gives a cross-table, with a dimension for each column and 0 where there is no loan.
    """
    return contributions_of(StoredRun.open(store), scenario, confidence, by)


def contributions_of(
    run: StoredRun, scenario: str, confidence: float | str | None, by: str | Sequence[str]
) -> xr.Dataset:
    scenario, level, names = run.scenario(scenario), run.confidence(confidence), column_names(by)
    columns = grouping_columns(run.book, names, str(run.store))
    # First, so that one too large is refused before any trial is replayed.
    table = cross_table(run, names) if names[1:] else None
    with run.unreplaced():
        result = kept_contributions(
            run.keeper(scenario), scenario, level, CROSS.join(columns), lambda: Simulated.of(run, scenario)
        )
    if table is not None:
        variables = {
            name: (table.dims, table.spread(each.values), each.attrs) for name, each in result.items()
        }
        return xr.Dataset(variables, table.coords, result.attrs)
    details = {name: str(name).removeprefix(DETAIL) for name in result.coords}
    is_taken = names != columns and names[0] in details.values()
    return result.rename(details | {"group": f"tape_{names[0]}" if is_taken else _dimension(names[0])})


def cross_table(run: StoredRun, by: str | Sequence[str]) -> CrossTable:
    names = column_names(by)
    groupings = (Grouping.of(run.book, column) for column in grouping_columns(run.book, names))
    return CrossTable(dict(zip(map(_dimension, names), groupings, strict=True)))


def _dimension(name: str) -> str:
    """A tape may have a column named as one of the figures is."""
    return f"tape_{name}" if name.removesuffix("_se") in CONTRIBUTIONS else name
