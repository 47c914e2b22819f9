"""The side table of each facility's value in each grade."""

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.basel.ratings import rating_notch
from creditdist.book import resolved
from creditdist.book.fields import FIELDS, LOOSE_SPELLINGS
from creditdist.book.matrices import VALUES_KEY, grade_positions
from creditdist.book.tape.currencies import in_other_currency, row_currencies
from creditdist.book.tape.exposure import amount_units, refuse_mixed_scales
from creditdist.book.tape.field_values import LARGEST_AMOUNT
from creditdist.book.tape.names import rows_named
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault, InputError
from creditdist.grades import match_grades
from creditdist.spec.table_file import TableFile
from creditdist.tables import Table, TableFormat, read_table

# A value in its own grade, over the exposure: beyond this a loan is odd, and a whole book is in other units.
USUAL_VALUES = (0.2, 2.0)
_PARS = (1, 100, 1000)
# In logs: how far a price may lie from par, and how much nearer to it than to the exposure it must be.
_NEAR_PAR, _NEARER = 0.25, 0.15
_FIX = "give amounts in the tape's units and the row's currency, not prices; for a pool, its total"


def settle_values(tape: Tape, file: TableFile, grades: list[str]) -> None:
    """Set each row's values for one unit of exposure. Faults join the tape's."""
    needed = tape.kept & (tape.fields["pd"] < 1) & (tape.fields["ead"] > 0)
    try:
        amounts, vouched = _read(tape, file, grades, needed)
    except InputError as error:
        tape.table.faults.extend(error.faults)
        return
    face = tape.fields["ead"] / (1 if tape.rates is None else tape.rates)
    values = np.divide(amounts, face[:, None], out=np.ones_like(amounts), where=needed[:, None])
    unchanged = amounts[np.arange(len(tape)), tape.resolved[resolved.GRADE]]
    if len(rows := np.flatnonzero(needed & ~np.isnan(unchanged / np.where(needed, face, 1)))):
        _check_size(tape, rows, unchanged[rows], face[rows], vouched)
    tape.resolved |= {f"{resolved.VALUE}{at}": values[:, at].copy() for at in range(len(grades))}


def like_prices(amounts: Floats, face: Floats) -> Bools:
    """Which values in the own grade lie near a par such as 100, and not near their exposure.

    None do if more of the others lie nearer to their exposure, since those scale with it.
    """
    logs = np.log(np.maximum(amounts, 1e-300))
    to_face, found = np.abs(logs - np.log(face)), np.zeros(len(logs), bool)
    for to_par in (np.abs(logs - np.log(par)) for par in _PARS):
        priced = (to_par < _NEAR_PAR) & (to_par + _NEARER < to_face)
        found |= priced & (priced.sum() > (to_face + _NEARER < to_par).sum())
    return found


def _read(tape: Tape, file: TableFile, grades: list[str], needed: Bools) -> tuple[Floats, bool]:
    """By row of the tape and grade, in the row's currency; and whether the headers vouch for amounts."""
    table = read_table(file.path, TableFormat.of(file))
    tape.hashes[VALUES_KEY] = table.sha256
    spellings = (*FIELDS["facility_id"].spellings, *LOOSE_SPELLINGS["facility_id"], "loan", "unnamed 1")
    facility = table.find("facility_id", spellings, position=1)
    headers = _grade_headers(table, facility, grades)
    if tape.read("facility_id") is None:
        problem = "values cannot be matched to a tape that has no facility_id"
        table.faults.append(Fault(problem, "add that column to the tape", key=VALUES_KEY))
    table.refuse_unused_units()
    table.raise_faults()
    assert facility is not None

    rows = _tape_rows(tape, table, facility, needed)
    table.ignored |= (rows < 0) | ~needed[rows]
    used, amounts = ~table.ignored, np.full((len(tape), len(grades)), np.nan)
    for at, header in enumerate(headers):
        own = table.numbers(header, amounts=True)
        table.refuse(
            np.isnan(own), header, "the value is missing", "give the facility a value in every grade"
        )
        table.refuse((own < 0) | (own > LARGEST_AMOUNT), header, "{value} is out of range", "give 0 or more")
        problem = "the header names a currency that is not this facility's"
        foreign = in_other_currency(tape, header, row_currencies(tape))[rows]
        table.refuse(foreign, header, problem, "give each value in its facility's currency")
        amounts[rows[used], at] = own[used]
    refuse_mixed_scales(table, amount_units(tape) | {header: table.unit(header) for header in headers})
    absent = needed & ~np.isin(np.arange(len(tape)), rows)
    tape.refuse(absent, "facility_id", f"{{value}} has no row in {table.name}", "add its value in each grade")
    table.raise_faults()
    tape.table.notes += [f"{table.name}: {note}" for note in table.notes]
    tape.warnings += [f"{table.name}: {doubt}" for doubt in table.doubts]
    return amounts, all(header.casefold().endswith("(amount)") for header in headers)


def _grade_headers(table: Table, facility: str | None, grades: list[str]) -> list[str]:
    """A column must be the grade itself, in any agency's spelling, and not merely its neighbour."""
    others = [header for header in table.headers if header != facility]
    if table.headerless and len(others) == len(grades):
        return others
    names = [header if match_grades([header], grades)[0] else header.split(" (")[0] for header in others]
    found: dict[int, str] = {}
    for header, name, at in zip(others, names, grade_positions(names, grades), strict=True):
        if at == len(grades):
            table.doubts.append(f"{header!r} is not read: in default, a loan is worth (1 − LGD) × EAD.")
        elif at is None or rating_notch(name) != rating_notch(grades[at]):
            table.notes.append(f"{header!r} is no grade of the matrix, and is not read.")
        elif found.setdefault(at, header) != header:
            problem = f"the columns {found[at]!r} and {header!r} are one grade"
            table.faults.append(Fault(problem, "keep one of them", table.name))
    if missing := [grade for at, grade in enumerate(grades) if at not in found]:
        fix = f"give a row for each facility, with a column for each of {', '.join(grades)}"
        table.faults.append(Fault(f"there is no column for {', '.join(map(repr, missing))}", fix, table.name))
    return [found[at] for at in sorted(found)]


def _tape_rows(tape: Tape, table: Table, header: str, needed: Bools) -> Ints:
    """Each row's facility on the tape, or −1."""
    names, ids = table.identifiers(header), tape.fields["facility_id"]
    table.refuse(table.empty(header), header, "the facility is missing", "give its facility_id")
    table.refuse(np.asarray(names.duplicated()), header, "{value} is repeated", "keep one row for it")
    rows = rows_named(names, ids, tape.kept)
    if (rows < 0).all() and needed.any():
        table.faults.append(Fault("none of its facilities is on the tape", "use the tape's ids", table.name))
        table.raise_faults()
    if (unknown := (rows < 0) & (rows_named(names, ids, ~tape.kept) < 0)).any():
        table.doubts.append(
            f"values of facilities that are not on the tape are left out ({unknown.sum():,} in all, from "
            f"{names[unknown].iloc[0]!r} in row {table.rows[unknown][0]})."
        )
    return rows


def _check_size(tape: Tape, rows: Ints, unchanged: Floats, face: Floats, vouched: bool) -> None:
    """Refuse a book whose values in their own grade are not amounts like its exposures; warn of a few."""
    ratio, far = unchanged / face, "far from their exposure"
    signs = [
        (like_prices(unchanged, face), 1 / 4, f"like prices: near a par such as 100, and {far}"),
        ((ratio < USUAL_VALUES[0]) | (ratio > USUAL_VALUES[1]), 1 / 2, far),
        (ratio < 1 - tape.fields["lgd"][rows] - 1e-9, 1 / 2, "below the recovery, (1 − LGD) × EAD"),
    ]
    doubts = []
    for odd, allowed, what in (sign for sign in signs if sign[0].any()):
        first = odd.argmax()
        problem = (
            f"{odd.sum():,} of {len(rows):,} facilities' values in their own grade are {what} (in the tape's"
            f" row {tape.table.rows[rows[first]]}, {unchanged[first]:,.6g} for {face[first]:,.6g})"
        )
        if odd.mean() > allowed and not vouched:
            fix = f"{_FIX}. If they and the LGDs are right, add (amount) to each grade's header"
            tape.table.faults.append(Fault(problem, fix, key=VALUES_KEY))
            return
        doubts.append(f"In {VALUES_KEY}, {problem}: {_FIX}.")
    tape.warnings += doubts[:1]
