"""IFRS 9's stages, and the reason for each facility's."""

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book.book import Book
from creditdist.book.tape.stand_ins import stand_ins
from creditdist.provisioning.loans import Loans
from creditdist.regulatory.rows import Rows

STAGES = (1, 2, 3)
NO_LOAN = "guarantor only"
# Each with its stage. The first that applies counts.
REASONS = {
    NO_LOAN: 1,
    "defaulted": 3,
    "long past due": 3,
    "stage 3 on the tape": 3,
    "past due": 2,
    "PD increase": 2,
    "stage 2 on the tape": 2,
    "low risk": 1,
    "no origination PD": 1,
    "no significant increase": 1,
}
STAGE_OF_REASON = np.array(list(REASONS.values()), np.int8)
# A PD that has exactly tripled is not above three times what it was.
_ROUNDING = 1e-9


def tape_stages(book: Book) -> Ints:
    """An empty cell is stage 1."""
    return np.asarray(
        1 + Rows(book.facility_table).choice("stage", list(map(str, STAGES)), empty=0), np.int64
    )


def stage_reasons(loans: Loans, defaulted: Bools, one_year_pd: Floats, lifetime_pd: Floats) -> Ints:
    """Each facility's place in `REASONS`, given a scenario's defaults and PDs by facility."""
    book, rules = loans.book, loans.spec.staging
    floor, days = tape_stages(book), Rows(book.facility_table).numbers("days_past_due")
    expected = loans.origination_lifetime_pd
    # NaN, for an empty cell or a rule that is off, fails every comparison.
    ratio, low, late, lost = np.array(
        [rules.pd_ratio, rules.low_risk_pd, rules.days_past_due, rules.default_days_past_due], float
    )
    risen, is_low = lifetime_pd > ratio * expected * (1 + _ROUNDING), one_year_pd < low * (1 - _ROUNDING)
    applies = {
        NO_LOAN: stand_ins(book.facility_table),
        "defaulted": defaulted,
        "long past due": days > lost,
        "stage 3 on the tape": floor == 3,
        "past due": days > late,
        "PD increase": risen & ~is_low,
        "stage 2 on the tape": floor == 2,
        "low risk": risen,
        "no origination PD": np.isnan(expected),
        "no significant increase": np.ones(len(floor), bool),
    }
    return np.select([applies[name] for name in REASONS], list(range(len(REASONS))))
