"""The loss kernel: it pays per default, not per obligor.

Given the economy, give each obligor a standard exponential clock; it defaults if the clock rings before its
hazard H = −log(1 − conditional PD). The rings of a bucket's n clocks, in time order, are a Poisson process of
rate n whose every ring falls on a random member. So the kernel skips from ring to ring, and stops at the
bucket's highest hazard. This is exact. Since the clocks do not depend on the PDs, scenarios share them: a
higher PD only adds defaults.
"""

from typing import NamedTuple

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.simulation.compiling import called, inlined, kernel, rarely
from creditdist.simulation.simulator import DefaultLog, States
from creditdist.simulation.skipping.conditional import (
    Year,
    bound_slopes,
    default_score,
    score_bounds,
    year_of,
)
from creditdist.simulation.skipping.hazard import hazard_above, hazard_below, normal_cdf, rings_before
from creditdist.simulation.skipping.layout import MIXED, Failures, KernelBook
from creditdist.simulation.skipping.race import bucket_ring, pool_defaults
from creditdist.simulation.skipping.severity import (
    book_default,
    book_extras,
    book_pool,
    factor_place,
    has_extras,
    part_loss,
    record,
    recovery_rank,
)
from creditdist.simulation.variates import STEP, U, binomial, exponential, random_bits, wide_product

# Past this hazard most rings fall on members that have rung already, and one pass over the rest is cheaper.
_DENSE_FROM = 1.0


class _Scratch(NamedTuple):
    last_rung: Ints  # By member: the latest trial in which its clock rang.
    defaulters: Ints
    slope_bounds: Floats


def add_losses(book: KernelBook, states: States, failures: Failures, losses: Floats, log: DefaultLog) -> int:
    """Add to `losses`, fill `log` as far as it reaches, and return the number of entries that it needs."""
    return _simulate(book, states, _scratch(book), failures, losses, log)


def _scratch(book: KernelBook) -> _Scratch:
    size = int(np.diff(book.buckets.start).max(initial=0)) + 1
    return _Scratch(
        np.empty(size, np.int32), np.empty(size, np.int32), np.empty((2, book.tables.slopes.shape[1]))
    )


@kernel
def _simulate(
    book: KernelBook, states: States, scratch: _Scratch, failures: Failures, losses: Floats, log: DefaultLog
) -> int:
    logged, itemised = 0, len(book.tables.lgd_curves) > 0 or len(log.trial) > 0 or has_extras(book)
    for bucket in range(len(book.buckets.key)):
        if book.buckets.pool_size[bucket] > 0:
            logged = _simulate_pool(book, bucket, states, failures, losses, log, logged)
        elif len(book.tables.slopes):
            bound_slopes(book, bucket, scratch.slope_bounds)
            logged = _simulate_bucket(
                book, bucket, states, scratch, failures, losses, log, logged, True, True
            )
        elif book.buckets.sector[bucket] == MIXED or itemised:
            logged = _simulate_bucket(
                book, bucket, states, scratch, failures, losses, log, logged, False, True
            )
        else:
            _simulate_bucket(book, bucket, states, scratch, failures, losses, log, logged, False, False)
    return logged


@inlined
def _simulate_bucket(
    book: KernelBook,
    bucket: int,
    states: States,
    scratch: _Scratch,
    failures: Failures,
    losses: Floats,
    log: DefaultLog,
    logged: int,
    stochastic: bool,
    itemised: bool,
) -> int:
    """The two flags are constants at each call, so each variant is compiled without the others' work."""
    first = U(book.buckets.start[bucket])
    size = U(book.buckets.start[bucket + 1]) - first
    factor, key = U(book.buckets.factor[bucket]), book.buckets.key[bucket]
    sector, first_part = book.buckets.sector[bucket], U(book.members.first_part[first])
    random_lgd = len(book.tables.lgd_curves) > 0
    one_part_each = U(book.members.first_part[first + size]) - first_part == size
    plain = sector != MIXED and not len(log.trial) and (one_part_each or not random_lgd)
    bounds, races = book.buckets.bounds, book.buckets.large_name[bucket] >= 0
    limits = bounds[bucket, 0], bounds[bucket, 1], bounds[bucket, 2], bounds[bucket, 3]
    swept_below = book.buckets.swept_below[bucket]
    for member in range(size):
        scratch.last_rung[member] = -1
    for index in range(len(states.key)):
        trial = U(index)
        year = year_of(states, factor, trial, stochastic)
        if year.factor < swept_below:
            continue
        low, high = score_bounds(limits, year, scratch.slope_bounds, stochastic)
        stream = states.key[trial] ^ key
        ring = -1.0
        if rarely(races):
            ring = bucket_ring(book, bucket, states, trial, stream)
        total, count = _draw_defaults(
            book, first, size, stream, ring, index, year, low, high, scratch, stochastic, itemised
        )
        if not itemised:
            losses[U(sector), trial] += total
            continue
        place = factor_place(year.factor)
        if plain and random_lgd:
            total = 0.0
            for position in range(count):
                own = U(scratch.defaulters[position])
                total += part_loss(book, first_part + own, recovery_rank(book.tables, stream, own, place))
        if plain:
            losses[U(sector), trial] += total
            if not has_extras(book):
                continue
        for position in range(count):
            own = U(scratch.defaulters[position])
            loss = 0.0 if plain else book_default(book, first + own, stream, own, place, losses, trial)
            loss += book_extras(book, first + own, 1.0, stream, own, place, failures, losses, trial)
            if len(log.trial):
                logged = record(log, logged, index, book.members.obligor[first + own], 1.0, loss)
    return logged


@inlined
def _draw_defaults(
    book: KernelBook,
    first: U,
    size: U,
    counter: U,
    ring: float,
    trial: int,
    year: Year,
    low: float,
    high: float,
    scratch: _Scratch,
    stochastic: bool,
    itemised: bool,
) -> tuple[float, U]:
    """One bucket in one trial: the loss at mean LGD, and how many members it left in `scratch.defaulters`.

    `ring` is the time of the first ring, or negative if the bucket draws that itself.
    """
    amount, last_rung, defaulters = book.members.amount, scratch.last_rung, scratch.defaulters
    members = float(np.int64(size))
    highest = hazard_above(high)
    # Time runs `members` times faster here, so that the gaps between rings are standard exponential.
    end = members * min(highest, _DENSE_FROM)
    certain = members * min(hazard_below(low), _DENSE_FROM)
    total, count = 0.0, U(0)

    counter += STEP
    member, spare_bits = wide_product(random_bits(counter), size)
    time = exponential(spare_bits) if ring < 0 else ring
    while time < end:
        defaults = last_rung[member] != trial
        last_rung[member] = trial
        if time >= certain:
            defaults &= rings_before(
                time * (1 / members), default_score(book, first + member, year, stochastic)
            )
        if itemised:
            defaulters[count] = member
            count += U(defaults)
        total += amount[first + member] * float(np.int64(defaults))
        counter += STEP
        member, spare_bits = wide_product(random_bits(counter), size)
        time += exponential(spare_bits)

    if rarely(highest > _DENSE_FROM):
        for member in range(size):
            counter += STEP
            clock = _DENSE_FROM + exponential(random_bits(counter))
            rings = rings_before(clock, default_score(book, first + member, year, stochastic))
            defaults = rings & (last_rung[member] != trial)
            defaulters[count] = member
            count += U(defaults)
            total += amount[first + member] * float(np.int64(defaults))
    return total, count


@called
def _simulate_pool(
    book: KernelBook,
    bucket: int,
    states: States,
    failures: Failures,
    losses: Floats,
    log: DefaultLog,
    logged: int,
) -> int:
    """A large pool, by one binomial draw, or a large name, by its own score."""
    member, factor = U(book.buckets.start[bucket]), U(book.buckets.factor[bucket])
    stochastic, name = len(book.tables.slopes) > 0, book.buckets.large_name[bucket]
    for index in range(len(states.key)):
        trial = U(index)
        year, stream = (
            year_of(states, factor, trial, stochastic),
            states.key[trial] ^ book.buckets.key[bucket],
        )
        score = default_score(book, member, year, stochastic)
        if book.buckets.race[bucket, 1] > 0:
            count = pool_defaults(book, bucket, states, trial, stream, score)
        elif name >= 0:
            count = 1.0 if states.own_scores[name, trial] < score else 0.0
        else:
            count = binomial(stream, book.buckets.pool_size[bucket], normal_cdf(score))
        if count > 0:
            loss = book_pool(book, member, count, stream, factor_place(year.factor), failures, losses, trial)
            if len(log.trial):
                logged = record(log, logged, index, book.members.obligor[member], count, loss)
    return logged
