"""How much VaR and ES rise between two samples of the same trials."""

import numpy as np

from creditdist.arrays import Floats
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail import Tail

_WIDEST_WINDOW = 0.25
_MANY_TIES = 20
_CLEARLY_APART = 3.0


def increments(before: Tail, after: Tail, confidence: float, copies: int = 1) -> tuple[Estimate, Estimate]:
    """The rise in VaR and the rise in ES. Both tails must reach down to twice the tail probability.

    One loan moves VaR by less than the gap between neighbouring trials, so its rise is the mean over a narrow
    band of confidence levels. The plain difference stands where losses lie on a lattice, or where it shows
    that the band spans a jump. Each trial may have been split into so many `copies`.
    """
    tail_prob = 1 - confidence
    beyond, from_here = before.ranks(before.quantile(tail_prob))
    window = min((from_here / copies) ** -0.2, _WIDEST_WINDOW)

    def area(prob: float) -> float:
        """The rise in VaR, integrated over tail probabilities up to `prob`."""
        return prob * float(
            after.expected_shortfall(1 - prob).value - before.expected_shortfall(1 - prob).value
        )

    def band(prob: float) -> float:
        return (area(prob * (1 + window)) - area(prob * (1 - window))) / (2 * window * prob)

    def area_deviations(prob: float, rise: float) -> Floats:
        threshold = before.quantile(prob)
        return _excess(after, threshold + rise).deviations - _excess(before, threshold).deviations

    old, new = before.value_at_risk(confidence), after.value_at_risk(confidence)
    smoothed, plain = band(tail_prob), new - old
    apart = abs(smoothed - plain.value) > _CLEARLY_APART * np.hypot(old.error, new.error)
    if from_here - beyond >= _MANY_TIES * copies or apart:
        return plain, after.expected_shortfall(confidence) - before.expected_shortfall(confidence)
    wide, narrow = (
        area_deviations(prob, band(prob)) for prob in tail_prob * (1 + np.array([window, -window]))
    )
    return (
        Estimate(np.asarray(smoothed), (wide - narrow) / (2 * window * tail_prob)),
        Estimate(np.asarray(area(tail_prob) / tail_prob), area_deviations(tail_prob, smoothed) / tail_prob),
    )


def _excess(tail: Tail, threshold: float) -> Estimate:
    return tail.mean(np.maximum(tail.losses - threshold, 0))
