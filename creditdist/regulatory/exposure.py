"""Exposure under the rules' own conversion factors, where the tape has drawn and undrawn amounts."""

from collections.abc import Mapping

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.basel.rules import COMMITMENT_TYPES
from creditdist.regulatory.rows import Rows

_ROUNDING = 1e-9


class Commitments:
    """The tape's `ead` rests on the bank's conversion factors, but each approach has its own."""

    def __init__(self, rows: Rows, base: Rows) -> None:
        self._ead, self._ungrown = rows.ead, rows.ungrown_ead(base)
        self._undrawn = rows.numbers("undrawn", empty=0.0)
        self._drawn = np.maximum(rows.numbers("drawn"), 0)
        self._open = (self._undrawn > 0) & ~np.isnan(self._drawn)
        kind = base.choice("commitment", COMMITMENT_TYPES)
        rows.note(self._open & (kind < 0), "undrawn amounts with no `commitment` type count as committed")
        rows.note(
            (self._undrawn > 0) & ~self._open,
            "undrawn amounts with no `drawn` amount keep the tape's `ead` under every approach",
        )
        # With nothing undrawn, `ead` may hold more than the loan, such as interest, but never less.
        self._understated = ~self._open & (self._drawn * (1 - _ROUNDING) > self._ungrown)
        rows.note(self._understated, "`ead` is below `drawn`, which every approach but `plain` IRB takes")
        self._kind = np.where(kind < 0, COMMITMENT_TYPES.index("committed"), kind)

    def of_type(self, *names: str) -> Bools:
        """The rows that have an undrawn amount of one of these types to convert."""
        return np.asarray(self._open & np.isin(COMMITMENT_TYPES, names)[self._kind])

    @property
    def any_open(self) -> bool:
        return bool(self._open.any())

    def outstanding(self, rows: Ints) -> Floats:
        """The drawn loans at the positions `rows`, moved as the scenario moves `ead`."""
        drawn = move_in_proportion(self._drawn[rows], self._ungrown[rows], self._ead[rows])
        return np.where(self._open[rows] | self._understated[rows], drawn, self._ead[rows])

    def exposure(self, factors: Mapping[str, float], share: float = 1.0) -> Floats:
        """Drawn plus `share` of the converted undrawn amount, moved as the scenario moves `ead`."""
        converted = self._open | self._understated
        if not converted.any():
            return self._ead
        factor = share * np.array([factors[name] for name in COMMITMENT_TYPES])[self._kind]
        amount = self._drawn + factor * self._undrawn
        if self._ead is not self._ungrown:
            amount = move_in_proportion(amount, self._ungrown, self._ead)
        return np.where(converted, amount, self._ead)


def move_in_proportion(values: Floats, before: Floats, after: Floats) -> Floats:
    """`values` times after / before; plus `after` where `before` is zero."""
    return np.where(before > 0, values * (after / np.where(before > 0, before, 1)), values + after)
