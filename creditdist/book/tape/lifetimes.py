"""For provisions: how long each loan has run and has left, and its PD when it was new."""

import datetime

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.book import resolved
from creditdist.book.features import Features
from creditdist.book.matrices import default_probs
from creditdist.book.named_scales import given_scale
from creditdist.book.tape.field_values import look_up
from creditdist.book.tape.grading import grade_pds
from creditdist.book.tape.maturity import ASSUMED_YEARS, GIVE_MATURITY, years_since
from creditdist.book.tape.rated_rows import positions_of
from creditdist.book.tape.tape import Tape
from creditdist.book.tape.terms import doubt_coupons, warn_of_rows
from creditdist.errors import suggest
from creditdist.grades import NOT_RATED, bare_rating, match_grades

_HIGH_RATE = 0.5
# In years. Older dates are placeholders, such as 1900-01-01 and 1970-01-01.
_OLDEST = 50


def settle_lives(tape: Tape, life: Floats, assumed: Bools, as_of: datetime.date | None) -> None:
    """`life` is the years to the last payment, and `assumed` marks the rows for which nothing gave them."""
    tape.resolved[resolved.LIFE] = life
    live = tape.kept & (tape.fields["pd"] < 1) & (tape.fields["ead"] > 0)
    what = f"A life of {ASSUMED_YEARS} years is assumed for provisions"
    warn_of_rows(tape, live & assumed, what, f"Lifetime losses depend strongly on it. {GIVE_MATURITY}")
    fix = "If the column is in per cent, set `portfolio.units: {effective_rate: percent}`."
    high = live & (tape.numbers("effective_rate") > _HIGH_RATE)
    warn_of_rows(tape, high, f"Effective rates are above {_HIGH_RATE:.0%}", fix)
    if resolved.TERM not in tape.resolved:
        doubt_coupons(tape, live)
    if "stage" in tape.fields:
        tape.record_default(
            "stage", "empty, so the staging rules alone decide", live & tape.fields["stage"].isna()
        )
    if as_of and "origination_date" in tape.fields:
        age = years_since(tape.fields["origination_date"], as_of)
        for rows, when in ((age < 0, "after"), (age > _OLDEST, f"over {_OLDEST} years before")):
            what = f"Origination dates are {when} `as_of` ({as_of})"
            warn_of_rows(
                tape, live & rows, what, "Those loans count as new; correct the dates, or empty them."
            )
        is_sound = (age >= 0) & (age <= _OLDEST)
        tape.record_default("origination_date", "empty or implausible, so the loan is new", live & ~is_sound)
        tape.resolved[resolved.AGE] = np.where(is_sound, age, 0.0)


def settle_origination(tape: Tape, features: Features) -> None:
    """Fill `origination_pd` from `origination_rating`, on the scale that gives today's PDs."""
    if (ratings := tape.fields.get("origination_rating")) is None:
        return
    own, by_rating = tape.numbers("origination_pd"), _rating_pds(tape, ratings, features)
    rated = np.array([*(bare_rating(each) != NOT_RATED for each in ratings.categories), False])[ratings.codes]
    needed = np.isnan(own) & (tape.fields["pd"] != 1)
    matrix = features.provisions_matrix or next(iter(features.matrices), None)
    known = list(given_scale(tape.spec.ratings, tape.side_tables) or (matrix.grades if matrix else ()))
    fix = "give each grade's PD in `portfolio.ratings`, or the row an `origination_pd`"
    tape.refuse(
        needed & rated & np.isnan(by_rating),
        "origination_rating",
        lambda row: f"nothing gives the PD of the rating {ratings[row]!r}",
        f"{suggest('', known)}, or {fix}" if known else fix,
    )
    tape.record_rule("origination_pd", "taken from the rating at origination", needed & ~np.isnan(by_rating))
    tape.fields["origination_pd"] = np.where(needed, by_rating, own)


def _rating_pds(tape: Tape, ratings: pd.Categorical, features: Features) -> Floats:
    scale, written = given_scale(tape.spec.ratings, tape.side_tables), list(ratings.categories)
    grades = zip(written, match_grades(written, scale), strict=True)
    probs = look_up(ratings, {label: scale[grade] for label, grade in grades if grade})
    if features.matrices:
        matrices, matrix = features.matrices, tape.resolved[resolved.MATRIX]
    elif features.provisions_matrix and resolved.ORIGINATION_GRADE in tape.resolved:
        matrices, matrix = [features.provisions_matrix], np.zeros(len(tape), np.int64)
    else:
        return probs
    of_grade = grade_pds(default_probs(matrices), matrix, positions_of(ratings, matrices[0].grades))
    return np.where(np.isnan(probs), of_grade, probs)
