"""Factor correlations and loadings from tables of returns or prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditdist.arguments import reads_text
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.results import flag
from creditdist.calibration.from_tables.series import price_column, read_series
from creditdist.calibration.returns import (
    FEWEST_RETURNS,
    FactorCorrelation,
    fit_factor_correlation,
    fit_loadings,
)
from creditdist.errors import Fault, InputError, warn
from creditdist.tables import label_key
from creditdist.tables.format import Format
from creditdist.tables.reader import Source


class LoadingTables(NamedTuple):
    """Asset correlations by sector and by firm, and the sectors' factor correlation matrix."""

    sectors: pd.DataFrame
    obligors: pd.DataFrame
    factors: pd.DataFrame


@reads_text("shrinkage")
def calibrate_factors(
    indices: Source,
    *,
    prices: bool = False,
    shrinkage: float | None = None,
    start: str | None = None,
    end: str | None = None,
    format: Format | None = None,
) -> pd.DataFrame:
    """The labelled correlation matrix of index returns, or of `prices`. `attrs["shrinkage"]` is that used."""
    levels, file = read_levels(indices, prices, start, end, format)
    return factor_table(as_returns(levels, prices, file), shrinkage, file)


def factor_table(returns: pd.DataFrame, shrinkage: float | None, file: str) -> pd.DataFrame:
    _require_overlap(returns, returns, np.triu(np.ones((returns.shape[1],) * 2, bool)), file)
    return _labelled(returns.columns, fit_factor_correlation(returns, shrinkage))


@reads_text("shrinkage")
def calibrate_loadings(
    equities: Source,
    sectors: Source,
    indices: "Source | None" = None,
    *,
    prices: bool = False,
    shrinkage: float | None = None,
    start: str | None = None,
    end: str | None = None,
    format: Format | None = None,
) -> LoadingTables:
    """Loadings from firms' returns, or `prices`, and a table of `obligor_id, sector`, such as a tape.

    `indices` has a column for each sector, or one for the whole market. Without it, the firms' correlations
    with one another stand in.
    """
    levels, file = read_levels(equities, prices, start, end, format)
    codes, names = pd.factorize(read_labels(sectors, levels.columns, ["sector"], format)["sector"])
    if indices is None:
        if len(lone := names[np.bincount(codes) < 2]):
            problem = f"only one firm has returns in {columns.listed(lone)}"
            raise InputError(Fault(problem, "add firms, merge sectors, or give --indices", file))
        returns, index_returns = as_returns(levels, prices, file), None
    else:
        index_levels, index_file = read_levels(indices, prices, start, end, format)
        shared = shared_dates(levels, index_levels, file, index_file)
        returns = as_returns(levels.loc[shared], prices, file)
        index_returns = as_returns(
            _by_sector(index_levels, names, index_file).loc[shared], prices, index_file
        )
        _require_overlap(returns, index_returns, np.eye(len(names), dtype=bool)[codes], file)
    fit = fit_loadings(returns, codes, index_returns, shrinkage)
    by_sector = pd.DataFrame(
        {"sector": names, "asset_correlation": fit.sector_correlation, "firms": np.bincount(codes)}
    ).assign(status=np.where(fit.sector_on_boundary, "boundary", "ok"))
    by_firm = pd.DataFrame(
        {"obligor_id": levels.columns, "sector": names[codes], "loading": fit.loading}
    ).assign(asset_correlation=fit.loading**2, status=np.where(fit.on_boundary, "boundary", "ok"))
    flag(by_sector)
    flag(by_firm)
    return LoadingTables(by_sector, by_firm, _labelled(names, fit.factors))


def _labelled(names: pd.Index, factors: FactorCorrelation) -> pd.DataFrame:
    matrix = pd.DataFrame(factors.matrix, columns=list(names))
    matrix.insert(0, "factor", list(names), allow_duplicates=True)
    matrix.attrs["shrinkage"] = factors.shrinkage
    return matrix


def read_levels(
    source: Source, prices: bool, start: str | None, end: str | None, format: Format | None
) -> tuple[pd.DataFrame, str]:
    table = columns.open_table(source, format)
    value = price_column(table) if prices else table.find("return", ("returns",), required=False)
    spellings = (
        columns.OBLIGOR_SPELLINGS
        if table.matching(columns.OBLIGOR_SPELLINGS)
        else ("index", "factor", "sector")
    )
    name = table.find("obligor_id", spellings, required=False) if value else None
    found, used = read_series(table, name, value, prices=prices, start=start, end=end)
    columns.finish(table, used)
    wide = found.astype({"name": str}).pivot(index="date", columns="name", values="value")
    return wide.reindex(columns=list(found["name"].cat.categories)), table.name


def shared_dates(levels: pd.DataFrame, index_levels: pd.DataFrame, file: str, index_file: str) -> pd.Index:
    shared = levels.index.intersection(index_levels.index)
    if lost := len(levels) - len(shared):
        warn(f"{file}: {lost:,} of {len(levels):,} dates are not in {index_file}, and were not used")
    return shared


def as_returns(levels: pd.DataFrame, prices: bool, file: str) -> pd.DataFrame:
    # A move across a gap spans more days than the other series' moves, so it is left out with the gap.
    returns = np.log(levels).diff() if prices else levels
    if (unusable := (returns.count() < FEWEST_RETURNS) | (returns.max() == returns.min())).any():
        problem = f"the history is too short, or never moves, for {columns.listed(returns.columns[unusable])}"
        raise InputError(Fault(problem, f"give at least {FEWEST_RETURNS} returns for each series", file))
    return returns


def _require_overlap(left: pd.DataFrame, right: pd.DataFrame, needed: np.ndarray, file: str) -> None:
    shared = left.notna().to_numpy(float).T @ right.notna().to_numpy(float)
    pairs = [
        f"{left.columns[a]} and {right.columns[b]}"
        for a, b in np.argwhere(needed & (shared < FEWEST_RETURNS))
    ]
    if pairs:
        problem = f"these pairs share under {FEWEST_RETURNS} dates: {columns.listed(pairs)}"
        raise InputError(Fault(problem, "give histories that overlap", file))


def _by_sector(indices: pd.DataFrame, sectors: pd.Index, file: str) -> pd.DataFrame:
    headers = {label_key(header): header for header in indices.columns}
    if len(headers) == 1:
        return indices.iloc[:, [0] * len(sectors)].set_axis(sectors, axis=1)
    if lacking := [sector for sector in sectors if label_key(sector) not in headers]:
        fix = "give a column for each sector, or a single one for the market"
        raise InputError(Fault(f"there is no index for {columns.listed(lacking)}", fix, file))
    return indices[[headers[label_key(sector)] for sector in sectors]]


def read_labels(
    source: Source, firms: pd.Index, fields: Sequence[str], format: Format | None
) -> pd.DataFrame:
    """Each firm's one label in each of the columns `fields`."""
    table = columns.open_table(source, format)
    name = table.find("obligor_id", columns.OBLIGOR_SPELLINGS, position=1)
    headers = {field: table.find(field, ("industry", "group") * (field == "sector")) for field in fields}
    owners, labels = columns.names(table, name), pd.DataFrame()
    for field, header in headers.items():
        labels[field] = own = columns.names(table, header, labels=True)
        first = own.groupby(owners).transform("first")
        table.refuse(own != first, header, f"{{value}} is this firm's second {field}", "give each firm one")
    table.raise_faults()
    known = labels.groupby(owners).first()
    if len(lacking := firms.difference(known.index)):
        fix = "add their sectors" if list(fields) == ["sector"] else "add their labels"
        table.faults.append(Fault(f"there is no row for {columns.listed(lacking)}", fix, table.name))
    columns.finish(table)
    if len(unseen := known.index.difference(firms)):
        warn(f"{table.name}: these firms have no returns, and were not used: {columns.listed(unseen)}")
    return known.loc[firms]
