"""Fields that are read only once their feature is on. Until then a column of that name is the user's own."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import pandas as pd

from creditdist.book.fields import FIELDS, LOOSE_SPELLINGS
from creditdist.book.tape.field_values import as_flags
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault
from creditdist.tables import label_key
from creditdist.tables.format import PER_YEAR, UNITS


def locate_opted_fields(tape: Tape, turned_on: Collection[str]) -> None:
    """Find the columns of the fields in `turned_on`, and say which others are present and have no effect."""
    table = tape.table
    idle: dict[str, list[str]] = defaultdict(list)
    for name, field in FIELDS.items():
        if not field.turned_on_by:
            continue
        found = [tape.headers[name]] if name in tape.headers else []
        if name not in tape.spec.columns:
            for spellings in ((name, *field.spellings), LOOSE_SPELLINGS.get(name, ())):
                found = found or [h for h in table.matching(spellings) if h not in tape.headers.values()]
            found = _in_fitting_units(tape, name, found)
        if name not in turned_on:
            idle[field.turned_on_by] += found
        elif name == "revolving" and name not in (*tape.spec.columns, *tape.spec.defaults):
            # Its switches are older than the field, so the column keeps its labels and is never refused.
            for header in found:
                if label_key(header) != name:
                    table.notes.append(f"{header!r} was not read as {name}; if it is, name it in `columns`.")
                elif as_flags(pd.Series(table.values(header))) is None:
                    table.notes.append(f"{header!r} has no effect on capital: it holds more than yes and no.")
        elif len(found) > 1:
            problem = f"the columns {' and '.join(map(repr, found))} could each be {name}"
            fix = f"choose one, as in `portfolio.columns: {{{name}: {found[0]}}}`"
            table.faults.append(Fault(problem, fix, table.name))
        elif found:
            tape.headers[name] = found[0]
            table.assign(name, found[0])
    for setting, headers in idle.items():
        note_idle(tape, headers, setting)


def note_idle(tape: Tape, headers: Sequence[str], setting: str) -> None:
    """Columns that wait for the same setting share one note."""
    if headers:
        subject = f"{', '.join(map(repr, headers))} {'have' if headers[1:] else 'has'}"
        tape.table.notes.append(f"{subject} no effect on capital without {setting}.")


def _in_fitting_units(tape: Tape, name: str, found: list[str]) -> list[str]:
    """Headers are matched without their units. But `Arrears` may be an amount, and `Provision %` a rate."""
    unit = tape.table.unit
    if name == "days_past_due":
        return [header for header in found if unit(header) in PER_YEAR or re.search("(?i)day|dpd", header)]
    if name == "provisions":
        return [header for header in found if unit(header) not in UNITS] or found
    return found
