"""The names that are not drawn one by one. Given the economy, each label's sum is drawn from two moments."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from creditdist.arrays import Floats
from creditdist.simulation.hybrid.layout import DOUBT, DRAWN_SUMS, MEAN, VARIANCE, Outcomes, Stratum
from creditdist.simulation.simulator import States

# In nanoseconds.
_CHANCE_COST, _TERM_COST, _DRAW_COST = 1.5, 0.1, 20


@dataclass(frozen=True)
class SmallNames:
    """The rows of the losses are the labels of each split, of these `sizes`, and then any further totals.

    A label's variance in the `strata` is its covariance with the total, so that those of any split add up.
    `crossings` has the part of that which comes from its obligors' facilities under other labels.
    `unchanged`, by row, is lost if nobody moves.
    """

    outcomes: Outcomes
    strata: tuple[Stratum, ...]
    crossings: tuple[Stratum, ...]
    sizes: tuple[int, ...]
    unchanged: Floats

    def sums(self, states: States, rows: int, count: int = DRAWN_SUMS) -> Floats:
        """The first `count` sums of the first so many `rows`, by row, sum and trial."""
        sums = self._summed(self.strata, states, rows, count)
        sums[:, MEAN] += self.unchanged[:rows, None]
        # Interpolation may leave a trace below 0.
        np.maximum(sums[:, VARIANCE:], 0, out=sums[:, VARIANCE:])
        return sums

    def losses(self, states: States, sums: Floats) -> Floats:
        """By row and trial. A draw for each sector decides the total, which every split then shares out.

        A label takes its share of the total's luck by their covariance. On top come its own draw's luck, less
        its share of all the labels'.
        """
        from creditdist.simulation.hybrid.draw_kernel import fill_scores, to_losses

        mean, variance, (sectors, *others) = sums[:, MEAN], sums[:, VARIANCE], self._splits(len(sums))
        losses, totals = np.empty(mean.shape), slice(sum(self.sizes), None)
        fill_scores(states.key, losses)
        if len(losses[totals]):
            spread = np.sqrt(variance[sectors].sum(axis=0))
            together = (np.sqrt(variance[sectors]) * losses[sectors]).sum(axis=0)
            np.divide(together, spread, out=losses[totals], where=spread > 0)
        only_defaults = np.full(len(losses), not self.outcomes.grades)
        only_defaults[len(self.unchanged) - 1 :] = True
        to_losses(sums, only_defaults, losses)
        luck, own, apart = (losses[sectors] - mean[sectors]).sum(axis=0), losses, sums
        if self.crossings:
            own, apart = np.empty(mean.shape), self._apart(states, sums)
            fill_scores(~states.key, own)
            to_losses(apart, only_defaults, own)
        for labels in [sectors] * bool(self.crossings) + others:
            theirs = (own[labels] - mean[labels]).sum(axis=0)
            losses[labels] = own[labels] + _shares(variance[labels]) * luck
            losses[labels] -= _shares(apart[labels, VARIANCE]) * theirs
        return losses

    def alone(self, states: States, sums: Floats) -> Floats:
        """All `sums`, for each label by itself: the variance that it is drawn with, and its further doubt."""
        alone, apart = sums.copy(), self._apart(states, sums)[:, VARIANCE]
        crossing = self._summed(self.crossings, states, len(sums))[:, VARIANCE]
        for labels in self._splits(len(sums)):
            variance = sums[labels, VARIANCE]
            drawn = variance * _shares(variance) + apart[labels] * (1 - _shares(apart[labels]))
            alone[labels, VARIANCE] = drawn
            alone[labels, DOUBT] += np.abs(drawn - (variance - crossing[labels]))
        return alone

    def _apart(self, states: States, sums: Floats) -> Floats:
        """With the variances of the labels' own draws, which leave each label its true one, or nearly."""
        apart, crossing = sums[:, :DRAWN_SUMS].copy(), self._summed(self.crossings, states, len(sums))
        for labels in self._splits(len(sums)):
            variance = apart[labels, VARIANCE]
            variance -= crossing[labels, VARIANCE] / np.maximum(1 - _shares(variance), 1e-9)
            np.maximum(variance, 0, out=variance)
        return apart

    def _summed(
        self, strata: tuple[Stratum, ...], states: States, rows: int, count: int = DRAWN_SUMS
    ) -> Floats:
        from creditdist.simulation.hybrid.chance_kernel import add_sums

        sums = np.zeros((rows, count, len(states.key)))
        for stratum in strata:
            add_sums(stratum, self.outcomes, states.by_draw(), sums)
        return sums

    def _splits(self, rows: int) -> list[slice]:
        ends = np.cumsum([0, *self.sizes])
        return [slice(*each) for each in pairwise(ends[ends <= rows])]

    def for_drawing(self) -> "SmallNames":
        """Without the sums that only bound the bias."""
        strata, crossings = (
            tuple(each._replace(weights=each.weights[:, :DRAWN_SUMS].copy()) for each in own)
            for own in (self.strata, self.crossings)
        )
        return replace(self, strata=strata, crossings=crossings)

    @property
    def nanoseconds(self) -> float:
        """About what a trial costs."""
        cost = float(_DRAW_COST * len(self.unchanged))
        for each in (*self.strata, *self.crossings):
            chances = len(np.unique(each.factor)) * each.movers.thresholds.size * self.outcomes.years
            cost += _CHANCE_COST * chances + _TERM_COST * (
                each.weights[:, :DRAWN_SUMS].size + each.pairs.size
            )
        return cost


def _shares(variances: Floats) -> Floats:
    whole = variances.sum(axis=0)
    return np.asarray(variances / np.where(whole > 0, whole, 1))
