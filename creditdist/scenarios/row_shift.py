"""Under migration, a scenario moves every threshold of an obligor's row by as much as that of default."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.scenarios.case import Case

# A PD of 0 has no threshold, so its row moves as that of this PD would.
_TINY_PD = 1e-5
# PDs of 0 and 1 count as this near to them, so that a shift is finite.
_EDGE = 1e-15


def with_shifted_rows(case: Case, base: Case, stress: Callable[[Book], Case]) -> Case:
    """`stress` applies the scenario that made `case` to the base's book with other PDs."""
    if case.model.migration is None:
        return case
    before, after = base.book.values("pd"), case.book.values("pd")
    if (riskless := before == 0).any():
        tiny = np.where(riskless, _TINY_PD, before)
        moved = stress(base.book.with_values(pd=tiny)).book.values("pd")
        # A scenario that sets a PD of 0 to 0 has moved nothing.
        probed = riskless & (moved > 0)
        before, after = np.where(probed, tiny, before), np.where(probed, moved, after)
    start, end = (special.ndtri(np.clip(prob, _EDGE, 1 - _EDGE)) for prob in (before, after))
    return replace(case, book=case.book.with_values(**{resolved.ROW_SHIFT: end - start}))
