"""Effective maturity from a table of contractual payments."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.basel.irb import effective_maturity
from creditdist.errors import Fault, InputError, warn
from creditdist.regulatory.rows import Rows
from creditdist.spec.regulation import CashFlowFile
from creditdist.tables import Table, TableFormat, read_table

_YEARS_IN = {None: 1.0, "years": 1.0, "months": 1 / 12, "weeks": 7 / 365, "days": 1 / 365}


@dataclass(frozen=True)
class CashFlowMaturity:
    """`years` has one value for each row of the book: NaN where the file has no payment to come."""

    years: Floats
    sha256: str
    notes: tuple[str, ...]


def read_cash_flows(
    file: CashFlowFile, facilities: pd.DataFrame, as_of: datetime.date | None = None
) -> CashFlowMaturity:
    """Read `facility_id`, `amount`, and `time` in years or (with `as_of`) `date`, one payment a row.

    `as_of` is the run's, which serves where the file has neither its own nor a `time` column.
    """
    table = read_table(file.path, TableFormat.of(file))
    if file.as_of is None and not table.matching(("time", "years", "t")):
        file = file.model_copy(update={"as_of": as_of})
    if "facility_id" not in facilities:
        problem = "cash flows cannot be matched to a tape that has no facility_id"
        table.faults.append(Fault(problem, "add that column to the tape", key="regulation.cash_flows"))
    id_header = table.find("facility_id", ("facility", "loan_id", "id"), position=1)
    amount_header = table.find("amount", ("cash_flow", "payment"))
    times = _times(table, file)
    if id_header is None or amount_header is None:
        raise InputError(*table.faults)
    amounts = table.numbers(amount_header, amounts=True)
    names = table.identifiers(id_header)
    table.refuse(table.empty(id_header), id_header, "the facility is missing", "give its facility_id")
    problem = "{value} is not a payment by the borrower"
    table.refuse(~(amounts >= 0), amount_header, problem, "give an amount of 0 or more; leave out drawdowns")
    table.raise_faults()

    payer, ids = pd.factorize(names)
    position = ids.get_indexer(facilities["facility_id"].astype(ids.dtype))
    matched = np.isin(payer, position)
    if not matched.any():
        problem = "no payment belongs to a facility of the book"
        raise InputError(
            Fault(problem, "use the tape's own facility_id values", table.name, column=id_header)
        )
    past = times < 0
    years = effective_maturity(np.maximum(times, 0), np.where(past, 0, amounts), payer)
    for rows, reason in ((~matched, "of facilities not in the book"), (past, f"due before {file.as_of}")):
        if rows.any():
            where = f"{rows.sum():,} in all, from row {table.rows[rows][0]}"
            warn(f"{table.name}: payments {reason} are left out ({where}).")
    years = np.where(position < 0, np.nan, years[position])
    book = Rows(facilities)
    adjusted, revolving = ~book.retail & ~book.defaulted, book.revolving == 1
    scheduled = ~np.isnan(years)
    book.note(adjusted & ~scheduled, "rows with no cash flows keep their `maturity`")
    book.note(
        adjusted & scheduled & np.isnan(book.revolving) & (book.numbers("undrawn") > 0),
        "undrawn lines with no yes or no in `revolving` take the maturity of their cash flows",
    )
    book.note(adjusted & scheduled & revolving, "revolving rows run to their end, whatever is repaid before")
    # A revolver runs to its termination date (CRE32.50), which cannot come before its last payment.
    last = pd.Series(np.where(amounts > 0, times, 0)).groupby(payer).max().to_numpy()[position]
    years = np.where(scheduled & revolving, np.fmax(book.numbers("maturity"), last), years)
    notes = tuple(f"{table.name}: {note}" for note in (*table.notes, *book.notes))
    return CashFlowMaturity(years, table.sha256, notes)


def _times(table: Table, file: CashFlowFile) -> Floats:
    """Years until each payment."""
    if file.as_of is not None:
        if header := table.find("date", ("payment_date", "due_date")):
            dates = table.dates(header)
            table.refuse(dates.isna(), header, "the date is missing", "give the day of the payment")
            return np.asarray((dates - pd.Timestamp(file.as_of)).days.to_numpy(float) * _YEARS_IN["days"])
    elif header := table.find(
        "time",
        ("years", "t"),
        fix="give one `time` column in years; for a `date` column, set cash_flows.as_of or as_of",
    ):
        times = table.numbers(header) * _YEARS_IN.get(table.unit(header), np.nan)
        table.refuse(~(times >= 0), header, "{value} is not a time to come", "give 0 or more years")
        return times
    return np.full(len(table), np.nan)
