"""Columns that a run works out from the tape, once the run file turns their feature on.

They are stored with the tape, so their names are part of the format. No tape's own column keeps such a name.
"""

from collections.abc import Iterable

PREFIX = "creditdist_"

# By obligor. The row of `Loadings.weights`.
INDEX = PREFIX + "index"
# By obligor. A categorical of the groups' names, empty for no group.
GROUP = PREFIX + "group"
# By obligor, under migration. The fields of `Grading`. A scenario changes only the last.
GRADE, MATRIX = PREFIX + "grade", PREFIX + "matrix"
ROW_PD, ROW_SHIFT = PREFIX + "row_pd", PREFIX + "row_shift"
GRADING = (GRADE, MATRIX, ROW_PD, ROW_SHIFT)

# By facility, under migration or run-off. The fields of `Terms`.
TERM, COUPON, AMORTISATION = PREFIX + "term", PREFIX + "coupon", PREFIX + "amortisation"
# By facility, followed by a grade's position: the user's own value there, for one unit of exposure.
VALUE = PREFIX + "value_"

# By facility, for provisions. What the bank holds against it; absent where the tape does not say.
ALLOWANCE = PREFIX + "allowance"
# Likewise: the years to its last payment, and since its origination.
LIFE, AGE = PREFIX + "life", PREFIX + "age"
# Likewise: its grade in `provisions.matrix`, now and at origination; NaN where no rating gives one.
CURVE_GRADE, ORIGINATION_GRADE = PREFIX + "curve_grade", PREFIX + "origination_grade"
# By facility, for a projection of stages, which has `LIFE` too. 1 where nothing gave it.
ASSUMED_LIFE = PREFIX + "assumed_life"

# By facility, for CreditRisk+. Its obligor's `pd_sd` over its PD, which no scenario changes; NaN if unknown.
RELATIVE_PD_SD = PREFIX + "relative_pd_sd"

# By facility. What its collateral is worth after haircuts.
COVER = PREFIX + "cover"
# By facility, followed by a Basel collateral type: its share of `collateral_value`. Only with a side table,
# and only for the types that occur. What the shares leave is of no type that the rules know.
COLLATERAL_SHARE = PREFIX + "collateral_"
# Likewise: the share of that type's value that its haircuts leave.
AFTER_HAIRCUT = PREFIX + "after_haircut_"
# By facility. Whether a piece of its collateral is in another currency. Absent where none is.
FOREIGN_COLLATERAL = PREFIX + "foreign_collateral"
# By facility. Its guarantor's position among the obligors, or −1.
GUARANTOR = PREFIX + "guarantor"
# By facility. The most that its guarantor pays; infinite where the guarantee has no limit.
GUARANTEED = PREFIX + "guaranteed"
# By facility, followed by a dimension's name. A categorical with no empty cell.
BY = PREFIX + "by_"
# By facility. Marks a row that only stands for a guarantor: one that is not on the tape, or is outside
# `portfolio.where`. It has no exposure, and counts in no tally. Absent where there is no such row.
STAND_IN = PREFIX + "stand_in"
# By facility, followed by an amount's name: what the tape has, on a stand-in outside `portfolio.where`.
OUTSIDE = PREFIX + "outside_"
# By facility, followed by a column of `model.loadings`: the label to use in its place, where
# `portfolio.where` leaves out some of an obligor's rows.
FACTOR_LABEL = PREFIX + "label_"
# By facility. A stand-in's agency rating, where a new column `external_rating` would hide every `rating`.
STAND_IN_RATING = PREFIX + "stand_in_rating"

# By facility, and only in a scenario's book.
# `ead` as `ccf` and `fx` leave it. What `ead` has beyond that is growth of the drawn and undrawn amounts.
UNGROWN_EAD = PREFIX + "ungrown_ead"
# How far its ratings have moved; negative is a downgrade.
NOTCHES = PREFIX + "notches"


def visible(columns: Iterable[str]) -> list[str]:
    """Those that a user may name."""
    return [name for name in columns if not name.startswith(PREFIX)]
