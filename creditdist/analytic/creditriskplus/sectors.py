"""From the model's factors to CreditRisk+'s sectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from creditdist.analytic.creditriskplus.drivers import Drivers
from creditdist.analytic.creditriskplus.risks import Risks
from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError
from creditdist.model.definition import LossModel
from creditdist.model.factors import index_variances

SPECIFIC = "(specific)"


@dataclass(frozen=True)
class SectorRules:
    """`specific` is the position of a factor that stands for the specific sector."""

    independent: bool = False
    specific: int | None = None
    specific_share: float = 0.0
    weighting: Literal["defaults", "loss"] = "defaults"


@dataclass(frozen=True)
class Sectors:
    """`weights` are by index and sector, and each row sums to 1. A sector's gamma variable has the mean 1.

    `relative_sd` is Σθσ / Σθμ, and `wanted` each sector's part of the systematic variance under the factors'
    correlations. The `drivers` are fitted to both. `by_loss` is what `weighting: loss` would multiply the
    systematic standard deviation by.
    """

    names: list[str]
    weights: Floats
    drivers: Drivers
    expected_loss: Floats
    relative_sd: Floats
    wanted: Floats
    by_loss: float

    @classmethod
    def of(
        cls, risks: Risks, defaults: Floats, model: LossModel, factors: Sequence[str], rules: SectorRules
    ) -> "Sectors":
        """`defaults` are the risks' μ."""
        loss = np.asarray(np.bincount(risks.index, risks.expected_loss, model.n_indexes), float)
        # What a row lacks of 1 is specific.
        weights = _factor_weights(model, loss) * (1 - rules.specific_share)
        weights *= np.arange(len(factors)) != rules.specific
        used = np.flatnonzero(loss @ weights)
        weights, names = weights[:, used], [factors[at] for at in used.tolist()]
        correlation = np.eye(len(used)) if rules.independent else model.factor_correlation[np.ix_(used, used)]

        # Spreading an obligor over sectors would otherwise lower the variance that was matched.
        spread = np.sqrt(np.maximum(index_variances(weights, correlation), 0))
        uplift = np.divide(weights.sum(axis=1), spread, out=np.ones(len(spread)), where=spread > 0)
        relative_sd = risks.relative_sd * np.where(risks.matched, uplift[risks.index], 1)

        def pooled(size: Floats) -> Floats:
            above, below = (np.bincount(risks.index, each, len(loss)) for each in (size * relative_sd, size))
            return np.asarray((above @ weights) / (below @ weights))

        by_loss, sector_loss = pooled(risks.expected_loss), loss @ weights
        deviation = by_loss if rules.weighting == "loss" else pooled(defaults)
        used_variance, other = index_variances(np.array([deviation, by_loss]) * sector_loss, correlation)
        swing, specific = deviation * sector_loss, 1 - weights.sum(axis=1)
        # It is left out where it holds nothing but rounding.
        kept = np.arange(len(names) + bool(specific[loss > 0].max() > 1e-12))
        columns = np.column_stack([weights, specific.clip(min=0)])[:, kept]
        return cls(
            [*names, SPECIFIC][: len(kept)],
            columns,
            Drivers.fitted(sector_loss, deviation, correlation).of_sectors(kept),
            loss @ columns,
            np.append(deviation, 0)[kept],
            np.append(swing * (correlation @ swing), 0)[kept],
            float(np.sqrt(other / used_variance)) if used_variance > 0 else 1.0,
        )

    @property
    def covariances(self) -> Floats:
        """Of each sector's variable with the book's loss."""
        return self.drivers.covariances(self.expected_loss)

    @property
    def systematic_variance(self) -> float:
        return float(self.covariances @ self.expected_loss)


def _factor_weights(model: LossModel, loss: Floats) -> Floats:
    """By index and factor. Each row sums to 1."""
    weights = np.eye(model.n_indexes) if model.loadings is None else model.loadings.weights
    if (weights[loss > 0] < 0).any():
        fix = "give weights of 0 or more, or simulate the model with `creditdist run`"
        raise InputError(Fault("CreditRisk+ does not cover negative weights", fix, key="model.loadings"))
    return np.asarray(np.abs(weights) / np.abs(weights).sum(axis=1, keepdims=True))
