"""Choosing the importance sampler's mixture of shifts from a pilot run.

Candidate shifts come from the book's conditional EL. A pilot with the real kernel then shares the trials out
among them so that the tail estimates vary least. A book with several separate causes of loss so ends with
several shifts, and one ruled by a few names with shifts towards those names' defaults.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from creditdist.arrays import Bools, Floats, Ints
from creditdist.risk.tail import Tail
from creditdist.simulation.sampling.directions import (
    NEVER,
    SELDOM,
    large_name_chances,
    loss_directions,
)
from creditdist.simulation.sampling.trials import SLICES, Economy, Mixture, draw_trials
from creditdist.simulation.sampling.years import OverYears
from creditdist.simulation.schedule import Schedule
from creditdist.simulation.simulator import LARGE_NAMES, Cells, Simulator

# Bounds every weight by 4, which keeps the standard deviation and the lower quantiles good.
_UNSHIFTED_SHARE = 0.25
_PILOT_STREAM = 1
# A scenario keeps the base's mixture, and so its trials, unless its own cuts the variance by more.
_WORTH_PARTING = 1.5
_ROUNDS = 60
# Where the factors all but decide the loss, trials are best packed closely around VaR.
_NARROW = 0.45
# In a year that one cause rules, the rest of the book is mostly doing badly as well.
_BACKGROUND = 0.5
# Separate causes count as ruling the tail from this share, and then need finer slices.
_SEPARATE_SHARE, _FINE_SLICES = 0.25, 128
# So many factors are tried as causes at first. If causes rule, all are tried that the finest slices allow.
_FIRST_CAUSES, _FINEST_SLICES, _SLICES_FOR_A_CAUSE = 16, 1024, 4
# Shifts that cut the variance by less than this have missed the causes.
_POOR_GAIN = 20
# Of 32 slices, rare names get about this many together, and one of them up to that many.
_RARE_SLICES, _MOST_FOR_ONE = 12, 4


def choose_mixture(
    simulator: Simulator,
    economy: Economy,
    confidence: Sequence[float],
    schedule: Schedule,
    seed: int,
    base: Mixture | None = None,
    weights: Floats | None = None,
) -> Mixture:
    """`weights` are those of the model's loadings."""
    cells, finest = simulator.cells(), min(_FINEST_SLICES, schedule.block_size)
    if not len(cells.amount):
        return Mixture.single(economy.axes)
    candidates, separate = _candidates(cells, economy, max(confidence), _FIRST_CAUSES, weights)
    if len(candidates.slices) == 1:
        return Mixture.single(economy.axes)

    def run_pilot() -> _Pilot:
        trials = draw_trials(economy, candidates, "random", schedule.pilot_trials, (seed, _PILOT_STREAM))
        losses = simulator.losses(trials.states).reshape(-1, len(trials.weights)).sum(axis=0)
        trial, moments = _second_moments(losses, trials.weights, confidence)
        return _Pilot(candidates, separate, trials.scores[:, trial], moments)

    pilot, fine = run_pilot(), min(_FINE_SLICES, finest)
    most_causes = min(economy.n_factors, finest // _SLICES_FOR_A_CAUSE)
    if most_causes > _FIRST_CAUSES and (pilot.causes_rule or pilot.gain < _POOR_GAIN):
        candidates, separate = _candidates(cells, economy, max(confidence), most_causes, weights)
        pilot, fine = run_pilot(), finest
    chances = large_name_chances(cells, economy)
    own = pilot.best(fine, chances)
    if base is None:
        return own
    lacking = _rare_names(candidates.shifts, chances < NEVER).any(axis=0)
    lacking &= base.shifts[:, -LARGE_NAMES:].min(axis=0) == 0
    return own if lacking.any() or pilot.variance(base) > _WORTH_PARTING * pilot.variance(own) else base


@dataclass(frozen=True)
class _Pilot:
    """The `scores` of a pilot's tail trials, and their `_second_moments`."""

    candidates: Mixture
    separate: Bools
    scores: Floats
    moments: Floats

    @cached_property
    def ratios(self) -> Floats:
        return self.candidates.density_ratios(self.scores)

    @cached_property
    def shares(self) -> Floats:
        return _best_shares(self.ratios, self.moments, np.ones(len(self.ratios), bool))

    @property
    def causes_rule(self) -> bool:
        return bool(self.shares[self.separate].sum() >= _SEPARATE_SHARE)

    @property
    def gain(self) -> float:
        """Plain sampling's variance over the best shares'."""
        return float(self.moments.sum() / (self.moments @ (1 / (self.shares @ self.ratios))))

    def variance(self, mixture: Mixture) -> float:
        return float(self.moments @ mixture.weights(self.scores))

    def best(self, fine_slices: int, chances: Floats) -> Mixture:
        shares, separate = self.shares.copy(), self.separate
        if self.causes_rule:
            # A cause that the pilot happened to miss would come back as rare, heavy weights, which the spread
            # between blocks does not show. So half of the causes' share is dealt out evenly.
            shares[separate] = (shares[separate] + shares[separate].mean()) / 2
            slices = _whole_slices(shares, fine_slices)
        else:
            # A shift with less than a slice is dropped, and the rest are weighed again without it.
            useful = shares >= min(1 / SLICES, shares[1:].max())
            slices = _whole_slices(_best_shares(self.ratios, self.moments, useful), SLICES)
        needed, more = (
            self._mixture(
                _with_rare_names(slices, shares, _rare_names(self.candidates.shifts, chances < limit))
            )
            for limit in (NEVER, SELDOM)
        )
        return more if self.variance(needed) > _WORTH_PARTING * self.variance(more) else needed

    def _mixture(self, slices: Ints) -> Mixture:
        used = slices > 0
        return Mixture(self.candidates.shifts[used], self.candidates.spreads[used], slices[used])


def _candidates(
    cells: Cells, economy: Economy, confidence: float, most_causes: int, weights: Floats | None
) -> tuple[Mixture, Bools]:
    """No shift first, then shifts towards the losses, with the pilot's share of each; and which of them
    stand for separate causes."""
    radius = max(float(special.ndtri(confidence)), 1.0)
    years = OverYears(economy)
    broad, causes = years.directions(lambda year: loss_directions(cells, year, radius, most_causes, weights))
    background = broad[:1].sum(axis=0)
    blends = causes + _BACKGROUND * background
    blends /= np.linalg.norm(blends, axis=1, keepdims=True)
    # Each of many causes has only its share of the tail's probability, so it lies further out.
    far = (
        float(-special.ndtri((1 - confidence) / len(causes)))
        if most_causes > _FIRST_CAUSES and len(causes) > 1
        else radius
    )
    groups = [
        (np.zeros((1, economy.axes)), 1.0, False),
        (np.kron(np.arange(radius + 0.2, 0.4, -0.5)[:, None], broad), 1.0, False),
        (np.kron(np.arange(radius + 0.2, 1.0, -0.25)[:, None], broad), _NARROW, False),
        (years.named_shifts(cells, np.outer([0.25 * radius, 0.6 * radius], background)), 1.0, False),
        (far * causes, 1.0, True),
        (0.9 * far * blends, 1.0, True),
    ]
    shifts, spreads, separate = zip(*groups, strict=True)
    sizes = np.array([len(group) for group in shifts])
    # Rounded, so that rounding in the book's amounts cannot reach the trials.
    mixture = Mixture(np.vstack(shifts).round(3), np.repeat(spreads, sizes), 1024 // np.repeat(sizes, sizes))
    return mixture, np.repeat(separate, sizes)


def _rare_names(shifts: Floats, is_rare: Bools) -> Bools:
    """By shift and large name: whether it brings about the default of a rare one."""
    return np.asarray((shifts[:, -LARGE_NAMES:] < 0) & is_rare)


def _with_rare_names(slices: Ints, shares: Floats, rare: Bools) -> Ints:
    """Each rare name gets some slices. Its best share is tiny, yet with none it is missed."""
    each = np.clip(_RARE_SLICES // max(rare.any(axis=0).sum(), 1), 1, _MOST_FOR_ONE)
    slices, least = slices.copy(), slices.sum() // SLICES * each
    for own in rare.T[rare.any(axis=0)]:
        for _ in range(least - slices[own].sum()):
            spare = slices * ~rare.any(axis=1)
            spare[0] -= int(_UNSHIFTED_SHARE * slices.sum())
            if spare.max() <= 0:
                break
            slices[spare.argmax()] -= 1
            slices[np.argmax(np.where(own, np.sqrt(shares) / (slices + 1), -1))] += 1
    return slices


def _second_moments(losses: Floats, weights: Floats, confidence: Sequence[float]) -> tuple[Ints, Floats]:
    """The tail trials, and what each adds to the relative variance of VaR and ES at a weight of 1."""
    tail = Tail.of(losses[None], weights[None], min(confidence))
    moments = np.zeros(len(tail.losses))
    for level in confidence:
        threshold = tail.quantile(1 - level)
        beyond, from_here = tail.ranks(threshold)
        for values in (np.ones(from_here), tail.losses[:beyond] - threshold):
            if len(values):
                moments[: len(values)] += (values / (values @ tail.weights[: len(values)])) ** 2
    counted = moments > 0
    return tail.trial[counted], (moments * tail.weights)[counted]


def _best_shares(density_ratios: Floats, second_moments: Floats, allowed: Bools) -> Floats:
    """The shares that minimise Σ moment / (shares · ratios), a convex problem, by multiplicative steps."""
    unshifted = _UNSHIFTED_SHARE * np.eye(1, len(density_ratios))[0]
    free = allowed * (1 - _UNSHIFTED_SHARE) / allowed.sum()
    for _ in range(_ROUNDS):
        free *= density_ratios @ (second_moments / ((unshifted + free) @ density_ratios) ** 2)
        free *= (1 - _UNSHIFTED_SHARE) / free.sum()
    return np.asarray(unshifted + free)


def _whole_slices(shares: Floats, total: int) -> Ints:
    """Largest-remainder rounding."""
    exact = (shares * total).round(6)
    slices = np.floor(exact).astype(np.int64)
    slices[np.argsort(slices - exact, kind="stable")[: total - slices.sum()]] += 1
    return np.asarray(slices)
