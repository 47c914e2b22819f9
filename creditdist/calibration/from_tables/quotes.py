"""Hazard, AT1P and SBTV curves from a table of CDS spreads, bond spreads or survival probabilities."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from creditdist.arguments import reads_text
from creditdist.calibration.arguments import BELOW_ONE, RATE, checked
from creditdist.calibration.curves import Curves, fit_barrier, fit_hazard
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.results import Horizons
from creditdist.calibration.from_tables.terms import read_by_maturity, refuse_figures
from creditdist.errors import Fault, InputError, raise_faults, suggest
from creditdist.tables import Table
from creditdist.tables.format import Format
from creditdist.tables.reader import Source

_QUOTE_SPELLINGS = {
    "cds": ("cds spread", "cds", "par spread"),
    "bond": ("bond spread", "z spread", "credit spread"),
    "survival": ("survival", "survival probability"),
    "pd": ("pd", "cumulative pd", "default probability"),
}
_MODELS = ("hazard", "at1p", "sbtv")
_LONGEST_MATURITY = 100


class CurveTables(NamedTuple):
    """`pds` has a row for each name. `curves` has one for each quote, with the hazard rate or volatility."""

    pds: pd.DataFrame
    curves: pd.DataFrame


@reads_text("recovery", "rate", "barriers", "weights", "floor")
def calibrate_curves(
    quotes: Source,
    model: Literal["hazard", "at1p", "sbtv"] = "hazard",
    *,
    kind: str | None = None,
    recovery: float = 0.4,
    rate: float = 0.0,
    barriers: Sequence[float] = (0.4,),
    weights: Sequence[float] | None = None,
    shape: float = 0.0,
    horizon: float = 1.0,
    term: Sequence[float] = (),
    floor: float = 0.0,
    format: Format | None = None,
) -> CurveTables:
    """PDs from `obligor_id, maturity` and one of `cds_spread, bond_spread, survival, pd`.

    `kind` (cds, bond, survival or pd) says what a plain `spread` column or a wide table holds; the default
    is cds. `recovery` and `rate` stand in where the table has none. SBTV with one barrier fits a second.
    """
    horizons = Horizons(horizon, term, floor)
    checked(recovery=(recovery, BELOW_ONE), rate=(rate, RATE))
    raise_faults(
        Fault(f"{choice!r} is unknown", suggest(choice, known), key=key)
        for key, choice, known in (("model", model, _MODELS), ("kind", kind or "cds", _QUOTE_SPELLINGS))
        if choice not in known
    )
    table = columns.open_table(quotes, format)
    found, kind, names = _read_quotes(table, kind, recovery, rate)
    fit: Any = fit_hazard if model == "hazard" else fit_barrier
    settings: dict[str, Any] = {}
    if model != "hazard":
        settings = {"barriers": barriers, "weights": 1.0 if weights is None else weights, "shape": shape}
        settings["second_barrier"] = model == "sbtv" and len(barriers) == 1
    by_name = found.groupby("name", sort=False)
    schedules = by_name["maturity"].agg(tuple)
    if settings.get("second_barrier") and (few := schedules.map(len) < 3).any():
        problem = (
            f"a second barrier needs three maturities, which {columns.listed(schedules.index[few])} lack"
        )
        raise InputError(Fault(problem, "add quotes, or give two barriers and their weights", table.name))

    probs, status, parts = np.empty((len(names), len(horizons.years))), np.full(len(names), "ok", object), []
    for maturities, members in schedules.groupby(schedules.to_numpy(), sort=False):
        rows = np.array([by_name.indices[name] for name in members.index])
        level, recovered, zero_rates = (
            found[field].to_numpy()[rows] for field in ("value", "recovery", "rate")
        )
        curves = fit(maturities, level, kind, recovery=recovered[:, 0], rate=zero_rates, **settings)
        at = names.get_indexer(members.index)
        probs[at] = curves.default_prob(horizons.years)
        failed_at = curves.maturities[np.isnan(curves.pace).argmax(axis=1)]
        status[at] = np.where((curves.pace == 0).any(axis=1), "boundary", "ok")
        status[at[~curves.converged]] = [f"not converged at {end:g}y" for end in failed_at[~curves.converged]]
        parts.append(_curve_rows(members.index, curves).set_axis(np.repeat(at, len(maturities))))
    pds = horizons.table({"obligor_id": names}, probs, status)
    return CurveTables(pds, pd.concat(parts).sort_index(kind="stable", ignore_index=True))


def _curve_rows(names: pd.Index, curves: Curves) -> pd.DataFrame:
    size = len(curves.maturities)
    rows = pd.DataFrame(
        {"obligor_id": names.repeat(size), "maturity": np.tile(curves.maturities, len(names))}
    )
    rows["pd"] = curves.default_prob(curves.maturities).ravel()
    if curves.barriers is None or curves.weights is None:
        return rows.assign(hazard_rate=curves.pace.ravel())
    rows["asset_volatility"] = curves.volatility.ravel()
    for number, (level, weight) in enumerate(zip(curves.barriers.T, curves.weights.T, strict=True), 1):
        rows[f"barrier_{number}"], rows[f"weight_{number}"] = level.repeat(size), weight.repeat(size)
    return rows


def _read_quotes(
    table: Table, kind: str | None, recovery: float, rate: float
) -> tuple[pd.DataFrame, str, pd.Index]:
    name = table.find("obligor_id", columns.OBLIGOR_SPELLINGS, position=1)
    owners = columns.names(table, name)
    present = [key for key, spellings in _QUOTE_SPELLINGS.items() if table.matching(spellings)]
    if kind is None and len(present) > 1:
        problem = f"the table holds several kinds of quote: {', '.join(present)}"
        table.faults.append(Fault(problem, "choose one with --kind", table.name))
    kind = kind or next(iter(present), "cds")
    field = "spread" if kind in ("cds", "bond") else kind
    value = next(iter(table.matching(_QUOTE_SPELLINGS[kind]) or table.matching([field])), None)
    found, used = read_by_maturity(table, owners, value, field)
    if kind == "survival":
        found["value"] = 1 - found["value"]
    fix = f"write a fraction, or add a % sign; for a whole column, give --units {field}=bp or percent"
    refuse_figures(table, found[BELOW_ONE.outside(found["value"].to_numpy())], "{value} is out of range", fix)
    problem = f"the maturity is over {_LONGEST_MATURITY} years"
    refuse_figures(
        table, found[found["maturity"] > _LONGEST_MATURITY], problem, "give the years left, not a date"
    )
    for key, spellings, default, allowed in (
        ("recovery", ("recovery rate",), recovery, BELOW_ONE),
        ("rate", ("zero rate", "risk free rate"), rate, RATE),
    ):
        used.append(table.find(key, spellings, required=False))
        given = pd.Series(columns.fractions(table, used[-1], allowed.or_gap()))
        first = given.groupby(owners).transform("first")
        if key == "recovery":
            problem = "{value} differs from this name's first recovery"
            table.refuse(given.notna() & (given != first), used[-1], problem, "give each name one recovery")
        found[key] = given.fillna(first).fillna(default).to_numpy()[found["position"]]
    columns.finish(table, [name, *used])
    return found, "pd" if kind == "survival" else kind, pd.Index(owners.unique())
