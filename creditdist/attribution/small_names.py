"""Contributions of the many small obligors, read off a table.

For an amount a that is small beside the spread of losses around VaR, it is enough to know how often the
obligor has defaulted already: E[p g(L − Lᵢ + a)] = E[p² g(L) + p (1 − p) g(L + a)], to first order in a. That
needs no replay and is smooth in threshold, correlation and amount, so it is tabulated for each factor.

For a member of a group or a guarantor, a is what the book's loss rises by, on average, when it defaults.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from creditdist.arrays import Bools, Floats, Ints
from creditdist.attribution.large_names import LossTerms
from creditdist.attribution.reading import Stencils
from creditdist.attribution.trials import SomeTrials, affordable_share, along_grid
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.lgd import FACTOR_GRID, FACTOR_REACH, conditional_lgd_moments
from creditdist.model.links import knock_on_losses
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail_weights import FEW_WEIGHTS, TailWeights

_PROBIT_STEP, _PROBIT_REACH = 0.2, 7.0
_ANGLE_STEP = 0.04
# Mean LGD as a function of the factor, for any curve, is a sum of this many shapes.
_LGD_SHAPES = 4
# A book with more factors gets coarser steps, and fewer amounts.
_MANY_FACTORS, _COARSER, _MOST_ROWS = 200, 2.5, 2**18
# A look at so many obligors mostly shows that they have too many distinct values for a node each.
_GLANCE = 2**12
_MOST_AMOUNTS, _CELL_TRIALS_AT_ONCE = 32, 2**16


@dataclass(frozen=True)
class Axis:
    """Nodes of the table, and each obligor's position among them. `points` nodes interpolate it."""

    nodes: Floats
    position: Floats
    points: int

    @classmethod
    def covering(cls, values: Floats, step: float, points: int) -> "Axis":
        least, most = values.min(), values.max()
        size = max(int(np.ceil((most - least) / step)) + 1, points)
        if len(np.unique(values[:_GLANCE])) <= size and len(nodes := np.unique(values)) <= size:
            return cls(nodes, np.searchsorted(nodes, values).astype(float), 1)
        return cls(np.linspace(least, most, size), (values - least) * ((size - 1) / (most - least)), points)

    def first(self, obligors: Ints | slice) -> Ints:
        start = (self.position[obligors] + self.points % 2 / 2).astype(np.int64) - (self.points - 1) // 2
        return np.clip(start, 0, len(self.nodes) - self.points)

    def stencil(self, obligors: Ints) -> tuple[Ints, Floats]:
        """Each obligor's first node, and Lagrange weights by point and obligor."""
        first = self.first(obligors)
        offsets = self.position[obligors] - first - np.arange(self.points)[:, None]
        weights = np.ones(offsets.shape)
        for node in range(self.points):
            others = [other for other in range(self.points) if other != node]
            for other in others:
                weights[node] *= offsets[other]
            weights[node] /= math.prod(node - other for other in others)
        return first, weights


def corner_weights(along: Iterable[Floats], obligors: int) -> Floats:
    """By corner and obligor, from the weights `along` each axis. The last axis runs fastest."""
    weights = np.ones((1, obligors))
    for each in along:
        weights = (weights[:, None] * each).reshape(len(weights) * len(each), obligors)
    return weights


class SmallNames:
    """`sums` gives a table by cell (factor, threshold, correlation), amount and LGD shape."""

    def __init__(
        self,
        exposures: Exposures,
        model: LossModel,
        probits: Floats,
        terms: LossTerms,
        small: Bools,
        amount_step: float,
        tail_trials: int,
    ) -> None:
        """`terms` leave out what is guaranteed. About `tail_trials` trials will be given to `sums`."""
        self._exposures = exposures
        self._number = np.where(small, np.cumsum(small) - 1, -1)
        self._factor = exposures.factor[small]
        self._has_shapes = model.lgd is not None
        loadings, self._shapes, spread = lgd_shapes(terms.curves, model)
        self._by_shape = (terms.amounts @ loadings).T
        amount = np.bincount(exposures.obligor, terms.amounts @ spread, len(small)) / exposures.count
        amount = (amount + knock_on_losses(exposures, model))[small]
        angles = np.arcsin(np.sqrt(exposures.asset_correlation[small]))
        # High correlations make the conditional PD steep.
        fineness = max(float(np.cos(angles.max())), 0.2)
        fineness *= _COARSER if np.count_nonzero(np.bincount(self._factor)) > _MANY_FACTORS else 1
        reached = np.clip(probits[small], -_PROBIT_REACH, _PROBIT_REACH)
        probit = Axis.covering(reached, _PROBIT_STEP * fineness, 4)
        angle = Axis.covering(angles, _ANGLE_STEP * fineness, 4)
        # The table is held per unit of PD, in which it is flatter.
        self._unit = special.ndtr(probits[small])

        used = np.zeros((self._factor.max() + 1, len(probit.nodes), len(angle.nodes)), bool)
        used[self._factor, probit.first(slice(None)), angle.first(slice(None))] = True
        self._around = np.add.outer(
            np.arange(probit.points) * len(angle.nodes), np.arange(angle.points)
        ).ravel()
        used.flat[np.add.outer(np.flatnonzero(used), self._around)] = True
        self._cell_factor, place = np.nonzero(used.reshape(len(used), -1))
        places, self._cell_node = np.unique(place, return_inverse=True)
        row, column = np.divmod(places, len(angle.nodes))
        self._pds = ConditionalPds.of(probit.nodes[row], np.sin(angle.nodes[column]) ** 2, model)
        self._node_unit = special.ndtr(probit.nodes[row])

        steps = int(np.clip(_MOST_ROWS // (len(place) * len(self._shapes)), 2, _MOST_AMOUNTS))
        self._axes = probit, angle, Axis.covering(amount, max(amount_step, amount.max() / steps), 2)
        self.largest = float(self._axes[2].nodes[-1])
        self.rows = len(place) * len(self._axes[2].nodes) * len(self._shapes)
        self._starts = (np.cumsum(used) - 1) * (self.rows // len(place))
        self._kept_share = affordable_share(len(place), tail_trials)

    def sums(self, trials: SomeTrials, weigh: TailWeights) -> Floats:
        """The table's part from these trials, by row and weight. A last row has the weights' own sums."""
        trials = trials.reaching(weigh.floor - self.largest).thinned(self._kept_share, weigh, self.largest)
        amounts = np.concatenate([[0.0], self._axes[2].nodes])
        # By trial, amount and weight.
        weights = np.ascontiguousarray((weigh.few(trials.losses + amounts[:, None]) * trials.weights).T)
        table, together = [], max(_CELL_TRIALS_AT_ONCE // max(len(weights), 1), 64)
        for first in range(0, len(self._cell_node), together):
            node, factor = (each[first : first + together] for each in (self._cell_node, self._cell_factor))
            prob = trials.default_probs(self._pds[node], factor)
            shaped = prob[None]
            if self._has_shapes:
                factors, own = np.unique(factor, return_inverse=True)
                shaped = (
                    shaped * along_grid(self._shapes, trials.states.factors[factors], FACTOR_REACH)[:, own]
                )
            twice = shaped * prob
            sums = np.tensordot(twice, weights[:, :1], 1) + np.tensordot(shaped - twice, weights[:, 1:], 1)
            table.append(
                (np.moveaxis(sums, 0, 2) / self._node_unit[node, None, None, None]).reshape(-1, FEW_WEIGHTS)
            )
        return np.concatenate([*table, weights[:, :1].sum(axis=0)])

    def contributions(self, table: Floats, rows: slice, weigh: TailWeights) -> tuple[Estimate, Floats]:
        return weigh.contributions(table[:-1][rows], table[-1:] if self._kept_share < 1 else None)

    def weights(self, facilities: Ints) -> Stencils:
        """Other obligors' facilities have none."""
        number = self._number[self._exposures.obligor[facilities]]
        own = np.flatnonzero(number >= 0)
        obligors, shapes, (probit, angle, _) = number[own], len(self._shapes), self._axes
        (row, down), (column, across), (amount, deep) = (axis.stencil(obligors) for axis in self._axes)
        loadings = self._by_shape[:, facilities[own]] * self._unit[obligors]
        return Stencils(
            own,
            self._starts,
            (self._factor[obligors] * len(probit.nodes) + row) * len(angle.nodes) + column,
            self._around,
            corner_weights((down, across), len(own)),
            amount * shapes + np.arange(shapes)[:, None],
            shapes * (len(deep) - 1),
            loadings * deep[0],
            loadings * deep[1:].sum(axis=0),
        )


def lgd_shapes(curves: Floats, model: LossModel) -> tuple[Floats, Floats, Floats]:
    """Each curve's loadings on a few shapes, those shapes on `FACTOR_GRID`, and each curve's E[l²] / E[l].

    The last is what a default adds to the loss, on average over each unit that it loses, in a bad year.
    """
    if model.lgd is None:
        return np.ones((1, 1)), np.ones((1, len(FACTOR_GRID))), np.ones(1)
    means, deviations = conditional_lgd_moments(curves, model.lgd)
    bad = np.searchsorted(FACTOR_GRID, -2.0)
    size = np.maximum(means[:, bad], 1e-300)
    relative = means / size[:, None]
    # Factor values that the tail seldom sees may be fitted less closely.
    vectors, strengths, _ = np.linalg.svd(
        relative * np.exp(-((FACTOR_GRID + 1) ** 2) / 8), full_matrices=False
    )
    vectors = vectors[:, : int(np.clip(np.sum(strengths > 1e-4 * strengths[0]), 1, _LGD_SHAPES))]
    return vectors * size[:, None], vectors.T @ relative, size + deviations[:, bad] ** 2 / size
