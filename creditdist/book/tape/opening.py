"""For a supervisor's framework: checks on the stages, provisions and schedules that it starts from."""

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.book import resolved
from creditdist.book.tape.tape import Tape
from creditdist.book.tape.terms import doubt_coupons, warn_of_rows
from creditdist.errors import Fault

_ROUNDING = 1e-6


def settle_stages(tape: Tape, life: Floats, assumed: Bools) -> None:
    """`life` is the years to the last payment, and `assumed` marks the rows for which nothing gave them."""
    live = tape.kept & (tape.fields["pd"] < 1) & (tape.fields["ead"] > 0)
    # With a `provisions` section, the lives are settled, and its rules stage the rows.
    if resolved.LIFE not in tape.resolved:
        doubt_coupons(tape, live)
        if "stage" in tape.fields:
            empty = live & tape.fields["stage"].isna()
            tape.record_default("stage", "taken as stage 1", empty)
            what = "Performing rows with an empty `stage` start in stage 1"
            warn_of_rows(tape, empty, what, "Fill it in, or set `portfolio.defaults: {stage: 1}`.")
    tape.resolved |= {resolved.LIFE: life, resolved.ASSUMED_LIFE: assumed.astype(float)}


def check_opening_provisions(tape: Tape) -> None:
    """Provisions that are too high are released as a profit, and those that are missing are charged."""
    if (held := tape.resolved.get(resolved.ALLOWANCE)) is None:
        return
    # A provision may be held on an undrawn amount that `ead` leaves out.
    line = np.fmax(tape.fields["ead"], tape.numbers("drawn") + np.nan_to_num(tape.numbers("undrawn")))
    total, exposure = held[tape.kept].sum(), line[tape.kept].sum()
    if total > exposure * (1 + _ROUNDING):
        problem = f"the provisions sum to {total:,.2f}, which is more than the exposure of {exposure:,.2f}"
        header = tape.headers.get("provisions") or tape.headers.get("specific_provisions")
        fix = "give each row's own provisions, in the unit of its exposure"
        tape.table.faults.append(Fault(problem, fix, tape.table.name, column=header))
    performing = tape.kept & (tape.fields["pd"] < 1)
    if np.isnan(np.fmax(tape.numbers("provisions"), tape.numbers("specific_provisions"))[performing]).all():
        tape.record_rule("provisions", "estimated for a framework, as no performing row has any", performing)
    over = tape.kept & (held > line * (1 + _ROUNDING))
    advice = "The projection starts from them as they are; check their unit."
    warn_of_rows(tape, over, "Some rows' provisions exceed their exposure", advice)
