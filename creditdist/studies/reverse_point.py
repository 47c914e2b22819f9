"""The most likely factor levels at which a book's expected loss reaches a given amount, on arrays."""

from dataclasses import replace

import numpy as np
from scipy import interpolate, optimize

from creditdist.arrays import Floats
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.expected_loss import conditional_loss_curves
from creditdist.model.factors import index_weights, principal_loadings
from creditdist.studies.reverse_curves import horizon_loss_curves
from creditdist.studies.reverse_guarantees import GuaranteedLoss, is_at_risk

_POLISHED_STARTS, _INDEX_STARTS = 12, 64
_HALVINGS, _ROUGH_HALVINGS = 45, 12


class LossSurface:
    """Expected loss as a function of the independent normal scores behind the factors.

    Given all factors it is a sum of one curve for each index, and of the guaranteed amounts' loss. No factor
    is taken beyond ±`reach`.
    """

    def __init__(self, exposures: Exposures, model: LossModel, reach: float) -> None:
        alone = replace(exposures, ead=exposures.unguaranteed, guarantees=None)
        levels, curves = (
            conditional_loss_curves(alone, model)
            if model.is_one_year_default
            else horizon_loss_curves(exposures, model)
        )
        loadings = principal_loadings(model.factor_correlation)
        self.loadings: Floats = loadings[:, np.abs(loadings).max(axis=0) > 0]
        self._indexes = index_weights(model) @ self.loadings
        self._levels, self._reach = levels, reach
        self._cubics = interpolate.PchipInterpolator(levels, curves.T).c
        self._guaranteed = GuaranteedLoss(exposures, model) if is_at_risk(exposures, model) else None
        stakes = np.bincount(exposures.factor, exposures.amount * exposures.count, model.n_indexes)
        self._largest = np.argsort(-stakes, kind="stable")[: _INDEX_STARTS if model.loadings else 0]

    def loss(self, scores: Floats) -> Floats:
        """`scores` may have further axes before its last."""
        indexes = scores @ self._indexes.T
        cubic, step = self._pieces(indexes)
        alone = (((cubic[0] * step + cubic[1]) * step + cubic[2]) * step + cubic[3]).sum(axis=-1)
        return np.asarray(alone + self._guaranteed.loss(indexes) if self._guaranteed else alone)

    def slope(self, scores: Floats) -> Floats:
        indexes = scores @ self._indexes.T
        cubic, step = self._pieces(indexes)
        slopes = (3 * cubic[0] * step + 2 * cubic[1]) * step + cubic[2]
        if self._guaranteed:
            slopes += self._guaranteed.slope(indexes)
        return np.asarray(slopes @ self._indexes)

    def likeliest(self, loss: float) -> Floats | None:
        """The shortest scores with this loss, which exceeds that at 0; None if it is out of reach.

        A book with several separate causes of loss has several local answers, so each factor gets a start,
        and so do the indexes with most at stake.
        """
        steepest = [self.slope(np.zeros(self.loadings.shape[1])), -self.loadings.sum(axis=0)]
        alike = -np.linalg.pinv(self.loadings).sum(axis=1)
        starts = np.vstack([*steepest, alike, -self.loadings, -self._indexes[self._largest]])
        is_costly = self._guaranteed or len(self._largest)
        found = self._along(starts, loss, _ROUGH_HALVINGS if is_costly else _HALVINGS)
        if not len(found):
            return None
        polished = [self._polished(start, loss) for start in found[:_POLISHED_STARTS]]
        return np.asarray(self._along(np.vstack([found[:1], *polished]), loss, _HALVINGS)[0])

    def _pieces(self, indexes: Floats) -> tuple[Floats, Floats]:
        # Several factors at their limits take an index beyond the curves' ends.
        indexes = np.clip(indexes, self._levels[0], self._levels[-1])
        piece = np.clip(np.searchsorted(self._levels, indexes) - 1, 0, len(self._levels) - 2)
        return self._cubics[:, piece, np.arange(len(self._indexes))], indexes - self._levels[piece]

    def _along(self, directions: Floats, loss: float, halvings: int) -> Floats:
        """Where each direction reaches the loss, nearest first, leaving out those that never do."""
        size = np.abs(directions @ self.loadings.T).max(axis=1, keepdims=True)
        ends = (self._reach * directions / np.where(size > 1e-300, size, np.inf)).astype(float)
        ends = ends[self.loss(ends) >= loss]
        low, high = np.zeros((len(ends), 1)), np.ones((len(ends), 1))
        for _ in range(halvings):
            middle = (low + high) / 2
            reached = self.loss(middle * ends)[:, None] >= loss
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        points = high * ends
        return np.asarray(points[np.argsort(np.linalg.norm(points, axis=1), kind="stable")])

    def _polished(self, start: Floats, loss: float) -> Floats:
        size = abs(loss) or 1.0
        reached = {
            "type": "ineq",
            "fun": lambda scores: self.loss(scores) / size - loss / size,
            "jac": lambda scores: self.slope(scores) / size,
        }
        result = optimize.minimize(
            lambda scores: (scores @ scores / 2, scores),
            start,
            jac=True,
            method="SLSQP",
            constraints=[reached],
            options={"ftol": 1e-12, "maxiter": 200},
        )
        return np.asarray(result.x)
