"""The tape columns that say how a loan pays. They are read once a run follows its payments."""

import numpy as np
import pandas as pd

from creditdist.arrays import Ints
from creditdist.book.field import TapeField
from creditdist.model.amortisation import AMORTISATIONS, BULLET

_SWITCH = "`model.migration`, `model.horizon.run_off`, `provisions` or a `framework` with stages"

TERM_FIELDS = (
    TapeField(
        "coupon",
        "fraction",
        "The yearly interest on the balance",
        ("coupon rate", "annual coupon", "cpn"),
        -0.2,
        1,
        turned_on_by=_SWITCH,
    ),
    TapeField(
        "amortisation",
        "label",
        "How the balance is repaid",
        (
            *("amortization", "amortisation type", "amortization type", "amort type", "repayment type"),
            *("amortisation method", "amortization method", "repayment method", "repayment profile"),
        ),
        choices=AMORTISATIONS,
        turned_on_by=_SWITCH,
    ),
)
TERM_NAMES = tuple(field.name for field in TERM_FIELDS)


def amortisation_codes(labels: pd.Categorical | None, rows: int) -> Ints:
    """Each row's place in `AMORTISATIONS`. A loan that states none is a bullet."""
    if labels is None:
        return np.full(rows, BULLET, np.int8)
    return np.asarray(np.array([*map(AMORTISATIONS.index, labels.categories), BULLET], np.int8)[labels.codes])
