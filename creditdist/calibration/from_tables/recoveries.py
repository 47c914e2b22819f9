"""The run file's `model.lgd` from a table of recoveries."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from creditdist.calibration.arguments import FRACTION, checked
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.counts import YEAR_SPELLINGS, read_counts
from creditdist.calibration.from_tables.results import flag
from creditdist.calibration.recoveries import (
    ABOVE_ONE,
    FEWEST_RECOVERIES,
    HIGHEST_K,
    HIGHEST_TAU,
    LEAST_K,
    BetaEstimate,
    Copula,
    fit_beta_lgd,
    fit_lgd_link,
)
from creditdist.errors import Fault, InputError, warn
from creditdist.tables import Table
from creditdist.tables.format import Format
from creditdist.tables.reader import Source

_USUAL_K = 4.0


class LgdTables(NamedTuple):
    """`model` is the run file's `model.lgd`. `sectors` has the mean LGDs for the tape, and `link` one row."""

    model: dict[str, Any]
    sectors: pd.DataFrame
    link: pd.DataFrame | None


def calibrate_lgd(
    recoveries: Source,
    defaults: "Source | None" = None,
    *,
    copula: Copula = "clayton",
    k: float | None = None,
    pool: bool = False,
    format: Format | None = None,
) -> LgdTables:
    """Beta LGD from a row for each default: `recovery` or `lgd`, and optionally `year` and `sector`.

    Kendall's τ needs each year's default rate: a `default_rate` column, there or in `defaults`, or the table
    of `calibrate_correlation`. Yearly averages need `k` to be given. `pool` ignores sectors.
    """
    if k is not None:
        checked(k=(k, ABOVE_ONE))
    table = columns.open_table(recoveries, format)
    linked = defaults is not None or bool(table.matching(["default_rate"]))
    history, rates, by_sector = _read_recoveries(table, linked, defaults, format)
    averages = "year" in history and not history.duplicated(["year", "sector"]).any()
    sector, names = pd.factorize(pd.Series("all", history.index) if pool else history["sector"])
    if len(few := names[np.bincount(sector) < FEWEST_RECOVERIES]):
        fix = f"give at least {FEWEST_RECOVERIES}" + ", or --pool the sectors" * (len(names) > 1)
        raise InputError(Fault(f"there are too few recoveries for {columns.listed(few)}", fix, table.name))
    if averages and k is None:
        k = _USUAL_K
        warn(
            f"one row a year looks like averages, which cannot show k; {k:g} is assumed, and --k sets another"
        )

    year = None if rates is None else rates.index.get_indexer(history["year"])
    beta = fit_beta_lgd(history["lgd"], sector, year)
    if k is not None:
        beta = BetaEstimate(beta.mean, np.full(len(names), float(k)))
    sectors = pd.DataFrame(
        {"sector": names, "recoveries": np.bincount(sector), "lgd": beta.mean, "k": beta.k}
    )
    sectors["default_weighted_lgd"] = np.bincount(sector, history["lgd"]) / sectors["recoveries"]
    sectors["status"] = np.where(np.isin(beta.k, [LEAST_K, HIGHEST_K]) & (k is None), "boundary", "ok")
    flag(sectors)
    ks = dict(zip(map(str, names), beta.k.tolist(), strict=True))
    model = {"distribution": "beta", "k": ks if by_sector and not pool and k is None else float(beta.k[0])}
    if rates is None or year is None:
        return LgdTables(model, sectors, None)
    link = fit_lgd_link(history["lgd"], year, rates, beta, sector, copula)
    status = "boundary" if link.kendall_tau in (0, HIGHEST_TAU) else "ok"
    if status == "boundary":
        warn(f"Kendall's tau is on the boundary of its range, at {link.kendall_tau:g}")
    summary = pd.DataFrame([{"copula": copula, **vars(link), "status": status}])
    return LgdTables(model | {"copula": copula, "kendall_tau": link.kendall_tau}, sectors, summary)


def _read_recoveries(
    table: Table, linked: bool, defaults: "Source | None", format: Format | None
) -> tuple[pd.DataFrame, pd.Series | None, bool]:
    loss = table.find("lgd", ("loss given default",), required=False)
    value = loss or table.find("recovery", ("recovery rate",), fix="give a `recovery` or an `lgd` column")
    year = table.find("year", YEAR_SPELLINGS, required=linked, position=1 if linked else None)
    sector = table.find("sector", ("industry", "group"), required=False)
    figures = columns.fractions(table, value, FRACTION)
    history = pd.DataFrame({"lgd": figures if loss else 1 - figures})
    history["sector"] = columns.names(table, sector, labels=True) if sector else "all"
    if year:
        history["year"] = columns.dates(table, year).year
    table.raise_faults()
    rates = None
    if linked:
        source = table if defaults is None else columns.open_table(defaults, format)
        rates = _default_rates(source)
        problem = f"{source.name} has no default rate for {{value}}"
        table.refuse(
            ~history["year"].isin(rates.index), year, problem, "add that year there, or remove the row"
        )
    columns.finish(
        table, [value, year, sector, *(table.matching(["default_rate"]) if defaults is None else [])]
    )
    return history, rates, sector is not None


def _default_rates(table: Table) -> pd.Series:
    """The default rate of each calendar year, over all groups."""
    header = table.find("default_rate", required=False)
    if header is None:
        obligors, defaults = (
            counts.sum(axis=1).groupby(counts.index.year).sum() for counts in read_counts(table)
        )
        return (defaults / obligors).dropna()
    years = columns.dates(table, table.find("year", YEAR_SPELLINGS, position=1)).year
    rates = pd.Series(columns.fractions(table, header, FRACTION))
    table.raise_faults()
    differs = rates != rates.groupby(years).transform("first")
    table.refuse(differs, header, "{value} is this year's second default rate", "give each year one rate")
    table.raise_faults()
    return rates.groupby(years).first()
