"""Obligors' PDs in given states of the economy, under every feature of the model."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.copula import default_threshold
from creditdist.model.definition import LossModel
from creditdist.model.grids import neighbours


@dataclass(frozen=True)
class ConditionalPds:
    """The conditional PD is Φ(threshold × S × √(1 + slope²) − slope × Y), with slope = √(ρ / (1 − ρ)).

    `slopes` has a row for each obligor: one value, or under stochastic correlation one for each score.
    """

    thresholds: Floats
    slopes: Floats

    @classmethod
    def of(cls, probits: Floats, asset_correlation: Floats, model: LossModel) -> "ConditionalPds":
        """`probits` are those of `stochastic_correlation.threshold_probits`."""
        correlation = asset_correlation[:, None]
        if model.stochastic_correlation is not None:
            means, position = np.unique(asset_correlation, return_inverse=True)
            correlation = stochastic.correlation_quantiles(means, model.stochastic_correlation.sd)[position]
        thresholds = default_threshold(special.ndtr(probits), model.degrees_of_freedom)
        return cls(thresholds, np.sqrt(correlation / (1 - correlation)))

    def __getitem__(self, obligors: Ints) -> "ConditionalPds":
        return ConditionalPds(self.thresholds[obligors], self.slopes[obligors])

    def given(self, factor: Floats, scale: Floats, correlation_score: Floats | None) -> Floats:
        """PDs by obligor and trial, from each trial's Y, S and A. Y and A may be by obligor too."""
        return np.asarray(special.ndtr(self.scores(factor, scale, correlation_score)))

    def scores(self, factor: Floats, scale: Floats, correlation_score: Floats | None) -> Floats:
        """Their Φ⁻¹."""
        slope = self.slope(correlation_score)
        return np.asarray(self.thresholds[:, None] * np.sqrt(1 + slope**2) * scale - slope * factor)

    def slope(self, correlation_score: Floats | None) -> Floats:
        """By obligor and, under stochastic correlation, by trial."""
        if correlation_score is None:
            return self.slopes
        reach, row = stochastic.SCORE_REACH, np.arange(len(self.slopes))[:, None]
        position = (np.clip(correlation_score, -reach, reach) + reach) / stochastic.SCORE_STEP
        below, above, up = neighbours(position, self.slopes.shape[1])
        return np.asarray(self.slopes[row, below] * (1 - up) + self.slopes[row, above] * up)
