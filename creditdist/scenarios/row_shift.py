"""Under migration, a scenario moves every threshold of an obligor's row by as much as that of default."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.model.moves import LEAST_MOVING_PD, threshold_move
from creditdist.scenarios.case import Case


def with_shifted_rows(case: Case, base: Case, stress: Callable[[Book], Case]) -> Case:
    """`stress` applies the scenario that made `case` to the base's book with other PDs."""
    if case.model.migration is None:
        return case
    before, after = base.book.values("pd"), case.book.values("pd")
    if (riskless := before < LEAST_MOVING_PD).any():
        # Such a row moves as it would from the floor, since a multiple of 0 shows no move.
        floored = base.book.with_values(pd=np.maximum(before, LEAST_MOVING_PD))
        after = np.where(riskless, stress(floored).book.values("pd"), after)
    return replace(case, book=case.book.with_values(**{resolved.ROW_SHIFT: threshold_move(before, after)}))
