"""How far the hybrid's quantiles may be from the exact ones, judged on a pilot run.

Let the small names' loss have the density f and, given the economy, cumulants that are out by δ₁, δ₂ and δ₃.
A quantile then moves by δ₁ − (f δ₂)′ / 2f + (f δ₃)″ / 6f − … (Martin and Wilde, 2002). Each derivative is
taken to divide by the length ℓ over which f changes. Giants may leave gaps between the quantiles that say
nothing of f, so ℓ is no more than the small names' own, scaled up to the middle half of all losses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from creditdist.arrays import Bools, Floats
from creditdist.risk.tail import Tail
from creditdist.simulation.hybrid.layout import ALL_SUMS, DOUBT, GROSS, THIRD, VARIANCE
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.hybrid.summing import Summing
from creditdist.simulation.sampling.trials import Trials
from creditdist.simulation.simulator import States

# A level is judged no further out than so many trials reach, from that many on each side of its quantile.
_FEWEST_BEYOND, _NEAR = 16, 32
_SCORE_STEP, _LOWEST_SCORE = 0.5, -2.5
# A normal density at the score z changes within σ / √(z² − 1). This takes σ / √(z² + 2.25).
_LEAST_SCORE = 1.5
_LARGEST_EXPONENT = 50.0
# Amounts that occur once do not break a lattice if they are fewer than this.
_ODD_SHARE = 0.1


class Judgement(NamedTuple):
    """By row and level. The rows are the labels', any further totals, and last the whole book's.

    `errors` are those of the pilot's own `quantiles`. A row without small names has only zeros.
    """

    bounds: Floats
    errors: Floats
    quantiles: Floats


@dataclass(frozen=True)
class _Row:
    """`losses` include the named ones. `sums` is by sum and trial. `largest` and `step` are amounts."""

    losses: Floats
    small: Floats
    sums: Floats
    largest: float
    step: float


def judge(
    hybrid: Hybrid, summing: Summing, is_small: Bools, pilot: Sequence[Trials], levels: Sequence[float]
) -> Judgement:
    states = States(*(np.concatenate(each, axis=-1) for each in zip(*(t.states for t in pilot), strict=True)))
    weights, count = np.array([each.weights for each in pilot]), len(hybrid.small.unchanged)
    sums = hybrid.small.sums(states, count, ALL_SUMS)
    small = hybrid.small.losses(states, sums)
    losses = np.concatenate(hybrid.named.split_losses(states))[:count] + small

    largest, steps = _amounts(summing, is_small)
    sectors = slice(summing.sizes[0])
    variance = sums[sectors, VARIANCE] @ weights.ravel()
    of_book = float(largest.max()), float(steps[sectors] @ variance / (variance.sum() or 1))
    whole = _Row(losses[sectors].sum(axis=0), small[sectors].sum(axis=0), sums[sectors].sum(axis=0), *of_book)
    sums = hybrid.small.alone(states, sums) if hybrid.small.crossings else sums
    amounts = [*zip(largest, steps, strict=True), *[of_book] * (count - len(largest))]
    rows = [*(_Row(losses[at], small[at], sums[at], *own) for at, own in enumerate(amounts)), whole]
    tail = Tail.of(whole.losses.reshape(weights.shape), weights, 0.0)
    errors = [summing.errors(states.select(tail.trial[_near(tail, level)[1]])) for level in levels]
    return Judgement(*np.stack([_judged(row, weights, levels, errors).T for row in rows], axis=1))


def _near(tail: Tail, level: float) -> tuple[float, slice]:
    """The level that the pilot reaches, and the ranks of the trials around its quantile."""
    reached = min(level, 1 - tail.cumulative[_FEWEST_BEYOND])
    rank = int(np.searchsorted(tail.cumulative, 1 - reached))
    return reached, slice(max(rank - _NEAR, 0), rank + _NEAR)


def _judged(row: _Row, weights: Floats, levels: Sequence[float], errors: list[tuple[float, float]]) -> Floats:
    """By level: the bound, the error and the quantile. `errors` are `Summing.errors` at each."""
    figures = np.zeros((len(levels), 3))
    if not row.largest:
        return figures
    tail = Tail.of(row.losses.reshape(weights.shape), weights, 0.0)
    small = Tail.of(row.small.reshape(weights.shape), weights, 0.0)
    of_all, of_small = (each.quantile(0.25) - each.quantile(0.75) for each in (tail, small))
    lengths = _lengths(row, small)
    lengths = np.maximum(lengths, np.minimum(_lengths(row, tail), lengths * of_all / (of_small or np.inf)))
    for at, (level, (in_mean, in_variance)) in enumerate(zip(levels, errors, strict=True)):
        reached, near = _near(tail, level)
        trial, share = tail.trial[near], tail.weights[near] / tail.weights[near].sum()
        sums, length = row.sums[:, trial] * share, lengths[trial]
        third = (sums[THIRD] / length**2).sum()
        # Higher cumulants add at most this factor, as in the remainder of the exponential series.
        higher = np.exp(min(row.largest * np.sqrt(third / (sums[THIRD].sum() or 1)), _LARGEST_EXPONENT))
        second = ((sums[DOUBT] + in_variance * sums[VARIANCE]) / length).sum()
        bound = in_mean * sums[GROSS].sum() + second / 2 + third / 6 * higher + row.step / 2
        quantile = tail.value_at_risk(reached)
        figures[at] = bound, quantile.error, quantile.value
    return figures


def _lengths(row: _Row, tail: Tail) -> Floats:
    """ℓ by trial, from the spacing of the `tail`'s quantiles."""
    highest = max(-special.ndtri(tail.cumulative[_FEWEST_BEYOND]), _LOWEST_SCORE + _SCORE_STEP)
    scores = np.arange(highest, _LOWEST_SCORE - _SCORE_STEP, -_SCORE_STEP)[::-1]
    beyond = tail.cumulative / tail.cumulative[-1]
    quantiles = np.interp(special.ndtr(-scores), beyond, tail.losses)
    slopes = np.diff(quantiles) / _SCORE_STEP
    slopes = np.minimum(np.append(slopes, np.inf), np.append(np.inf, slopes))
    score = np.empty(len(row.small))
    score[tail.trial] = -special.ndtri((beyond - tail.weights / tail.weights.sum() / 2).clip(1e-300, 1))
    slope = np.maximum(np.interp(score, scores, slopes), np.sqrt(row.sums[VARIANCE]))
    return np.asarray(np.maximum(slope / np.hypot(score, _LEAST_SCORE), 1e-9 * row.largest))


def _amounts(summing: Summing, is_small: Bools) -> tuple[Floats, Floats]:
    """By label: the largest small name, and the step of any lattice that the exact losses lie on."""
    own, lumps = summing.exposures, summing.lumps
    facilities = np.flatnonzero((is_small & (lumps.stake > 0))[own.obligor])
    # Positive floats sort as their bits do, so one sort orders them by label and size.
    bits = lumps.size.astype(np.float32).view(np.uint32)[own.obligor[facilities]]
    largest, steps = [], []
    for labels, size in zip(lumps.labels, summing.sizes, strict=True):
        keys = np.sort(labels[facilities].astype(np.int64) << 32 | bits)
        ends = np.searchsorted(keys, np.arange(1, size, dtype=np.int64) << 32)
        for amounts in np.split(keys.astype(np.uint32).view(np.float32), ends):
            largest.append(float(amounts[-1]) if len(amounts) else 0.0)
            steps.append(_step(amounts) if len(amounts) and summing.model.lgd is None else 0.0)
    return np.array(largest), np.array(steps)


def _step(rising: Floats) -> float:
    differs = np.diff(rising, prepend=0) > 0
    is_odd = differs & np.append(differs[1:], True)
    common = rising[differs & ~is_odd if is_odd.mean() < _ODD_SHARE else differs]
    return float(np.diff(common, prepend=0).min())
