"""The units of a table of deals, against those of the run's tape."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from creditdist.book.regulatory_fields import REGULATORY_AMOUNTS
from creditdist.book.tape.exposure import SCALES
from creditdist.errors import Fault, warn
from creditdist.studies.desk.layout import Layout
from creditdist.tables import Table, label_key
from creditdist.tables.format import PER_YEAR, UNITS
from creditdist.tables.headers import header_unit, says_fraction

AMOUNTS = ("ead", "drawn", "undrawn", "guaranteed", *REGULATORY_AMOUNTS)
_MOST_LIKELY_YEARS = 30


def run_units(table: Table, headers: Mapping[str, str], layout: Layout) -> dict[str, str]:
    """By header, the run's units for the columns that state none of their own."""
    found: dict[str, str] = {}
    for name, header in headers.items():
        is_tapes = label_key(header) == label_key(layout.book.headers.get(name, ""))
        if table.has_unit_setting(header) or not (unit := layout.unit(name, is_tapes)):
            continue
        if header_unit(header) or says_fraction(header):
            # The run file may have overruled what the tape's header says.
            found |= {header: unit} if is_tapes else {}
        elif not table.unit_among(header, UNITS if unit in UNITS else PER_YEAR):
            found[header] = unit
    return found


def doubt_fractions(table: Table, headers: Mapping[str, str], units: Mapping[str, str]) -> None:
    """A typed fraction is a likely slip where the tape is in per cent, and would pass every check."""
    for header in dict.fromkeys(headers.values()):
        if (
            UNITS.get(unit := units.get(header, ""))
            and 0 < (number := table.largest_bare_number(header)) <= 1
        ):
            warn(
                f"{header}={number:g} is in {unit}, as on the run's tape, so it is"
                f" {number * 10.0 ** (UNITS[unit] + 2):g}%. To settle it, write it with a % sign."
            )


def doubt_maturity(table: Table, headers: Mapping[str, str], units: Mapping[str, str]) -> None:
    """Before the column is read. Under the run's months, a few years would pass every check."""
    header = headers.get("maturity", "")
    per_year = PER_YEAR.get(unit := units.get(header), 1)
    if per_year > 1 and 0 < (number := table.largest_bare_number(header)) <= _MOST_LIKELY_YEARS:
        table.doubts.append(
            f"{header}={number:g} is in {unit}, as on the run's tape, so it is {number / per_year:.3g} years."
            f" To settle it, write {number:g}{str(unit)[0].upper()} or {number:g}Y."
        )


def check_marks(
    table: Table, headers: Mapping[str, str], columns: Mapping[str, list[Any]], layout: Layout
) -> None:
    """With no file to show its marks, `5.000` is 5 only if that is nearer the tape's amounts than 5,000."""
    for name in (name for name in (*AMOUNTS, *layout.value_names) if name in columns):
        if not table.from_rows and (unsettled := table.open_marks(headers[name])).any():
            below = min(np.median(layout.book.values("ead")) / 1000**0.5, 1000)
            is_small = np.array([isinstance(value, float) and value < below for value in columns[name]])
            problem = "nothing shows whether {value} has a decimal mark or a thousands separator"
            fix = "write it with no separator, or with more or fewer than three decimals"
            table.refuse(unsettled & is_small, headers[name], problem, fix)


def check_scales(table: Table, headers: Mapping[str, str], layout: Layout) -> None:
    """Amounts are never rescaled, so thousands must not meet millions."""
    stated = (header_unit(layout.book.headers.get(name, "")) for name in AMOUNTS)
    on_tape = next((unit for unit in stated if unit in (*SCALES, "currency")), None)
    for header in (headers[name] for name in AMOUNTS if name in headers):
        own = table.unit(header) or next((unit for unit in SCALES if unit in table.stated.general), None)
        if own not in (*SCALES, "currency") or own == on_tape:
            continue
        if on_tape:
            amounts, tapes = (unit if unit in SCALES else "whole units" for unit in (own, on_tape))
            problem = f"the amounts are in {amounts}, and the tape's in {tapes}"
            table.faults.append(Fault(problem, "give them in the tape's unit", table.name, column=header))
        elif own in SCALES:
            table.doubts.append(f"{header!r} is in {own}, and is taken to be in the same unit as the tape.")
