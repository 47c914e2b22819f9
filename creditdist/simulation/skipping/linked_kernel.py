"""The loss kernel that looks at every obligor in every trial, 64 trials at a time.

It takes groups and guarantors, whose defaults have no independent clocks to skip between. It also takes the
other obligors of a book whose loadings cut it into so many indexes that skipping would save nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Floats, Ints
from creditdist.simulation.compiling import inlined, kernel, rarely
from creditdist.simulation.lanes import LANES
from creditdist.simulation.simulator import DefaultLog, States
from creditdist.simulation.skipping.bits import LISTED_AT_ONCE, list_trials
from creditdist.simulation.skipping.conditional import score_of, year_of
from creditdist.simulation.skipping.layout import Extras, Failures, KernelBook, LinkedBook
from creditdist.simulation.skipping.lookup import along
from creditdist.simulation.skipping.own_terms import (
    member_defaults,
    member_key,
    scored_term,
    shared_given,
    steepness_of,
)
from creditdist.simulation.skipping.severity import factor_place, has_failed, record, recovery_rank
from creditdist.simulation.skipping.sieve import draw_normals, sieve
from creditdist.simulation.variates import U, lowest_set_bit

Singles = NDArray[np.float32]
# Where no ε is left, the sieve sees the step as a slope this steep, which blurs it less than rounding does.
_STEEPEST, _FARTHEST = 1e9, 1e20


class _Lanes(NamedTuple):
    """What the sieve reads, by trial, filled up to whole `LANES`."""

    low_keys: NDArray[np.uint32]
    high_keys: NDArray[np.uint32]
    factors: Singles
    scale: Singles
    shared: Singles
    scores: Singles
    defaults: NDArray[np.uint64]  # What it gives: a bit for each trial.


class _Scratch(NamedTuple):
    """By each default of one member."""

    trials: Ints
    rank_cells: NDArray[np.uint64]
    rank_shares: Floats
    part_losses: Floats
    losses: Floats


def add_linked_losses(
    linked: LinkedBook, states: States, failures: Failures, losses: Floats, log: DefaultLog
) -> int:
    """Add to `losses`, fill `log` as far as it reaches, and return the number of entries that it needs.

    With no rows of `losses`, it fills `failures` instead: a row for each obligor.
    """
    trials = len(states.key)
    width = -(-trials // LANES) * LANES
    keys, factors = np.zeros((2, width), np.uint32), np.zeros((len(states.factors), width), np.float32)
    scale, shared, scores = np.zeros((3, width), np.float32)
    keys[:, :trials], factors[:, :trials], scale[:trials] = (
        (states.key, states.key >> U(32)),
        states.factors,
        states.scale,
    )
    defaults = np.zeros(width // LANES, np.uint64)
    scratch = _Scratch(
        np.empty(trials + LISTED_AT_ONCE, np.int64), np.zeros(trials, np.uint64), *np.zeros((3, trials))
    )
    lanes = _Lanes(keys[0], keys[1], factors, scale, shared, scores, defaults)
    return _simulate(linked, states, lanes, scratch, failures, losses, log)


@kernel
def _simulate(
    linked: LinkedBook,
    states: States,
    lanes: _Lanes,
    scratch: _Scratch,
    failures: Failures,
    losses: Floats,
    log: DefaultLog,
) -> int:
    book, logged = linked.book, 0
    for bucket in range(len(book.buckets.key)):
        first, key = book.buckets.start[bucket], book.buckets.key[bucket]
        correlation, scored = linked.correlation[bucket], book.buckets.large_name[bucket] >= 0
        _draw_shared(book, bucket, correlation, states, lanes)
        for place in range(book.buckets.start[bucket + 1] - first):
            if scored and place == 1:
                for trial in range(len(states.key)):
                    stream = states.key[trial] ^ key
                    lanes.shared[trial] = shared_given(lanes.shared[trial], stream, correlation)
            member = U(first + place)
            if book.members.obligor[member] < 0:
                continue
            steepness, own = (
                0.0 if scored and place == 0 else steepness_of(correlation),
                member_key(key, place),
            )
            if len(book.tables.slopes):
                count = _find_defaults(linked, member, own, steepness, states, lanes, scratch, True)
            else:
                count = _find_defaults(linked, member, own, steepness, states, lanes, scratch, False)
            if not len(losses):
                for word in range(len(lanes.defaults)):
                    failures[book.members.obligor[member], word] = lanes.defaults[word]
            elif count and not len(log.trial) and _is_simple(book, member):
                _book_simply(book, member, count, scratch, losses)
            elif count:
                _book_defaults(linked, member, U(place), key, count, states, scratch, failures, losses)
                for at in range(count if len(log.trial) else 0):
                    obligor = book.members.obligor[member]
                    logged = record(log, logged, scratch.trials[at], obligor, 1.0, scratch.losses[at])
    return logged


@inlined
def _draw_shared(book: KernelBook, bucket: int, correlation: float, states: States, lanes: _Lanes) -> None:
    """√c η, or else the whole term of a first member that has a score."""
    keys, key, row = states.key, book.buckets.key[bucket], book.buckets.large_name[bucket]
    start, end = book.buckets.race[bucket, 0], book.buckets.race[bucket, 1]
    if row >= 0:
        for trial in range(len(keys)):
            lanes.shared[trial] = scored_term(states, row, start, end, U(trial), keys[trial] ^ key)
        return
    for first in range(0, len(keys), LANES):
        draw_normals((lanes.low_keys, lanes.high_keys), key, math.sqrt(correlation), lanes.shared, first)


@inlined
def _find_defaults(
    linked: LinkedBook,
    member: U,
    key: U,
    steepness: float,
    states: States,
    lanes: _Lanes,
    scratch: _Scratch,
    stochastic: bool,
) -> int:
    """List the trials in which one member defaults in `scratch.trials`, and return their number."""
    factor, slopes, found, trials = (
        U(linked.factor[member]),
        linked.book.tables.slopes,
        scratch.trials,
        len(states.key),
    )
    level, slope = linked.book.members.level[member], linked.book.members.slope[member]
    row, on_scale, on_row = lanes.factors[factor], min(max(level, -_FARTHEST), _FARTHEST), -slope
    if stochastic:
        row, on_scale, on_row = lanes.scores, 0.0, 1.0
        for at in range(trials):
            score = score_of(level, slope, slopes, year_of(states, factor, U(at), True), True)
            row[at] = min(max(score, -_FARTHEST), _FARTHEST)
    gain = steepness or _STEEPEST
    weights = np.float32(gain * on_scale), np.float32(gain * on_row), np.float32(-gain)
    rows, keys = (lanes.scale, row, lanes.shared), (lanes.low_keys, lanes.high_keys)
    for at in range(len(lanes.defaults)):
        defaults, unsettled = sieve(keys, key, rows, weights, at * LANES)
        while rarely(unsettled != 0):
            lane = lowest_set_bit(unsettled)
            trial = U(min(at * LANES + int(lane), trials - 1))
            room = score_of(level, slope, slopes, year_of(states, factor, trial, stochastic), stochastic)
            defaults |= (
                U(member_defaults(states.key[trial], key, room - lanes.shared[trial], steepness)) << lane
            )
            unsettled &= unsettled - U(1)
        lanes.defaults[at] = defaults
    return list_trials(lanes.defaults, trials, found)


@inlined
def _is_simple(book: KernelBook, member: U) -> bool:
    """Whether every default of the member loses the same."""
    parts = book.guaranteed.first_part
    return not len(book.tables.lgd_curves) and (not len(parts) or parts[member] == parts[member + U(1)])


@inlined
def _book_simply(book: KernelBook, member: U, count: int, scratch: _Scratch, losses: Floats) -> None:
    for part in range(book.members.first_part[member], book.members.first_part[member + U(1)]):
        row, amount = losses[book.parts.sector[part]], book.parts.amount[part]
        for at in range(count):
            row[U(scratch.trials[at])] += amount
    margins = book.margins
    if len(margins.first_part):
        for part in range(margins.first_part[member], margins.first_part[member + U(1)]):
            for split in range(margins.rows.shape[1]):
                row, amount = losses[margins.rows[part, split]], margins.amount[part]
                for at in range(count):
                    row[U(scratch.trials[at])] += amount


@inlined
def _book_defaults(
    linked: LinkedBook,
    member: U,
    own: U,
    key: U,
    count: int,
    states: States,
    scratch: _Scratch,
    failures: Failures,
    losses: Floats,
) -> None:
    book, factors = linked.book, states.factors[U(linked.factor[member])]
    for at in range(count if len(book.tables.lgd_curves) else 0):
        trial = U(scratch.trials[at])
        rank = recovery_rank(book.tables, states.key[trial] ^ key, own, factor_place(factors[trial]))
        scratch.rank_cells[at], scratch.rank_shares[at] = rank
    for at in range(count):
        scratch.losses[at] = 0
    for part in range(book.members.first_part[member], book.members.first_part[member + U(1)]):
        _part_losses(book.tables.lgd_curves, book.parts.amount[part], book.parts.curve[part], count, scratch)
        _add(losses[book.parts.sector[part]], count, scratch)
        _add_to_log(count, scratch)
    _book_extras(book, book.guaranteed, member, count, scratch, failures, losses, True)
    _book_extras(book, book.margins, member, count, scratch, failures, losses, False)


@inlined
def _book_extras(
    book: KernelBook,
    parts: Extras,
    member: U,
    count: int,
    scratch: _Scratch,
    failures: Failures,
    losses: Floats,
    logged: bool,
) -> None:
    if not len(parts.first_part):
        return
    for part in range(parts.first_part[member], parts.first_part[member + U(1)]):
        _part_losses(book.tables.lgd_curves, parts.amount[part], parts.curve[part], count, scratch)
        guarantor = parts.guarantor[part]
        for at in range(count if guarantor >= 0 else 0):
            scratch.part_losses[at] *= has_failed(failures, guarantor, U(scratch.trials[at]))
        for split in range(parts.rows.shape[1]):
            _add(losses[parts.rows[part, split]], count, scratch)
        if logged:
            _add_to_log(count, scratch)


@inlined
def _part_losses(curves: Floats, amount: float, curve: int, count: int, scratch: _Scratch) -> None:
    for at in range(count):
        lgd = (
            along(curves, U(curve), (scratch.rank_cells[at], scratch.rank_shares[at])) if len(curves) else 1.0
        )
        scratch.part_losses[at] = amount * lgd


@inlined
def _add(row: Floats, count: int, scratch: _Scratch) -> None:
    for at in range(count):
        row[U(scratch.trials[at])] += scratch.part_losses[at]


@inlined
def _add_to_log(count: int, scratch: _Scratch) -> None:
    for at in range(count):
        scratch.losses[at] += scratch.part_losses[at]
