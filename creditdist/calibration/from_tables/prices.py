"""KMV's iteration on a table of share prices or market values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from creditdist.arguments import reads_text
from creditdist.calibration.arguments import NOT_NEGATIVE, POSITIVE, RATE, checked
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.balance_sheet import (
    AMOUNTS,
    EQUITY_SPELLINGS,
    read_terms,
    with_defaults,
)
from creditdist.calibration.from_tables.firms import merton_table
from creditdist.calibration.from_tables.results import Horizons
from creditdist.calibration.from_tables.series import price_column, read_series
from creditdist.calibration.merton import FEWEST_PRICES, iterate_kmv
from creditdist.errors import Fault, raise_faults, warn
from creditdist.tables.format import Format
from creditdist.tables.reader import Source

_STALE = pd.Timedelta(days=31)
_LONG_FOR_ONE_DEBT = pd.Timedelta(days=3 * 366)


@reads_text("rate", "floor")
def calibrate_kmv(
    prices: Source,
    firms: "Source | None" = None,
    *,
    shares: float | None = None,
    debt: float | None = None,
    rate: float | None = None,
    start: str | None = None,
    end: str | None = None,
    historical_drift: bool = False,
    horizon: float = 1.0,
    term: Sequence[float] = (),
    floor: float = 0.0,
    format: Format | None = None,
) -> pd.DataFrame:
    """Merton's PD at each firm's last price, with the asset volatility of its history from `start` to `end`.

    `prices` is `date` and a column for each firm, or `date, obligor_id` and `price` or `equity`. Shares,
    debt and rate come from the long table, or else from `firms` (a row each), or else from the arguments.
    """
    horizons = Horizons(horizon, term, floor)
    given = {"shares": (shares, POSITIVE), "debt": (debt, NOT_NEGATIVE), "rate": (rate, RATE)}
    constants = {key: (value, allowed) for key, (value, allowed) in given.items() if value is not None}
    checked(**constants)
    history, file = _read_history(prices, start, end, format)
    if firms is not None:
        history = history.fillna(_read_firms(firms, history["name"], format))
    history = with_defaults(history.fillna({key: value for key, (value, _) in constants.items()}))
    _check(history, file)

    history["equity"] = history["value"] * history["shares"]
    days, day = np.unique(history["date"], return_inverse=True)
    grids = np.full((5, len(days), len(history["name"].cat.categories)), np.nan)
    grids[:, day, history["name"].cat.codes] = history[
        ["equity", "debt", "rate", "debt_maturity", "payout"]
    ].T
    times = (days - days[0]) / np.timedelta64(1, "D") / 365.25
    assets = iterate_kmv(grids[0], times, grids[1], grids[2], debt_maturity=grids[3], payout=grids[4])

    book = history.groupby("name", observed=True).last().reset_index()
    book = book.assign(
        obligor_id=book["name"].astype(str), asset_value=assets.value, asset_volatility=assets.volatility
    )
    if historical_drift:
        book["drift"] = assets.drift
    if (stale := book["date"] < book["date"].max() - _STALE).any():
        warn(f"these firms' PDs are over a month older than the rest: {columns.listed(book['name'][stale])}")
    extras = {"default_point": book["debt"], "drift": book["drift"], "payout": book["payout"]}
    return merton_table(book, horizons).assign(**extras, date=book["date"].dt.strftime("%Y-%m-%d"))


def _read_history(
    prices: Source, start: str | None, end: str | None, format: Format | None
) -> tuple[pd.DataFrame, str]:
    """Each price with its row's terms, in time order. A balance sheet holds until the next one."""
    table = columns.open_table(prices, format)
    equity = table.find("equity", EQUITY_SPELLINGS, required=False)
    value = equity or price_column(table)
    name = table.find("obligor_id", columns.OBLIGOR_SPELLINGS, required=False) if value else None
    history, used = read_series(table, name, value, prices=True, start=start, end=end)
    if value:
        terms, found = read_terms(table, shares=not equity)
        columns.refuse_mixed_units(table, [equity, *(found[field] for field in (*AMOUNTS, "shares"))])
        order = np.argsort(columns.dates(table, used[0]), kind="stable")
        terms = terms.iloc[order].groupby(columns.names(table, name).to_numpy()[order]).ffill()
        history = history.join(terms.assign(shares=1.0) if equity else terms, on="position")
        used += found.values()
    else:
        history[["shares", "debt", "rate", "drift", "payout", "debt_maturity"]] = np.nan
    columns.finish(table, used)
    return history.sort_values("date", kind="stable", ignore_index=True), table.name


def _read_firms(firms: Source, owners: pd.Series, format: Format | None) -> pd.DataFrame:
    """The terms of each price's firm."""
    table = columns.open_table(firms, format)
    name = table.find("obligor_id", columns.OBLIGOR_SPELLINGS, position=1)
    terms, found = read_terms(table, shares=True)
    terms.index = columns.names(table, name, unique=True)
    columns.refuse_mixed_units(table, [found[field] for field in (*AMOUNTS, "shares")])
    columns.finish(table, [name, *found.values()])
    if len(unpriced := terms.index.difference(owners.cat.categories)):
        warn(f"{table.name}: these firms have no prices, and get no PD: {columns.listed(unpriced)}")
    return terms.reindex(owners.astype(str)).set_axis(owners.index)


def _check(history: pd.DataFrame, file: str) -> None:
    by_firm, faults = history.groupby("name", observed=False), []
    sizes = by_firm.size()
    if len(short := sizes.index[sizes < FEWEST_PRICES]):
        problem = f"the history is too short for {columns.listed(short)}"
        faults.append(Fault(problem, f"give at least {FEWEST_PRICES} prices for each firm", file))
    for field in ("shares", "debt", "rate"):
        if len(lacking := history["name"][history[field].isna()].unique()):
            fix = f"give --{field}, or a {field} column there or in --firms"
            fix += "; for market values, shares is 1" * (field == "shares")
            faults.append(Fault(f"{field} is missing for prices of {columns.listed(lacking)}", fix, file))
    raise_faults(faults)
    frozen = (by_firm["debt"].nunique() == 1) & (
        by_firm["date"].max() - by_firm["date"].min() > _LONG_FOR_ONE_DEBT
    )
    if frozen.any():
        names = columns.listed(frozen.index[frozen])
        warn(f"one debt figure stands for over three years of prices (see --from and --to): {names}")
