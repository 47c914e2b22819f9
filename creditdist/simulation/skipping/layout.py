"""The arrays that the loss kernels read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Floats, Ints

MIXED = -1
# By guarantor, a bit for each trial in which it defaults, 64 to a word.
Failures = NDArray[np.uint64]


class Buckets(NamedTuple):
    """Runs of members that share a factor and have similar conditional PDs."""

    start: Ints  # One more than there are buckets.
    key: NDArray[np.uint64]
    factor: Ints
    sector: Ints  # MIXED where losses have to be booked part by part.
    pool_size: Floats  # Above 0, the bucket's one member stands for that many equal obligors.
    large_name: Ints  # The row of `States.own_scores` of a large name or a race, or −1.
    race: Floats  # Where the bucket's share of its race starts and ends; both 0 outside a race.
    bounds: Floats  # The least and greatest `level`, then the least and greatest `slope`.
    swept_below: Floats  # Trials with a lower factor are the sweep's, and the others the skipping kernel's.


class Members(NamedTuple):
    """Obligors in bucket order. The conditional PD is Φ(level × S − slope × Y).

    Under stochastic correlation, `level` is the bare threshold and `slope` a position among the rows of
    `Tables.slopes`.
    """

    level: Floats
    slope: Floats
    amount: Floats
    obligor: Ints  # −1 for a place that is only held open; see `bucketing`.
    first_part: Ints  # One more than there are members.


class Parts(NamedTuple):
    """The pieces of a member's loss: an amount or, under Beta LGD, an exposure with an LGD curve."""

    sector: Ints
    amount: Floats
    curve: Ints


class Tables(NamedTuple):
    """The downturn model's functions. A table without rows switches its feature off."""

    slopes: Floats
    recovery_ranks: Floats
    lgd_curves: Floats
    lgd_means: Floats
    lgd_deviations: Floats


class Extras(NamedTuple):
    """Further parts, each booked to several rows of the losses. Without `first_part` there are none."""

    first_part: Ints  # One more than there are members.
    rows: Ints  # By part and split.
    amount: Floats
    curve: Ints
    guarantor: Ints  # A row of `Failures`: the part is lost only if that one defaults too. Else −1.


class KernelBook(NamedTuple):
    """`guaranteed` has the parts that `parts` lacks, by sector. `margins` has all, by further dimensions."""

    buckets: Buckets
    members: Members
    parts: Parts
    tables: Tables
    guaranteed: Extras
    margins: Extras


class LinkedBook(NamedTuple):
    """The obligors that are drawn one by one. `factor` is by member.

    A bucket is a group, largest member first, or else has a `correlation` of 0.
    """

    book: KernelBook
    factor: Ints
    correlation: Floats


def no_extras() -> Extras:
    whole = np.empty(0, np.int32)
    return Extras(whole, np.empty((0, 0), np.int16), np.empty(0), whole, whole)


def chosen_runs(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The positions within the chosen runs, and where those runs start once they are put together."""
    sizes = starts[chosen + 1] - starts[chosen]
    joined = np.concatenate([[0], np.cumsum(sizes)]).astype(starts.dtype)
    return np.repeat(starts[chosen] - joined[:-1], sizes) + np.arange(joined[-1]), joined
