"""The stage parameters that a path of PDs and LGDs implies.

A facility defaults at its path's PD, whatever its stages. They only decide when its losses are booked.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.term_fields import amortisation_codes
from creditdist.model.amortisation import balances, uncovered_shares
from creditdist.model.moves import threshold_move
from creditdist.regulatory.rows import Rows, share_of
from creditdist.scenarios.frameworks.stages import REVERSION_YEARS, Cover, Flows, Shares
from creditdist.spec.frameworks import StageTransitions

# PDs of 0 and 1 count as this near to them, so that a probit is finite.
_EDGE = 1e-15


@dataclass(frozen=True)
class ImpliedStages:
    """`years` has PDs by obligor and LGDs by facility. They then return to `book`'s; with none, those hold.

    `transitions` are those at the PDs of `base`.
    """

    book: Book
    base: Book
    years: Sequence[tuple[Floats, Floats]]
    transitions: StageTransitions

    @property
    def lgd_stage3(self) -> Floats:
        return self._rates(0)[1]

    def flows(self, year: int, start: Shares) -> Flows:
        """Transfers move on the probit scale by as much as the PD."""
        default_prob, lgd = self._rates(year)
        pd_stage1, pd_stage2 = self._split(default_prob, start)
        move = threshold_move(self.base.values("pd")[self.book.obligor], default_prob)
        worse = special.ndtr(special.ndtri(self.transitions.stage1_to_2) + move)
        better = special.ndtr(special.ndtri(self.transitions.stage2_to_1) - move)
        return Flows(pd_stage1, pd_stage2, worse * (1 - pd_stage1), better * (1 - pd_stage2), lgd, lgd)

    def cover(self, year: int, end: Shares) -> Cover:
        """With perfect foresight, and undiscounted. A loan keeps its life, which is at least a year."""
        default_prob, lgd = self._rates(year + 1)
        next_year = self._split(default_prob, end)[0] * lgd
        ratio = self.transitions.stage2_pd_ratio
        raised = ratio / (1 + (ratio - 1) * end.of_survivors_in_stage2)
        life = np.fmax(self.book.values(resolved.LIFE), 1)
        lifetime, alive = np.zeros(len(life)), np.ones(len(life))
        for ahead in range(math.ceil(life.max())):
            if year + ahead < len(self.years) + REVERSION_YEARS:
                default_prob, lgd = self._rates(year + 1 + ahead)
            defaults = alive * np.minimum(raised * default_prob, 1) * np.clip(life - ahead, 0, 1)
            lifetime += defaults * lgd * self._owed(life, ahead)
            alive -= defaults
        return Cover(next_year, lifetime)

    def _split(self, default_prob: Floats, shares: Shares) -> tuple[Floats, Floats]:
        """The two stages' PDs, whose mean over the facility is `default_prob`."""
        ratio, in_stage2 = self.transitions.stage2_pd_ratio, shares.of_survivors_in_stage2
        pd_stage1 = default_prob / (1 + (ratio - 1) * in_stage2)
        beyond_stage2 = np.clip(share_of(default_prob - in_stage2, 1 - in_stage2), 0, 1)
        return np.maximum(pd_stage1, beyond_stage2), np.minimum(ratio * pd_stage1, 1)

    def _rates(self, year: int) -> tuple[Floats, Floats]:
        """By facility. Beyond the path, the PD and the loss rate each return in a straight line."""
        obligor = self.book.obligor
        if year < len(self.years):
            return self.years[year][0][obligor], self.years[year][1]
        own_pd, own_lgd = self.book.values("pd")[obligor], self.book.values("lgd")
        left = 1 - (year + 1 - len(self.years)) / REVERSION_YEARS
        if not self.years or left <= 0:
            return own_pd, own_lgd
        last_pd, last_lgd = self._rates(len(self.years) - 1)
        default_prob = left * last_pd + (1 - left) * own_pd
        return default_prob, share_of(left * last_pd * last_lgd + (1 - left) * own_pd * own_lgd, default_prob)

    @cached_property
    def _schedules(self) -> tuple[Floats, Ints] | None:
        """Coupons, and kinds of amortisation. None if every loan is a bullet."""
        rows = Rows(self.book.facility_table)
        if "amortisation" not in rows:
            return None
        return rows.numbers("coupon"), amortisation_codes(rows.facilities["amortisation"].array, len(rows))

    def _owed(self, life: Floats, ahead: int) -> Floats | float:
        """What is left of one uncovered unit."""
        if not self._schedules:
            return 1.0
        owed = balances(life, *self._schedules, ahead)
        return np.asarray((owed * uncovered_shares(owed, self.book.covered_share))[:, 0])


def probit(share: Floats, edge: float = _EDGE) -> Floats:
    return np.asarray(special.ndtri(np.clip(share, edge, 1 - edge)))
