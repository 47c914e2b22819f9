"""The units of a table of deals, against those of the run's tape."""

from collections.abc import Mapping

from creditdist.book.regulatory_fields import REGULATORY_AMOUNTS
from creditdist.book.tape.exposure import SCALES
from creditdist.errors import Fault, warn
from creditdist.studies.desk.layout import Layout
from creditdist.tables import Table, label_key
from creditdist.tables.format import PER_YEAR, UNITS
from creditdist.tables.headers import header_unit, says_fraction

_AMOUNTS = ("ead", "drawn", "undrawn", "guaranteed", *REGULATORY_AMOUNTS)


def run_units(table: Table, headers: Mapping[str, str], layout: Layout) -> dict[str, str]:
    """By header, the run's units for the columns that state none of their own."""
    found = {}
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


def check_scales(table: Table, headers: Mapping[str, str], layout: Layout) -> None:
    """Amounts are never rescaled, so thousands must not meet millions."""
    stated = (header_unit(layout.book.headers.get(name, "")) for name in _AMOUNTS)
    on_tape = next((unit for unit in stated if unit in (*SCALES, "currency")), None)
    for header in (headers[name] for name in _AMOUNTS if name in headers):
        own = table.unit(header) or next((unit for unit in SCALES if unit in table.stated.general), None)
        if own not in (*SCALES, "currency") or own == on_tape:
            continue
        if on_tape:
            amounts, tapes = (unit if unit in SCALES else "whole units" for unit in (own, on_tape))
            problem = f"the amounts are in {amounts}, and the tape's in {tapes}"
            table.faults.append(Fault(problem, "give them in the tape's unit", table.name, column=header))
        elif own in SCALES:
            table.doubts.append(f"{header!r} is in {own}, and is taken to be in the same unit as the tape.")
