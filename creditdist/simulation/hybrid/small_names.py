"""The names that are not drawn one by one. Given the economy, each label's sum is drawn from two moments."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from creditdist.arrays import Floats
from creditdist.simulation.hybrid.layout import DRAWN_SUMS, MEAN, VARIANCE, Outcomes, Stratum
from creditdist.simulation.simulator import States

# In nanoseconds.
_CHANCE_COST, _TERM_COST, _DRAW_COST = 1.5, 0.1, 20


@dataclass(frozen=True)
class SmallNames:
    """The rows of the losses are the labels of each split, of these `sizes`, and then any further totals.

    `unchanged`, by row, is lost if nobody moves.
    """

    outcomes: Outcomes
    strata: tuple[Stratum, ...]
    sizes: tuple[int, ...]
    unchanged: Floats

    def sums(self, states: States, rows: int, count: int = DRAWN_SUMS) -> Floats:
        """The first `count` sums of the first so many `rows`, by row, sum and trial."""
        from creditdist.simulation.hybrid.chance_kernel import add_sums

        sums, states = np.zeros((rows, count, len(states.key))), states.by_draw()
        for stratum in self.strata:
            add_sums(stratum, self.outcomes, states, sums)
        sums[:, MEAN] += self.unchanged[:rows, None]
        # Interpolation may leave a trace below 0.
        np.maximum(sums[:, VARIANCE:], 0, out=sums[:, VARIANCE:])
        return sums

    def losses(self, states: States, sums: Floats) -> Floats:
        """By row and trial. The sectors' draws decide the total, which every other split then shares out."""
        from creditdist.simulation.hybrid.draw_kernel import fill_scores, to_losses

        ends, variance = np.cumsum(self.sizes), sums[:, VARIANCE]
        losses = np.empty(variance.shape)
        fill_scores(states.key, losses)
        sectors = slice(ends[0])
        if len(losses) > ends[-1]:
            spread = np.sqrt(variance[sectors].sum(axis=0))
            together = (np.sqrt(variance[sectors]) * losses[sectors]).sum(axis=0)
            np.divide(together, spread, out=losses[ends[-1] :], where=spread > 0)
        only_defaults = np.full(len(losses), not self.outcomes.grades)
        only_defaults[len(self.unchanged) - 1 :] = True
        to_losses(sums, only_defaults, losses)
        for labels in (slice(*each) for each in pairwise(ends[ends <= len(losses)])):
            gap, whole = (
                losses[sectors].sum(axis=0) - losses[labels].sum(axis=0),
                variance[labels].sum(axis=0),
            )
            losses[labels] += gap * np.where(whole > 0, variance[labels], 0) / np.where(whole > 0, whole, 1)
        return losses

    def for_drawing(self) -> "SmallNames":
        """Without the sums that only bound the bias."""
        strata = (each._replace(weights=each.weights[:, :DRAWN_SUMS].copy()) for each in self.strata)
        return replace(self, strata=tuple(strata))

    @property
    def nanoseconds(self) -> float:
        """About what a trial costs."""
        cost = float(_DRAW_COST * len(self.unchanged))
        for each in self.strata:
            chances = len(np.unique(each.factor)) * each.movers.thresholds.size * self.outcomes.years
            cost += _CHANCE_COST * chances + _TERM_COST * (
                each.weights[:, :DRAWN_SUMS].size + each.pairs.size
            )
        return cost
