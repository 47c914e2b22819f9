"""Under migration or run-off: how long each loan runs, what it pays, and how it is repaid."""

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.book import resolved
from creditdist.book.features import Features
from creditdist.book.matrices import KEY
from creditdist.book.tape.maturity import ASSUMED_YEARS, GIVE_MATURITY
from creditdist.book.tape.tape import Tape
from creditdist.book.term_fields import amortisation_codes
from creditdist.model.amortisation import ANNUITY

# Leap days put a date that is 30 years away about this far beyond 30.
_LEAP_DAYS = 0.03
_HIGH_COUPON = 0.4


def settle_terms(tape: Tape, features: Features, term: Floats, assumed: Bools) -> None:
    """`term` is the years to the last payment, and `assumed` marks the rows for which nothing gave them."""
    coupon, labels = tape.numbers("coupon"), tape.read("amortisation")
    amortisation = amortisation_codes(labels, len(tape))
    tape.resolved |= {resolved.TERM: term, resolved.COUPON: coupon, resolved.AMORTISATION: amortisation}
    if features.migration and features.migration.values:
        return
    live = tape.kept & (tape.fields["pd"] < 1) & (tape.fields["ead"] > 0)
    if labels is not None:
        tape.record_default("amortisation", "taken as bullet", live & labels.isna())
    use = "revalued" if features.migration else "run off"
    warn_of_rows(
        tape,
        live & assumed,
        f"A maturity of {ASSUMED_YEARS} years is assumed for loans that are {use}",
        f"Their loss depends strongly on it. {GIVE_MATURITY}",
    )
    doubt_coupons(tape, live)
    if features.migration:
        tape.record_default(
            "coupon", "none, so priced at par, with no interest lost", live & np.isnan(coupon)
        )
        if live.any() and term[live].max() <= 1:
            tape.warnings.append(
                "Every loan matures within a year, so it can only default, and none is revalued."
            )
        _refuse_beyond_curves(tape, features, term, live)
    else:
        linear = live & (amortisation == ANNUITY) & np.isnan(coupon)
        tape.record_default("coupon", "none, so the annuity is repaid linearly", linear)


def warn_of_rows(tape: Tape, rows: Bools, what: str, advice: str) -> None:
    if rows.any():
        first, exposure = tape.table.rows[rows.argmax()], tape.fields["ead"][rows].sum()
        tape.warnings.append(
            f"{what} ({rows.sum():,} in all, from row {first}; exposure {exposure:,.2f}). {advice}"
        )


def doubt_coupons(tape: Tape, live: Bools) -> None:
    coupon = tape.numbers("coupon")
    fix = "If the column is in per cent, set `portfolio.units: {coupon: percent}`."
    warn_of_rows(tape, live & (coupon > _HIGH_COUPON), f"Coupons are above {_HIGH_COUPON:.0%}", fix)


def _refuse_beyond_curves(tape: Tape, features: Features, term: Floats, live: Bools) -> None:
    if (curves := features.curves) is None or (years := curves.years) is None:
        return
    beyond = live & (term > years + 1 + _LEAP_DAYS)
    longest = np.ceil(term[beyond].max(initial=0) - 1 - _LEAP_DAYS)
    tape.table.refuse(
        beyond,
        tape.headers.get("maturity_date") or tape.headers.get("maturity"),
        lambda row: (
            f"the maturity of {term[row]:.4g} years is beyond the curves in {curves.file}, which end"
            f" {years:g} years after the first year-end"
        ),
        f"extend every grade's curve to year {longest:g}, or use `rate` and flat `spreads` in `{KEY}`",
    )
