"""The provisions that the bank holds against each row, in the reporting currency."""

import numpy as np

from creditdist.book import resolved
from creditdist.book.tape.currencies import doubt_converted
from creditdist.book.tape.exposure import amount_units, refuse_mixed_scales
from creditdist.book.tape.tape import Tape


def settle_allowances(tape: Tape) -> None:
    """From `provisions`, or else `specific_provisions`. Only the second moves standardised RWA."""
    if tape.read("provisions") is None and "specific_provisions" not in tape.fields:
        return
    if header := tape.headers.get("provisions"):
        refuse_mixed_scales(tape.table, amount_units(tape) | {header: tape.table.unit(header)})
    if "provisions" in tape.fields and tape.rates is not None:
        doubt_converted(tape, "provisions")
        tape.fields["provisions"] = tape.fields["provisions"] * tape.rates
    own = tape.numbers("provisions")
    held = np.where(np.isnan(own), tape.numbers("specific_provisions"), own)
    tape.record_default("provisions", "taken as 0", np.isnan(held))
    tape.resolved[resolved.ALLOWANCE] = np.nan_to_num(held)
