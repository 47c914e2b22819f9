"""Directions of loss over yearly draws, from those of a single year.

A large loss may come from all years being poor, or from one being dreadful. Which is likelier depends on the
book, so each year alone is offered to the pilot as a cause of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats
from creditdist.model.factors import FactorLaw
from creditdist.simulation.sampling.directions import large_name_shifts
from creditdist.simulation.sampling.trials import CORRELATION_AXIS, SCALE_AXIS, Economy
from creditdist.simulation.simulator import LARGE_NAMES, Cells

# Up to this number, each of a year's separate causes is tried in each year alone.
_MOST_CAUSES = 64

Directions = tuple[Floats, Floats]


@dataclass(frozen=True)
class OverYears:
    economy: Economy

    def directions(self, of_one_year: Callable[[Economy], Directions]) -> Directions:
        """Broad directions and separate causes, as `loss_directions` gives them for one year."""
        economy, later = self.economy, self.economy.later
        first = of_one_year(economy.first_year)
        if later is None:
            return first
        law = FactorLaw(np.zeros(len(later.loadings)), later.loadings)
        is_stressed = not np.array_equal(law.loadings, economy.law.loadings) or np.isfinite(
            economy.law.ceiling
        )
        broad, causes = of_one_year(replace(economy.first_year, law=law)) if is_stressed else first
        # Under a stress the first year's scores mean something else, so it keeps to its own direction.
        opening = first[0][:1].sum(axis=0) if is_stressed else None
        each_year, all_years = np.eye(economy.draws), np.ones((1, economy.draws))
        alone = np.vstack([broad[:1], causes][: 1 + ((1 + len(causes)) * economy.draws <= _MOST_CAUSES)])
        separate = [self._lifted(alone, opening, each_year), self._lifted(causes, opening, all_years)]
        return self._lifted(broad, opening, all_years), np.vstack(separate)

    def named_shifts(self, cells: Cells, shifts: Floats) -> Floats:
        """`large_name_shifts`. A year's part of a shift stands for it there, and then holds in every year."""
        later, draws = self.economy.later, self.economy.draws
        if later is None:
            return large_name_shifts(cells, self.economy, shifts)
        mean = shifts[:, :-LARGE_NAMES].reshape(len(shifts), draws, -1).mean(axis=1)
        named = large_name_shifts(cells, self.economy.first_year, np.pad(mean, ((0, 0), (0, LARGE_NAMES))))
        year, own = np.split(named, [-LARGE_NAMES], axis=1)
        # A rare name's likeliest year is one among them all.
        is_rare = ~(year[:, None] == mean).all(axis=2).any(axis=1)
        profiles = self._carried()
        alone = (year[is_rare, None, None] * profiles[:, :, None]).reshape(-1, draws * year.shape[1])
        return np.block(
            [[np.tile(year[~is_rare], draws), own[~is_rare]], [alone, own[is_rare].repeat(len(profiles), 0)]]
        )

    def _carried(self) -> Floats:
        """By year and earlier year: how much of the earlier one's score is in its factors."""
        assert self.economy.later is not None
        kept, year = self.economy.later.persistence, np.arange(self.economy.draws)
        news = np.where(year, np.sqrt(1 - kept**2), 1)
        return np.asarray(np.tril(kept ** np.abs(year[:, None] - year)) * news)

    def _lifted(self, directions: Floats, opening: Floats | None, profiles: Floats) -> Floats:
        """Unit vectors that move the losses of the years in each of `profiles`, along each direction."""
        by_year = np.repeat(directions[:, None, None, :-LARGE_NAMES], self.economy.draws, axis=2)
        if opening is not None:
            by_year[:, :, 0] = opening[:-LARGE_NAMES]
        is_fresh = np.isin(np.arange(by_year.shape[-1]), (SCALE_AXIS, CORRELATION_AXIS))
        lifted = by_year * np.where(is_fresh, profiles[..., None], (profiles @ self._carried())[..., None])
        rows = np.pad(lifted.reshape(-1, self.economy.axes - LARGE_NAMES), ((0, 0), (0, LARGE_NAMES)))
        length = np.linalg.norm(rows, axis=1, keepdims=True)
        return np.asarray((rows / np.maximum(length, 1e-300))[length[:, 0] > 0])
