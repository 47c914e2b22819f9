"""Drawing the economy: plain, shifted towards the losses, and on quasi-random points.

A trial starts from independent standard normal scores: the factors' first principal component, the t
copula's scale, the stochastic correlation's own draw, the other components, and the large names' own luck.
Every model has all of them, so that different models share their random numbers. With yearly draws, the later
years' scores come before the large names'.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.copula import normal_nodes, t_scale
from creditdist.model.definition import LossModel
from creditdist.model.factors import FactorLaw, index_law, turn_first_axis
from creditdist.simulation.sampling import sobol
from creditdist.simulation.simulator import LARGE_NAMES, States

Points = Literal["random", "sobol", "halton"]

SCALE_AXIS, CORRELATION_AXIS = 1, 2
# A block is dealt out to the shifts in this many equal slices.
SLICES = 32
_SCALE_STEP, _SCALE_REACH = 1 / 512, 12.0


@dataclass(frozen=True)
class LaterYears:
    """So many years follow the first. Their news has these `loadings`, whatever is known of the first."""

    years: int
    persistence: float
    loadings: Floats


@dataclass(frozen=True)
class Economy:
    """How scores become factors, scales and correlation scores."""

    law: FactorLaw
    log_scales: Floats  # log S on an even grid of scores; empty for the Gaussian copula.
    correlation_link: float | None
    later: LaterYears | None = None

    @classmethod
    def of(cls, model: LossModel) -> "Economy":
        stochastic, horizon, later = model.stochastic_correlation, model.horizon, None
        if horizon.draws > 1:
            news = index_law(replace(model, condition=None)).loadings
            later = LaterYears(horizon.draws - 1, horizon.persistence, news)
        link = stochastic.link if stochastic else None
        return cls(index_law(model), _log_scales(model.degrees_of_freedom), link, later)

    @property
    def draws(self) -> int:
        return 1 + self.later.years if self.later else 1

    @property
    def first_year(self) -> "Economy":
        return replace(self, later=None)

    @property
    def n_factors(self) -> int:
        """The underlying ones. `factors` gives the indexes that obligors load on, which may be more."""
        return int(self.law.loadings.shape[1])

    @property
    def axes(self) -> int:
        return (self.n_factors + 2) * self.draws + LARGE_NAMES

    def factors(self, scores: Floats) -> Floats:
        """The first year's."""
        return self.law.factors(_components(scores[: self.n_factors + 2]))

    def states(self, scores: Floats, key: NDArray[np.uint64]) -> States:
        by_year = scores[:-LARGE_NAMES].reshape(self.draws, self.n_factors + 2, -1)
        factors = [self.factors(scores)]
        for own in by_year[1:]:
            assert self.later is not None
            kept, news = self.later.persistence, self.later.loadings @ _components(own)
            factors.append(kept * factors[-1] + np.sqrt(1 - kept**2) * news)
        years = [
            (each, self.scale(own[SCALE_AXIS]), self.correlation_scores(each, own[CORRELATION_AXIS]))
            for each, own in zip(factors, by_year, strict=True)
        ]
        indexes, scale, correlation = map(np.stack, zip(*years, strict=True)) if self.later else years[0]
        return States(indexes, scale, correlation, scores[-LARGE_NAMES:].copy(), key)

    def scale(self, score: Floats) -> Floats:
        if not len(self.log_scales):
            return np.ones(len(score))
        position = (np.clip(score, -_SCALE_REACH, _SCALE_REACH - 1e-9) + _SCALE_REACH) / _SCALE_STEP
        cell = position.astype(np.int64)
        left = self.log_scales[cell]
        return np.asarray(np.exp(left + (position - cell) * (self.log_scales[cell + 1] - left)))

    def correlation_scores(self, factors: Floats, own: Floats) -> Floats:
        if self.correlation_link is None:
            return np.empty((0, len(own)))
        return np.asarray(self.correlation_link * factors + np.sqrt(1 - self.correlation_link**2) * own)


@dataclass(frozen=True)
class Mixture:
    """Normal distributions of the scores, and the slices of each block that each of them gets.

    Each has a mean (a row of `shifts`), and the standard deviation `spreads` along that mean; across it, 1.
    """

    shifts: Floats
    spreads: Floats
    slices: Ints

    @classmethod
    def single(cls, axes: int, first_axis_shift: float = 0.0) -> "Mixture":
        return cls(first_axis_shift * np.eye(1, axes), np.ones(1), np.array([SLICES]))

    def density_ratios(self, scores: Floats) -> Floats:
        """Each distribution's density over the standard one, by distribution and trial."""
        length, spread = np.linalg.norm(self.shifts, axis=1, keepdims=True), self.spreads[:, None]
        along = self.shifts / np.where(length > 0, length, 1) @ scores
        return np.asarray(np.exp(0.5 * (along**2 - ((along - length) / spread) ** 2)) / spread)

    def weights(self, scores: Floats) -> Floats:
        """Likelihood ratios against the whole mixture; an unshifted share s bounds them by 1/s."""
        if not self.shifts.any():
            return np.ones(scores.shape[1])
        return np.asarray(1 / (self.slices / self.slices.sum() @ self.density_ratios(scores)))


@dataclass(frozen=True)
class Trials:
    scores: Floats
    states: States
    weights: Floats


def draw_trials(
    economy: Economy, mixture: Mixture, points: Points, size: int, stream: tuple[int, ...]
) -> Trials:
    """`size` trials, a pure function of the arguments. `stream` is the seed, then the block's own key."""
    for_scores, for_keys = np.random.SeedSequence(stream[0], spawn_key=stream[1:]).spawn(2)
    scores = _standard_scores(
        points, economy.axes, size, np.random.Generator(np.random.PCG64DXSM(for_scores))
    )
    ends = np.cumsum(mixture.slices) * size // mixture.slices.sum()
    shares = np.split(scores, ends[:-1], axis=1)
    for shift, spread, share in zip(mixture.shifts, mixture.spreads, shares, strict=True):
        if shift.any():
            share[0] *= spread
            # The first axis is the most evenly covered one, so it is turned to where the losses change.
            share[:] = turn_first_axis(share, shift if shift[0] > 0 else -shift) + shift[:, None]
    states = economy.states(scores, np.random.PCG64DXSM(for_keys).random_raw(size))
    return Trials(scores, states, mixture.weights(scores))


def _components(scores: Floats) -> Floats:
    return np.delete(scores, (SCALE_AXIS, CORRELATION_AXIS), axis=0)


def _standard_scores(points: Points, axes: int, size: int, rng: np.random.Generator) -> Floats:
    if points == "random":
        return rng.standard_normal((axes, size))
    # Further axes carry too little of the variance for even spacing to matter.
    even = min(axes, sobol.AXES)
    if points == "sobol":
        uniforms = sobol.scrambled_sobol(even, size, rng)
    else:
        from scipy.stats import qmc

        uniforms = np.clip(qmc.Halton(even, rng=rng).random(size).T, 2.0**-53, 1 - 2.0**-53)
    return np.vstack([special.ndtri(uniforms), rng.standard_normal((axes - even, size))]).copy(order="C")


@lru_cache(maxsize=8)
def _log_scales(degrees_of_freedom: float | None) -> Floats:
    """The chi-square quantile costs more than a whole trial; this table gives it to one part in a million."""
    if degrees_of_freedom is None:
        return np.empty(0)
    return np.log(t_scale(normal_nodes(_SCALE_STEP, _SCALE_REACH)[0], degrees_of_freedom))
