"""A loss distribution on evenly spaced amounts, and what can be read from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditdist.analytic.coverage import confidence_levels
from creditdist.arguments import reads_text
from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError


@dataclass(frozen=True)
class LossDistribution:
    """`probabilities[k]` is the chance of losing (`origin` + k) × `unit`. `origin` is 0 without gains.

    If `discretised`, some amounts were not multiples of `unit`, and were shared between the two nearest so as
    to keep their mean. That leaves EL as it is, and adds `added_variance` to the variance.
    """

    probabilities: Floats
    unit: float
    discretised: bool = False
    added_variance: float = 0.0
    origin: float = 0

    @cached_property
    def losses(self) -> Floats:
        return self.unit * (self.origin + np.arange(len(self.probabilities), dtype=float))

    @cached_property
    def expected_loss(self) -> float:
        return float(self.probabilities @ self.losses)

    @property
    def standard_deviation(self) -> float:
        return math.sqrt(self._central_moment(2))

    @property
    def median(self) -> float:
        return self.value_at_risk(0.5)

    @property
    def skewness(self) -> float:
        return self._standardised_moment(3)

    @property
    def excess_kurtosis(self) -> float:
        return self._standardised_moment(4) - 3

    def cdf(self, loss: float) -> float:
        """P(L ≤ `loss`)."""
        return float(self.probabilities[self.losses <= loss + 1e-9 * self.unit].sum())

    @reads_text("confidence")
    def value_at_risk(self, confidence: float) -> float:
        """The smallest x with P(L ≤ x) ≥ `confidence`."""
        # Rounding must not break an exact tie, such as one loan with a PD of 0.1% at 99.9%.
        allowed = (1 - confidence_levels(confidence)) * (1 + 1e-9)
        return float(self.losses[np.argmax(exceedance(self.probabilities) <= allowed)])

    @reads_text("confidence")
    def expected_shortfall(self, confidence: float) -> float:
        """VaR + E[(L − VaR)⁺] / (1 − `confidence`), which is right under ties."""
        value_at_risk = self.value_at_risk(confidence)
        excess = float(self.probabilities @ np.maximum(self.losses - value_at_risk, 0))
        return value_at_risk + excess / (1 - confidence)

    def tranche_loss(self, attachment: float, detachment: float) -> float:
        """The expected part of the loss that falls between two amounts."""
        if not 0 <= attachment < detachment:
            raise InputError(
                Fault(
                    f"a tranche cannot run from {attachment:g} to {detachment:g}",
                    "give an attachment of 0 or more, and a detachment above it",
                )
            )
        return float(self.probabilities @ np.clip(self.losses - attachment, 0, detachment - attachment))

    def _central_moment(self, order: int) -> float:
        return float(self.probabilities @ (self.losses - self.expected_loss) ** order)

    def _standardised_moment(self, order: int) -> float:
        if np.count_nonzero(self.probabilities) < 2:
            return math.nan
        return self._central_moment(order) / self.standard_deviation**order


def exceedance(probabilities: Floats) -> Floats:
    """P(L > x) at each point, summed from the largest loss so that small tails keep their digits."""
    return np.append(np.cumsum(probabilities[:0:-1])[::-1], 0.0)
