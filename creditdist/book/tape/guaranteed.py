"""How much of each row is guaranteed: an amount, a share of the exposure, or all of it."""

import re

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.book.fields import FIELDS
from creditdist.book.tape.currencies import refuse_other_currency
from creditdist.book.tape.exposure import amount_units, refuse_mixed_scales
from creditdist.book.tape.field_values import check_range
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault
from creditdist.tables import Table, read_table
from creditdist.tables.format import UNITS
from creditdist.tables.headers import header_words, says_fraction

_NAME = "guaranteed"
_ALIKE = re.compile(
    r"guarantee|guaranty|\b(cover(ed|age)?|insured|protect(ed|ion)|gtee|gtd|guar)\b|garant|b[uü]rg(schaft|t)"
    r"|guarantor.* (amount|amt|value|share|limit|cap|liability|pct|percent|%)"
)


def read_guaranteed(tape: Tape, has_guarantor: Bools) -> tuple[Floats, Bools]:
    """In the reporting currency, infinite for 100% and NaN if unknown; and which rows state their own."""
    values, is_share = np.full(len(tape), np.nan), np.zeros(len(tape), bool)
    if header := tape.headers.get(_NAME):
        known = len(tape.table.faults)
        values, is_share = amounts_or_shares(tape.table, header)
        tape.offer_to_ignore(_NAME, known)
        # A spreadsheet's accounting format writes 0 as a dash.
        unclear = has_guarantor & np.isnan(values) & ~tape.table.empty(header)
        tape.refuse(unclear, _NAME, "{value} could mean nothing, or all", "write 0, an amount, or 100%")
        refuse_other_currency(tape, _NAME, ~is_share & (values > 0))
        if not is_share.all():
            refuse_mixed_scales(tape.table, amount_units(tape) | {header: tape.table.unit(header)})
    else:
        _name_lookalikes(tape)
    is_stated = ~np.isnan(values)
    if (default := tape.spec.defaults.get(_NAME)) is not None:
        cell = read_table(pd.DataFrame({_NAME: [default], "other": [0]}))
        (value,), (share,) = amounts_or_shares(cell, _NAME)
        fix, key = "give an amount, or a share such as 80%", f"portfolio.defaults.{_NAME}"
        tape.table.faults += [Fault(fault.problem, fix, key=key) for fault in cell.faults]
        empty = has_guarantor & np.isnan(values)
        tape.record_default(_NAME, f"filled with {default}", empty)
        values, is_share = np.where(empty, value, values), np.where(empty, share, is_share)
    ead = tape.fields["ead"]
    amounts = values if tape.rates is None else values * tape.rates
    _doubt_bare_shares(tape, values, amounts, ~is_share & (values > 0) & tape.kept)
    tape.record_rule(_NAME, "a share of the exposure", is_share & (values > 0))
    return np.where(is_share, np.where(values == 1, np.inf, values * ead), amounts), is_stated


def amounts_or_shares(table: Table, header: str) -> tuple[Floats, Bools]:
    """A unit that a title gives the whole table is meant for its rates, and not for this column."""
    if table.unit(header) in UNITS or says_fraction(header):
        values, is_share = table.fractions(header), np.ones(len(table), bool)
    else:
        written = table.numbers(header, percent=True)
        mentions, table.stated.mentions = table.stated.mentions, []
        values = table.fractions(header, maximum=None)
        table.stated.mentions = mentions
        is_share = np.asarray(abs(values) < abs(written))
        table.refuse(is_share & (values > 1), header, "{value} is above 100%", "correct the value")
    check_range(table, header, FIELDS[_NAME], values)
    return values, is_share


def _doubt_bare_shares(tape: Tape, written: Floats, amounts: Floats, rows: Bools) -> None:
    tiny = rows & (amounts < tape.fields["ead"] / 20)
    if tiny.any() and (tiny == rows).all() and written[rows].max() <= 100:
        unit = "fraction" if written[rows].max() <= 1 else "percent"
        tape.warnings.append(
            f"All guaranteed amounts are tiny, {written[rows].max():g} at most. If they are shares of the "
            f"exposure, set `portfolio.units: {{{_NAME}: {unit}}}`."
        )
    elif (tiny := tiny & (written <= 1) & (amounts < tape.fields["ead"] / 1000)).any():
        tape.warnings.append(
            f"In row {tape.table.rows[tiny][0]}, {written[tiny][0]:g} is read as the amount guaranteed. "
            "If it is a share of the exposure, write it with a % sign."
        )


def _name_lookalikes(tape: Tape) -> None:
    """With no amounts every guarantee is in full, so a column that was missed would lower capital."""
    if _NAME not in tape.spec.columns:
        tape.warnings += [
            f"{header!r} was not read as {_NAME}. If it is that, set "
            f"`portfolio.columns: {{{_NAME}: {header}}}`; if not, `portfolio.columns: {{{_NAME}: null}}`."
            for header in tape.table.headers
            if _ALIKE.search(" ".join(header_words(header))) and header not in tape.headers.values()
        ]
