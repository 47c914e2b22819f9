"""A few supposed obligors, among which the real ones' chances in the tail are interpolated."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.attribution.small_names import Axis, corner_weights
from creditdist.attribution.trials import SomeTrials
from creditdist.model.copula import default_threshold
from creditdist.model.definition import Exposures, Grading, LossModel
from creditdist.model.moves import chances_of, kinds_of, worse_than

_PROBIT_STEP, _SHIFT_STEP, _ANGLE_STEP = 0.3, 0.2, 0.04
_EDGE, _PROBITS = 1e-15, np.linspace(-8, 8, 513)
# It keeps an outcome that a rough guess rules out from making the table steep.
_PLAIN_SHARE = 0.1


class _Grid(NamedTuple):
    """A multiple of the steps, the nodes that interpolate each axis, and about the relative error of that."""

    coarseness: float
    points: tuple[int, int, int]
    error: float


_GRIDS = (
    _Grid(1, (4, 3, 3), 0),
    _Grid(2, (4, 3, 3), 0.005),
    _Grid(2, (2, 2, 2), 0.03),
    _Grid(2, (1, 1, 1), 0.15),
)


@dataclass(frozen=True)
class Nodes:
    """`exposures` has the nodes as its obligors. `corners` lists those around each obligor's `place`."""

    exposures: Exposures
    place: Ints
    corners: Ints
    axes: tuple[Axis, ...] = ()
    error: float = 0.0

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel, obligors: Ints, most: int) -> "Nodes":
        """For these `obligors`, then known by their positions. Where few differ, those are the nodes."""
        own = _obligors(exposures, model, obligors)
        assert own.grading is not None
        example, kind = kinds_of(
            own.default_prob, own.asset_correlation, own.factor, *vars(own.grading).values()
        )
        for grid in _GRIDS:
            nodes = cls._on_grid(own, grid)
            size = len(nodes.exposures.factor)
            if len(example) <= (max if grid is _GRIDS[-1] else min)(size, most):
                return cls(_obligors(own, model, example), kind, np.arange(len(example))[:, None])
            if size <= most:
                break
        return nodes

    @classmethod
    def _on_grid(cls, own: Exposures, grid: _Grid) -> "Nodes":
        prob, grading = own.default_prob, own.grading
        assert grading is not None
        # Certain and impossible defaults are no limit of others, so each is a class of its own.
        edges = (prob <= 0, prob >= 1, grading.row_pd <= 0)
        example, family = kinds_of(own.factor, grading.matrix, grading.grade, *np.array(edges, np.int8))
        angles = np.arcsin(np.sqrt(own.asset_correlation))
        # High correlations make the conditional chances steep.
        fineness = max(float(np.cos(angles.max())), 0.2) * grid.coarseness
        traits = (special.ndtri(prob.clip(_EDGE, 1 - _EDGE)) - grading.shift, grading.shift, angles)
        steps = (_PROBIT_STEP, _SHIFT_STEP, _ANGLE_STEP)
        axes = tuple(
            Axis.covering(values, step * fineness, points)
            for values, step, points in zip(traits, steps, grid.points, strict=True)
        )
        shape = (len(example), *(len(axis.nodes) for axis in axes))
        first = np.ravel_multi_index((family, *(axis.first(slice(None)) for axis in axes)), shape)
        around = np.ravel_multi_index(tuple(np.indices((1, *(axis.points for axis in axes)))), shape).ravel()
        places, place = np.unique(first, return_inverse=True)
        used, corners = np.unique(places[:, None] + around, return_inverse=True)

        family, *positions = np.unravel_index(used, shape)
        like, (probit, shift, angle) = (
            example[family],
            (axis.nodes[at] for axis, at in zip(axes, positions, strict=True)),
        )
        never, certain, riskless = (edge[like] for edge in edges)
        nodes = replace(
            own,
            default_prob=np.where(never | certain, certain, special.ndtr(probit + shift)),
            asset_correlation=np.sin(angle) ** 2,
            factor=own.factor[like],
            count=own.count[like],
            grading=Grading(
                grading.grade[like], grading.matrix[like], special.ndtr(probit) * ~riskless, shift
            ),
        )
        return cls(nodes, place, corners.reshape(len(places), -1), axes, grid.error)

    def stencil(self, obligors: Ints) -> tuple[Ints, Floats]:
        """Each obligor's place, and its weights by corner and obligor."""
        along = (axis.stencil(obligors)[1] for axis in self.axes)
        return self.place[obligors], corner_weights(along, len(obligors))


def in_the_tail(chances: Floats, obligors: Exposures, model: LossModel, probe: SomeTrials) -> Floats:
    """Roughly what trials like `probe` make of `chances`. In these units, a coarse table is flatter."""
    states, weights = probe.states.by_draw(), probe.weights / probe.weights.sum()
    grades = len(model.migration.grades) if model.migration else 1
    # From the best outcome to the worst, and back again.
    order = np.append(np.arange(grades), np.arange(chances.shape[1], grades, -1) - 1)
    thresholds = default_threshold(special.ndtr(_PROBITS), model.degrees_of_freedom)
    thresholds = np.interp(special.ndtri(worse_than(chances[:, order])), _PROBITS, thresholds)
    # The years count as one draw, in which S and each index are independent normals.
    draws = np.vstack([states.factors.sum(axis=0) / np.sqrt(len(states.scale)), states.scale.min(axis=0)])
    mean = draws @ weights
    variance, own = (draws - mean[:, None]) ** 2 @ weights, obligors.factor[:, None]
    rho = obligors.asset_correlation[:, None]
    spread = np.sqrt(1 - rho + rho * variance[own] + thresholds**2 * variance[-1])
    likely = chances_of(special.ndtr((thresholds * mean[-1] - np.sqrt(rho) * mean[own]) / spread))[:, order]
    return np.asarray((likely.clip(min=0) + _PLAIN_SHARE * chances) * (chances > 0))


def _obligors(exposures: Exposures, model: LossModel, own: Ints) -> Exposures:
    """With only these obligors' values. Without migration, all are in one grade."""
    prob, grading = exposures.default_prob[own], exposures.grading
    if model.migration is None or grading is None:
        grading = Grading(0 * own, 0 * own, prob, 0 * prob)
    else:
        grading = Grading(*(values[own] for values in vars(grading).values()))
    chosen = {name: getattr(exposures, name)[own] for name in ("asset_correlation", "factor", "count")}
    return replace(exposures, default_prob=prob, grading=grading, **chosen)
