"""The hot loops that turn economies into chances, and chances into the small names' moments."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.lgd import FACTOR_REACH, FACTOR_STEP
from creditdist.model.stochastic_correlation import SCORE_REACH, SCORE_STEP
from creditdist.simulation.compiling import called, inlined, kernel
from creditdist.simulation.hybrid.layout import VARIANCE, Movers, Outcomes, Stratum
from creditdist.simulation.simulator import States
from creditdist.simulation.skipping.lookup import along, between, locate, split
from creditdist.simulation.variates import U

_TILE = 256
# Φ(−x) is this polynomial's 64th power, to one part in 10⁸. With no exponential, a loop over it is
# vectorised.
_REACH, _DEGREE, _SQUARINGS = 9.0, 16, 6
_ROOT = np.polynomial.chebyshev.cheb2poly(
    np.polynomial.chebyshev.chebinterpolate(
        lambda u: np.exp(special.log_ndtr(-(u + 1) * _REACH / 2) / 2**_SQUARINGS), _DEGREE
    )
)


class _Lanes(NamedTuple):
    """Room for a tile, on the last axis. A threshold's chance is Φ(threshold × stretch − pull), by draw."""

    thresholds: Floats
    stretch: Floats
    pull: Floats
    ones: Floats


def _lanes(movers: Movers, states: States) -> _Lanes:
    stretch, pull = np.empty((2, len(states.scale), _TILE))
    return _Lanes(np.empty((*movers.thresholds.shape[1:], _TILE)), stretch, pull, np.ones(_TILE))


def chances_in(movers: Movers, kinds: Ints, grade: int, outcomes: Outcomes, states: States) -> Floats:
    """By trial, year, grade then default, and kind. `states` are by draw, and have one index."""
    shape = len(states.key), outcomes.years, movers.thresholds.shape[2] + 1
    chances, tile = np.empty((*shape, len(kinds))), np.empty((*shape[1:], _TILE))
    _fill_chances(movers, kinds, grade, outcomes.slopes, states, _lanes(movers, states), tile, chances)
    return chances


def add_sums(stratum: Stratum, outcomes: Outcomes, states: States, sums: Floats) -> None:
    """`sums` is by row, sum and trial, and may lack the last rows or sums. `states` are by draw."""
    movers, (cells, count, kinds, _) = stratum.movers, stratum.weights.shape
    flat = stratum._replace(
        weights=stratum.weights.reshape(cells, count, -1), pairs=stratum.pairs.reshape(cells, -1)
    )
    chances = np.empty((kinds, outcomes.years, movers.thresholds.shape[2] + 1, _TILE))
    terms = np.empty((flat.weights.shape[-1], _TILE)), np.empty((flat.pairs.shape[-1], _TILE))
    _add_sums(flat, outcomes, states, _lanes(movers, states), chances, terms, sums)


@kernel
def _fill_chances(
    movers: Movers,
    kinds: Ints,
    grade: int,
    slopes: Floats,
    states: States,
    lanes: _Lanes,
    tile: Floats,
    chances: Floats,
) -> None:
    """The lanes are kinds."""
    _, rows, grades = movers.thresholds.shape
    for first in range(0, len(kinds), _TILE):
        width = min(_TILE, len(kinds) - first)
        for row in range(rows):
            for end in range(grades):
                for lane in range(width):
                    lanes.thresholds[row, end, lane] = movers.thresholds[U(kinds[first + lane]), row, end]
        for trial in range(len(states.key)):
            for draw in range(len(states.scale)):
                stretch, pull = lanes.stretch[draw], lanes.pull[draw]
                for lane in range(width):
                    pull[lane] = movers.slope[U(kinds[U(first + lane)])]
                for lane in range(width if len(slopes) else 0):
                    pull[lane] = _drawn_slope(slopes, pull[lane], states.correlation_scores[draw, 0, trial])
                scale, factor = states.scale[draw, trial], states.factors[draw, 0, trial]
                for lane in range(width):
                    stretch[lane], pull[lane] = math.sqrt(1 + pull[lane] ** 2) * scale, pull[lane] * factor
            _follow(grade, lanes, width, tile)
            for year in range(len(tile)):
                for end in range(grades + 1):
                    source, target = tile[year, end], chances[trial, year, end, first : first + width]
                    for lane in range(width):
                        target[lane] = source[lane]


@kernel
def _add_sums(
    stratum: Stratum,
    outcomes: Outcomes,
    states: States,
    lanes: _Lanes,
    chances: Floats,
    terms: tuple[Floats, Floats],
    sums: Floats,
) -> None:
    """The lanes are trials. `terms` has room for the movers' chances of each outcome, and of each pair."""
    for first in range(0, len(states.key), _TILE):
        last, index, year = min(first + _TILE, len(states.key)), -1, -1
        for cell in range(len(stratum.row)):
            if stratum.row[cell] >= len(sums):
                continue
            if stratum.factor[cell] != index:
                index, year = stratum.factor[cell], -1
                for mover in range(len(chances)):
                    _meet(stratum.movers, mover, outcomes.slopes, states, index, first, last, lanes)
                    _follow(stratum.grade, lanes, last - first, chances[mover])
            while year < stratum.year[cell]:
                year += 1
                factors = states.factors[min(year, len(states.scale) - 1), index, first:last]
                _fill_terms(chances, year, outcomes, factors, terms)
            row = sums[stratum.row[cell]]
            for at in range(len(row)):
                _add_weighted(stratum.weights[cell, at], terms[0], row[at, first:last])
            _add_weighted(stratum.pairs[cell], terms[1], row[VARIANCE, first:last])


@inlined
def _meet(
    movers: Movers,
    mover: int,
    slopes: Floats,
    states: States,
    index: int,
    first: int,
    last: int,
    lanes: _Lanes,
) -> None:
    """Fill the lanes with one mover in some trials."""
    _, rows, grades = movers.thresholds.shape
    for row in range(rows):
        for end in range(grades):
            threshold, target = movers.thresholds[mover, row, end], lanes.thresholds[row, end]
            for lane in range(last - first):
                target[lane] = threshold
    slope = movers.slope[mover]
    for draw in range(len(states.scale)):
        stretch, pull = lanes.stretch[draw], lanes.pull[draw]
        scale, factor = states.scale[draw, first:last], states.factors[draw, index, first:last]
        if len(slopes):
            for lane in range(last - first):
                own = _drawn_slope(slopes, slope, states.correlation_scores[draw, index, first + lane])
                stretch[lane], pull[lane] = math.sqrt(1 + own**2) * scale[lane], own * factor[lane]
        else:
            fixed = math.sqrt(1 + slope**2)
            for lane in range(last - first):
                stretch[lane], pull[lane] = fixed * scale[lane], slope * factor[lane]


@inlined
def _drawn_slope(slopes: Floats, position: float, score: float) -> float:
    return between(slopes, split(position), locate(score, SCORE_REACH, SCORE_STEP))


@called
def _follow(grade: int, lanes: _Lanes, width: int, chances: Floats) -> None:
    """Fill `chances`, by year, grade then default, and lane."""
    grades, is_yearly = lanes.thresholds.shape[1], len(lanes.pull) > 1
    for year in range(len(chances)):
        now, onward, draw = chances[year], is_yearly and year > 0, year * is_yearly
        for end in range(grades + 1):
            kept, target = 1.0 * (onward and end == grades), now[end]
            before = chances[year - 1, grades] if onward else lanes.ones
            for lane in range(width):
                target[lane] = kept * before[lane]
        stretch, pull = lanes.stretch[draw], lanes.pull[draw]
        for start in range(grades):
            if start != grade and not onward:
                continue
            # All begins in the best grade, and each threshold passes its share one grade down.
            held, best = chances[year - 1, start] if onward else lanes.ones, now[0]
            for lane in range(width):
                best[lane] += held[lane]
            for end in range(grades):
                better, worse = now[end], now[end + 1]
                thresholds = lanes.thresholds[start if is_yearly else year, end]
                for lane in range(width):
                    moved = held[lane] * _normal_below(thresholds[lane] * stretch[lane] - pull[lane])
                    better[lane] -= moved
                    worse[lane] += moved


@inlined
def _normal_below(score: float) -> float:
    place = min(abs(score), _REACH) * (2 / _REACH) - 1
    # Even and odd powers apart, so that neither waits for the other.
    square, even, odd = place * place, float(_ROOT[_DEGREE]), 0.0
    for half in range(_DEGREE // 2):
        even, odd = (
            even * square + _ROOT[_DEGREE - 2 * half - 2],
            odd * square + _ROOT[_DEGREE - 2 * half - 1],
        )
    root = even + place * odd
    for _ in range(_SQUARINGS):
        root *= root
    tail = root if abs(score) < _REACH else 0.0
    return tail if score < 0 else 1 - tail


@inlined
def _fill_terms(
    chances: Floats, year: int, outcomes: Outcomes, factors: Floats, terms: tuple[Floats, Floats]
) -> None:
    """Bring `terms` from the year before to this one."""
    width, levels, pair = len(factors), len(outcomes.shapes), 0
    size = outcomes.grades + outcomes.periods * levels
    for mover in range(len(chances)):
        own, now = terms[0][mover * size : (mover + 1) * size], chances[mover, year]
        for outcome in range(outcomes.grades if year else size):
            kept, source, target = (
                1.0 * (outcome < outcomes.grades),
                now[min(outcome, len(now) - 1)],
                own[outcome],
            )
            for lane in range(width):
                target[lane] = kept * source[lane]
        defaulted, before = now[len(now) - 1], chances[mover, max(year - 1, 0), len(now) - 1]
        earlier = 1.0 * (year > 0)
        for level in range(levels):
            target = own[outcomes.grades + min(year, outcomes.periods - 1) * levels + level]
            if levels == 1:
                for lane in range(width):
                    target[lane] += defaulted[lane] - earlier * before[lane]
            else:
                for lane in range(width):
                    share = along(outcomes.shapes, U(level), locate(factors[lane], FACTOR_REACH, FACTOR_STEP))
                    target[lane] += (defaulted[lane] - earlier * before[lane]) * share
        for one in range(size):
            for other in range(one + 1):
                left, right, target = own[one], own[other], terms[1][pair]
                for lane in range(width):
                    target[lane] = left[lane] * right[lane]
                pair += 1


@called
def _add_weighted(weights: Floats, terms: Floats, total: Floats) -> None:
    """Four terms to a pass, since storing the total costs more than the arithmetic."""
    whole = len(weights) - len(weights) % 4
    for at in range(0, whole, 4):
        a, b, c, d = weights[at], weights[at + 1], weights[at + 2], weights[at + 3]
        first, second, third, fourth = terms[at], terms[at + 1], terms[at + 2], terms[at + 3]
        for lane in range(len(total)):
            total[lane] = (
                total[lane] + a * first[lane] + b * second[lane] + c * third[lane] + d * fourth[lane]
            )
    for at in range(whole, len(weights)):
        weight, term = weights[at], terms[at]
        for lane in range(len(total)):
            total[lane] += weight * term[lane]
