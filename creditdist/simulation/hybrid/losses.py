"""What each facility loses in each of `Outcomes`, and how much that can be for each obligor."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.lgd import FACTOR_GRID, conditional_lgd_moments, lgd_mix
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.hybrid.cross import cross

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

    def by_outcome(self, facilities: Ints, view: View) -> tuple[Floats, Floats, Floats | None]:
        """One pool member's mean losses and their standard deviations, by facility and outcome.

        Both are beside what it loses in an unchanged grade, which comes third.
        """
        own, ead = self.exposures, self.member_ead[facilities, None]
        owed = (ead * self.unit.balance[facilities])[..., None]
        if self.lgds is None:
            losses = owed * own.lgd[facilities, None, None]
            spreads = np.zeros_like(losses)
        else:
            shares = self.lgds.shares[facilities]
            losses, spreads = (
                owed * (shares @ each)[:, None] for each in (self.lgds.means, self.lgds.deviations)
            )
        if self.model.migration is None or own.grading is None:
            return losses.reshape(len(ead), -1), spreads.reshape(len(ead), -1), None
        losses += (ead * self.unit.premium[facilities])[..., None]
        revalued = ead * view.revalued * self.unit.revalued[facilities, self.unit.year(view.year)]
        unchanged = revalued[np.arange(len(ead)), own.grading.grade[own.obligor[facilities]]]
        return (
            np.hstack([revalued, losses.reshape(len(ead), -1)]) - unchanged[:, None],
            np.hstack([np.zeros_like(revalued), spreads.reshape(len(ead), -1)]),
            unchanged,
        )

    @cached_property
    def stakes(self) -> Floats:
        """By facility: the most by which chance can move one pool member's loss."""
        own, unit = self.exposures, self.unit
        lgd = own.lgd if self.lgds is None else own.lgd > 0
        if self.model.migration is None or own.grading is None:
            at_risk = (own.default_prob > 0)[own.obligor]
            return np.asarray(self.member_ead * lgd * unit.balance.max(axis=1) * at_risk)
        unchanged = unit.revalued[np.arange(len(lgd)), :, own.grading.grade[own.obligor]]
        default = unit.balance * lgd[:, None] + unit.premium
        reach = np.maximum(np.abs(default), np.abs(default - unchanged))
        for grade in range(unit.revalued.shape[2]):
            np.maximum(reach, np.abs(unit.revalued[..., grade] - unchanged), out=reach)
        return np.asarray(self.member_ead * reach.max(axis=1))
