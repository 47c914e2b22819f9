"""Reading a proposed loan's fields as a tape of one row, with a stored run's settings."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from creditdist.basel.rule_set import COLLATERAL_TYPES
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.features import Features
from creditdist.book.fields import FIELDS
from creditdist.book.guarantee_fields import GUARANTEE_NAMES
from creditdist.book.side_tables import ByObligor, Lookup, SideTables
from creditdist.book.tape.field_values import look_up, squeezed
from creditdist.book.tape.load import load_book, report_assumed_maturity
from creditdist.errors import Fault, InputError, warn
from creditdist.regulatory.capital import regulatory_capital
from creditdist.regulatory.ratings import settle_rating_scale
from creditdist.scenarios.base_case import base_case
from creditdist.scenarios.case import Case
from creditdist.scenarios.files import model_tables
from creditdist.spec.base import parse_number
from creditdist.spec.load import load_spec
from creditdist.store.stored_run import StoredRun
from creditdist.tables import label_key
from creditdist.tables.format import UNITS
from creditdist.tables.source import read_bytes

_CORRELATIONS = "model.asset_correlation"


def loan_settings(
    run: StoredRun, fields: Mapping[str, Any], typed: Mapping[str, Any]
) -> tuple[dict[str, Any], SideTables]:
    """The parts of the run file that the loan needs, and the stored tables that they name.

    Of its `fields`, the user gave those that are `typed`. The others come from the book, in plain units.
    """
    settings, stored = run.manifest.attributes["run_file"], run.side_tables or {}
    needed = {"defaults": True, "ratings": "pd" not in fields, "fx": "currency" in fields}
    portfolio = {key: settings["portfolio"][key] for key, wanted in needed.items() if wanted}
    model = {"lgd": settings["model"]["lgd"]}
    is_guaranteed = any(name in fields for name in GUARANTEE_NAMES)
    if "asset_correlation" not in fields or is_guaranteed:
        model["asset_correlation"] = settings["model"]["asset_correlation"]
    for key, setting in (portfolio | {_CORRELATIONS: model.get("asset_correlation")}).items():
        if key in run.manifest.attributes["input_hashes"] and setting and key not in stored:
            _check_unchanged(run, key, setting["path"])
    portfolio |= {key: table.values for key in portfolio if isinstance(table := stored.get(key), Lookup)}
    portfolio["units"] = _units(run.book, settings["portfolio"].get("units") or {}, typed)
    regulation = {**settings["regulation"], "cash_flows": None}
    mitigation: dict[str, Any] = {"guarantees": is_guaranteed}
    collateral = settings.get("mitigation", {}).get("collateral")
    if collateral is not None and "collateral_value" in (given := {**portfolio["defaults"], **fields}):
        # The haircuts of the tape's other types would be reported as unused.
        types = set(map(squeezed, [*COLLATERAL_TYPES, str(given.get("collateral_type"))]))
        haircuts = {name: cut for name, cut in collateral["haircuts"].items() if squeezed(name) in types}
        mitigation["collateral"] = {"haircuts": haircuts}
    sections = {"portfolio": portfolio, "model": model, "regulation": regulation, "mitigation": mitigation}
    return sections | {"as_of": settings.get("as_of")}, stored


def _units(book: Book, units: Mapping[str, str], typed: Mapping[str, Any]) -> dict[str, str]:
    """The run's `units` for the loan's own fields, whether they name the field or its header."""
    named = {label_key(name): unit for name, unit in units.items()}
    found = {
        name: unit
        for name in typed
        if (unit := named.get(label_key(name)) or named.get(label_key(book.headers.get(name, name))))
    }
    for name, unit in found.items():
        text = str(typed[name]).strip()
        number = parse_number(text)
        # A fraction in this place is a likely slip, and would pass every check.
        if UNITS.get(unit) and "%" not in text and isinstance(number, float) and 0 < abs(number) <= 1:
            warn(
                f"{name}={text} is in {unit}, as on the run's tape, so it is"
                f" {number * 10.0 ** (UNITS[unit] + 2):g}%. To settle it, write it with a % sign."
            )
    return found


def own_face(settings: Mapping[str, Any], row: pd.Series) -> float:
    """The loan's exposure in its own currency."""
    rates = settings["portfolio"].get("fx")
    return float(row["ead"] / (look_up(pd.Categorical([row["currency"]]), rates)[0] if rates else 1))


def _check_unchanged(run: StoredRun, key: str, path: str) -> None:
    """A store of format 1 has only the hashes of its side tables, so their files must be read again."""
    try:
        is_same = read_bytes(path)[1] == run.manifest.attributes["input_hashes"][key]
        change = None if is_same else "has changed since the run"
    except InputError:
        change = "can no longer be read"
    if change:
        problem = f"the file of {key} {change}, and the store, first written in format 1, does not hold it"
        raise InputError(Fault(problem, "restore the file, or give the loan that value itself", path))


def read_loan(
    settings: Mapping[str, Any],
    stored: SideTables,
    fields: Mapping[str, Any],
    shares_correlation: bool,
    guarantor_rows: pd.DataFrame | None,
    with_terms: Callable[[Features], Features],
) -> tuple[Case, float]:
    """The loan as a book of its own, and its IRB capital. `with_terms` adds migration and run-off."""
    frame = pd.DataFrame([{"facility_id": "proposed", **fields}])
    spec = load_spec({**settings, "portfolio": {"path": frame, **settings["portfolio"]}})
    book = load_book(
        spec.portfolio,
        spec.regulation.rule_set.conversion_factors,
        turned_on=spec.regulation.tape_fields,
        as_of=spec.as_of,
        features=with_terms(Features.of(spec)),
    )
    book = report_assumed_maturity(book)
    facilities = settle_rating_scale(book.facilities, spec.portfolio, spec.regulation)
    is_backed = guarantor_rows is not None and len(facilities) > 1
    rows = _beside(facilities[:1], guarantor_rows) if is_backed else facilities
    capital = regulatory_capital(rows, spec.regulation).regulatory_capital
    correlation = facilities["asset_correlation"].where((facilities.index == 0) | shares_correlation)
    model, tables = spec.model, stored if _CORRELATIONS in stored else model_tables(spec.model)
    if isinstance(table := tables.get(_CORRELATIONS), ByObligor):
        ids = [str(fields.get(name, "")).strip() for name in ("obligor_id", "guarantor_id")]
        correlation = correlation.fillna(pd.Series([table.values.get(name, np.nan) for name in ids]))
        model = model.model_copy(update={"asset_correlation": table.values.get("default", "basel")})
    # The run's defaults may make a pool of every row.
    facilities = facilities.assign(count=1, asset_correlation=correlation)
    return base_case(Book.of(facilities), model, tables), float(capital[0])


def _beside(loan: pd.DataFrame, guarantor: pd.DataFrame) -> pd.DataFrame:
    """The loan, then its guarantor's own rows, which say how the rules weigh it."""
    own = guarantor[[name for name in guarantor if name in FIELDS or name == "row"]]
    rows = pd.concat([loan, own.assign(obligor=1, **{resolved.GUARANTOR: -1})], ignore_index=True)
    labels = {name for part in (loan, own) for name in part.select_dtypes("category")}
    return rows.astype(dict.fromkeys(labels, "category"))
