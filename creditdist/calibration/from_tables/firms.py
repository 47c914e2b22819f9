"""Merton and Black-Cox PDs from a table with one row for each firm."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from creditdist.arguments import reads_text
from creditdist.calibration.arguments import NOT_NEGATIVE, POSITIVE, RATE, checked
from creditdist.calibration.first_passage import black_cox_pd
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.balance_sheet import (
    AMOUNTS,
    EQUITY_SPELLINGS,
    read_terms,
    with_defaults,
)
from creditdist.calibration.from_tables.results import Horizons
from creditdist.calibration.merton import distance_to_default, solve_merton
from creditdist.errors import Fault, warn
from creditdist.tables import Table
from creditdist.tables.format import Format
from creditdist.tables.reader import Source

# Anything higher is a percentage without its sign.
_HIGHEST_VOLATILITY = 5.0


@reads_text("rate", "floor")
def calibrate_merton(
    firms: Source,
    *,
    rate: float | None = None,
    horizon: float = 1.0,
    term: Sequence[float] = (),
    floor: float = 0.0,
    format: Format | None = None,
) -> pd.DataFrame:
    """Assets, distance to default and PD from `obligor_id, equity, equity_volatility, debt, rate`.

    `rate` stands in where the table has none. A firm that does not converge keeps its row, without figures.
    """
    horizons = Horizons(horizon, term, floor)
    table = columns.open_table(firms, format)
    book, used = _read_firms(table, rate)
    columns.finish(table, used)
    return merton_table(_with_assets(book), horizons)


@reads_text("rate", "floor")
def calibrate_black_cox(
    firms: Source,
    *,
    rate: float | None = None,
    horizon: float = 1.0,
    term: Sequence[float] = (),
    floor: float = 0.0,
    format: Format | None = None,
) -> pd.DataFrame:
    """First-passage PDs from the table of `calibrate_merton`, and any `barrier` and `barrier_growth`.

    The barrier is the default point unless given. The assets are Merton's, unless the table has
    `asset_value` and `asset_volatility`.
    """
    horizons = Horizons(horizon, term, floor)
    table = columns.open_table(firms, format)
    level, growth = (table.find(field, required=False) for field in ("barrier", "barrier_growth"))
    barrier = columns.numbers(table, level, NOT_NEGATIVE.or_gap())
    rise = np.nan_to_num(columns.fractions(table, growth, RATE.or_gap()))
    assets_given = bool(table.matching(["asset_value"]))
    book, used = _read_firms(table, rate, assets_given, level)
    book["barrier"] = np.where(np.isnan(barrier), book["debt"], barrier)
    table.refuse(book["barrier"].isna() & assets_given, level, "there is no barrier", "give one, or the debt")
    columns.finish(table, [*used, level, growth])
    book = book if assets_given else _with_assets(book)
    value, volatility, level_now, drift, payout = (
        book[[field]].to_numpy()
        for field in ("asset_value", "asset_volatility", "barrier", "drift", "payout")
    )
    probs = black_cox_pd(
        value, volatility, level_now, drift, horizons.years, payout=payout, barrier_growth=rise[:, None]
    )
    status = np.select([np.isnan(value), value <= level_now], ["not converged", "below the barrier"], "ok")
    leading = {field: book[field] for field in ("obligor_id", "asset_value", "asset_volatility", "barrier")}
    return horizons.table(leading, np.where(np.isnan(value), np.nan, probs), status[:, 0])


def merton_table(book: pd.DataFrame, horizons: Horizons) -> pd.DataFrame:
    value, volatility, debt, drift, payout = (
        book[[field]].to_numpy() for field in ("asset_value", "asset_volatility", "debt", "drift", "payout")
    )
    distance = distance_to_default(value, volatility, debt, drift, horizons.years, payout=payout)
    probs = special.ndtr(-distance)
    if (falling := (np.diff(probs[:, np.argsort(horizons.years)], axis=1) < 0).any(axis=1)).any():
        warn(
            "Merton's PD falls at a longer horizon, as it lets a firm recover (Black-Cox's does not): "
            + columns.listed(book["obligor_id"][falling])
        )
    leading = {field: book[field] for field in ("obligor_id", "asset_value", "asset_volatility")}
    status = np.where(np.isnan(value[:, 0]), "not converged", "ok")
    return horizons.table(leading | {"distance_to_default": distance[:, 0]}, probs, status)


def _read_firms(
    table: Table, rate: float | None, assets_given: bool = False, barrier: str | None = None
) -> tuple[pd.DataFrame, list[str | None]]:
    name = table.find("obligor_id", columns.OBLIGOR_SPELLINGS, position=1)
    size, risk = ("asset_value", "asset_volatility") if assets_given else ("equity", "equity_volatility")
    value = table.find(size, () if assets_given else EQUITY_SPELLINGS)
    volatility = table.find(risk, ("asset vol",) if assets_given else ("equity vol", "volatility"))
    book, found = read_terms(table)
    if rate is not None:
        book = book.fillna({"rate": float(checked(rate=(rate, RATE))[0])})
    book = with_defaults(book)
    book["obligor_id"] = columns.names(table, name, unique=True)
    book[size] = columns.numbers(table, value, POSITIVE)
    book[risk] = columns.fractions(table, volatility, POSITIVE, _HIGHEST_VOLATILITY)
    columns.refuse_mixed_units(table, [value, barrier, *(found[field] for field in AMOUNTS)])
    if not (assets_given and barrier):
        _require(
            table, book["debt"], found["debt"] or found["long_term_debt"] or found["short_term_debt"], "debt"
        )
    _require(table, book["drift" if assets_given else "rate"], found["rate"], "rate")
    return book, [name, value, volatility, *found.values()]


def _require(table: Table, values: pd.Series, header: str | None, field: str) -> None:
    fix = "or give --rate" if field == "rate" else "or short_term_debt and long_term_debt"
    if header is not None:
        table.refuse(values.isna(), header, f"the {field} is missing", f"fill it in, {fix}")
    elif values.isna().any():
        table.faults.append(Fault(f"there is no {field} column", f"add one, {fix}", table.name))


def _with_assets(book: pd.DataFrame) -> pd.DataFrame:
    assets = solve_merton(
        *(book[field] for field in ("equity", "equity_volatility", "debt", "rate")),
        debt_maturity=book["debt_maturity"],
        payout=book["payout"],
    )
    return book.assign(asset_value=assets.value, asset_volatility=assets.volatility)
