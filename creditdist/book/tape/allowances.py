"""The provisions that the bank holds against each row, in the reporting currency."""

import numpy as np

from creditdist.book import resolved
from creditdist.book.tape.currencies import doubt_converted
from creditdist.book.tape.exposure import SCALES, amount_units, refuse_mixed_scales
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault


def settle_allowances(tape: Tape) -> None:
    """From `provisions`, or else `specific_provisions`. Only the second moves standardised RWA."""
    if tape.read("provisions") is None and "specific_provisions" not in tape.fields:
        return
    if header := tape.headers.get("provisions"):
        known = len(tape.table.faults)
        _check_unit(tape, header)
        tape.offer_to_ignore("provisions", known)
    if "provisions" in tape.fields and tape.rates is not None:
        doubt_converted(tape, "provisions")
        tape.fields["provisions"] = tape.fields["provisions"] * tape.rates
    own = tape.numbers("provisions")
    held = np.where(np.isnan(own), tape.numbers("specific_provisions"), own)
    tape.record_default("provisions", "taken as 0", np.isnan(held))
    tape.resolved[resolved.ALLOWANCE] = np.nan_to_num(held)
    if (total := np.nansum(own[tape.kept])) > tape.fields["ead"][tape.kept].sum():
        tape.warnings.append(
            f"The tape's provisions ({total:,.2f}) exceed its whole exposure: check both columns' units."
        )


def _check_unit(tape: Tape, header: str) -> None:
    table, others = tape.table, amount_units(tape)
    if (unit := table.unit(header)) in ("percent", "bp"):
        problem, fix = f"the column is in {unit}, and provisions are amounts", "multiply it by the exposure"
    elif unit in SCALES and not any(others.values()) and unit not in table.stated.general:
        problem = f"the column is in {unit}, and nothing says that the exposures are"
        fix = "give all amounts in one unit, and state it in every header or in none"
    else:
        refuse_mixed_scales(table, others | {header: unit})
        return
    table.faults.append(Fault(problem, fix, table.name, column=header))
