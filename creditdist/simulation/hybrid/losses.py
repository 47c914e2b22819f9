"""What each facility loses in each of `Outcomes`, and how much that can be for each obligor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.lgd import FACTOR_GRID, conditional_lgd_moments, lgd_mix
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.hybrid.cross import cross
from creditdist.simulation.hybrid.layout import Amounts

_LGD_TOLERANCE = 2e-6
# Mean squares serve only the variance.
_SQUARE_WEIGHT = 0.01


class View(NamedTuple):
    """The losses up to the end of a `year`, counted from 0, with or without revaluation."""

    year: int
    revalued: bool


class RandomLgds(NamedTuple):
    """Facilities' `shares` of some curves. `means` and `deviations` are by curve and factor level."""

    shares: sparse.csr_array
    means: Floats
    deviations: Floats
    shapes: Floats
    error: float

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "RandomLgds | None":
        if model.lgd is None:
            return None
        mix = lgd_mix(exposures.lgd, exposures.lgd_k)
        means, deviations = conditional_lgd_moments(mix.curves, model.lgd)
        size = np.maximum(means[:, len(FACTOR_GRID) // 2, None], 1e-300)
        squares = _SQUARE_WEIGHT * (means**2 + deviations**2) / size
        table = np.vstack([np.ones(len(FACTOR_GRID)), means / size, squares])
        # Levels that few trials reach may be fitted less closely.
        rows, levels, error = cross(table * np.exp(-((FACTOR_GRID + 1) ** 2) / 16), np.max, _LGD_TOLERANCE)
        shapes = np.ascontiguousarray(np.linalg.solve(table[np.ix_(rows, levels)], table[rows]))
        shares = sparse.csr_array((mix.share, (mix.facility, mix.curve)), (len(exposures.lgd), len(means)))
        return cls(shares, means[:, levels], deviations[:, levels], shapes, error)


@dataclass(frozen=True)
class FacilityLosses:
    """No guarantee counts here: parties to one are always drawn by name."""

    exposures: Exposures
    model: LossModel
    unit: UnitLosses
    lgds: RandomLgds | None

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "FacilityLosses":
        return cls(exposures, model, UnitLosses.of(exposures, model), RandomLgds.of(exposures, model))

    @property
    def shapes(self) -> Floats:
        return self.lgds.shapes if self.lgds else np.ones((1, len(FACTOR_GRID)))

    @cached_property
    def member_ead(self) -> Floats:
        own = self.exposures
        return own.ead if own.count.max() == 1 else own.ead / own.count[own.obligor]

    @cached_property
    def unchanged(self) -> Floats:
        """Under migration, by facility and period: what a unit loses in the grade that it starts in."""
        own = self.exposures
        assert own.grading is not None
        return np.take_along_axis(self.unit.revalued, own.grading.grade[own.obligor, None, None], axis=2)[
            ..., 0
        ]

    def by_outcome(self, facilities: Ints, views: Sequence[View]) -> Iterator[Amounts]:
        """In each view: the losses beyond `unchanged`."""
        unit, ead = self.unit, self.member_ead[facilities, None]
        owed = (ead * unit.balance.take(facilities, axis=0))[..., None]
        grades = unit.revalued.shape[2] if self.model.migration else 0
        losses, spreads = np.zeros((2, len(ead), grades + owed.shape[1] * len(self.shapes)))
        if self.lgds is None:
            defaults = owed * self.exposures.lgd[facilities, None, None]
        else:
            shares = self.lgds.shares[facilities]
            defaults = owed * (shares @ self.lgds.means)[:, None]
            spreads[:, grades:] = (owed * (shares @ self.lgds.deviations)[:, None]).reshape(len(ead), -1)
        if grades:
            defaults += (ead * unit.premium.take(facilities, axis=0))[..., None]
        losses[:, grades:] = defaults.reshape(len(ead), -1)
        for view in views:
            own, period = losses, unit.year(view.year)
            if grades and view.revalued:
                own = losses.copy()
                own[:, :grades] = ead * unit.revalued.take(facilities, axis=0)[:, period]
                own -= ead * self.unchanged[facilities, period, None]
            yield Amounts(own, spreads)

    @cached_property
    def stakes(self) -> Floats:
        """By facility: the most by which chance can move one pool member's loss."""
        own, unit = self.exposures, self.unit
        lgd = own.lgd if self.lgds is None else own.lgd > 0
        if self.model.migration is None or own.grading is None:
            at_risk = (own.default_prob > 0)[own.obligor]
            return np.asarray(self.member_ead * lgd * unit.balance.max(axis=1) * at_risk)
        default, grades = unit.balance * lgd[:, None] + unit.premium, np.moveaxis(unit.revalued, 2, 0)
        most, least = (reduce(extreme, grades, default) for extreme in (np.maximum, np.minimum))
        reach = np.maximum(np.maximum(most - self.unchanged, self.unchanged - least), np.abs(default))
        return np.asarray(self.member_ead * reach.max(axis=1))
