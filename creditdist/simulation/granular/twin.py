"""The granular twin as a whole, and trials that are aimed at its tail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from creditdist.arrays import Floats
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.factors import index_weights
from creditdist.model.moves import Moves
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.granular.economies import Economies
from creditdist.simulation.granular.guaranteed import GuaranteedLosses
from creditdist.simulation.granular.guaranteed_years import GuaranteedYears
from creditdist.simulation.granular.holdings import Holdings
from creditdist.simulation.granular.spreading import Spread
from creditdist.simulation.granular.tables import Defaults, LossTables, MeanLgds
from creditdist.simulation.granular.yearly import MOST_HOLDINGS, YearlyLosses
from creditdist.simulation.sampling.trials import Economy, Mixture

_CLIMBS, _NUDGE = 4, 0.05
_MOST_THRESHOLDS, _THRESHOLDS_A_TERM = 2**20, 20


@dataclass(frozen=True)
class Twin:
    """Under one draw, `tables` hold what is not guaranteed; under yearly draws, `yearly` does."""

    tables: LossTables | None
    yearly: YearlyLosses | None
    guaranteed: GuaranteedLosses | GuaranteedYears | None

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "Twin":
        weights, lgds = index_weights(model), MeanLgds.of(exposures, model)
        guaranteed: GuaranteedLosses | GuaranteedYears | None = None
        if exposures.guarantees and model.horizon.years == 1:
            guaranteed = GuaranteedLosses.of(exposures, model, weights, lgds)
        if model.is_one_year_default:
            return cls(LossTables.of(Defaults.of(exposures, lgds), model, weights), None, guaranteed)

        moves, unit = Moves.of(exposures, model, exposures.asset_correlation), UnitLosses.of(exposures, model)
        if exposures.guarantees and model.horizon.years > 1:
            guaranteed = GuaranteedYears.of(exposures, model, weights, lgds, moves, unit)
        correlation, is_yearly = exposures.asset_correlation[moves.example], model.horizon.draws > 1
        most = MOST_HOLDINGS if is_yearly else _MOST_THRESHOLDS // sum(moves.worse.shape[1:])
        holdings = Holdings.of(exposures, moves, unit, lgds, most)
        if not len(holdings.size):
            return cls(None, None, guaranteed)
        if is_yearly:
            return cls(None, YearlyLosses.of(holdings, moves, correlation, model, weights), guaranteed)
        return cls(LossTables.of(holdings.as_defaults(moves, correlation), model, weights), None, guaranteed)

    @property
    def terms(self) -> int:
        """About how many a trial sums."""
        guaranteed = self.guaranteed.terms if isinstance(self.guaranteed, GuaranteedLosses) else 0
        return (len(self.tables.row) if self.tables else 0) + guaranteed + self.cost // _THRESHOLDS_A_TERM

    @property
    def cost(self) -> int:
        """About how many thresholds a trial works out over several years, beside what tables hold."""
        guaranteed = self.guaranteed.cost if isinstance(self.guaranteed, GuaranteedYears) else 0
        return guaranteed + (self.yearly.cost if self.yearly else 0)

    def spread(self, spread: Spread, correlation: Floats) -> "Twin":
        """`correlation` is the factors', and may have further ones after the model's own."""
        return Twin(
            self.tables and self.tables.spread(spread, correlation),
            self.yearly and self.yearly.spread(spread, correlation),
            self.guaranteed and self.guaranteed.spread(spread, correlation),
        )

    def losses(self, blocks: Sequence[Economies], stream: Sequence[int]) -> Floats:
        """By block and trial. `stream` seeds the samples of holdings and guarantees."""
        losses, rng = np.zeros((len(blocks), blocks[0].trials)), np.random.default_rng(stream)
        if self.tables:
            losses += self.tables.losses(Economies.joined(blocks)).reshape(losses.shape)
        for part in (self.yearly, self.guaranteed):
            if part:
                losses += np.array([part.losses(block, rng) for block in blocks])
        return losses

    def bad_year(self, economy: Economy, confidence: float) -> Floats:
        """The scores, as far out as `confidence`, at which the loss peaks."""
        radius, scores = max(float(special.ndtri(confidence)), 1.0), np.zeros(economy.axes)
        nudges = _NUDGE * np.eye(economy.axes, economy.axes + 1)
        steady = replace(self, yearly=self.yearly and self.yearly.sampled(0.5))
        for _ in range(_CLIMBS):
            losses = steady.losses([Economies.at(economy, scores[:, None] + nudges)], [0])[0]
            rises = losses[:-1] - losses[-1]
            if not np.linalg.norm(rises) > 1e-9 * abs(losses[-1]):
                break
            direction = rises / np.linalg.norm(rises) + scores / (2 * radius)
            scores = radius * direction / np.linalg.norm(direction)
        # Rounded, so that rounding in the book's amounts cannot reach the trials.
        return scores.round(2)


def mixture_for(twins: Sequence[Twin], economy: Economy, confidence: float, books: Mixture) -> Mixture:
    """Half is the book's own, which knows its separate causes; half is unshifted or in a twin's bad year."""
    shifts = np.array([np.zeros(economy.axes), *(twin.bad_year(economy, confidence) for twin in twins)])
    slices = np.diff(np.linspace(0, books.slices.sum(), len(shifts) + 1).round().astype(np.int64))
    return Mixture(
        np.vstack([books.shifts, shifts[slices > 0]]),
        np.append(books.spreads, np.ones(np.count_nonzero(slices))),
        np.append(books.slices, slices[slices > 0]),
    )
