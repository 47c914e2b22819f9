"""What a loss or its quantile can be at all. An approximation knows nothing of these limits."""

import math
from dataclasses import dataclass

import numpy as np

from creditdist.model.definition import Exposures, LossModel
from creditdist.model.valuation import UnitLosses

_ROUNDING = 1e-9


@dataclass(frozen=True)
class LossRange:
    """The book's loss if only the certain defaults happen, and if all the possible ones do.

    Under migration, it is the loss if every facility meets its best outcome, and its worst.
    """

    least: float
    most: float

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "LossRange":
        least = most = exposures.lgd
        if model.lgd is not None:
            # A random LGD reaches both ends, unless its mean is at one.
            least, most = np.floor(exposures.lgd), np.ceil(exposures.lgd)
        if model.migration is not None:
            unit = UnitLosses.of(exposures, model)
            in_default = (unit.balance * lgd[:, None] + unit.premium for lgd in (least, most))
            outcomes = np.hstack([*in_default, unit.revalued[:, -1]])
            return cls(*(float(exposures.ead @ end) for end in (outcomes.min(axis=1), outcomes.max(axis=1))))
        prob = exposures.default_prob[exposures.obligor]
        return cls(float(exposures.ead @ (least * (prob >= 1))), float(exposures.ead @ (most * (prob > 0))))

    def breach(self, loss: float) -> str:
        """Where `loss` lies, if it is outside the range; otherwise empty."""
        slack = _ROUNDING * max(abs(self.least), abs(self.most))
        if loss > self.most + slack:
            return f"above the largest possible loss, {self.most:,.6g}"
        if loss < self.least - slack:
            return f"below the least possible loss, {self.least:,.6g}"
        return ""


def quantile_breach(value_at_risk: float, confidence: float, mean: float, deviation: float) -> str:
    """Likewise, for Cantelli's bounds on a quantile of any loss with this mean and standard deviation."""
    odds = math.sqrt(confidence / (1 - confidence))
    # A loss with two values attains a bound, so the deviation's own small error must not count.
    slack = 1e-6 * (abs(mean) + deviation * odds)
    if value_at_risk > (most := mean + deviation * odds) + slack:
        return f"above {most:,.6g}, the most that the book's EL and UL allow"
    if value_at_risk < (least := mean - deviation / odds) - slack:
        return f"below {least:,.6g}, the least that the book's EL and UL allow"
    return ""
