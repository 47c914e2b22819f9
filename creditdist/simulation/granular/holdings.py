"""A book that migrates or runs for years, merged to one holding for each index and kind of obligor."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats, Ints
from creditdist.model.copula import conditional_pd
from creditdist.model.definition import Exposures
from creditdist.model.moves import Moves, kinds_of
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.granular.spreading import thinned
from creditdist.simulation.granular.tables import Defaults, MeanLgds

_BAD_FACTOR = -3.0
# Keeps a size for what only a far worse economy would move.
_ORDINARY_SHARE = 0.02
_KINDS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Holdings:
    """Losses that no guarantor's state affects. `size` is about what each holding loses in a bad economy.

    `at_default` is by holding, year and LGD shape, of which the last is flat. `revalued` is by holding and
    grade, at the horizon.
    """

    kind: Ints
    index: Ints
    at_default: Floats
    revalued: Floats
    size: Floats
    lgd_shapes: Floats

    @classmethod
    def of(
        cls, exposures: Exposures, moves: Moves, unit: UnitLosses, lgds: MeanLgds, most: int
    ) -> "Holdings":
        """Beyond `most` holdings, the largest are kept and an even sample stands for the rest."""
        kind, index = moves.kind[exposures.obligor], exposures.factor[exposures.obligor]
        example, holding = kinds_of(kind, index)
        size = np.bincount(holding, _bad_losses(exposures, moves, unit)).astype(float)
        chosen, multiplier = thinned(size, most, 0.5)
        merging, whole = (
            sparse.diags_array(multiplier)
            @ sparse.csr_array((ead, (holding, np.arange(len(holding)))))[chosen]
            for ead in (exposures.unguaranteed, exposures.ead)
        )
        parts, shapes = [merging @ (mix[:, None] * unit.balance) for mix in lgds.mix.T], lgds.shapes
        if (shapes[-1] != 1).any():
            parts, shapes = [*parts, np.zeros_like(parts[0])], np.vstack([shapes, np.ones(shapes.shape[1])])
        parts[-1] += merging @ unit.premium
        at_default = np.stack(parts, axis=-1)[:, [unit.year(year) for year in range(moves.horizon.years)]]
        own, revalued = example[chosen], whole @ unit.revalued[:, -1]
        return cls(kind[own], index[own], at_default, revalued, size[chosen] * multiplier, shapes)

    def merged(self, index: Ints) -> "Holdings":
        """Each put on this new `index`."""
        example, holding = kinds_of(self.kind, index)
        sums = {}
        for name in ("at_default", "revalued", "size"):
            values = getattr(self, name)
            sums[name] = np.zeros((len(example), *values.shape[1:]))
            np.add.at(sums[name], holding, values)
        return replace(self, kind=self.kind[example], index=index[example], **sums)

    def taken(self, own: Ints, multiplier: Floats) -> "Holdings":
        amounts = self.at_default[own] * multiplier[:, None, None], self.revalued[own] * multiplier[:, None]
        return Holdings(
            self.kind[own], self.index[own], *amounts, self.size[own] * multiplier, self.lgd_shapes
        )

    def as_defaults(self, moves: Moves, correlation: Floats) -> Defaults:
        """Under one draw, crossing a threshold is a default whose amount is the step in the loss there.

        The thresholds are certainty, the lower ends of all grades but the last, and default by each year.
        """
        worse, grades = moves.worse[self.kind], self.revalued.shape[1]
        prob = np.hstack([np.ones((len(worse), 1)), worse[:, -1, :-1], worse[:, :, -1]])
        amounts = np.zeros((*prob.shape, len(self.lgd_shapes)))
        amounts[:, :grades, -1] = np.diff(self.revalued, prepend=0)
        amounts[:, grades:] = -np.diff(self.at_default, axis=1, append=0)
        amounts[:, -1, -1] -= self.revalued[:, -1]
        index, correlation, size = (
            np.repeat(values, prob.shape[1])
            for values in (self.index, correlation[self.kind], self.size / prob.shape[1])
        )
        by_shape = amounts.reshape(prob.size, len(self.lgd_shapes)).T
        return Defaults(prob.ravel(), correlation, index, by_shape, size, self.lgd_shapes)


def _bad_losses(exposures: Exposures, moves: Moves, unit: UnitLosses) -> Floats:
    """By facility, under the Gaussian copula. Gains count as losses, so only what never moves gets 0."""
    horizon, correlation = moves.horizon, exposures.asset_correlation[moves.example]
    lags = np.abs(np.subtract.outer(*[np.arange(horizon.draws)] * 2))
    # A run of years is as rare as one year if each is less bad.
    factor = _BAD_FACTOR * np.sqrt(np.mean(horizon.persistence**lags))
    defaulted = np.empty((len(correlation), horizon.years))
    ends = np.empty((len(correlation), moves.worse.shape[-1]))
    for first in range(0, len(correlation), _KINDS_AT_ONCE):
        own = slice(first, first + _KINDS_AT_ONCE)
        worse = conditional_pd(moves.worse[own], correlation[own, None, None], factor)
        worse += _ORDINARY_SHARE * (moves.worse[own] - worse)
        for year, chances in enumerate(replace(moves[own], worse=worse).distributions()):
            defaulted[own, year], ends[own] = chances[:, -1], chances[:, :-1]
    kind = moves.kind[exposures.obligor]
    revalued, losses = (ends[kind] * np.abs(unit.revalued[:, -1])).sum(axis=1), np.zeros(len(kind))
    for year, chance in enumerate(np.diff(defaulted, prepend=0).T):
        at = unit.year(year)
        losses += chance[kind] * (unit.balance[:, at] * exposures.lgd + np.abs(unit.premium[:, at]))
    return np.asarray(exposures.unguaranteed * np.maximum(losses, 0) + exposures.ead * revalued)
