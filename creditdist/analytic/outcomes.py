"""Obligors with many outcomes, some of them gains. Given the economy, their Fourier transforms multiply."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from creditdist.analytic.coverage import asset_correlations
from creditdist.analytic.deviation import distinct_rows
from creditdist.analytic.lattice import Budget
from creditdist.arrays import Floats, Ints
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.moves import Moves, chances_of
from creditdist.model.valuation import UnitLosses

Complexes = NDArray[np.complex128]

_VALUES_AT_ONCE = 2**18
# What one frequency of one group costs in one economy, in multiply-adds, and what a pool's power adds.
_GROUP_WORK, _POOL_WORK = 16, 50
_LOG_NEGLIGIBLE = -46.0
_ROUNDING_NOISE = 1e-16
# How far discretisation may carry a loss beyond the possible ones, in its own standard deviations.
_MARGIN = 10


@dataclass(frozen=True)
class Outcomes:
    """Groups of `count` equal obligors. `losses` is one member's, by group and outcome.

    Outcomes fall with the latent variable: each grade at the horizon, then default in the last year, down to
    default in the first. `pds` has the thresholds between them, by `kind` and outcome. With yearly draws
    there is one threshold, that of a single year.
    """

    losses: Floats
    count: Floats
    kind: Ints
    pds: ConditionalPds

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "Outcomes":
        correlation = asset_correlations(exposures.asset_correlation)
        moves, unit = Moves.of(exposures, model, correlation), UnitLosses.of(exposures, model)
        worse, in_default = moves.worse[:, -1], unit.balance * exposures.lgd[:, None] + unit.premium
        if (in_default == in_default[:, :1]).all():
            in_default = in_default[:, :1]
        else:
            worse = np.hstack([worse, moves.worse[:, -2::-1, -1]])
        by_facility = np.hstack([unit.revalued[:, -1], in_default[:, ::-1]]).T * exposures.ead
        losses = np.array([np.bincount(exposures.obligor, each, len(correlation)) for each in by_facility])
        losses = losses / exposures.count * (chances_of(worse) > 0)[moves.kind].T
        at_risk = losses.any(axis=0)
        (kind, *columns), group = distinct_rows(moves.kind[at_risk], *losses[:, at_risk])
        used, position = np.unique(kind.astype(np.int64), return_inverse=True)
        each = np.repeat(correlation[moves.example[used]], worse.shape[1])
        pds = ConditionalPds.of(special.ndtri(worse[used].ravel()), each, model)
        count = np.bincount(group, exposures.count[at_risk]).astype(float)
        return cls(np.column_stack(columns), count, position, pds)


class Transforms:
    """Distributions on the lattice points from `origin` up. `steps` are the outcomes' losses on it."""

    def __init__(self, outcomes: Outcomes, steps: Floats) -> None:
        self.outcomes, count = outcomes, outcomes.count
        self._below = np.floor(steps).astype(np.int64)
        self._part = steps - self._below
        margin = _MARGIN * np.sqrt(count @ (self._part * (1 - self._part)).max(axis=1)) + _MARGIN**2
        low, high = np.minimum(steps.min(axis=1), 0), np.maximum(steps.max(axis=1), 0)
        self.origin = int(np.floor(max(count @ np.floor(low), count @ low - margin)))
        self._points = int(np.ceil(min(count @ np.ceil(high), count @ high + margin))) - self.origin + 1
        self._size = fft.next_fast_len(self._points, real=True)
        self._frequencies = np.arange(self._size // 2 + 1)
        # Transforms are held less 1, so that a large pool's power keeps its digits.
        self._roots = np.expm1(-2j * np.pi * fft.fftfreq(self._size))
        self.budget = Budget(len(count), self._points)

    def mix(self, factors: Floats, scales: Floats, weights: Floats) -> Floats:
        self._spend(len(weights))
        return self._mixed(self.outcomes.pds.given(factors, scales, None), weights)

    def mix_chances(self, worse: Floats, weights: Floats) -> Floats:
        """Like `mix`, from the chances of lying below each threshold, by threshold and economy."""
        self._spend(len(weights))
        return self._mixed(worse, weights)

    @staticmethod
    def without_noise(total: Floats) -> Floats:
        return np.where(total > _ROUNDING_NOISE, total, 0.0)

    def _spend(self, economies: int) -> None:
        count = self.outcomes.count
        work = _GROUP_WORK * len(count) + _POOL_WORK * int((count > 1).sum())
        self.budget.spend(work * economies * len(self._frequencies))

    def _mixed(self, worse: Floats, weights: Floats) -> Floats:
        outcomes, total, variance = self.outcomes, np.zeros(len(self._frequencies), complex), 0.0
        if not len(weights):
            return np.zeros(self._points + 1)
        by_kind = chances_of(worse.reshape(-1, self._part.shape[1] - 1, len(weights)).swapaxes(1, 2))
        together = max(_VALUES_AT_ONCE // len(total), 1)
        for own in (slice(first, first + together) for first in range(0, len(weights), together)):
            product = np.tile(self._root(-self.origin) + 1, (len(weights[own]), 1))
            for kind, count, below, part in zip(
                outcomes.kind, outcomes.count, self._below, self._part, strict=True
            ):
                chances, each = by_kind[kind, own], self._root(below)
                if part.any():
                    each += part[:, None] * (self._root(below + 1) - each)
                product *= _power((chances @ each.view(float)).view(complex), count)
                variance += count * weights[own] @ chances @ (part * (1 - part))
            total += weights[own] @ product
        return np.append(fft.irfft(total, self._size)[: self._points], variance)

    def _root(self, steps: Ints | int) -> Complexes:
        return np.asarray(self._roots[np.multiply.outer(steps, self._frequencies) % self._size])


def _power(less_one: Complexes, count: float) -> Complexes:
    if count == 1:
        return np.add(less_one, 1, out=less_one)
    real, imaginary = less_one.real, less_one.imag
    squared_less_one = real * (2 + real) + imaginary**2
    alive = squared_less_one > np.expm1(2 * _LOG_NEGLIGIBLE / count)
    logarithm = np.log1p(squared_less_one[alive]) / 2 + 1j * np.arctan2(imaginary[alive], 1 + real[alive])
    power = np.zeros_like(less_one)
    power[alive] = np.exp(count * logarithm)
    return power
