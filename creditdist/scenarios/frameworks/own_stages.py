"""The bank's own stage parameters on each facility, as a scenario's shocks and scale leave them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book.book import Book
from creditdist.model.moves import threshold_move
from creditdist.regulatory.rows import share_of
from creditdist.scenarios.frameworks.implied_stages import ImpliedStages, probit
from creditdist.scenarios.frameworks.stages import Cover, Flows, Shares

# A PD or LGD of 0 or 1 on the tape counts as this near to it, or no shift would move it.
_TAPE_EDGE = 1e-6
_MEAN_EDGE, _WIDEST_SHIFT = 1e-12, 13.0
# Sums depend on the order of the rows in their last digits, and a simulated PD must not.
_SHIFT_DECIMALS = 10


@dataclass(frozen=True)
class OwnStages:
    """`grid` has each parameter by year and segment, and the two `_after` stage 1's a year later.

    Shocks took `base` to `book`. They move the PDs on the probit scale, and add to the LGDs. `scale`
    multiplies every parameter's distance from `unstressed`, which also holds for a segment that `grid` lacks.
    """

    book: Book
    base: Book
    stage: Ints
    segment: Ints
    grid: dict[str, Floats]
    pd_after: Floats
    loss_after: Floats
    unstressed: ImpliedStages
    scale: float

    @property
    def lgd_stage3(self) -> Floats:
        return self._scaled(self._shocked_lgd(self.grid["lgd_stage3"][0]), self.unstressed.lgd_stage3)

    def flows(self, year: int, start: Shares) -> Flows:
        given = self._given(year)
        own = Flows(
            self._shocked_pd(given.pd_stage1),
            self._shocked_pd(given.pd_stage2),
            given.stage1_to_2[self.segment],
            given.stage2_to_1[self.segment],
            self._shocked_lgd(given.lgd_stage1),
            self._shocked_lgd(given.lgd_stage2),
        )
        if not self._as_given:
            own = Flows(*map(self._scaled, own, self.unstressed.flows(year, start)))
        return own._replace(
            stage1_to_2=np.minimum(own.stage1_to_2, 1 - own.pd_stage1),
            stage2_to_1=np.minimum(own.stage2_to_1, 1 - own.pd_stage2),
        )

    def cover(self, year: int, end: Shares) -> Cover:
        given = self._given(year)
        if year + 1 < len(self.grid["pd_stage1"]):
            next_pd, next_lgd = self._given(year + 1).pd_stage1, self._given(year + 1).lgd_stage1
        else:
            next_pd, next_lgd = self.pd_after, share_of(self.loss_after, self.pd_after)
        loss_rate = (given.pd_stage2 * given.lgd_stage2)[self.segment]
        shocked = self._shocked_pd(given.pd_stage2) * self._shocked_lgd(given.lgd_stage2)
        growth = np.where(loss_rate > 0, share_of(shocked, loss_rate), 1)
        lifetime = np.minimum(self.grid["lifetime_loss_rate_stage2"][year][self.segment] * growth, 1)
        own = Cover(self._shocked_pd(next_pd) * self._shocked_lgd(next_lgd), lifetime)
        return own if self._as_given else Cover(*map(self._scaled, own, self.unstressed.cover(year, end)))

    def yearly_rates(self) -> list[tuple[Floats, Floats]]:
        """PDs by obligor and LGDs by facility, which keep the tape's ranking.

        The rows of one segment and opening stage move together on the probit scale, until their means are the
        default rate and the LGD that the parameters give them in that year.
        """
        base, obligor = self.base, self.book.obligor
        cell, cells = 3 * self.segment + self.stage - 1, np.arange(3 * self.grid["pd_stage1"].shape[1])
        ead, own_pd, own_lgd = base.values("ead"), self.book.values("pd"), self.book.values("lgd")
        pd_probit, lgd_probit = (
            probit(base.values("pd")[obligor], _TAPE_EDGE),
            probit(base.values("lgd"), _TAPE_EDGE),
        )
        shares, years = Shares.opening(cells % 3 + 1), []
        for year in range(len(self.grid["pd_stage1"])):
            flows = Flows(*(np.nan_to_num(each[cells // 3]) for each in self._given(year)))
            defaults = shares.defaults(flows)
            fitted_pd = _shifted(pd_probit, ead, cell, share_of(defaults, shares.performing))
            lgds = np.where(defaults > 0, share_of(shares.loss(flows), defaults), flows.lgd_stage1)
            lgds = np.where(cells % 3 == 2, np.nan_to_num(self.grid["lgd_stage3"][0][cells // 3]), lgds)
            at_risk = base.uncovered * np.where(self.stage == 3, 1, fitted_pd)
            lgd = self._scaled(_shifted(lgd_probit, at_risk, cell, lgds) + self._lgd_move, own_lgd)
            by_row = self._scaled(special.ndtr(probit(fitted_pd) + self._pd_move), own_pd[obligor])
            # An obligor has one PD. Its rows in stage 3 have no parameter for it.
            weight = _weights(ead, obligor) * (self.stage < 3)
            total, summed = (np.bincount(obligor, each).astype(float) for each in (weight, weight * by_row))
            mean = np.minimum(share_of(summed, total), 1)
            years.append((np.where((total > 0) & (self.scale > 0), mean, own_pd), lgd))
            shares = shares.after(flows)
        return years

    def _given(self, year: int) -> Flows:
        """By segment."""
        return Flows(*(self.grid[name][year] for name in Flows._fields))

    def _shocked_pd(self, by_segment: Floats) -> Floats:
        given = by_segment[self.segment]
        if not self._pd_move.any():
            return given
        return np.where(self._pd_move == 0, given, special.ndtr(probit(given) + self._pd_move))

    def _shocked_lgd(self, by_segment: Floats) -> Floats:
        return np.asarray(np.clip(by_segment[self.segment] + self._lgd_move, 0, 1))

    def _scaled(self, own: Floats, unstressed: Floats) -> Floats:
        moved = own if self.scale == 1 else unstressed + self.scale * (own - unstressed)
        return np.where(self._has_parameters, np.clip(moved, 0, 1), unstressed)

    @cached_property
    def _has_parameters(self) -> Bools:
        return np.asarray(~np.isnan(self.grid["pd_stage1"][0] + self.loss_after)[self.segment])

    @property
    def _as_given(self) -> bool:
        return self.scale == 1 and bool(self._has_parameters.all())

    @cached_property
    def _pd_move(self) -> Floats:
        return threshold_move(self.base.values("pd"), self.book.values("pd"))[self.book.obligor]

    @cached_property
    def _lgd_move(self) -> Floats:
        return self.book.values("lgd") - self.base.values("lgd")


def _weights(amounts: Floats, group: Ints) -> Floats:
    """`amounts`, but equal in a group that has none."""
    return np.where(np.bincount(group, amounts)[group] > 0, amounts, 1.0)


def _shifted(probits: Floats, amounts: Floats, cell: Ints, means: Floats) -> Floats:
    """Φ(probits + the cell's shift), with `means` as its mean by amount."""
    from scipy.optimize.elementwise import find_root

    weight, size = _weights(amounts, cell), len(means)
    total = np.bincount(cell, weight, size)
    cells = np.flatnonzero(total)

    def excess(shifts: Floats, unsettled: Ints) -> Floats:
        shift = np.zeros(size)
        shift[unsettled] = shifts
        sums = np.bincount(cell, weight * special.ndtr(probits + shift[cell]), size)
        return probit(sums[unsettled] / total[unsettled]) - probit(means[unsettled], _MEAN_EDGE)

    shift = np.zeros(size)
    shift[cells] = find_root(
        excess, (-_WIDEST_SHIFT, _WIDEST_SHIFT), args=(cells,), tolerances={"xatol": 1e-13}
    ).x
    return np.asarray(special.ndtr(probits + shift.round(_SHIFT_DECIMALS)[cell]))
