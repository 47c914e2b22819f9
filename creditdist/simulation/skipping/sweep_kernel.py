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
    bound_slopes,
    default_score,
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
from creditdist.simulation.skipping.tangents import Limits, below_line, bucket_line, member_offsets, tangent
from creditdist.simulation.variates import U, lowest_set_bit

Singles = NDArray[np.float32]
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
    offsets: Singles  # See `member_offsets`.
    amount: Floats
    defaults: NDArray[np.uint64]  # A bit for each of the `_Trials`.
    unsettled: NDArray[np.uint64]  # A list of members' positions, each with the bits that its line left open.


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
    (low, high), (least, most, by_level, by_slope) = _aligned(2, np.uint32), _aligned(4, np.float32)
    (trial, stream, cell), (totals, share) = np.empty((3, LANES), np.uint64), np.empty((2, LANES))
    place, key, defaults = np.empty((3, size), np.uint64)
    offsets, unsettled = np.empty((size, 2), np.float32), np.empty((size, 2), np.uint64)
    scratch = _Scratch(
        _Trials(trial, (low, high), (least, most, by_level, by_slope), totals, stream, (cell, share)),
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
    buckets, logged = book.buckets, 0
    for bucket in range(len(buckets.key)):
        bounds, swept_below = buckets.bounds, buckets.swept_below[bucket]
        if swept_below == -np.inf:
            continue
        limits = bounds[bucket, 0], bounds[bucket, 1], bounds[bucket, 2], bounds[bucket, 3]
        if len(book.tables.slopes):
            bound_slopes(book, bucket, scratch.slope_bounds)
        size, seen = _choose_members(book, bucket, limits, scratch.members), 0
        while seen < len(states.key):
            width, seen = _choose_trials(
                states.factors[buckets.factor[bucket]], swept_below, seen, scratch.trials
            )
            if width:
                _fill_lanes(book, bucket, limits, states, width, scratch)
                _sweep(book, bucket, size, states, scratch.trials, scratch.members)
                logged = _book(book, bucket, size, width, scratch, failures, losses, log, logged)
    return logged


@inlined
def _choose_members(book: KernelBook, bucket: int, limits: Limits, chosen: _Members) -> int:
    members, first, key, size = book.members, book.buckets.start[bucket], book.buckets.key[bucket], U(0)
    for place in range(book.buckets.start[bucket + 1] - first):
        member = U(first + place)
        offsets = member_offsets(limits, members.level[member], members.slope[member])
        chosen.offsets[size, 0], chosen.offsets[size, 1] = offsets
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
def _fill_lanes(
    book: KernelBook, bucket: int, limits: Limits, states: States, width: int, scratch: _Scratch
) -> None:
    trials, factor, stochastic = scratch.trials, U(book.buckets.factor[bucket]), len(book.tables.slopes) > 0
    (least, most, by_level, by_slope), (cells, shares) = trials.line, trials.factor_place
    for lane in range(width):
        key, year = states.key[trials.trial[lane]], year_of(states, factor, trials.trial[lane], stochastic)
        line = bucket_line(limits, year, scratch.slope_bounds, stochastic)
        least[lane], most[lane], by_level[lane], by_slope[lane] = line
        trials.keys[0][lane], trials.keys[1][lane] = key, key >> U(32)
        trials.stream[lane], trials.totals[lane] = key ^ book.buckets.key[bucket], 0.0
        cells[lane], shares[lane] = factor_place(year.factor)
    for lane in range(width, LANES):
        least[lane] = most[lane] = -np.inf


@inlined
def _sweep(
    book: KernelBook, bucket: int, size: int, states: States, trials: _Trials, members: _Members
) -> None:
    """Fill `members.defaults`."""
    first, factor = U(book.buckets.start[bucket]), U(book.buckets.factor[bucket])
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


@inlined
def _book(
    book: KernelBook,
    bucket: int,
    size: int,
    width: int,
    scratch: _Scratch,
    failures: Failures,
    losses: Floats,
    log: DefaultLog,
    logged: int,
) -> int:
    """The defaults of `size` members in `width` trials. A plain bucket's go to its sector in one sum."""
    trials, members, sector = scratch.trials, scratch.members, book.buckets.sector[bucket]
    first, end = U(book.buckets.start[bucket]), U(book.buckets.start[bucket + 1])
    first_part, random_lgd = U(book.members.first_part[first]), len(book.tables.lgd_curves) > 0
    one_part_each = U(book.members.first_part[end]) - first_part == end - first
    plain = sector != MIXED and not len(log.trial) and (one_part_each or not random_lgd)
    count, itemised = 0, not plain or has_extras(book)
    if random_lgd or itemised:
        count = list_trials(members.defaults[:size], size * LANES, scratch.found)
    if plain and random_lgd:
        for at in range(count):
            own, lane, stream, year = _default_at(scratch, at)
            rank = recovery_rank(book.tables, stream, own, year)
            trials.totals[lane] += part_loss(book, first_part + own, rank)
    elif plain:
        sum_where(members.defaults, members.amount, size, trials.totals)
    for at in range(width if plain else 0):
        losses[U(sector), trials.trial[at]] += trials.totals[at]
    for at in range(count if itemised else 0):
        own, lane, stream, year = _default_at(scratch, at)
        member, trial = first + own, trials.trial[lane]
        loss = 0.0 if plain else book_default(book, member, stream, own, year, losses, trial)
        loss += book_extras(book, member, 1.0, stream, own, year, failures, losses, trial)
        if len(log.trial):
            logged = record(log, logged, int(np.int64(trial)), book.members.obligor[member], 1.0, loss)
    return logged


@inlined
def _default_at(scratch: _Scratch, at: int) -> tuple[U, U, U, Place]:
    """A listed default's place in its bucket, its lane, and that trial's stream and `factor_place`."""
    found, trials = U(np.uint32(scratch.found[at])), scratch.trials
    lane = found % U(LANES)
    year = trials.factor_place[0][lane], trials.factor_place[1][lane]
    return scratch.members.place[found // U(LANES)], lane, trials.stream[lane], year
