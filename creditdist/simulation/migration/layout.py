"""The arrays that the migration kernel reads. A state is a grade's position, or the next number: default."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Floats, Ints
from creditdist.simulation.skipping.layout import Tables

Singles = NDArray[np.float32]
# Vector loads read this far past a table's last entry.
PADDING = 16


class Shape(NamedTuple):
    """`rows` are those of `Moves.worse`. `periods` counts the years that loans' losses differ by."""

    years: int
    draws: int
    grades: int
    rows: int
    periods: int


class Circles(NamedTuple):
    """Runs of names: a group with its largest member first, or one name alone."""

    start: Ints  # One more than there are circles.
    correlation: Floats
    large_name: Ints  # The row of `States.own_scores` that decides the first name's luck, or −1.
    race: Floats  # As `Buckets.race`.


class Names(NamedTuple):
    """Obligors in the kernel's order. `slope` is as `Members.slope`."""

    obligor: Ints
    key: NDArray[np.uint64]
    kind: Ints
    grade: Ints
    factor: Ints
    slope: Floats
    size: Ints
    pool: Ints  # A row of `MovingBook.rankings`, if only numbers in each state are drawn. Else −1.
    guarantor: Ints  # Its place among the guarantors, or −1.
    first_loan: Ints  # One more than there are names.


class Loans(NamedTuple):
    """Facilities in the order of their names. Amounts are one pool member's.

    A default loses `fixed`, and `balance` × the loan's pieces; both are by loan and period.
    """

    facility: Ints
    rows: Ints  # Of the losses, by loan and split.
    values: Floats  # Flat, by loan, period and state: what revaluation loses. Empty without migration.
    fixed: Floats
    balance: Floats
    first_piece: Ints  # One more than there are loans.


class Pieces(NamedTuple):
    """What depends on a random LGD or a guarantor: an amount or, under Beta LGD, an exposure and a curve."""

    amount: Floats
    curve: Ints
    guarantor: Ints  # It is lost only if that one has defaulted too. Else −1.


class MovingBook(NamedTuple):
    """`thresholds` is flat, by kind, grade and row.

    `rankings` lists a pool's thresholds from the lowest, as places within its kind's: all together if there
    is one draw, and else row after row.
    """

    shape: Shape
    circles: Circles
    names: Names
    loans: Loans
    pieces: Pieces
    tables: Tables
    thresholds: Singles
    rankings: Ints


class Ledger(NamedTuple):
    """Where losses go; each array is by row and trial. One without rows is not kept.

    `defaults` has each year's default losses, and `revalued` the survivors' at each year-end but the last.
    `failures` is by guarantor, year and word: a bit for each trial in which it has defaulted by then.
    """

    losses: Floats
    defaults: Floats
    revalued: Floats
    failures: NDArray[np.uint64]
