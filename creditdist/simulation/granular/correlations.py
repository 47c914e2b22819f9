"""Asset correlations in given economies."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.definition import LossModel
from creditdist.model.grids import bilinear, covering_nodes


@dataclass(frozen=True)
class Correlations:
    """Under stochastic correlation, `values` are positions among the rows of `quantiles`."""

    values: Floats
    quantiles: Floats | None = None
    link: float = 0.0

    @classmethod
    def of(cls, means: Floats, model: LossModel) -> "Correlations":
        if (settings := model.stochastic_correlation) is None:
            return cls(means)
        nodes, place = covering_nodes(means.ravel(), stochastic.MEAN_NODES)
        return cls(
            place.reshape(means.shape), stochastic.correlation_quantiles(nodes, settings.sd), settings.link
        )

    def given(self, own: Ints, factor: Floats, draw: Floats) -> Floats:
        """Those at `own` on the last axis, with a further axis for the trials."""
        values, reach = self.values[..., own, None], stochastic.SCORE_REACH
        if self.quantiles is None:
            return values
        score = (self.link * factor + np.sqrt(1 - self.link**2) * draw).clip(-reach, reach)
        return bilinear(self.quantiles, values, (score + reach) / stochastic.SCORE_STEP)
