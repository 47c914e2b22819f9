"""Inside the kernel: what a default loses, and where that is booked."""

import math

from creditdist.arrays import Floats
from creditdist.model.lgd import DRAW_REACH, DRAW_STEP, FACTOR_REACH, FACTOR_STEP, RANK_REACH, RANK_STEP
from creditdist.simulation.compiling import inlined
from creditdist.simulation.simulator import DefaultLog
from creditdist.simulation.skipping.layout import Extras, Failures, KernelBook, Tables
from creditdist.simulation.skipping.lookup import Place, along, between, locate
from creditdist.simulation.variates import STEP, U, random_bits, tabulated_normal

# A pool's LGDs are drawn one by one up to this many defaults, or that many where their sum is skewed.
MOST_SINGLE_LGDS, MOST_SKEWED_LGDS = 256, 2**16


@inlined
def factor_place(factor: float) -> Place:
    return locate(factor, FACTOR_REACH, FACTOR_STEP)


@inlined
def recovery_rank(tables: Tables, stream: U, own: U, factor: Place) -> Place:
    """The rank of a bucket's member number `own`.

    Its counter lies behind the stream's start, where the clocks never go, so scenarios share LGD draws too.
    """
    draw = locate(tabulated_normal(random_bits(stream - own * STEP)), DRAW_REACH, DRAW_STEP)
    return locate(between(tables.recovery_ranks, factor, draw), RANK_REACH, RANK_STEP)


@inlined
def part_loss(book: KernelBook, part: U, rank: Place) -> float:
    exposure: float = book.parts.amount[part]
    return exposure * along(book.tables.lgd_curves, U(book.parts.curve[part]), rank)


@inlined
def book_default(
    book: KernelBook, member: U, stream: U, own: U, factor: Place, losses: Floats, trial: U
) -> float:
    """Add one default to its sectors, and return its loss."""
    random_lgd = len(book.tables.lgd_curves) > 0
    rank = recovery_rank(book.tables, stream, own, factor) if random_lgd else (U(0), 0.0)
    total = 0.0
    for index in range(book.members.first_part[member], book.members.first_part[member + U(1)]):
        part = U(index)
        loss = part_loss(book, part, rank) if random_lgd else book.parts.amount[part]
        losses[U(book.parts.sector[part]), trial] += loss
        total += loss
    return total


@inlined
def has_extras(book: KernelBook) -> bool:
    return len(book.guaranteed.first_part) + len(book.margins.first_part) > 0


@inlined
def book_extras(
    book: KernelBook,
    member: U,
    count: float,
    stream: U,
    own: U,
    factor: Place,
    failures: Failures,
    losses: Floats,
    trial: U,
) -> float:
    """Add `count` defaults to the margins, and their guaranteed parts to the sectors. Returns the latter.

    Under Beta LGD, several defaults take the normal LGD of `book_pool`.
    """
    if len(book.margins.first_part):
        _book_parts(book, book.margins, member, count, stream, own, factor, failures, losses, trial)
    if not len(book.guaranteed.first_part):
        return 0.0
    return _book_parts(book, book.guaranteed, member, count, stream, own, factor, failures, losses, trial)


@inlined
def _book_parts(
    book: KernelBook,
    parts: Extras,
    member: U,
    count: float,
    stream: U,
    own: U,
    factor: Place,
    failures: Failures,
    losses: Floats,
    trial: U,
) -> float:
    tables, total = book.tables, 0.0
    for index in range(parts.first_part[member], parts.first_part[member + U(1)]):
        part = U(index)
        guarantor = parts.guarantor[part]
        if guarantor >= 0 and not has_failed(failures, guarantor, trial):
            continue
        loss = parts.amount[part] * count
        if len(tables.lgd_curves) and count == 1:
            loss *= along(
                tables.lgd_curves, U(parts.curve[part]), recovery_rank(book.tables, stream, own, factor)
            )
        elif len(tables.lgd_curves):
            loss *= normal_lgd(book.tables, U(parts.curve[part]), count, stream, factor)
        for split in range(parts.rows.shape[1]):
            losses[U(parts.rows[part, split]), trial] += loss
        total += loss
    return total


@inlined
def has_failed(failures: Failures, guarantor: int, trial: U) -> bool:
    return bool((failures[U(guarantor), trial >> U(6)] >> (trial & U(63))) & U(1))


@inlined
def book_pool(
    book: KernelBook,
    member: U,
    count: float,
    stream: U,
    factor: Place,
    failures: Failures,
    losses: Floats,
    trial: U,
) -> float:
    """Add `count` defaults of one pool to its sectors, and return their loss."""
    parts, random_lgd, total = book.parts, len(book.tables.lgd_curves) > 0, 0.0
    if random_lgd and not _sum_is_normal(book, member, count, factor):
        for own in range(int(count)):
            total += book_default(book, member, stream, U(own), factor, losses, trial)
            total += book_extras(book, member, 1.0, stream, U(own), factor, failures, losses, trial)
        return total
    for part in range(book.members.first_part[member], book.members.first_part[member + U(1)]):
        loss = parts.amount[part] * count
        if random_lgd:
            loss *= normal_lgd(book.tables, U(parts.curve[part]), count, stream, factor)
        losses[parts.sector[part], trial] += loss
        total += loss
    return total + book_extras(book, member, count, stream, U(0), factor, failures, losses, trial)


@inlined
def normal_lgd(tables: Tables, curve: U, count: float, stream: U, factor: Place) -> float:
    noise = tabulated_normal(random_bits(stream)) / math.sqrt(count)
    lgd = along(tables.lgd_means, curve, factor) + noise * along(tables.lgd_deviations, curve, factor)
    return min(max(lgd, 0.0), 1.0)


@inlined
def _sum_is_normal(book: KernelBook, member: U, count: float, factor: Place) -> bool:
    for part in range(book.members.first_part[member], book.members.first_part[member + U(1)]):
        if is_skewed(book.tables, U(book.parts.curve[part]), count, factor):
            return count > MOST_SKEWED_LGDS
    return count > MOST_SINGLE_LGDS


@inlined
def is_skewed(tables: Tables, curve: U, count: float, factor: Place) -> bool:
    """Whether the mean of `count` LGDs lies within four deviations of 0 or 1."""
    mean, deviation = along(tables.lgd_means, curve, factor), along(tables.lgd_deviations, curve, factor)
    return 4 * deviation > math.sqrt(count) * min(mean, 1 - mean) + 1e-6


@inlined
def record(log: DefaultLog, logged: int, trial: int, obligor: int, count: float, loss: float) -> int:
    """Write an entry if `log` has room, and return how many it should now hold."""
    if obligor < 0:
        return logged
    if logged < len(log.trial):
        log.trial[logged], log.obligor[logged] = trial, obligor
        log.defaults[logged], log.loss[logged] = count, loss
    return logged + 1
