"""The loss kernel for a large book's bad years, in which a look at every member costs less than skipping.

A member defaults if its uniform number, hashed from its own key and the trial's, is below its conditional PD.
The members of a bucket are so alike that one straight line for each trial settles nearly all of them, 64
trials at a time. The factor alone decides whether a bucket is swept in a trial, and given the factor both
kernels are exact. Scenarios share that choice and the numbers, so here too a higher PD only adds defaults.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Floats, Ints
from creditdist.simulation.compiling import inlined, kernel, rarely
from creditdist.simulation.lanes import LANES, hashed
from creditdist.simulation.simulator import DefaultLog, States
from creditdist.simulation.skipping.bits import LISTED_AT_ONCE, list_trials, sum_where
from creditdist.simulation.skipping.conditional import (
    Year,
    bound_slopes,
    default_score,
    score_bounds,
    year_of,
)
from creditdist.simulation.skipping.layout import MIXED, Failures, KernelBook
from creditdist.simulation.skipping.lookup import Place
from creditdist.simulation.skipping.own_terms import lies_below, member_key
from creditdist.simulation.skipping.severity import (
    book_default,
    book_extras,
    factor_place,
    has_extras,
    part_loss,
    record,
    recovery_rank,
)
from creditdist.simulation.skipping.sieve import UNIFORM_BITS
from creditdist.simulation.skipping.tangents import REACH, below_line, tangent
from creditdist.simulation.variates import U, lowest_set_bit

Singles = NDArray[np.float32]
# A row of `Buckets.bounds`.
_Limits = tuple[float, float, float, float]
# A line is no use over a wider half-range of scores, and single precision none for a wider one of levels.
_WIDEST_SCORES, _WIDEST_LEVELS = 0.75, 1e6
_CACHE_LINE = 64


class _Trials(NamedTuple):
    """Up to `LANES` of the trials in which one bucket is swept."""

    trial: NDArray[np.uint64]
    keys: tuple[NDArray[np.uint32], NDArray[np.uint32]]
    line: tuple[Singles, Singles, Singles, Singles]  # See `below_line`.
    totals: Floats
    stream: NDArray[np.uint64]
    factor_place: tuple[NDArray[np.uint64], Floats]


class _Members(NamedTuple):
    """One bucket's members, less those that are vacant or not watched."""

    place: NDArray[np.uint64]
    key: NDArray[np.uint64]
    offsets: Singles  # Of the level and the slope, from the middle of their bounds.
    amount: Floats
    defaults: NDArray[np.uint64]  # A bit for each of the `_Trials`.
    unsettled: NDArray[np.uint64]  # Not by member: positions among these, each with its bits left open.


class _Scratch(NamedTuple):
    trials: _Trials
    members: _Members
    found: Ints
    slope_bounds: Floats


def add_swept_losses(
    book: KernelBook, states: States, failures: Failures, losses: Floats, log: DefaultLog
) -> int:
    """Add to `losses`, fill `log` as far as it reaches, and return the number of entries that it needs."""
    size = int(np.diff(book.buckets.start).max(initial=0))
    keys, line = tuple(_aligned(2, np.uint32)), tuple(_aligned(4, np.float32))
    (trial, stream, cell), (totals, share) = np.empty((3, LANES), np.uint64), np.empty((2, LANES))
    place, key, defaults = np.empty((3, size), np.uint64)
    offsets, unsettled = np.empty((size, 2), np.float32), np.empty((size, 2), np.uint64)
    scratch = _Scratch(
        _Trials(trial, keys, line, totals, stream, (cell, share)),
        _Members(place, key, offsets, np.empty(size), defaults, unsettled),
        np.empty(size * LANES + LISTED_AT_ONCE, np.int32),
        np.empty((2, book.tables.slopes.shape[1])),
    )
    return _simulate(book, states, scratch, failures, losses, log)


def _aligned(rows: int, kind: type[np.generic]) -> NDArray[Any]:
    """Rows of `LANES`. A vector that straddles two cache lines costs two loads."""
    room = np.zeros(rows * LANES + _CACHE_LINE, kind)
    return room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][: rows * LANES].reshape(rows, LANES)


@kernel
def _simulate(
    book: KernelBook, states: States, scratch: _Scratch, failures: Failures, losses: Floats, log: DefaultLog
) -> int:
    buckets, trials, members, logged = book.buckets, scratch.trials, scratch.members, 0
    random_lgd = len(book.tables.lgd_curves) > 0
    for bucket in range(len(buckets.key)):
        if buckets.swept_below[bucket] == -np.inf:
            continue
        first, key, factor = U(buckets.start[bucket]), buckets.key[bucket], U(buckets.factor[bucket])
        bounds, sector = buckets.bounds, buckets.sector[bucket]
        limits = bounds[bucket, 0], bounds[bucket, 1], bounds[bucket, 2], bounds[bucket, 3]
        end, first_part = U(buckets.start[bucket + 1]), U(book.members.first_part[first])
        one_part_each = U(book.members.first_part[end]) - first_part == end - first
        plain = sector != MIXED and not len(log.trial) and (one_part_each or not random_lgd)
        if len(book.tables.slopes):
            bound_slopes(book, bucket, scratch.slope_bounds)
        size, seen = _choose_members(book, bucket, limits, members), 0
        while seen < len(states.key):
            width, seen = _choose_trials(states.factors[factor], buckets.swept_below[bucket], seen, trials)
            if not width:
                break
            _draw_lines(limits, factor, len(book.tables.slopes) > 0, states, width, scratch)
            _sweep(book, first, size, factor, states, trials, members)
            count, itemised = 0, not plain or has_extras(book)
            if random_lgd or itemised:
                count = list_trials(members.defaults[:size], size * LANES, scratch.found)
                for lane in range(width):
                    trial = trials.trial[lane]
                    trials.stream[lane], trials.totals[lane] = states.key[trial] ^ key, 0.0
                    trials.factor_place[0][lane], trials.factor_place[1][lane] = factor_place(
                        states.factors[factor, trial]
                    )
            if plain and random_lgd:
                for at in range(count):
                    own, column, stream, year = _default_at(scratch, at)
                    trials.totals[column] += part_loss(
                        book, first_part + own, recovery_rank(book.tables, stream, own, year)
                    )
            elif plain:
                sum_where(members.defaults, members.amount, size, trials.totals)
            for lane in range(width if plain else 0):
                losses[U(sector), trials.trial[lane]] += trials.totals[lane]
            for at in range(count if itemised else 0):
                own, column, stream, year = _default_at(scratch, at)
                trial = trials.trial[column]
                loss = 0.0 if plain else book_default(book, first + own, stream, own, year, losses, trial)
                loss += book_extras(book, first + own, 1.0, stream, own, year, failures, losses, trial)
                if len(log.trial):
                    logged = record(
                        log, logged, np.int64(trial), book.members.obligor[first + own], 1.0, loss
                    )
    return logged


@inlined
def _default_at(scratch: _Scratch, at: int) -> tuple[U, U, U, Place]:
    """A listed default's place in its bucket, its lane, and that trial's stream and `factor_place`."""
    found, trials = U(np.uint32(scratch.found[at])), scratch.trials
    lane = found % U(LANES)
    year = trials.factor_place[0][lane], trials.factor_place[1][lane]
    return scratch.members.place[found // U(LANES)], lane, trials.stream[lane], year


@inlined
def _choose_members(book: KernelBook, bucket: int, limits: _Limits, chosen: _Members) -> int:
    members, first, key, size = book.members, book.buckets.start[bucket], book.buckets.key[bucket], U(0)
    for place in range(book.buckets.start[bucket + 1] - first):
        member = U(first + place)
        level = members.level[member] - (limits[0] + limits[1]) / 2
        chosen.offsets[size, 0] = min(max(level, -_WIDEST_LEVELS), _WIDEST_LEVELS)
        chosen.offsets[size, 1] = members.slope[member] - (limits[2] + limits[3]) / 2
        chosen.place[size], chosen.key[size] = place, member_key(key, place)
        chosen.amount[size] = members.amount[member]
        size += U(members.obligor[member] >= 0)
    return int(np.int64(size))


@inlined
def _choose_trials(factors: Floats, swept_below: float, seen: int, chosen: _Trials) -> tuple[int, int]:
    """From the trials after the first `seen`. Returns how many it chose, and how many are now seen."""
    width = 0
    while seen < len(factors) and width < LANES:
        chosen.trial[width] = seen
        width += factors[seen] < swept_below
        seen += 1
    return width, seen


@inlined
def _draw_lines(
    limits: _Limits, factor: U, stochastic: bool, states: States, width: int, scratch: _Scratch
) -> None:
    (least, most, by_level, by_slope), (low_keys, high_keys) = scratch.trials.line, scratch.trials.keys
    for lane in range(width):
        trial = scratch.trials.trial[lane]
        year = year_of(states, factor, trial, stochastic)
        low, high = score_bounds(limits, year, scratch.slope_bounds, stochastic)
        if (
            limits[1] - limits[0] < 2 * _WIDEST_LEVELS
            and high - low < 2 * _WIDEST_SCORES
            and max(-low, high) < REACH
        ):
            middle, spread, blur, per_level, per_slope = (
                (low + high) / 2,
                (high - low) / 2,
                0.0,
                year.scale,
                -year.factor,
            )
            if stochastic:
                middle, spread, blur, per_level = _by_level_alone(limits, year, scratch.slope_bounds)
                per_slope = 0.0
            below, above, gradient = tangent(middle, spread)
            least[lane], most[lane] = below - gradient * blur, above + gradient * blur
            by_level[lane], by_slope[lane] = -gradient * per_level, -gradient * per_slope
        else:
            least[lane], most[lane] = tangent(low, 0.0)[0], tangent(high, 0.0)[1]
            by_level[lane] = by_slope[lane] = 0.0
        low_keys[lane], high_keys[lane] = states.key[trial], states.key[trial] >> U(32)
    for lane in range(width, LANES):
        least[lane] = most[lane] = -np.inf


@inlined
def _by_level_alone(limits: _Limits, year: Year, slope_bounds: Floats) -> tuple[float, float, float, float]:
    """Under stochastic correlation, the middle of a score's bounds is linear in the level.

    Returns the bucket's middle score, how far from it any score lies, how far from the line, and its slope.
    """
    lowest, highest, flattest, steepest = limits
    left = score_bounds((lowest, lowest, flattest, steepest), year, slope_bounds, True)
    right = score_bounds((highest, highest, flattest, steepest), year, slope_bounds, True)
    start, end = (left[0] + left[1]) / 2, (right[0] + right[1]) / 2
    blur = max(left[1] - start, right[1] - end)
    rise = (end - start) / (highest - lowest) if highest > lowest else 0.0
    return (start + end) / 2, abs(end - start) / 2 + blur, blur, rise


@inlined
def _sweep(
    book: KernelBook, first: U, size: int, factor: U, states: States, trials: _Trials, members: _Members
) -> None:
    """Fill `members.defaults`."""
    stochastic, left_open = len(book.tables.slopes) > 0, U(0)
    for at in range(size):
        offsets = members.offsets[at, 0], members.offsets[at, 1]
        sure, possible = below_line(trials.keys, members.key[at], trials.line, offsets)
        members.defaults[at] = sure
        members.unsettled[left_open, 0], members.unsettled[left_open, 1] = at, sure ^ possible
        left_open += U(sure != possible)
    for entry in range(left_open):
        own, bits = members.unsettled[entry, 0], members.unsettled[entry, 1]
        while bits:
            lane = lowest_set_bit(bits)
            trial = trials.trial[lane]
            year = year_of(states, factor, trial, stochastic)
            score = default_score(book, first + members.place[own], year, stochastic)
            members.defaults[own] |= U(_defaults(states.key[trial], members.key[own], score)) << lane
            bits &= bits - U(1)


@inlined
def _defaults(trial_key: U, key: U, score: float) -> bool:
    least, most, _ = tangent(score, 0.0)
    leading = float(np.int64(hashed(trial_key, key) >> U(32 - UNIFORM_BITS)))
    if rarely((leading - least) * (most - leading) >= 0):
        return lies_below(trial_key, key, score)
    return leading < least
