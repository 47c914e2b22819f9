"""Each row's exposure: from its own column or from drawn and undrawn amounts, in one currency."""

from collections.abc import Mapping

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.book.regulatory_fields import REGULATORY_AMOUNTS
from creditdist.book.tape.currencies import doubt_converted, doubt_signs
from creditdist.book.tape.field_values import look_up
from creditdist.book.tape.side_tables import read_fx
from creditdist.book.tape.subtotals import refuse_totals
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault
from creditdist.tables import Table

_AMOUNTS = ("ead", "drawn", "undrawn", *REGULATORY_AMOUNTS)
SCALES = ("thousands", "millions", "billions")


def settle_exposure(tape: Tape, conversion_factors: Mapping[str, float]) -> None:
    """Set `ead`, and `exposure_read`, and apply the rule for negative balances."""
    ead = tape.numbers("ead", fill=False)
    balance, derived = ead, np.zeros(len(tape), bool)
    if tape.read("drawn") is not None:
        derived = np.isnan(ead) & ~np.isnan(tape.numbers("drawn"))
        balance = np.where(derived, tape.numbers("drawn"), ead)
    negative = balance < 0
    if tape.spec.negative_ead == "exclude":
        tape.exclude("ead", "negative, and excluded", negative)
    _note_unused_undrawn(tape, ~derived)
    off_balance = _converted_undrawn(tape, derived, conversion_factors) if derived.any() else 0.0
    tape.fields["ead"] = balance + off_balance if derived.any() else balance
    refuse_totals(tape)
    tape.fill_default("ead")
    if not tape.unsettled & {"drawn", "undrawn"}:
        tape.require("ead", np.isnan(tape.fields["ead"]), "give `drawn` and `undrawn` amounts")

    refuse_mixed_scales(tape.table, amount_units(tape))
    rates = tape.rates = _exchange_rates(tape)
    if rates is not None:
        off_balance = off_balance * rates
        for name in _AMOUNTS:
            if tape.read(name) is not None:
                doubt_converted(tape, name)
                doubt_signs(tape, name)
                tape.fields[name] = tape.fields[name] * rates
    tape.exposure_read = np.where(np.isnan(tape.fields["ead"]), 0, tape.fields["ead"])

    if tape.spec.negative_ead == "zero":
        tape.record_rule("ead", "negative, and set to zero", negative)
        tape.fields["ead"] = np.where(negative, off_balance, tape.fields["ead"])
        if derived.any():
            tape.fields["drawn"] = np.where(negative & derived, 0, tape.fields["drawn"])
    fix = "correct it, or set `portfolio.negative_ead` to exclude or zero"
    if tape.spec.negative_ead == "refuse":
        for name, rows in (("ead", ~derived), ("drawn", derived)):
            tape.refuse(negative & rows, name, "{value} is negative", fix)
    if "drawn" in tape.fields:
        in_credit = ~derived & (tape.fields["drawn"] < 0)
        tape.record_rule("drawn", "negative beside the tape's own ead, and taken as 0", in_credit)
        tape.fields["drawn"] = np.where(in_credit, 0, tape.fields["drawn"])
    for name in ("ead", "drawn"):
        if tape.default_values.get(name, 0) < 0:
            key = f"portfolio.defaults.{name}"
            tape.table.faults.append(Fault("the amount is negative", "give 0 or more", key=key))


def _note_unused_undrawn(tape: Tape, given: Bools) -> None:
    if tape.read("undrawn") is not None:
        tape.record_rule("undrawn", "not added to the tape's own ead", given & (tape.numbers("undrawn") > 0))


def _converted_undrawn(tape: Tape, derived: Bools, factors: Mapping[str, float]) -> Floats:
    """Undrawn × the conversion factor, which is the row's own, or its commitment type's, or a default."""
    undrawn = np.where(derived, tape.numbers("undrawn"), 0)
    tape.record_default("undrawn", "taken as 0", np.isnan(undrawn))
    needed = undrawn > 0
    for fill in (False, True):
        ccf, kinds = tape.numbers("ccf", fill), tape.read("commitment", fill)
        if kinds is not None:
            by_type = look_up(kinds, factors)
            used = needed & np.isnan(ccf) & ~np.isnan(by_type)
            tape.record_rule("ccf", "taken from the rules, by commitment type", used)
            tape.fields["ccf"] = ccf = np.where(used, by_type, ccf)
    if "commitment" not in tape.unsettled:
        tape.require("ccf", needed & np.isnan(ccf), "give `ccf` or `commitment` in `portfolio.defaults`")
    tape.record_rule("ead", "drawn + ccf × undrawn", derived)
    return np.where(needed, np.nan_to_num(ccf) * undrawn, 0)


def amount_units(tape: Tape) -> dict[str, str | None]:
    """By header."""
    return {
        tape.headers[name]: tape.table.unit(tape.headers[name]) for name in _AMOUNTS if name in tape.headers
    }


def refuse_mixed_scales(table: Table, units: Mapping[str, str | None]) -> None:
    if len({unit if unit in SCALES else None for unit in units.values() if unit}) > 1:
        problem = f"the amounts in {' and '.join(map(repr, units))} are in different units"
        table.faults.append(Fault(problem, "give all amounts in one unit", table.name))


def _exchange_rates(tape: Tape) -> Floats | None:
    currency = tape.read("currency")
    if tape.spec.fx is None:
        _refuse_several_currencies(tape)
        return None
    rates = tape.fx = read_fx(tape)
    if currency is None or rates is None:
        tape.require("currency", np.full(len(tape), currency is None), "remove `portfolio.fx`")
        return None
    tape.require("currency", currency.isna(), "give one in `portfolio.defaults`")
    by_row = look_up(currency, rates)
    unknown = np.isnan(by_row) & ~currency.isna()
    fix = "add it to `portfolio.fx`; the reporting currency's own rate is 1"
    tape.refuse(unknown, "currency", lambda row: f"there is no rate for {currency[row]!r}", fix)
    for code, name in enumerate(currency.categories):
        rows = currency.codes == code
        if not np.isnan(rate := by_row[rows.argmax()]):
            tape.record_rule("currency", f"{name} converted at {rate:.10g}", rows)
    if (uncounted := np.isnan(by_row) & ~tape.kept).any():
        tape.warnings.append(f"{uncounted.sum():,} excluded rows have no exchange rate, and count as 0.")
    return np.where(np.isnan(by_row), 0, by_row)


def _refuse_several_currencies(tape: Tape) -> None:
    currency = tape.fields.get("currency")
    names = [] if currency is None else list(currency[tape.kept].remove_unused_categories().categories)
    header = tape.headers.get("currency")
    fix = "give rates in `portfolio.fx` or, if all is converted, set `portfolio.columns: {currency: null}`"
    signed = [tape.headers[name] for name in _AMOUNTS if name in tape.headers]
    signs = sorted({sign for column in signed for sign in tape.table.currencies.get(column, [])})
    if len(names) < 2 and len(signs) > 1:
        names, header, fix = signs, signed[0], "add a `currency` column, and give rates in `portfolio.fx`"
    if len(names) > 1:
        problem = f"the amounts are in several currencies ({', '.join(names[:10])})"
        tape.table.faults.append(Fault(problem, fix, tape.table.name, column=header))
