"""Checks of a scenario's trials against what the book says for certain.

Blocks that all miss something agree with each other, so no standard error shows it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats
from creditdist.model.definition import Exposures
from creditdist.risk.contributions import Allocation, lump_of
from creditdist.risk.estimate import Estimate
from creditdist.risk.sample import Sample
from creditdist.risk.window import one_more_default
from creditdist.simulation.hybrid.tightening import NEGLIGIBLE

# Wide, since a run makes this check for every sector of every scenario.
_ERRORS, _SHARE_OF_MEAN = 6.0, 0.01
# A loss that could not move ES by this share is no reason to warn.
_SHARE_OF_SHORTFALL = 1e-3
_MOST_NAMED = 5
_REMEDY = "use `sampler: auto` with no `shift`, or more trials"


def loss_by_size(exposures: Exposures, expected_loss: Floats) -> list[tuple[float, float]]:
    """Facilities' EL, summed by what their obligor's default costs, rounded down to a power of √2."""
    amount = exposures.amount_of(exposures.unguaranteed)[exposures.obligor]
    if guarantees := exposures.guarantees:
        # A facility's EL is one figure, so only one that is wholly guaranteed counts with its own amount.
        whole = guarantees.facility[exposures.unguaranteed[guarantees.facility] == 0]
        amount[whole] += (exposures.ead * exposures.lgd / exposures.count[exposures.obligor])[whole]
    own = amount > 0
    if not own.any():
        return []
    if not own.all():
        amount, expected_loss = amount[own], expected_loss[own]
    size = np.floor(2 * np.log2(amount)).astype(np.int64)
    least = int(size.min())
    losses = np.bincount(size - least, expected_loss)
    return [(2 ** ((least + at) / 2), float(losses[at])) for at in np.flatnonzero(losses)]


def of_bias(bounds: Sequence[float], errors: Floats, levels: Sequence[float]) -> list[str]:
    """The hybrid's plan had only foreseen the errors."""
    over = [f"{100 * level:g}%" for level in np.array(levels)[np.array(bounds) > NEGLIGIBLE * errors]]
    advice = "add `total_value_at_risk_bias_bound` to the error, or use `method: exact`"
    problem = f"the bound on the hybrid's bias exceeds a quarter of the standard error at {', '.join(over)}"
    return [f"{problem}; {advice}"] if over else []


@dataclass(frozen=True)
class Distrust:
    """`highest` is at the run's highest confidence level."""

    highest: Allocation

    def misses_mean(self, sample: Sample, expected_loss: float) -> bool:
        mean = Estimate.mean_of((sample.losses * sample.weights).mean(axis=1))
        weights, losses = sample.weights.ravel(), sample.losses.ravel()
        one_more = one_more_default(weights / weights.size, losses, lump_of(losses, weights) or 0.0)
        gap = abs(float(mean.value) - expected_loss)
        allowed = max(_ERRORS * float(np.hypot(mean.error, one_more)), _SHARE_OF_MEAN * abs(expected_loss))
        return bool(gap > allowed and self._matters(gap))

    def of_means(self, missed: Sequence[str]) -> list[str]:
        """`missed` names the parts for which `misses_mean` holds."""
        if not missed:
            return []
        named = ", ".join(missed[:_MOST_NAMED]) + (
            f" and {len(missed) - _MOST_NAMED:,} more" if missed[_MOST_NAMED:] else ""
        )
        return [
            f"the trials' mean loss is far from the known expected loss for {named}, so neither the simulated"
            f" figures there nor their errors can be trusted; {_REMEDY}"
        ]

    def of_large_names(self, by_size: Sequence[tuple[float, float]]) -> list[str]:
        """Names that lose more than any trial did never defaulted. What they add to ES has a known floor."""
        largest, var = self.highest.tail.losses[0], float(self.highest.value_at_risk.value)
        missing = sum(loss * (1 - var / size) for size, loss in by_size if size > largest * (1 + 1e-9))
        rise = missing / (1 - self.highest.confidence)
        if rise <= self.highest.expected_shortfall.error or not self._matters(missing):
            return []
        return [
            f"no trial has a default of the largest names, which would raise ES at"
            f" {100 * self.highest.confidence:g}% by {rise:,.4g} or more, so ES, the standard deviation"
            f" and their errors cannot be trusted; {_REMEDY}"
        ]

    def _matters(self, loss: float) -> bool:
        shortfall = abs(float(self.highest.expected_shortfall.value))
        return loss / (1 - self.highest.confidence) > _SHARE_OF_SHORTFALL * shortfall
