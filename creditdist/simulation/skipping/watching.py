"""A book cut down to what it takes to replay a few obligors."""

import numpy as np

from creditdist.arrays import Ints
from creditdist.simulation.skipping.layout import (
    Buckets,
    Extras,
    KernelBook,
    LinkedBook,
    Members,
    Parts,
    chosen_runs,
    no_extras,
)


def watching_linked(linked: LinkedBook, obligors: Ints) -> LinkedBook:
    book, members, buckets = watching(linked.book, obligors)
    return LinkedBook(book, linked.factor[members], linked.correlation[buckets])


def watching(book: KernelBook, obligors: Ints) -> tuple[KernelBook, Ints, Ints]:
    """Only the buckets that hold `obligors`, whose defaults alone are logged, under their positions there.

    A bucket's random numbers come from its own key, so it behaves as it does in the whole book. Also returns
    which members and buckets stay.
    """
    # The kernel logs no obligor below 0. The spare last entry keeps a vacant place's −1 as it is.
    position = np.full(max(book.members.obligor.max(initial=0), obligors.max(initial=0)) + 2, -1, np.int32)
    position[obligors] = np.arange(len(obligors))
    members = book.members._replace(obligor=position[book.members.obligor])
    bucket = np.flatnonzero(np.maximum.reduceat(members.obligor, book.buckets.start[:-1]) >= 0)
    member, start = chosen_runs(book.buckets.start, bucket)
    part, first_part = chosen_runs(members.first_part, member)
    watched = book._replace(
        buckets=Buckets._make(array[bucket] for array in book.buckets)._replace(start=start),
        members=Members._make(array[member] for array in members)._replace(first_part=first_part),
        parts=Parts._make(array[part] for array in book.parts),
        guaranteed=_extras_of(book.guaranteed, member),
        margins=no_extras(),
    )
    return watched, member, bucket


def _extras_of(extras: Extras, member: Ints) -> Extras:
    if not len(extras.first_part):
        return extras
    part, first_part = chosen_runs(extras.first_part, member)
    return Extras._make([first_part, *(array[part] for array in extras[1:])])
