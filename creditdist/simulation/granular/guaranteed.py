"""The expected loss, given the economy, of guaranteed amounts.

Each depends on two indexes, so no table holds it. Where there are many, each block takes its own sample of
them, and the error of that shows in the spread between blocks.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.copula import t_scale
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.grids import bilinear
from creditdist.model.joint_default import both_below
from creditdist.model.lgd import FACTOR_GRID, FACTOR_REACH, FACTOR_STEP
from creditdist.model.links import guarantee_pairs
from creditdist.simulation.granular.correlations import Correlations
from creditdist.simulation.granular.economies import Economies
from creditdist.simulation.granular.spreading import Spread, standardised, thinned, widened
from creditdist.simulation.granular.tables import MeanLgds

# The sample's size: at least this, and that where guaranteed amounts make all of a bad year's loss.
_FEWEST_TERMS, _MOST_TERMS = 64, 2048
_BAD_FACTOR, _BAD_SCALE_SCORE = -2.5, -1.5
_VALUES_AT_ONCE, _FAR = 2**17, 1e6


@dataclass(frozen=True)
class GuaranteedLosses:
    """`index`, `threshold` and `correlations` are by borrower or guarantor, and then by guarantee."""

    model: LossModel
    weights: Floats
    # Each guarantee's position among the book's.
    order: Ints
    index: Ints
    threshold: Floats
    correlations: Correlations
    # The correlation of the pair's own terms.
    shared: Floats
    amount: Floats
    lgds: MeanLgds
    # About what each loses in a bad year.
    size: Floats
    terms: int
    moves: tuple[Spread, Floats] | None = None

    @classmethod
    def of(
        cls, exposures: Exposures, model: LossModel, weights: Floats, lgds: MeanLgds, *further: Floats | Ints
    ) -> "GuaranteedLosses":
        """`further` traits, by guarantee, order those that are otherwise alike."""
        guarantees, correlation = exposures.guarantees, exposures.asset_correlation
        assert guarantees is not None
        pair, related = guarantee_pairs(exposures)
        # Like guarantees stand together, which makes the sample even, and free of the tape's order.
        traits = (values[pair] for values in (correlation, exposures.default_prob, exposures.factor))
        order = np.lexsort(
            np.vstack([*further, exposures.lgd[guarantees.facility], guarantees.amount, *traits])
        )
        pair, facility, amount = pair[:, order], guarantees.facility[order], guarantees.amount[order]
        shared = model.group_correlation * related[order].astype(float)

        threshold = stochastic.default_thresholds(exposures.default_prob, correlation, model).clip(
            -_FAR, _FAR
        )
        scale = t_scale(_BAD_SCALE_SCORE, model.degrees_of_freedom) if model.degrees_of_freedom else 1.0
        bad = _default_scores(threshold * scale, correlation, np.asarray(_BAD_FACTOR))
        chance = np.maximum(both_below(bad[pair[0]], bad[pair[1]], shared), 1e-12)
        size = amount * exposures.lgd[facility] * chance
        others = exposures.unguaranteed * exposures.lgd @ special.ndtr(bad)[exposures.obligor]
        terms = max(int(_MOST_TERMS * size.sum() / max(size.sum() + others, 1e-300)), _FEWEST_TERMS)

        lgds = replace(lgds, mix=lgds.mix[facility])
        parties = exposures.factor[pair], threshold[pair], Correlations.of(correlation[pair], model)
        return cls(model, weights, order, *parties, shared, amount, lgds, size, terms)

    def spread(self, spread: Spread, correlation: Floats) -> "GuaranteedLosses":
        """A guarantor that shares its borrower's place in the family moves with it. Others stay."""
        return replace(self, weights=widened(self.weights, correlation), moves=(spread, correlation))

    def losses(self, economies: Economies, rng: np.random.Generator) -> Floats:
        own, multiplier, weights = self.sample(rng)
        losses = np.zeros(len(economies.scale))
        amount, lgds = self.amount[own] * multiplier, self.lgds.mix[own] @ self.lgds.shapes
        together = max(_VALUES_AT_ONCE // max(len(own), 1), 1)
        for start in range(0, len(losses), together):
            trials = slice(start, start + together)
            factor = weights @ economies.factors[: weights.shape[-1], trials]
            correlation = self.correlations.given(own, factor, economies.correlation_draw[trials])
            scores = _default_scores(
                self.threshold[:, own, None] * economies.scale[trials], correlation, factor
            )
            rate = both_below(scores[0], scores[1], self.shared[own, None])
            losses[trials] = amount @ (rate * lgds_at(lgds, factor[0]))
        return losses

    def sample(self, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
        """Guarantees, their multipliers, and their two indexes' weights."""
        own, multiplier = thinned(self.size, self.terms, rng.random())
        if self.moves is None:
            return own, multiplier, self.weights[self.index[:, own]]
        spread, correlation = self.moves
        sizes = np.outer(spread.shares, self.size[own] * multiplier)
        chosen, further = thinned(sizes.ravel(), self.terms, rng.random())
        member, term = np.divmod(chosen, max(len(own), 1))
        before = self.weights[self.index[:, own[term]]]
        after = np.array(
            [standardised(spread.placed(*spread.parted(each), member), correlation) for each in before]
        )
        in_family = before[:, :, spread.factors] != 0
        stays = (in_family[0] != in_family[1]).any(axis=1)
        after[1, stays] = before[1, stays]
        return own[term], multiplier[term] * further * spread.shares[member], after


def lgds_at(lgds: Floats, factor: Floats) -> Floats:
    """Each row of mean LGDs on `FACTOR_GRID` at its `factor`, whose last axes are the row and the trial."""
    if not np.ptp(lgds, axis=1).any():
        return lgds[:, :1]
    level = ((factor + FACTOR_REACH) / FACTOR_STEP).clip(0, len(FACTOR_GRID) - 1)
    return bilinear(lgds, np.arange(len(lgds), dtype=float)[:, None], level)


def _default_scores(threshold: Floats, correlation: Floats, factor: Floats) -> Floats:
    """Φ⁻¹ of the conditional PD."""
    return np.asarray(((threshold - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation)).clip(-38, 38))
